import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.alerts import DAYS, MEMBERS, Grouped, alert, chance_alerts, outline

GW3 = [member for member in MEMBERS if member.startswith("GW3.")]
MINUTES = pd.date_range("2016-03-01", periods=5 * 1440, freq="min", tz="Europe/Berlin")
MARCH_2 = DAYS.get_loc("2016-03-02")


def at(time):
    return pd.Timestamp(f"2016-03-02 {time}", tz="Europe/Berlin")


def test_no_alerts_make_no_incident():
    assert Grouped([]).sizes == []


@pytest.mark.parametrize(
    ("first", "second", "sizes"),
    [(1, 2, [2]), (4, 5, [2]), (1, 3, [1, 1])],
    ids=["next day", "friday and monday", "two days on"],
)
def test_a_frames_alerts_are_joined_within_reach(first, second, sizes):
    assert Grouped([alert("GW1.M1", first), alert("GW1.M1", second)]).sizes == sizes


def test_a_frame_is_the_same_in_every_observable():
    outlines = {"Orders": outline(MEMBERS), "Trades": outline(MEMBERS)}
    rows = [alert("GW1.M1", 9), alert("GW1.M1", 9, observable="Trades"), alert("GW2.M1", 9)]
    assert Grouped(rows, outlines).of_alert == [0, 0, 1]


def test_a_shift_that_is_seen_late_joins_what_began_with_it():
    rows = [alert("GW1.M1", 10), alert("GW1.M1", 15, since=10, kind="mean_change")]
    assert Grouped(rows).sizes == [2]


def test_a_frame_that_alerts_every_day_makes_no_endless_incident():
    assert Grouped([alert("GW1.M1", day) for day in range(100)]).sizes == [5] * 20


def test_a_gateways_outage_leaves_out_other_gateways_and_takes_in_the_total():
    rows = [alert("GW1.M1", 350), alert("All.All", 350, series="P99")]
    rows += [alert(member, 350) for member in GW3] + chance_alerts(MEMBERS, 0.3)
    stranger, total, *members = Grouped(rows).of_alert[:12]
    assert set(members) == {total} != {stranger}


def test_market_wide_days_stay_apart_though_frames_alert_between_them():
    rows = [alert(member, day) for day in (100, 101, 103) for member in [*MEMBERS, "All.All"]]
    assert Grouped([*rows, alert("GW1.M1", 102)]).sizes == [42, 41, 41]


@pytest.mark.parametrize("groups", [1, 4, 100, 1000])
def test_among_10_000_frames_chance_joins_few_and_5_000_at_once_are_one(groups):
    frames = [f"G{n % groups}.F{n}" if groups > 1 else f"F{n}" for n in range(10_000)]
    wide = [alert(frame, 200) for frame in frames[:5_000]]
    found = Grouped(wide + chance_alerts(frames, 50), {"Orders": outline(frames)})
    assert len(set(found.of_alert[:5_000])) == 1
    assert found.sizes[1] <= 6
    assert sum(size for size in found.sizes[1:] if size > 1) < 0.02 * sum(found.sizes[1:])


def test_a_small_group_stands_out_among_many_unrelated_alerts():
    frames = [f"G{n // 20}.F{n}" for n in range(10_000)]
    rows = [alert(frame, 200) for frame in frames[:6]] + chance_alerts(frames, 50)
    found = Grouped(rows, {"Orders": outline(frames)})
    assert found.of_alert.count(found.of_alert[0]) == 6


def test_the_series_of_one_wide_frame_are_judged_by_breadth():
    names = [f"S{n}" for n in range(2_000)]
    rows = [alert(name, 100) for name in names[:500]] + chance_alerts(names, 10)
    rows = [row | {"frame": "prices", "series": row["frame"]} for row in rows]
    found = Grouped(rows, {"Orders": outline(["prices"], series=names)})
    assert found.sizes[0] >= 500 and found.sizes[1] <= 3
    assert "of 2,000 series rose" in found.sentence()


def test_a_total_takes_the_frame_that_accounts_for_it_and_no_bystander():
    rows = [
        alert("All.All", 350, value=5000, expected=4000),
        alert("GW1.M1", 350, value=1000, expected=100),
        alert("GW2.M1", 350, value=30, expected=10),
        *chance_alerts(MEMBERS, 0.5),
    ]
    assert Grouped(rows).of_alert[:3] == [0, 0, 1]
    assert Grouped(rows, min_share=0.95).of_alert[:3] == [0, 1, 2]


