"""Turns stored values into what is judged: tells each name's nature, and finds the traffic.

A nature is told from all frames' earlier rows of a name. A counter is read as what it gains. A
series that hardly ever misses a row is absent once it has missed a few that other frames have; a
count is then read as zero.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.core.arrays import Floats, Ints
from engine.core.natures import Nature, Natures, declared_nature
from engine.detect.expectation.nature import State
from engine.detect.kernel import in_place, step
from engine.detect.memory import Memory, Records
from engine.detect.system.columns import Columns
from engine.detect.system.records import LEVEL_ROWS, NOISE_ROWS, array_in

COUNT, AMOUNT, LEVEL = Nature.COUNT.value, Nature.AMOUNT.value, Nature.LEVEL.value
_COUNTER = Nature.COUNTER.value
EXCUSED = np.inf  # in place of a value: neither judged nor missed
ABSENT = -np.inf  # in place of a value that is missed
_STEADY = 0.02  # the share of rows that a steady series may miss
_LEAST_MOVES = 24

_NAME = np.dtype(
    [
        *((name, np.int64) for name in ("points", "negatives", "rises", "falls", "fractions")),
        *((name, np.float64) for name in ("pairs", "scatter", "traffic")),
    ]
)
_COLUMN = np.dtype(
    [
        *((name, np.float64) for name in ("latest", "read", "usual", "missed")),
        ("rows", np.int64),
        ("absent_rows", np.int64),
    ]
)


class Judgeable(NamedTuple):
    value: Floats  # by row and column
    nature: NDArray[np.int8]  # by row and name: a count, an amount or a level
    load: NDArray[np.float32]  # by row and frame: its traffic, over what that usually is
    traffic: Ints  # by row: the name that is the traffic


def read(
    value: Floats, columns: Columns, memory: Memory, natures: Natures | None, patience: int
) -> Judgeable:
    """Take in a panel's values, which are changed in place.

    `patience` is the missing rows from which a series is absent; with 0 it never is.
    """
    readings = Judgeable(
        value,
        np.empty((len(value), len(columns.names)), np.int8),
        np.ones((len(value), len(columns.dimensions.frames)), np.float32),
        np.empty(len(value), np.int64),
    )
    declared = np.array([declared_nature(natures, name) for name in columns.names], np.int64)
    _read(readings, columns.offsets, columns.frame, declared, patience, _states(columns, memory))
    return readings


def traffic_shares(columns: Columns, memory: Memory) -> Floats:
    """Each frame's share of the busiest count. Without a count, all frames weigh alike."""
    names, states = _states(columns, memory)
    busiest, shares = names["traffic"].argmax(), np.zeros(len(columns.dimensions.frames))
    if not names["traffic"][busiest] > 0:
        return shares + 1 / len(shares)
    own = columns.name == busiest
    shares[columns.frame[own]] = states["usual"][own]
    return shares / shares.sum()


def _states(columns: Columns, memory: Memory) -> tuple[Records, Records]:
    names = array_in(memory, "names", _NAME, len(columns.names))
    return names, array_in(memory, "columns", _COLUMN, len(columns))


@in_place
def _read(
    readings: Judgeable,
    offsets: Ints,
    frame: Ints,
    declared: Ints,
    patience: int,
    kept: tuple[Records, Records],
) -> None:
    names, states = kept
    for row in range(len(readings.value)):
        value, busiest = readings.value[row], 0
        for number in range(len(names)):
            name, first, end = names[number], offsets[number], offsets[number + 1]
            is_counter = name.rises > max(_LEAST_MOVES, 20 * name.falls)
            is_counter = declared[number] == _COUNTER if declared[number] else is_counter
            before = name.points
            for column in range(first, end):
                value[column] = _take(name, states[column], value[column], is_counter)
            nature = readings.nature[row, number] = _nature(name, declared[number])
            name.traffic = 0.0
            for column in range(first, end):
                state = states[column]
                if name.points > before and value[column] != EXCUSED:
                    value[column] = _follow(state, value[column], patience)
                if value[column] == ABSENT and nature == COUNT:
                    value[column] = 0.0
                value[column] = np.nan if value[column] == EXCUSED else value[column]
                name.traffic += state.usual if nature == COUNT else 0.0
            busiest = number if name.traffic > names[busiest].traffic else busiest
        for column in range(offsets[busiest], offsets[busiest + 1]):
            if names[busiest].traffic > 0 and value[column] >= 0:
                readings.load[row, frame[column]] = (value[column] + 1) / (states[column].usual + 1)
        readings.traffic[row] = busiest


@step
def _take(name: State, state: State, value: float, is_counter: bool) -> float:
    if not np.isfinite(value):
        state.latest = np.nan
        return value
    change = value - state.latest if state.rows else np.nan
    name.points += 1
    name.negatives += value < 0
    name.fractions += value != np.floor(value)
    name.rises += change > 0
    name.falls += change < 0
    state.latest = value
    if is_counter:
        value = change if change >= 0 else np.nan
    if state.rows and value + state.read > 0:
        name.pairs += 1
        name.scatter += min((value - state.read) ** 2 / (value + state.read), 4.0)
    state.read = value
    return value


@step
def _nature(name: State, declared: int) -> int:
    """Whole numbers are a count only if they scatter as one: (x − y)² / (x + y) averages 1."""
    if declared in (COUNT, AMOUNT, LEVEL):
        return declared
    if 200 * name.negatives > name.points:  # fewer are faults of the feed
        return LEVEL
    return COUNT if not name.fractions and 2 * name.scatter >= name.pairs else AMOUNT


@step
def _follow(state: State, value: float, patience: int) -> float:
    if np.isnan(value) and not state.rows:
        return value
    state.rows += 1
    rate = 1 / min(state.rows, NOISE_ROWS)
    if not np.isnan(value):
        state.absent_rows, state.missed = 0, state.missed * (1 - rate)
        state.usual += (max(value, 0.0) - state.usual) * rate
        return value
    state.absent_rows += 1
    is_absent = 0 < patience <= state.absent_rows and state.missed < _STEADY
    if is_absent and LEVEL_ROWS <= state.rows - state.absent_rows >= state.absent_rows:
        return ABSENT
    state.missed += (1 - state.missed) * rate
    return value
