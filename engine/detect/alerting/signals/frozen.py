"""A value has stopped moving, for longer than the series' habit and than chance allows.

Zeros are left to the other signals: they mean that nothing happens, not that a feed is stuck.
"""

import numpy as np

from engine.core.arrays import Floats, Ints
from engine.core.vocabulary import Kind
from engine.detect.alerting.signals.signal import Moment, Observed, Signal
from engine.detect.kernel import in_place
from engine.detect.memory import Memory, Records
from engine.detect.pulse.detector import Scores

_SURPRISE = 1.5  # a frozen value has no size, so it gets the least that is sent
_WARM_UP = 20  # moves
_BEYOND_HABIT = 3.0  # times the longest ordinary run
_CHANCE = 1e-12  # of so many repeats in a row, at the series' usual rate of repeats

_STATE = np.dtype(
    [
        *((name, np.int64) for name in ("rows", "repeats", "run", "since")),
        *((name, np.float64) for name in ("value", "limit", "habit", "longest_flagged")),
    ]
)


@in_place
def _fill(
    surprise: Scores, since: Ints, rows: tuple[Ints, Floats, Ints], states: Records, least: int
) -> None:
    time, value, offsets = rows
    for series in range(len(states)):
        state = states[series]
        for i in range(offsets[series], offsets[series + 1]):
            if value[i] != state.value or not state.rows:
                if state.run >= state.limit:  # what comes twice is on its way to being a habit
                    state.habit = max(state.habit, min(state.longest_flagged, state.run) / 2)
                    state.longest_flagged = max(state.longest_flagged, state.run)
                elif state.value:
                    state.habit = max(state.habit, state.run)
                    state.repeats += state.run
                state.run, state.value, state.since, state.limit = 0, value[i], time[i], np.inf
            elif value[i]:
                if not state.run and state.rows - state.repeats >= _WARM_UP:
                    by_chance = np.log(_CHANCE) / np.log((state.repeats + 1) / (state.rows + 1))
                    state.limit = max(by_chance, _BEYOND_HABIT * (state.habit + 1), least)
                state.run += 1
                if state.run >= state.limit:
                    surprise[i], since[i] = -_SURPRISE, state.since
            state.rows += value[i] != 0


def _measure(observed: Observed, memory: Memory) -> Scores:
    batch, surprise = observed.batch, np.zeros(len(observed.batch.time), np.float32)
    rows, least = (batch.time, batch.value, batch.offsets), observed.settings.gap.min_points
    _fill(surprise, observed.expectation.since, rows, memory.part("frozen", _STATE), least)
    return surprise


def _sentence(moment: Moment) -> str:
    since = moment.when(moment.observed.expectation.since[moment.point])
    return f"The value has not changed since {since}, though it usually does."


FROZEN = Signal(
    name="frozen",
    kind=Kind.GAP,
    is_on=lambda settings: settings.gap.enabled,
    measure=_measure,
    sentence=_sentence,
    overrides=True,
)
