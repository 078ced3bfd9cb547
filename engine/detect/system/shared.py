"""What all frames of one name share, and what is left of each frame once that is taken out.

A frame is expected at μ = level × exp((1 + b)·F) × load^p. F is the shared factor, whose slow part
passes into the levels, and b says how much more than others the frame follows it. The load is its
traffic against its usual one; p is about 1 for rejects, and 0 for most latencies. The miss is
d = log((x + k) / (μ + k)), which is a ratio for large values and a difference for rare counts.
Signed levels add where others multiply.
"""

from typing import NamedTuple

import numpy as np

from engine.core.arrays import Floats
from engine.detect.expectation.nature import State
from engine.detect.kernel import rare_step, step
from engine.detect.memory import Records
from engine.detect.system.readings import ABSENT, AMOUNT, COUNT, LEVEL
from engine.detect.system.records import LEVEL_ROWS, NOISE_ROWS

READY = 16  # rows after which a frame is judged
_HUBER, _LEARNT = 2.0, 4.0  # deviations beyond which a miss moves the factor, or a level, no more
_ABSENCE = 4.0  # deviations: what a missed row counts as
_COUNT_OFFSET, _OFFSET = 4.0, 0.05  # k: in counts, and as a share of the usual value
_FOLLOWING = 0.15  # how far b is in doubt, however long it was learnt
_POWER_ROWS = 256  # that p remembers
_WANDERS = 0.25  # a miss that changes by less than this share of its variance is a random walk
_STRIDE = 0.75  # of one step of the search for the factor, which overshoots for rare counts
_LINEAR = 0.25  # a larger move of the factor is followed by working the misses out anew

FACTOR = np.dtype(
    [
        *((n, np.float64) for n in ("now", "power", "power_weight", "link")),
        ("nature", np.int64),
    ]
)
FRAME = np.dtype(
    [
        *((name, np.float64) for name in ("level", "size", "noise", "change_noise", "last_miss")),
        *((name, np.float64) for name in ("follows", "following_weight")),
        ("rows", np.int64),
        ("owner", np.int64),  # the slot of the departure that explains it, counted from 1
        ("is_counted", np.bool_),  # in the course of the whole
    ],
    align=True,
)


class Misses(NamedTuple):
    """Of one row, for each frame."""

    load: Floats  # its logarithm
    thin: Floats  # by which the variance of an amount grows when there is little traffic behind it
    expected: Floats
    miss: Floats
    slope: Floats  # of the miss against the logarithm of μ
    chance: Floats  # the variance that a count has by itself
    judged: Floats  # the miss, or for a random walk its change
    deviation: Floats  # of that; 0 where the frame is not judged

    @classmethod
    def blank(cls, frames: int) -> "Misses":
        return cls(*np.zeros((len(cls._fields), frames)))


@step
def wanders(frame: State) -> bool:
    return frame.change_noise < _WANDERS * frame.noise


@rare_step
def _measure(misses: Misses, value: Floats, frames: Records, factor: State) -> None:
    nature, swing, growth = factor.nature, factor.now, np.exp(factor.now)
    for i in range(len(frames)):
        frame, slope, chance = frames[i], 1.0, 0.0
        if nature == LEVEL:
            expected = frame.level + factor.now + frame.follows * swing
            miss, noise = value[i] - expected, 1.0
        else:
            own = frame.follows * swing + factor.power * misses.load[i]
            expected = frame.level * growth * np.exp(own)
            offset = _OFFSET * frame.size * growth + (_COUNT_OFFSET if nature == COUNT else 1e-300)
            inverse = 1 / (expected + offset)
            miss, slope = np.log((max(value[i], 0.0) + offset) * inverse), expected * inverse
            chance = slope * inverse if nature == COUNT else 0.0
            noise = misses.thin[i] if nature == AMOUNT else slope**2
        misses.expected[i], misses.miss[i] = expected, miss
        misses.slope[i], misses.chance[i] = slope, chance
        misses.judged[i] = miss - frame.last_miss if wanders(frame) else miss
        noise *= frame.change_noise if wanders(frame) else frame.noise
        variance = chance + noise + (_FOLLOWING * swing * slope) ** 2
        is_judged = frame.rows >= READY and noise + chance > 0 and not np.isnan(value[i])
        misses.deviation[i] = np.sqrt(variance) if is_judged else 0.0
        if value[i] == ABSENT:
            misses.judged[i] = -_ABSENCE * misses.deviation[i]


@step
def capped(misses: Misses, i: int, miss: float, deviations: float) -> float:
    """One or two of a rare count are many deviations, and still count in full."""
    bound = deviations * misses.deviation[i]
    return min(max(miss, -bound), bound + 2 * misses.chance[i] / max(misses.slope[i], 1e-9))


