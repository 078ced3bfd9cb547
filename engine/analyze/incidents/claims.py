"""Finds the fault, if any, that accounts for each of some points of an observable."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from engine.analyze.incidents.faults import KNOCK_ON, Fault, Kinship
from engine.analyze.incidents.places import covers, is_whole
from engine.core.arrays import Bools, Ints
from engine.core.dimensions import Place
from engine.core.time.clock import shared_wall
from engine.core.vocabulary import Kind, SeriesKey

NO_FAULT = -1


class Claimable(NamedTuple):
    """Of one observable, on its own clock."""

    frame: np.ndarray
    series: np.ndarray
    time: Ints
    since: Ints
    kind: np.ndarray

    @classmethod
    def at(cls, points: Sequence[tuple[SeriesKey, int]]) -> "Claimable":
        """Points of which only the series and the time are known."""
        frame = np.array([key.frame for key, _ in points], dtype=object)
        series = np.array([key.series for key, _ in points], dtype=object)
        time = np.array([time for _, time in points], dtype=np.int64)
        return cls(frame, series, time, time, np.full(len(points), ""))


def claims(observable: str, points: Claimable, faults: Sequence[Fault], kinship: Kinship) -> Ints:
    """A fault claims what happens in its scope while it lasts, and in the totals above that.

    One of the whole claims only its own series and what begins with it, and yields to any other.
    An outage claims nothing here: what went wrong before it is not its doing.
    """
    outline, near = kinship.outlines[observable], kinship.near(observable)
    wall = shared_wall(outline.clock, [each.clock for each in kinship.outlines.values()])
    time, since = wall.local(points.time), wall.local(points.since)
    order = np.argsort(time, kind="stable")
    ordered, place_of = time[order], cache(outline.dimensions.place_of)

    numbers, within = outline.frame_numbers(points.frame), cache(outline.dimensions.within)

    def concerned(place: Place, rows: Ints) -> Bools:
        inside = within(place)[numbers[rows]]
        for at in np.flatnonzero(numbers[rows] < 0):
            total = place_of(points.frame[rows[at]])
            inside[at] = covers(place, total) or covers(total, place)
        return inside

    found, is_slow = np.full(len(time), NO_FAULT), points.kind == Kind.PATTERN.value
    claimants = [
        (is_whole(place := kinship.place_in(one, observable)), number, one, place)
        for number, fault in enumerate(faults)
        for one in fault.departures
        if not fault.outage and kinship.are_related(one.key.observable, observable)
    ]
    for whole, number, one, place in sorted(claimants, key=lambda each: each[:2]):
        # A silence may be known only when the fault is over, and slow means swing back after it.
        late = KNOCK_ON * kinship.reach(observable) if near else 0
        first, last = one.start - near - outline.covers, one.stop + late
        own = order[ordered.searchsorted(first) : ordered.searchsorted(last, "right")]
        own = own[(found[own] == NO_FAULT) & ((since[own] <= one.stop + near) | is_slow[own])]
        if whole and len(own):
            is_own: Bools = (points.series[own] == one.key.series) & (
                one.key.observable == observable
            )
            own = own[is_own | (abs(since[own] - one.start) <= near + outline.covers)]
        elif len(own):
            own = own[concerned(place, own)]
        found[own] = number
    return found
