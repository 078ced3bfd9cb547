"""Tells a series' nature from its rows so far, and gives the scale on which its noise is even.

A counter is judged by what it gains. What is never negative is judged by ratio, on the scale
y = log(1 + x / offset). Everything else is judged as it is.
"""

from typing import Any

import numpy as np

from engine.core.arrays import Floats, Ints
from engine.core.natures import Nature
from engine.core.time.clock import MINUTE
from engine.detect.kernel import rare_step, step

State = Any
"""One series' record of the fields that the modules of this package declare."""

SETTLING = 24  # rows from which the scale is chosen
MINUTES_A_DAY = 1440
CHANCE = 5.0  # deviations of a count's own noise that are never reached by chance
_LEAST_RISES = 12  # in a row happen to a wandering price once in 4,096 times
_COUNT, _LEVEL, _SHARE = Nature.COUNT.value, Nature.LEVEL.value, Nature.SHARE.value
_COUNTER, _PRICE, _AMOUNT = Nature.COUNTER.value, Nature.PRICE.value, Nature.AMOUNT.value

CENSUS = np.dtype(
    [
        *((name, np.int64) for name in ("rows", "rises", "slips", "restarts", "negatives")),
        *((name, np.float64) for name in ("latest", "highest", "touches")),
        *((name, np.bool_) for name in ("fractions", "counter", "signed")),
    ],
    align=True,
)
FIELDS = [
    ("offset", np.float64),
    ("grain", np.float64),  # the smallest step that the series has taken; 0 until it has moved
    ("pace", np.float64),  # minutes from row to row
    ("reading", np.float64),  # a counter's latest
    ("read_at", np.int64),
]


@step
def count_row(census: State, value: float, declared: int) -> bool:
    """Take in a row, and say whether the scale must now be chosen, or chosen anew."""
    if census.rows:
        census.rises += value > census.latest
        census.restarts += 0 <= value < census.latest / 2
        census.slips += value < 0 or census.latest / 2 <= value < census.latest
    if value > census.highest or not census.rows:
        census.highest, census.touches = value, 0
    census.touches += value == census.highest
    census.fractions |= value != np.floor(value)
    census.negatives += value < 0
    census.rows += 1
    census.latest = value
    if census.rows < SETTLING:
        return False

    forgiven = 1 + census.rises // 50 if census.counter else 0
    counter = census.slips <= forgiven and census.rises >= max(_LEAST_RISES, 3 * census.restarts)
    # A stray negative value in a long positive series is a fault of the feed.
    signed = census.signed or census.negatives > (census.rows > SETTLING) * (
        2 + census.rows // 1000
    )
    if declared:
        counter = declared == _COUNTER
        signed = declared == _LEVEL or (signed and declared == _PRICE)
    changed = counter != census.counter or signed != census.signed
    census.counter, census.signed = counter, signed
    return changed or census.rows == SETTLING


@rare_step
def choose_scale(state: State, counter: bool, time: Ints, value: Floats, offset: float) -> None:
    """From the latest rows. The pace is their median step."""
    total, grain, before = 0.0, np.inf, np.nan
    for i in range(1, len(value)):
        now = max(value[i] - value[i - 1], 0.0) if counter else value[i]
        total += abs(now)
        if abs(now - before) > 0:
            grain = min(grain, abs(now - before))
        before, shorter, as_short = now, 0, 0
        for other in range(1, len(time)):
            shorter += time[other] - time[other - 1] < time[i] - time[i - 1]
            as_short += time[other] - time[other - 1] <= time[i] - time[i - 1]
        if shorter <= len(time) // 2 < as_short:
            state.pace = (time[i] - time[i - 1]) / MINUTE
    state.offset = max(grain if grain < np.inf else 0.0, offset * total / (len(value) - 1))
    state.reading = np.nan


@step
def gain(state: State, time: int, value: float) -> float:
    """What a counter has gained since its last row; NaN across a restart or missing rows."""
    gained, in_step = value - state.reading, time - state.read_at < 1.5 * state.pace * MINUTE
    state.reading, state.read_at = value, time
    return gained if gained >= 0 and (in_step or is_slow(state)) else np.nan


@step
def rows_a_day(state: State) -> float:
    return max(MINUTES_A_DAY / state.pace, 1.0)


@step
def is_slow(state: State) -> bool:
    """Whether the series has a row a day, or fewer."""
    return state.pace > 0.8 * MINUTES_A_DAY


@step
def to_scale(state: State, signed: bool, value: float) -> float:
    if signed:
        return value
    if not state.offset and value > 0:  # zero is zero on any such scale, so it can be set late
        state.offset = 1.0 if value == np.floor(value) else value
    return np.log(1 + value / state.offset) if value > 0 else 0.0


@step
def from_scale(state: State, signed: bool, scaled: float) -> float:
    if signed:
        return scaled
    return state.offset * (np.exp(scaled) - 1) if scaled > 0 else 0.0


@step
def chance_of_count(mean: float, grain: float, rows: float, sign: float) -> float:
    """How far the mean of `rows` Poisson counts of `grain` can stray, by Cornish and Fisher:
    z·√(grain · mean / rows) ± (z² − 1) / 6 · grain / rows. Small counts can always be zero."""
    one = grain / rows
    if sign < 0 and mean <= CHANCE**2 / 2 * one:
        return np.inf
    return CHANCE * np.sqrt(one * mean) + sign * (CHANCE**2 - 1) / 6 * one


@step
def ceiling_of(census: State, declared: int) -> float:
    """The most that a share can be, or infinity."""
    if declared == _SHARE and census.highest <= 100:
        return 1.0 if census.highest <= 1 else 100.0
    is_full = census.highest == 100 or (census.highest == 1 and census.fractions)
    return census.highest if is_full and census.touches > 2 and not declared else np.inf


@step
def nature_of(census: State, declared: int, wanders: bool) -> int:
    if declared:
        return declared
    if census.counter or wanders:
        return _COUNTER if census.counter else _PRICE
    if census.signed or ceiling_of(census, declared) < np.inf:
        return _LEVEL if census.signed else _SHARE
    return _AMOUNT if census.fractions else _COUNT
