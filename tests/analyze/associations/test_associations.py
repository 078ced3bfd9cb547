from itertools import combinations, permutations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError
from scipy import stats

from engine.analyze.associations import pairs
from engine.analyze.associations.search import find_associations
from engine.analyze.associations.significance import false_discovery_q, fisher_p
from engine.analyze.associations.transactions import Item, Transactions
from engine.analyze.settings import AssociationSettings
from engine.core.errors import InputError

HEADER = ["item1", "item2", "support", "lift", "confidence1", "confidence2", "max_confidence"]


def search(fired, total, lives=None, frames=None, **options):
    """`fired` maps "frame", "frame/series" or "frame/series/kind" to its times."""
    rows = []
    for name, times in fired.items():
        parts = name.split("/")
        frame, series, kind = parts + ["", "N", "pulse"][len(parts) :]
        life = (lives or {}).get(name, (0, total - 1))
        rows += [("O", frame, series, kind, "up", time, *life) for time in times]
    anomalies = pd.DataFrame(rows, columns=[*Item._fields, "time", "born", "ended"])
    settings = AssociationSettings(**options)
    transactions = Transactions.collect(anomalies, np.arange(total), settings.level)
    return find_associations(transactions, frames or len(fired), settings)


def frames_of(found):
    table = found.table()
    frames = (table[item].str.split("_").str[1] for item in ("item1", "item2"))
    return set(zip(*frames, strict=True))


def spikes(random, series, total=1000, rate=0.02):
    return {f"S{i:03}": np.flatnonzero(random.random(total) < rate) for i in range(series)}


@pytest.mark.parametrize(
    ("first", "second", "together", "measures"),
    [
        (32, 35, 31, [9.3276785714, 0.8857142857, 0.96875, 0.96875]),
        (26, 38, 24, [8.1862348178, 0.6315789474, 0.9230769231, 0.9230769231]),
    ],
)
def test_the_manuals_figure_9(first, second, together, measures):
    start = first - together
    table = search({"A": range(first), "B": range(start, start + second)}, 337).table()
    assert list(table.columns[:7]) == HEADER
    assert table.iloc[0, :3].tolist() == ["O_A_N_PULSE_UP", "O_B_N_PULSE_UP", together]
    assert table.iloc[0, 3:7].tolist() == pytest.approx(measures, abs=1e-9)


@given(st.lists(st.integers(0, 40) | st.integers(0, 3000), min_size=4, max_size=4).filter(sum))
def test_fishers_p_agrees_with_scipy(cells):
    both, only1, only2, _ = cells
    table = (np.array([n]) for n in (both, both + only1, both + only2, sum(cells)))
    expected = stats.fisher_exact(np.reshape(cells, (2, 2))).pvalue
    assert fisher_p(*table)[0] == pytest.approx(expected, rel=1e-6, abs=1e-280)


def test_q_is_corrected_for_the_pairs_that_were_not_listed():
    p = np.random.default_rng(0).random(30) ** 8
    expected = stats.false_discovery_control(np.append(p, np.ones(70)))[:30]
    assert false_discovery_q(p, 100) == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(10))
def test_ten_planted_pairs_are_found_among_300_series(seed):
    random = np.random.default_rng(seed)
    fired = spikes(random, 300)
    planted = {(f"S{i:03}", f"S{i + 1:03}") for i in range(0, 20, 2)}
    for pair in sorted(planted):
        times = random.choice(1000, 12, replace=False)
        fired |= {name: np.union1d(fired[name], times) for name in pair}
    found = frames_of(search(fired, 1000))
    assert planted <= found
    assert len(found - planted) <= 2


def test_hidden_true_pairs_do_not_lower_the_bar_for_chance_ones():
    fired = spikes(np.random.default_rng(0), 300)
    fired |= {f"{name}/N/pattern": times for name, times in fired.items()}
    assert frames_of(search(fired, 1000)) == set()
    assert len(search(fired, 1000, hide_same_series=False).pairs) >= 300


