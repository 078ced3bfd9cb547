import pandas as pd
import pytest

from engine.analyze.incidents.contributions import contributions
from tests.support.alerts import MEMBERS, Grouped, alert

NAN = float("nan")


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"value": 12_345_678, "expected": 2e6}, "jumped to 12.3M, 6.2 times the expected 2M"),
        ({"value": 40, "direction": "down"}, "dropped to 40, 60% below the expected 100"),
        ({"value": 3e-8, "expected": 0}, "jumped to 3e-08, against an expected 0"),
        ({"value": -5, "direction": "down"}, "dropped to −5, against an expected 100"),
        ({"value": 10_004, "expected": 10_000}, "jumped to 10,004, against an expected 10,000"),
        ({"value": 82.71, "expected": 82.46}, "jumped to 82.71, 0.3% above the expected 82.46"),
        ({"expected": NAN}, "jumped to 300"),
        ({"kind": "mean_change"}, "stepped up from 100 to 300"),
        ({"kind": "gap", "value": NAN, "since": 4}, "went silent after 2016-01-08"),
        ({"kind": "gap", "detectors": "frozen", "since": 4}, "froze after 2016-01-08"),
    ],
)
def test_one_alert_is_told_with_its_figures(fields, words):
    assert Grouped([alert("GW1.M1", 9, **fields)]).sentence() == f"GW1.M1: Orders Count {words}."


def test_a_surge_is_told_with_its_breadth_and_any_contrary_move():
    rows = [alert(member, 9, series="P99") for member in MEMBERS[:10]]
    rows += [alert(member, 9, direction="down", value=40) for member in MEMBERS[:7]]
    assert Grouped(rows).sentence() == (
        "Across GW1: Orders P99 rose in all 10 frames (typically 3×); "
        "Orders Count fell in 7 of 10 frames (typically −60%)."
    )


def test_a_contrary_move_in_few_frames_names_them():
    rows = [alert(member, 9, series="P99") for member in MEMBERS[:4]]
    rows += [alert(member, 9, direction="down", value=40) for member in MEMBERS[:2]]
    assert "; Orders Count fell in GW1.M0 and GW1.M1 (typically −60%)." in Grouped(rows).sentence()


def test_two_alerts_on_a_day_when_most_frames_moved_are_one_market_wide_incident():
    assert Grouped([alert(member, 9, crowd=20) for member in MEMBERS[::20]]).sizes == [1, 1]
    found = Grouped([alert(member, 9, crowd=33) for member in MEMBERS[::20]])
    assert "Market-wide: Orders Count rose in 33 of 40 frames, most of all GW1.M0 and GW3.M0" in (
        found.sentence()
    )


def shares(value, expected, baseline, **frames):
    """Each frame has the sum of its two earlier values, and its value now."""
    (total,) = Grouped([alert("All", 9, value=value, expected=expected)]).grouping.alerts.records(
        [0]
    )
    table = pd.DataFrame(frames, index=["before", "value"]).T.reset_index(names="frame")
    parts = contributions(total, pd.Series(baseline).to_numpy(), table.assign(points_before=2))
    return {part.frame: part.share for part in parts}


def test_what_the_calendar_explains_is_nobodys_share():
    found = shares(260, 200, [100, 100], big=(180, 180), small=(20, 80))
    assert found == pytest.approx({"small": 1})


def test_a_frame_that_sent_nothing_accounts_for_the_fall_of_a_sum_but_not_of_a_mean():
    assert shares(70, 100, [100, 100], a=(140, 70), b=(60, NAN)) == pytest.approx({"b": 1})
    assert shares(70, 100, [100, 100], a=(200, 70), b=(200, NAN)) == pytest.approx({"a": 1})
