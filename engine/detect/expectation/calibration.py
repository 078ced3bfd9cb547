"""Limits from a series' own past.

A *peak* is the largest miss in a stretch of 16 calm rows, in usual misses. There are peaks of
rises, of falls, and of each mean against its reference. Each limit is a multiple of the *high*
peak, which one stretch in ten exceeds. The multiple grows with the weight of the tail, which is how
far the high peak lies above that of normal noise, and it starts wide and tightens with the history.
"""

import numpy as np

from engine.detect.expectation.level import SCALES, rows_of
from engine.detect.expectation.nature import MINUTES_A_DAY, State, rows_a_day
from engine.detect.fitted import Fitted
from engine.detect.kernel import rare_step, step

RISE, FALL, MEANS = 0, 1, 2
MEASURES = MEANS + SCALES
STRETCH = 16
HIGH = 0.1
_BINS, _LOWEST, _WIDTH = 56, 0.05, 0.17  # of the logarithm; the last bin begins at 575

# What normal noise gives, in usual misses, which are 0.8 deviations.
_NORMAL_HIGH_PEAK = 3.5  # at most; it is 3.1 on average
_NORMAL_MEAN_PEAK = 2.8  # of a mean, in its standard errors
_LEAST_SPIKE, _LEAST_MEAN = 5.2, 6.3  # 4.2 and 5 deviations
_MOST_PEAKS = 8.0  # enough for any tail that has a variance
_MEAN_PACE = 0.05  # the power of the rows in a day by which a wandering mean's limit grows
_SELDOM = 8  # an old series' limits are worked out after every so many stretches

FIELDS = [
    ("peaks", np.float64, (MEASURES,)),  # of the stretch under way
    ("stretch_rows", np.int64),
    ("stretches", np.int64),
    ("counts", np.uint16, (MEASURES, _BINS)),
    ("totals", np.int64, (MEASURES,)),
    ("highs", np.float64, (MEASURES,)),
    ("limits", np.float64, (MEASURES,)),  # 0 while unknown
    ("has_moved", np.bool_),
]


@rare_step
def forget_means(state: State) -> None:
    for measure in range(MEANS, MEASURES):
        state.totals[measure] = state.limits[measure] = state.peaks[measure] = 0
        for place in range(_BINS):
            state.counts[measure, place] = 0


@step
def limit_of(state: State, measure: int) -> float:
    return state.limits[measure] or np.inf


@step
def _high_peak(state: State, measure: int) -> float:
    wanted, above = max(HIGH * state.totals[measure], 0.5), 0
    for place in range(_BINS - 1, -1, -1):
        count = state.counts[measure, place]
        if above + count >= wanted:
            return _LOWEST * np.exp(_WIDTH * (place + 1 - (wanted - above) / count))
        above += count
    return _LOWEST


@step
def _spike_limit(state: State, measure: int, signed: bool, fitted: Fitted) -> float:
    high = state.highs[measure] = max(state.highs[measure], 2.0)
    caution = 1 + fitted.spike_caution / state.totals[measure]
    tail = max(high / _NORMAL_HIGH_PEAK, 1.0)
    multiple = min(fitted.spike_peaks * tail**fitted.spike_tail, _MOST_PEAKS) * caution
    multiple *= min(rows_a_day(state), MINUTES_A_DAY) ** fitted.spike_pace
    limit = multiple * high
    # A multiple of a logarithm is a power, which would put a noisy series' limit out of reach.
    bend = (fitted.rise_bend if measure == RISE else fitted.fall_bend) * state.earlier_miss
    if not signed and bend > 0:
        limit = np.log1p(multiple * np.expm1(min(bend * high, 50.0))) / bend
    return max(limit, _LEAST_SPIKE * caution)


@step
def _mean_limit(state: State, measure: int, fitted: Fitted) -> float:
    rows, high = rows_of(measure - MEANS), state.highs[measure]
    error = 1 / np.sqrt(2 * rows - 1)
    wandering = max(high / (_NORMAL_MEAN_PEAK * error), 1.0)
    most = fitted.wandering_peaks * min(rows_a_day(state), MINUTES_A_DAY) ** _MEAN_PACE
    caution = 1 + fitted.mean_caution * max(rows / STRETCH, 0.5) / state.totals[measure]
    return max(min(fitted.steady_peaks * wandering, most) * high, _LEAST_MEAN * error) * caution


@rare_step
def end_stretch(state: State, signed: bool, kept: int, fitted: Fitted) -> None:
    """Count its peaks. Once there are twice `kept` stretches, the earlier ones count half."""
    state.stretch_rows = 0
    if not state.has_moved:
        return
    state.stretches += 1
    state.has_moved = False
    for measure in range(MEASURES):
        peak, state.peaks[measure] = state.peaks[measure], 0.0
        if measure >= MEANS and not peak:
            continue
        if state.totals[measure] >= 2 * kept:
            total = odd = 0
            for place in range(_BINS):
                half, odd = divmod(state.counts[measure, place] + odd, 2)
                state.counts[measure, place] = half
                total += half
            state.totals[measure] = total
        place = int(np.log(max(peak, _LOWEST) / _LOWEST) / _WIDTH) if peak < 1e9 else _BINS
        state.counts[measure, min(place, _BINS - 1)] += 1
        state.totals[measure] += 1
        if state.totals[measure] > 3 * _SELDOM and state.stretches % _SELDOM:
            continue
        state.highs[measure] = _high_peak(state, measure)
        if measure < MEANS:
            state.limits[measure] = _spike_limit(state, measure, signed, fitted)
        else:
            state.limits[measure] = _mean_limit(state, measure, fitted)
