"""Groups urgent points into episodes, each of which alerts when it opens.

An episode lasts as long as the excursion that it lies in, or else until enough calm rows have
passed. It alerts again only when it becomes far worse, or grows into a severity that is sent.
"""

from typing import NamedTuple

import numpy as np

from engine.core.arrays import Bools, Ints
from engine.core.batch import SeriesBatch
from engine.detect.expectation.excursions import Phase
from engine.detect.expectation.results import Expectation
from engine.detect.kernel import in_place
from engine.detect.memory import Memory, Records
from engine.detect.pulse.detector import Scores

SENT = 1.5  # the urgency of severity 60, from which `watch` sends by default
_SLOW_QUIET = 5  # times the calm rows, for all but pulses: means take time to settle
_OPENS, _LASTS = Phase.OPENS.value, Phase.LASTS.value

_STATE = np.dtype(
    [
        *((name, np.int64) for name in ("time", "kind", "since", "until", "calm_rows")),
        ("told", np.float64),  # the urgency of its latest alert; 0 while there is no episode
        *((name, np.bool_) for name in ("alerts", "is_sudden", "in_excursion")),
    ],
    align=True,
)


class Urgent(NamedTuple):
    """The points that are past the alert limit, in order."""

    point: Ints
    kind: Ints  # a place in KINDS
    direction: Ints
    urgency: Scores
    allowed: Bools  # to alert
    is_sudden: Bools


class Episodes(NamedTuple):
    """For each urgent point, and then of the episodes that earlier rows had left open."""

    opens: Bools
    opened_at: Ints  # the time of the point that opened its episode
    since: Ints  # of one that opens
    until: Ints
    earlier: Records  # a record for each series: `told`, `time`, `kind`, and the present `until`


def find_episodes(
    urgent: Urgent, batch: SeriesBatch, expectation: Expectation, memory: Memory
) -> Episodes:
    states, times = memory.part("episodes", _STATE), batch.time[urgent.point]
    found = Episodes(
        np.zeros(len(times), bool), times.copy(), times.copy(), times.copy(), states.copy()
    )
    _group(found, urgent, (batch.time, batch.offsets), expectation, states)
    return found


@in_place
def _group(
    found: Episodes, urgent: Urgent, rows: tuple[Ints, Ints], expected: Expectation, states: Records
) -> None:
    (time, offsets), phase, k = rows, expected.phase, 0
    for series in range(len(states)):
        state, opener = states[series], -1
        for i in range(offsets[series], offsets[series + 1]):
            is_urgent = k < len(urgent.point) and urgent.point[k] == i
            if not (state.told or is_urgent):
                continue
            if phase[i] == _OPENS and (state.in_excursion or (is_urgent and urgent.is_sudden[k])):
                state.told = 0.0
            has_closed = state.in_excursion and not phase[i]
            if has_closed and (state.is_sudden or not is_urgent):
                state.told = 0.0

            if is_urgent:
                has_grown = state.told < SENT <= urgent.urgency[k] or not state.alerts
                if not state.told or (urgent.allowed[k] and has_grown):
                    if not state.told or not state.alerts:
                        state.since = expected.since[i]
                    state.time, state.kind, state.told = time[i], urgent.kind[k], urgent.urgency[k]
                    state.alerts, state.is_sudden = urgent.allowed[k], urgent.is_sudden[k]
                    opener, found.opens[k], found.since[k] = k, True, state.since
                state.is_sudden &= urgent.is_sudden[k] or phase[i] != 0
                found.opened_at[k] = state.time
                k += 1
            state.in_excursion = phase[i] != 0
            state.calm_rows += 1
            if state.told and (is_urgent or phase[i] in (_OPENS, _LASTS)):
                state.until, state.calm_rows = time[i], 0
                if opener < 0:
                    found.earlier[series].until = time[i]
                else:
                    found.until[opener] = time[i]
            needed = expected.quiet[i] * (1 if state.is_sudden else _SLOW_QUIET)
            if not phase[i] and state.calm_rows >= needed:
                state.told = 0.0
