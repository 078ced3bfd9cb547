"""Compares scopes, within an observable and across observables, and fits one to some frames."""

from itertools import product

import numpy as np

from engine.core.arrays import Bools, Ints
from engine.core.dimensions import Dimensions, Place

_MOST_FITTED = 8  # dimensions
_BYSTANDER = 0.4  # what each frame of a scope costs, where one that moved gains 1


def is_whole(place: Place) -> bool:
    return all(value is None for value in place)


def with_fixed(place: Place, fixed: int) -> Place:
    """The scope that keeps only the dimensions whose bits are set."""
    return tuple(value if fixed >> at & 1 else None for at, value in enumerate(place))


def covers(wide: Place, narrow: Place) -> bool:
    return all(one is None or one == other for one, other in zip(wide, narrow, strict=True))


def counterparts(own: Dimensions, other: Dimensions) -> dict[int, int]:
    """Which dimension of another observable each one is: by name, or by its values if unnamed."""
    if own is other:
        return {at: at for at in range(len(own.names))}
    found: dict[int, int] = {}
    for at, to in product(range(len(own.names)), range(len(other.names))):
        is_named_alike = own.names[at].casefold() == other.names[to].casefold()
        is_unnamed = own.column is not None or other.column is not None
        is_same = not set(own.labels[at]).isdisjoint(other.labels[to])
        if is_same and (is_named_alike or is_unnamed) and to not in found.values():
            found.setdefault(at, to)
    return found


def translated(place: Place, pairs: dict[int, int], other: Dimensions) -> Place:
    """A scope in another observable, as far as that has its dimensions."""
    values = {to: place[at] for at, to in pairs.items()}
    return tuple(values.get(to) for to in range(len(other.names)))


def fitted_scope(dimensions: Dimensions, moved: Ints) -> Place:
    """The scope around the first of the frames that moved which best fits them all."""
    codes = dimensions.codes[:_MOST_FITTED]
    weights, hit = 1 << np.arange(len(codes)), np.zeros(codes.shape[1])
    hit[moved] = 1
    bits = weights @ (codes == codes[:, moved[:1]])
    gains = np.bincount(bits, hit - _BYSTANDER, 2 ** len(codes))
    masks = np.arange(len(gains))
    holds: Bools = masks & masks[:, None] == masks[:, None]
    fit = holds @ gains
    best = min(masks[fit >= fit.max() - 1e-9].tolist(), key=int.bit_count)
    return with_fixed(dimensions.place_of(dimensions.frames[moved[0]]), best)
