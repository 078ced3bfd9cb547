"""Finds where the whole system, or one frame with many series, departs from its own past.

Here there is no rest to compare with, so each series is expected as `expectation` does it, with
all its rhythms. Its evidence grows with the logarithm of how far off it is, so that several
series that are each a little off outweigh one that is far off. The evidence is pooled by owner.
"""

from typing import NamedTuple

import numpy as np

from engine.core.arrays import Bools, Floats, Ints, offsets_of
from engine.core.batch import SeriesBatch
from engine.core.time.clock import DAY
from engine.detect.expectation.follow import expect, start_anew
from engine.detect.expectation.nature import State
from engine.detect.fitted import SYSTEM
from engine.detect.kernel import in_place, step
from engine.detect.memory import Memory, Records
from engine.detect.settings import DetectionSettings
from engine.detect.system import records
from engine.detect.system.budget import BUDGET, Extrapolation, limit_of, note_score
from engine.detect.system.course import unlinked
from engine.detect.system.readings import AMOUNT, COUNT
from engine.detect.system.records import DEPARTURE, LEVEL_ROWS, NOISE_ROWS, SystemRules, array_in
from engine.detect.timetable import Timetable

_LEARNT = 10.0  # deviations; a larger miss adds no more to the noise
_LEAST = 0.3  # of evidence: less is no sign of anything

_SERIES = np.dtype(
    [
        *((name, np.float64) for name in ("mean", "noise", "evidence")),
        ("calm_noise", np.float64),  # as it was before its departure opened
        ("rows", np.int64),
        ("earlier_rows", np.int64),  # before its latest new normal, which the mean has forgotten
    ]
)


class Gauges(NamedTuple):
    """The series that are pooled, in order of their owner."""

    names: list[str]
    column: Ints  # for the whole system, the name's first
    is_whole: Bools
    owners: Ints  # offsets


class Given(NamedTuple):
    """By row and gauge. The last two are 0 for gauges that are not of the whole."""

    value: Floats
    link: Floats  # as in a `LinkedCourse`
    nature: Floats


class _Seen(NamedTuple):
    """By row and series."""

    value: Floats
    expected: Floats
    plain: Floats
    surprise: Floats
    in_excursion: Floats
    link: Floats
    nature: Floats


