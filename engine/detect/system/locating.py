"""Names the scope that best fits which frames moved, and the row at which they began to.

The scope that scores highest need not be the one at fault. Its worst frame nearly always lies in
that one, though, so all 2^dimensions scopes around that frame are compared. A scope's fit is the
likelihood ratio of one shift in all its frames, against the other frames.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.core.arrays import Floats, Ints
from engine.detect.expectation.nature import State
from engine.detect.fitted import SYSTEM
from engine.detect.kernel import rare_step, step
from engine.detect.memory import Records
from engine.detect.system.records import RUNNERS_UP
from engine.detect.system.scopes import LARGEST, Scopes, spread_of

RECENT = 16  # rows that are kept to look back on
PULL, WEIGHT, SEEN, HOPED = range(4)
# The factor before the fault counts as this share of the frames. That decides which of two halves
# has moved.
_PAST = 0.1


class Recent(NamedTuple):
    """The latest rows of one name. Row `r` lies at `r % RECENT`."""

    cells: NDArray[np.float32]  # by row, frame and figure: u, w, the value and what was expected
    time: Ints
    factor: Floats
    whole: Floats  # what was expected of all frames


class Search(NamedTuple):
    """What a search is given, and its scratch."""

    codes: Ints  # by dimension and frame
    scopes: Scopes
    states: Records  # of the scopes
    frames: Records
    of_frame: Floats  # Σ u and Σ w over the rows searched
    of_scope: Floats  # by the bits of its fixed dimensions: the same, and its frames


@step
def agreement(codes: Ints, frame: int, other: int) -> int:
    """The bits of the dimensions in which two frames are the same."""
    bits = 0
    for dimension in range(len(codes)):
        bits |= (codes[dimension, frame] == codes[dimension, other]) << dimension
    return bits


@step
def lies_in(codes: Ints, frame: int, departure: State) -> bool:
    return agreement(codes, frame, departure.column) & departure.fixed == departure.fixed


@rare_step
def onset(search: Search, recent: Recent, row: int, departure: State, slot: int) -> int:
    """The row from which one shift up to now is likeliest."""
    pull, weight, best, first = 0.0, 0.0, 0.0, row
    for earlier in range(row, max(row - RECENT, -1), -1):
        for i in range(len(search.frames)):
            if search.frames[i].owner in (0, slot) and lies_in(search.codes, i, departure):
                cell = recent.cells[earlier % RECENT, i]
                most = SYSTEM.first_say * np.sqrt(cell[WEIGHT])  # the first row has no more
                pull, weight = pull + min(max(cell[PULL], -most), most), weight + cell[WEIGHT]
        if weight and departure.side * pull / np.sqrt(weight) >= best:  # rows that are missing too
            best, first = departure.side * pull / np.sqrt(weight), earlier
    return first


@rare_step
def locate(
    search: Search, recent: Recent, first: int, row: int, departure: State, slot: int
) -> None:
    """Give a departure the best scope around the worst frame of the one that it has."""
    sums, side, pull, weight = search.of_frame, departure.side, 0.0, 0.0
    worst, contrary, highest, lowest = departure.column, -1, 0.0, 0.0
    for i in range(len(sums)):
        sums[i, 0] = sums[i, 1] = 0.0
        for earlier in range(first, row + 1 if search.frames[i].owner in (0, slot) else 0):
            sums[i, 0] += recent.cells[earlier % RECENT, i, PULL]
            sums[i, 1] += recent.cells[earlier % RECENT, i, WEIGHT]
        pull, weight = pull + sums[i, 0], weight + sums[i, 1]
        score = side * sums[i, 0] / np.sqrt(sums[i, 1]) if sums[i, 1] else 0.0
        if not lies_in(search.codes, i, departure):
            contrary, lowest = (i, score) if score < lowest else (contrary, lowest)
        elif score > highest:
            worst, highest = i, score
    drift = recent.factor[(first - 1) % RECENT] - recent.factor[row % RECENT]
    total = pull + _PAST * weight * drift, weight * (1 + _PAST)

    # A fault in a large scope drags the factor along, and the others seem to move the other way.
    other_way = _compare(search, contrary, -side, total, weight / 4) if contrary >= 0 else 0.0
    if other_way > _compare(search, worst, side, total, 0.0) and not departure.rows:
        worst, departure.side = contrary, -side
        _compare(search, worst, -side, total, weight / 4)
    departure.column = worst
    _rank(search, departure)


@rare_step
def _compare(
    search: Search, frame: int, side: int, total: tuple[float, float], least: float
) -> float:
    """Put the fit of each scope around a frame in the place of its Σ u, and return the best."""
    sums, best = search.of_scope, 0.0
    for fixed in range(len(sums)):
        sums[fixed, 0] = sums[fixed, 1] = sums[fixed, 2] = 0.0
    for i in range(len(search.frames)):
        bits = agreement(search.codes, i, frame)
        sums[bits, 0] += search.of_frame[i, 0]
        sums[bits, 1] += search.of_frame[i, 1]
        sums[bits, 2] += 1
    for dimension in range(len(search.codes)):
        for fixed in range(len(sums)):
            for figure in range(0 if fixed >> dimension & 1 else 3):
                sums[fixed, figure] += sums[fixed | 1 << dimension, figure]
    for fixed in range(len(sums)):
        share = sums[fixed, 1] / total[1]
        contrast = max(side * (sums[fixed, 0] - share * total[0]), 0.0)
        is_part = sums[fixed, 2] <= LARGEST * len(search.frames) and sums[fixed, 1] > least
        fit = contrast**2 / (sums[fixed, 1] * (1 - share)) if is_part else 0.0
        sums[fixed, 0] = fit / _spread(search, frame, fixed)
        best = max(best, sums[fixed, 0])
    return best


@rare_step
def _spread(search: Search, frame: int, fixed: int) -> float:
    """That of the scanned scope with the same frames, if there is one."""
    sizes, spread = search.of_scope[:, 2], spread_of(search.states[frame])
    for grouping in range(1, len(search.scopes.fixed)):
        other, scope = search.scopes.fixed[grouping], search.scopes.member[grouping, frame]
        if scope < len(search.states) and sizes[other] == sizes[fixed] == sizes[other | fixed]:
            return spread_of(search.states[scope])
    return spread


@rare_step
def _rank(search: Search, departure: State) -> None:
    """The best scope and its runners-up. Of names for the same frames, the shortest counts."""
    sums, best = search.of_scope, 0.0
    for place in range(1 + RUNNERS_UP):
        chosen = len(sums) - 1
        for fixed in range(len(sums)):
            chosen = fixed if sums[fixed, 0] > sums[chosen, 0] else chosen
        fit, size, shortest = sums[chosen, 0], sums[chosen, 2], chosen
        for fixed in range(len(sums)):
            if sums[fixed, 2] == size == sums[fixed | chosen, 2]:
                sums[fixed, 0] = 0.0
                shortest = fixed if _depth(fixed) < _depth(shortest) else shortest
        if place:
            departure.others[place - 1] = shortest
            departure.fits[place - 1] = fit / best if best else 0.0
        else:
            departure.fixed, best = shortest, fit
            departure.spread = _spread(search, departure.column, shortest)


@step
def _depth(fixed: int) -> int:
    depth = 0
    while fixed:
        depth, fixed = depth + (fixed & 1), fixed >> 1
    return depth
