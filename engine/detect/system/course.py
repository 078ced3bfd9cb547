"""The course of a whole system: what is expected of all its frames, so without what departs.

It is a total for counts, and else a mean. Like a share index it is chain-linked, so that a frame
which joins, or takes on a new normal, makes no step in it.
"""

from typing import NamedTuple

import numpy as np

from engine.core.arrays import Floats
from engine.detect.expectation.nature import State
from engine.detect.kernel import rare_step, step
from engine.detect.memory import Records
from engine.detect.system.readings import COUNT, LEVEL
from engine.detect.system.shared import READY


class LinkedCourse(NamedTuple):
    """By row."""

    linked: Floats
    link: Floats  # what linking has added to a level, or to the logarithm of anything else


@step
def whole_of(expected: Floats, frames: Records, nature: int) -> float:
    whole, counted = 0.0, 0
    for i in range(len(frames)):
        if frames[i].is_counted:
            whole, counted = whole + expected[i], counted + 1
    return whole / (1 if nature == COUNT else counted) if counted else np.nan


@rare_step
def recount(expected: Floats, frames: Records, factor: State) -> float:
    """Count the frames that are judged, and no others. The whole, as it is linked."""
    before, has_changed = whole_of(expected, frames, factor.nature), False
    for frame in frames:
        has_changed |= frame.is_counted != (frame.rows >= READY)
        frame.is_counted = frame.rows >= READY
    whole = whole_of(expected, frames, factor.nature) if has_changed else before
    if factor.nature == LEVEL:
        factor.link += before - whole if np.isfinite(before - whole) else 0.0
        return whole + factor.link
    factor.link += np.log(before / whole) if before > 0 and whole > 0 else 0.0
    linked = whole * np.exp(factor.link)
    return np.rint(linked) if factor.nature == COUNT else linked


@step
def unlinked(figure: float, link: float, nature: float) -> float:
    return figure - link if nature == LEVEL else figure * np.exp(-link)