@rare_step
def take_out_factor(misses: Misses, value: Floats, frames: Records, factor: State) -> None:
    """Move the factor to Huber's mean of the frames that nothing explains, and fill in `misses`."""
    for _ in range(5):
        _measure(misses, value, frames, factor)
        move = 0.0
        for _ in range(4):
            # A weak pull to zero keeps a handful of rare counts from throwing it about.
            weight = 1.0 * (factor.nature == COUNT)
            pull = weight * (-factor.now - move)
            for i in range(len(frames)):
                if misses.deviation[i] and not frames[i].owner and value[i] != ABSENT:
                    miss = misses.judged[i] - misses.slope[i] * move
                    kept, say = capped(misses, i, miss, _HUBER), misses.deviation[i] ** -2
                    pull += say * misses.slope[i] * kept
                    weight += say * misses.slope[i] ** 2 * (1.0 if kept == miss else kept / miss)
            further = pull / weight if weight else 0.0
            move += further if factor.nature == LEVEL else min(max(further, -_STRIDE), _STRIDE)
            if further**2 * weight < 0.25:
                break
        factor.now += move
        if abs(move) <= _LINEAR or factor.nature == LEVEL:
            break
    growth = np.exp(move)
    for i in range(len(frames)):
        misses.miss[i] -= misses.slope[i] * move
        misses.judged[i] -= misses.slope[i] * move * (value[i] != ABSENT)
        expected = misses.expected[i]
        misses.expected[i] = expected + move if factor.nature == LEVEL else expected * growth


@rare_step
def learn(misses: Misses, value: Floats, frames: Records, factor: State) -> None:
    """Nothing is learnt from a frame that a departure explains, unless it wanders anyway."""
    swing, shrink = factor.now, np.exp(-factor.now)
    passed, gained = swing / LEVEL_ROWS, np.exp(swing / LEVEL_ROWS)
    factor.now -= passed
    if factor.nature != LEVEL:
        _learn_power(misses, value, frames, factor)
    for i in range(len(frames)):
        frame = frames[i]
        frame.level = frame.level + passed if factor.nature == LEVEL else frame.level * gained
        if not np.isfinite(value[i]) or (frame.owner and not wanders(frame)):
            continue
        frame.rows += 1
        if frame.rows > 1:
            _learn_noise(misses, i, frame, factor.nature)
        least = (factor.nature == COUNT) / (2 * min(frame.rows, NOISE_ROWS))  # half an event
        if factor.nature == LEVEL:
            miss = misses.miss[i]
        else:
            frame.size += (max(value[i], 0.0) * shrink - frame.size) / min(frame.rows, NOISE_ROWS)
            if frame.rows <= READY or not frame.level:
                frame.level = max(frame.size, least)
                continue
            miss = misses.miss[i] / misses.slope[i]
        if misses.deviation[i] and not wanders(frame):
            miss = capped(misses, i, misses.miss[i], _LEARNT) / misses.slope[i]
            say = (misses.slope[i] / misses.deviation[i]) ** 2 * swing
            frame.following_weight += say * swing - frame.following_weight / NOISE_ROWS
            frame.follows += say * miss / (frame.following_weight + 4 / _FOLLOWING**2)
        if factor.nature == LEVEL:
            frame.level += miss / min(frame.rows, LEVEL_ROWS)
        else:  # a rare count needs more rows
            rows = LEVEL_ROWS * (1 + misses.chance[i] / misses.slope[i] ** 2 / 4)
            frame.level *= 1 + max(miss / min(frame.rows, rows, NOISE_ROWS), -0.5)
            frame.level = max(frame.level, _OFFSET * frame.size, least)


@step
def _learn_power(misses: Misses, value: Floats, frames: Records, factor: State) -> None:
    """A step of the regression of the misses on the loads, across the frames of this row."""
    weight = loads = squares = pull = loaded_pull = 0.0
    for i in range(len(frames)):
        if misses.deviation[i] and not frames[i].owner and value[i] != ABSENT:
            say, load = misses.slope[i] / misses.deviation[i] ** 2, misses.load[i]
            own_pull, own_weight = (
                say * capped(misses, i, misses.judged[i], _LEARNT),
                say * misses.slope[i],
            )
            weight, loads = weight + own_weight, loads + own_weight * load
            squares += own_weight * load**2
            pull, loaded_pull = pull + own_pull, loaded_pull + own_pull * load
    if squares:
        factor.power_weight += squares - loads**2 / weight - factor.power_weight / _POWER_ROWS
        factor.power += (loaded_pull - pull * loads / weight) / (factor.power_weight + _POWER_ROWS)
        factor.power = min(max(factor.power, -1.0), 1.5)


@step
def _learn_noise(misses: Misses, i: int, frame: State, nature: int) -> None:
    miss, rate = misses.miss[i], 1 / min(frame.rows, NOISE_ROWS)
    change, frame.last_miss = miss - frame.last_miss, miss
    if misses.deviation[i] and wanders(frame):
        change = capped(misses, i, change, _LEARNT)
    elif misses.deviation[i]:
        miss = capped(misses, i, miss, _LEARNT)
    if nature == COUNT:  # only what lies beyond chance, which a rare count says little about
        excess = (miss**2 - misses.chance[i]) / max(misses.slope[i] ** 2, 0.1)
        frame.noise = frame.change_noise = max(frame.noise + (excess - frame.noise) * rate, 1e-12)
    elif abs(miss) < 50 or nature == LEVEL:  # else it is the first value after nothing but zeros
        scale = misses.thin[i] if nature == AMOUNT else 1.0
        frame.noise += (miss**2 / scale - frame.noise) * rate
        frame.change_noise += (change**2 / scale - frame.change_noise) * rate
