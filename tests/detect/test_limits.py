import numpy as np
import pytest

from engine.core.batch import SeriesBatch
from engine.core.errors import InputError
from engine.core.limits import Limit
from engine.core.results.findings import revised
from engine.core.time.clock import DAY, HOUR, MINUTE, Clock, Stamps
from engine.core.time.schedule import Schedule
from engine.detect.limits import find_breaches, limit_sentence
from engine.detect.memory import Memory
from engine.detect.resuming import Judged
from engine.settings import resolve
from tests.support.series import MONDAY, every

WALL = Clock(Stamps.WALL)


def breaches(values, *limits):
    """Each alert's since, time and until as rows, and its limit."""
    batch = SeriesBatch.single(values, every(MINUTE, len(values)))
    found = find_breaches(batch, Memory(1), [Limit(**each) for each in limits], WALL).findings
    return sorted(
        (*((row[end] - MONDAY) // MINUTE for end in ("since", "time", "until")), row["expected"])
        for row in found.to_pylist()
    )


@pytest.mark.parametrize(
    ("values", "limit", "expected"),
    [
        ([9, 9, 1, 5, 9], {"above": 5}, [(0, 0, 1, 5), (4, 4, 4, 5)]),
        ([5, -1, 0], {"below": 0}, [(1, 1, 1, 0)]),
        ([3, 9, 0, 3], {"above": 5, "below": 1}, [(1, 1, 1, 5), (2, 2, 2, 1)]),
        ([9, 9, 1, 9, 9, 9, 9], {"above": 5, "lasting": 3}, [(3, 5, 6, 5)]),
        ([9, 9, 1, 9, 9, 9, 9], {"above": 5, "lasting": "2min"}, [(3, 5, 6, 5)]),
        ([9, 9], {"above": 5, "series": "other"}, []),
        ([9, 9], {"above": 5, "frame": "other"}, []),
    ],
)
def test_each_breach_is_one_alert(values, limit, expected):
    assert breaches(values, limit) == expected


def test_of_two_limits_that_fall_due_together_the_more_severe_comes_first():
    limits = {"above": 5, "severity": 60}, {"above": 8, "severity": 90}
    assert breaches([1, 9, 9, 6, 1, 9, 1], *limits) == [(1, 1, 2, 8), (1, 2, 3, 5), (5, 5, 5, 8)]


def test_closed_hours_do_not_add_to_a_breach():
    close = MONDAY + 17 * HOUR + np.array([28, 29]) * MINUTE
    time = np.append(close, MONDAY + DAY + 9 * HOUR + np.arange(9) * MINUTE)
    batch, limits = SeriesBatch.single(np.ones(11), time), [Limit(above=0, lasting="5min")]
    found = find_breaches(batch, Memory(1), limits, WALL, Schedule(calendar="XETR")).findings
    (row,) = found.to_pylist()
    assert WALL.readable(row["time"]) == "2015-01-06 09:03"
    assert limit_sentence(row, WALL, "ms").startswith("1 ms is above 0 ms")


@pytest.mark.parametrize("seed", range(5))
def test_any_split_gives_the_same_rows_and_each_call_revises_what_is_open(seed):
    random, schedule = np.random.default_rng(seed), Schedule(trading_hours=("00:00", "01:00"))
    time = every(MINUTE, 5 * 1440).reshape(5, -1)[:, :60].ravel()
    waves = (np.sin(np.arange(300) / 9 + n) + random.normal(0, 0.2, 300) for n in range(3))
    batch = SeriesBatch.concat([SeriesBatch.single(v, time, f"F{n}") for n, v in enumerate(waves)])
    limits = [Limit(above=0.5, below=-0.9), Limit(above=0.6), Limit(above=0, lasting="9min")]
    whole = find_breaches(batch, Memory(3), limits, WALL, schedule).findings

    memory, calls, first = Memory(3), [], np.zeros(3, int)
    for end in [*np.sort(random.integers(1, 300, (40, 3)), axis=0), batch.lengths]:
        calls.append(find_breaches(batch.rows(first, end), memory, limits, WALL, schedule))
        last = {f"F{n}": time[row - 1] for n, row in enumerate(first) if row}
        assert {(row["frame"], row["time"]) for row in calls[-1].revisions.to_pylist()} == {
            (row["frame"], row["time"])
            for row in whole.to_pylist()
            if row["time"] <= last.get(row["frame"], 0) <= row["until"]
        }
        first = end
    order = [("frame", "ascending"), ("time", "ascending")]
    assert revised(*Judged.concat(calls)).sort_by(order).equals(whole.sort_by(order))
    assert len(whole.group_by(["frame", "time"]).aggregate([])) == len(whole) > 20


@pytest.mark.parametrize(
    ("limit", "advice"),
    [
        ({"series": "P99"}, "Give above, below or both"),
        ({"above": 1, "below": 2}, "Swap"),
        ({"above": 1, "lasting": "soon"}, "not a duration"),
        ({"above": 1, "lasting": 0}, "1 or more rows"),
        ({"above": 1, "lasting": True}, "1 or more rows"),
        ({"above": 1, "frame": "("}, "regular expression"),
        ({"abov": 1}, "above"),
    ],
)
def test_a_bad_limit_says_how_to_mend_it(limit, advice):
    with pytest.raises(InputError, match=advice):
        resolve({"limits": [limit]})