def test_a_gateways_minutes_join_its_members_day_in_local_time():
    outlines = {"Orders": outline(MEMBERS), "Latency": outline(["GW2", "GW3"], MINUTES)}
    minutes = [("GW3", at("00:30")), ("GW3", at("23:30")), ("GW2", at("12:00"))]
    minutes.append(("GW3", at("23:30") + pd.Timedelta(hours=1)))
    rows = [alert(frame, when, observable="Latency") for frame, when in minutes]
    rows += [alert(member, MARCH_2) for member in GW3]
    assert Grouped(rows, outlines).of_alert[:5] == [0, 0, 1, 2, 0]


def test_observables_in_different_zones_meet_at_the_same_instant():
    outlines = {
        "Orders": outline(["A"], MINUTES),
        "Abroad": outline(["A"], MINUTES.tz_convert("America/New_York")),
    }
    abroad = [alert("A", at(time), observable="Abroad") for time in ("10:05", "16:00")]
    assert Grouped([alert("A", at("10:00")), *abroad], outlines).of_alert == [0, 0, 1]


@pytest.mark.parametrize("start", range(5))
def test_an_intraday_surge_may_spread_over_a_few_rows(start):
    frames = [f"F{n}" for n in range(200)]
    rows = [alert(frames[n], MINUTES[3000 + start + n % 8]) for n in range(40)]
    assert Grouped(rows, {"Orders": outline(frames, MINUTES)}).sizes == [40]


def test_alerts_far_beyond_the_longest_series_are_not_neighbours():
    rows = [alert("A", pd.Timestamp(day)) for day in ("2012-01-02", "2013-01-02", "2020-01-02")]
    assert Grouped(rows, {"Orders": outline(["A", "B"])}).sizes == [1, 1, 1]


def test_impact_is_share_times_distance_times_rows():
    rows = [alert(member, 100, until=102, value=25) for member in GW3] + [alert("GW1.M1", 300)]
    standing = Grouped(rows).standing
    # A quarter of the frames fall by 3/4 for 3 days; one of 40 triples, which is half of 2/3.
    assert standing.impact == pytest.approx([0.25 * 0.75 * 3, 1 / 40 / 3])
    assert standing.severity.tolist() == [72.8, 59.6]


def test_each_setting_changes_the_grouping():
    rows = [alert("GW1.M1", day) for day in (350, 352, 354)]
    assert Grouped(rows).sizes == [1, 1, 1]
    assert Grouped(rows, reach_daily=2).sizes == [3]
    assert Grouped(rows, reach_daily=2, longest=3).sizes == [2, 1]

    rows = [alert("A", at("10:00")), alert("A", at("10:20"))]
    outlines = {"Orders": outline(["A"], MINUTES)}
    assert Grouped(rows, outlines).sizes == [1, 1]
    assert Grouped(rows, outlines, reach_intraday=20).sizes == [2]

    frames = [f"F{n}" for n in range(500)]
    rows = [alert(frame, 300) for frame in frames[:10]] + chance_alerts(frames, 2)
    outlines = {"Orders": outline(frames)}
    assert Grouped(rows, outlines).of_alert[:10] == [0] * 10
    for stricter in ({"breadth": 8}, {"chance": 1e-9}):
        assert Grouped(rows, outlines, **stricter).of_alert[:10] == list(range(10))


@given(
    st.lists(
        st.tuples(
            st.sampled_from([*MEMBERS[:14], "All.All", "GW1", "GW1.All", "", "a.b.c.d.e.f.g.h"]),
            st.integers(5, 60),
            st.integers(0, 5),
        ),
        unique_by=lambda row: row[:2],
        max_size=80,
    )
)
def test_any_alerts_fall_into_bounded_incidents_that_their_ids_find(points):
    rows = [alert(frame, day, since=day - late, kind="mean_change") for frame, day, late in points]
    found = Grouped(rows, {"Orders": outline([*MEMBERS, *(point[0] for point in points)])})
    assert sum(found.sizes) == len(rows)
    for incident, name in enumerate(found.anchors.of_alerts(found.grouping.lead)):
        assert found.anchors.find(name) == incident
        assert np.ptp([points[n][1] for n in found.grouping.members(incident)]) <= 25
    assert all(found.sentence(number).endswith(".") for number in range(len(rows)))