def follow_wholes(
    time: Ints,
    given: Given,
    gauges: Gauges,
    memories: tuple[Memory, Memory],
    settings: DetectionSettings,
    timetable: Timetable,
    rules: SystemRules,
) -> Records:
    """Advance the gauges, and return the departures that have ended."""
    value, (memory, of_series) = given.value, memories
    series, row = np.nonzero(np.isfinite(value.T))
    offsets = offsets_of(np.bincount(series, minlength=len(gauges.names)))
    batch = SeriesBatch(gauges.names, gauges.names, offsets, time[row], value[row, series])
    found, _ = expect(batch, of_series, settings, timetable, np.ones(len(batch), bool))
    surprise = np.where(abs(found.spike) > abs(found.level), found.spike, found.level)
    tables = np.full((4, *value.shape), np.nan)
    tables[:, row, series] = found.expected, found.plain, surprise, found.phase
    seen = _Seen(value, tables[0], tables[1], tables[2], tables[3], given.link, given.nature)

    states = array_in(memory, "gauges", _SERIES, len(batch))
    budget, departures = array_in(memory, "budget", BUDGET, 1), open_wholes(gauges, memory)
    departures["column"] = np.arange(len(departures))
    ended = np.empty(len(batch) * (len(time) // 2 + 1), DEPARTURE)
    sizes = np.diff(gauges.owners)
    floor = SYSTEM.whole_floor * np.sqrt(sizes[sizes > 0].mean()) * rules.pace**SYSTEM.whole_pace
    kept, tail = (states, budget, departures), Extrapolation(*SYSTEM.whole_quantiles, float(floor))
    return ended[: _follow(time, seen, gauges.owners, kept, tail, rules, ended)].copy()


def accept_wholes(accepted: Bools, gauges: Gauges, memories: tuple[Memory, Memory]) -> Records:
    """Let some gauges take on a new normal. The departures that end with that."""
    memory, of_series = memories
    start_anew(of_series, np.flatnonzero(accepted))
    states = array_in(memory, "gauges", _SERIES, len(gauges.names))
    states["earlier_rows"][accepted] = states["rows"][accepted]
    departures = open_wholes(gauges, memory)
    ends = accepted & (departures["time"] != 0)
    states["noise"][ends] = states["calm_noise"][ends]  # or the way back would be lost in it
    ended = departures[ends]
    ended["ending"] = records.ACCEPTED
    departures["side"][accepted] = departures["time"][accepted] = 0
    return ended


def open_wholes(gauges: Gauges, memory: Memory) -> Records:
    """Each gauge's departure. A `column` is a place among the gauges."""
    return array_in(memory, "departures", DEPARTURE, len(gauges.names))


@in_place
def _follow(
    time: Ints,
    seen: _Seen,
    owners: Ints,
    kept: tuple[Records, Records, Records],
    tail: Extrapolation,
    rules: SystemRules,
    ended: Records,
) -> int:
    states, budget, departures, count = kept[0], kept[1][0], kept[2], 0
    for t in range(len(time)):
        highest, has_rhythm = 0.0, budget.rows > 0 and time[t] - budget.start > DAY
        for owner in range(len(owners) - 1):
            new = lasting = 0.0
            for i in range(owners[owner], owners[owner + 1]):
                state, departure = states[i], departures[i]
                state.evidence = 0.0
                if np.isnan(seen.expected[t, i]):
                    continue
                evidence = _take(state, departure, seen, (t, i), time[t], has_rhythm)
                if not departure.time:
                    state.evidence, new = evidence, new + evidence
                    continue
                lasting += evidence
                if departure.calm_rows >= rules.quiet:
                    departure.ending = records.RECOVERED
                elif records.is_new_normal(departure, rules):
                    departure.ending = records.ACCEPTED
                if departure.ending:
                    ended[count] = departure
                    count, departure.side, departure.time = count + 1, 0, 0
            for i in range(owners[owner], owners[owner + 1] if new > limit_of(budget) else 0):
                if states[i].evidence > _LEAST:
                    departures[i].time, departures[i].born = time[t], states[i].rows
                    departures[i].adds_up = seen.nature[t, i] == COUNT
            highest = max(highest, new + SYSTEM.lasting_weight * lasting)
        note_score(budget, highest, time[t], tail, rules)
    return count


@step
def _take(
    state: State, departure: State, seen: _Seen, cell: tuple[int, int], time: int, has_rhythm: bool
) -> float:
    """Add a row to a gauge's departure, which until it opens is only its latest run of evidence."""
    link, nature = seen.link[cell], seen.nature[cell]
    if state.rows and state.rows == state.earlier_rows:
        state.mean = seen.plain[cell]
    if not departure.time:
        state.calm_noise = state.noise
    expected = unlinked(_expected(state, seen, cell[0], cell[1]), link, nature)
    evidence = _evidence(state, seen, cell[0], cell[1], has_rhythm)
    if not departure.time and (departure.calm_rows or departure.side * evidence <= 0):
        records.begin(departure, int(np.sign(evidence)), time)
    departure.pending[records.VALUE] += unlinked(seen.value[cell], link, nature)
    departure.pending[records.EXPECTED] += expected
    departure.pending[records.WHOLE] += expected
    departure.pending[records.POINTS] += 1
    records.take_row(departure, time, departure.side * evidence, _LEAST)
    return abs(evidence)


@step
def _expected(state: State, seen: _Seen, t: int, i: int) -> float:
    """The row's own expectation, unless that has followed a slow move away from the mean."""
    value, expected, miss = seen.value[t, i], seen.expected[t, i], seen.plain[t, i] - state.mean
    has_followed = abs(miss) > 2 * abs(value - expected) and (value - miss) * expected > 0
    return value - miss if has_followed else expected


@step
def _evidence(state: State, seen: _Seen, t: int, i: int, has_rhythm: bool) -> float:
    """Signed. From the miss against the series' mean square miss, and from its surprise."""
    change, surprise = seen.plain[t, i] - state.mean, seen.surprise[t, i]
    by_ratio = seen.nature[t, i] in (COUNT, AMOUNT)  # a busy system strays further
    miss = (change / state.mean if state.mean > 0 else 0.0) if by_ratio else change
    is_known = state.rows > LEVEL_ROWS and state.noise > 0 and has_rhythm
    size = abs(miss) / np.sqrt(state.noise) if is_known else 0.0
    if seen.nature[t, i] == COUNT:  # never within Poisson's chance
        size = min(
            size, 2 * abs(np.sqrt(max(seen.plain[t, i], 0.0)) - np.sqrt(max(state.mean, 0.0)))
        )
    evidence = SYSTEM.miss_weight * np.log(max(size / SYSTEM.miss_start, 1.0))
    evidence += SYSTEM.surprise_weight * np.log(max(abs(surprise) / SYSTEM.surprise_start, 1.0))
    state.rows += 1
    if not (by_ratio and seen.in_excursion[t, i]):  # or the whole's recovery would be a rise
        state.mean += change / min(state.rows - state.earlier_rows, LEVEL_ROWS)
    if state.rows > 1:
        square = min(miss**2, _LEARNT**2 * state.noise) if is_known else miss**2
        state.noise += (square - state.noise) / min(state.rows, NOISE_ROWS)
    return (
        evidence if (surprise if abs(surprise) > SYSTEM.surprise_start else miss) > 0 else -evidence
    )