def test_7_of_25_is_kept_at_support_028():
    fired = {"A": range(7), "B": range(7)}
    assert search(fired, 25, min_support=0.28).table()["support"].tolist() == [7]
    assert search(fired, 25, min_support=0.29).table().empty


@pytest.mark.parametrize("frames", [5000, 100_000])
def test_one_time_at_which_5000_items_fire_is_set_aside(frames):
    fired = {f"S{i}": [40] for i in range(5000)} | {"A": range(9), "B": range(9)}
    found = search(fired, 100, frames=frames, min_support=1)
    assert frames_of(found) == {("A", "B")}
    assert found.set_aside.tolist() == [40]


def test_a_flood_of_pairs_is_refused(monkeypatch):
    monkeypatch.setattr(pairs, "MOST_PAIRS", 1000)
    with pytest.raises(InputError, match="set market-wide times aside"):
        search({f"S{i}": range(6) for i in range(200)}, 100, market_wide=0)


@pytest.mark.parametrize(
    ("fired", "options", "hint"),
    [
        ({}, {}, "no anomalies"),
        ({}, {"lag": 1, "hide_own_total": True}, "no anomalies"),
        ({"A": [1], "B": [2]}, {"max_length": 3}, "Lower the least support"),
        ({"A": range(0, 100, 2), "B": range(50)}, {}, "beyond chance"),
    ],
)
def test_no_pair_gives_the_header_and_a_hint(fired, options, hint):
    found = search(fired, 100, **options)
    assert found.table().empty
    assert list(found.table().columns[:7]) == HEADER
    assert hint in found.hint


@pytest.mark.parametrize(
    ("min_lift", "kept"),
    [(0, "BCD"), (1, "BCD"), (1.5, "BD"), (1 / 1.5, "BD"), (2, "D"), (6, "")],
)
def test_lift_is_bounded_on_both_sides(min_lift, kept):
    # With A, the lifts are 2 for B, 1 for C and 0.2 for D.
    fired = {"A": range(50), "B": range(20), "C": range(40, 60), "D": range(45, 95)}
    found = search(fired, 100, min_lift=min_lift, max_q=1, include=["_A_"])
    assert frames_of(found) == {("A", other) for other in kept}


def test_either_confidence_may_reach_the_limit():
    fired = {"A": range(30), "B": range(22, 32)}
    assert len(search(fired, 500, min_conf=0.8).pairs) == 1
    assert len(search(fired, 500, min_conf=0.81).pairs) == 0


@pytest.mark.parametrize(
    ("options", "kept"),
    [
        ({"exclude": ["_C_"]}, ["AB"]),
        ({"exclude": [("_B_", "_A_")]}, ["AC", "BC"]),
        ({"exclude": [("_A_", "_B_"), "_C_"]}, []),
        ({"include": "_A_"}, ["AB", "AC"]),
        ({"include": [("_C_", "_A_"), ("_B_", "_C_")]}, ["AC", "BC"]),
        ({"include": ["_A_"], "exclude": ["_B_"]}, ["AC"]),
    ],
)
def test_include_and_exclude(options, kept):
    found = search(dict.fromkeys("ABC", range(8)), 100, **options)
    assert frames_of(found) == {tuple(pair) for pair in kept}


def test_pairs_in_one_frame_or_with_a_total_can_be_hidden():
    fired = dict.fromkeys(["All.All", "G1.All", "G1.A", "G1.A/M", "G2.B"], range(8))
    assert ("G1.A", "G1.A") in frames_of(search(fired, 100, hide_own_total=True))
    found = search(fired, 100, hide_same_frame=True, hide_own_total=True)
    assert frames_of(found) == {("G1.A", "G2.B"), ("G1.All", "G2.B")}


def test_frame_level_joins_a_frames_series():
    fired = {"A/M": range(4), "A/N": range(3, 8), "B": range(8)}
    table = search(fired, 100, level="frame").table()
    assert table.iloc[:, :3].to_numpy().tolist() == [["O_A", "O_B", 8]]


def test_lag_finds_who_follows_whom():
    leader = np.arange(10, 400, 40)
    fired = {"Z": leader, "A": leader + np.tile([1, 2], 5)}
    assert search(fired, 400).table().empty
    assert search(fired, 400, lag=1).table()["support"].tolist() == [5]
    found = search(fired, 400, lag=2)
    assert frames_of(found) == {("Z", "A")}
    # A's ten anomalies are ahead of 20 of the 400 times.
    assert found.table().iloc[0, 2:6].tolist() == [10, 20, 1, 1]
    assert found.timing.meetings(1, 0).tolist() == leader.tolist()


def test_tolerance_joins_near_misses_on_either_side():
    times = np.arange(10, 400, 40)
    fired = {"A": times, "B": times + np.tile([1, -1], 5)}
    assert search(fired, 400, tolerance=1).table()["support"].tolist() == [10]


@given(
    st.lists(st.sets(st.integers(0, 19), min_size=1), min_size=2, max_size=5),
    st.integers(1, 3),
    st.booleans(),
)
def test_supports_across_time_agree_with_brute_force(times, steps, ordered):
    gaps = range(1, steps + 1) if ordered else range(-steps, steps + 1)
    expected = {}
    for first, second in (permutations if ordered else combinations)(range(len(times)), 2):
        met = [(a, b) for a in times[first] for b in times[second] if b - a in gaps]
        if (support := min(len({a for a, _ in met}), len({b for _, b in met}))) >= 2:
            expected[first, second] = support
    timing = {"lag" if ordered else "tolerance": steps}
    fired = {str(number): sorted(own) for number, own in enumerate(times)}
    found = search(fired, 20, min_support=2, max_q=1, **timing).pairs
    assert found.set_index(["first", "second"])["support"].to_dict() == expected
    assert found["p"].between(0, 1).all()


def test_one_anomaly_never_answers_for_several():
    fired = {"A": range(10, 20), "B": [15]}
    table = search(fired, 400, tolerance=5, min_support=1, max_q=1).table()
    assert table["support"].tolist() == [1]


@pytest.mark.parametrize("timing", [{"lag": 3}, {"tolerance": 2}])
def test_windows_add_no_chance_pairs(timing):
    assert len(search(spikes(np.random.default_rng(3), 200), 1000, **timing).pairs) <= 1


def test_two_late_arrivals_are_not_thereby_related():
    fired = {"A": range(960, 1000, 2), "B": range(960, 980)}
    assert len(search(fired, 1000).pairs) == 1
    assert len(search(fired, 1000, lives=dict.fromkeys("AB", (960, 999))).pairs) == 0


def test_clusters_survive_a_bridge():
    fired = dict.fromkeys("ABCD", range(20)) | dict.fromkeys("XYZ", range(50, 70))
    fired |= {"D": [*range(20), *range(100, 108)], "X": [*range(50, 70), *range(100, 108)]}
    found = search(fired, 2000)
    assert ("D", "X") in frames_of(found)
    assert found.items["cluster"].tolist() == [1, 1, 1, 1, 2, 2, 2]


def test_longer_sets_on_request():
    table = search({"A": range(10), "B": range(8), "C": range(2, 12)}, 100, max_length=3).table()
    (triple,) = table[table["item3"].notna()].itertuples()
    assert (triple.item3, triple.support) == ("O_C_N_PULSE_UP", 6)
    assert triple.lift == pytest.approx(0.06 / (0.1 * 0.08 * 0.1))
    assert (triple.confidence1, triple.confidence2) == (6 / 6, 6 / 8)


@pytest.mark.parametrize(
    "options",
    [{"min_support": 2.5}, {"bucket": "5"}, {"include": ["("]}, {"lag": 1, "tolerance": 1}],
)
def test_bad_settings_are_refused(options):
    with pytest.raises(ValidationError):
        AssociationSettings(**options)
