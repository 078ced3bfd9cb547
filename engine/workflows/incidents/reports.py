"""Incidents that someone reported. Each is kept in the `evidence` of its first label."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from engine.analyze.incidents.faults import Departure, Fault, Report
from engine.analyze.incidents.moved import Moved
from engine.analyze.incidents.outline import Outline
from engine.core.dimensions import Place
from engine.core.results.departures import Ending
from engine.core.results.incidents import Note, State
from engine.core.time.clock import Clock, shared_wall
from engine.core.vocabulary import SeriesKey
from engine.store.catalog.labels import SavedLabel

REPORT = "report"


class Reported(NamedTuple):
    """A scope and a span, and what moved there when it was reported."""

    place: Place
    since: int
    last: int
    moves: Sequence[Moved]

    def to_json(self, clock: Clock) -> dict[str, Any]:
        """Times are text, so that they follow the rows when a flush changes the time zone."""
        moves = [
            one._asdict() | {"points": [(frame, clock.text(time)) for frame, time in one.points]}
            for one in self.moves
        ]
        span = {"since": clock.text(self.since), "last": clock.text(self.last)}
        return {"scope": self.place, **span, "moves": moves}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any], clock: Clock) -> "Reported":
        moves = [
            Moved(**one | {"points": [(frame, clock.parse(text)) for frame, text in one["points"]]})
            for one in stored["moves"]
        ]
        since, last = clock.parse(stored["since"]), clock.parse(stored["last"])
        return cls(tuple(stored["scope"]), since, last, moves)


def reported_faults(
    history: Sequence[SavedLabel], outlines: Mapping[str, Outline]
) -> Iterator[Fault]:
    """A report holds until it is undone, whatever labels its points get later."""
    for saved in history:
        evidence, name = saved.point.evidence, saved.point.key.observable
        if evidence and REPORT in evidence and not saved.undone and name in outlines:
            yield _fault(
                saved, Reported.from_json(evidence[REPORT], outlines[name].clock), outlines
            )


def _fault(saved: SavedLabel, reported: Reported, outlines: Mapping[str, Outline]) -> Fault:
    name, (place, since, last, moves) = saved.point.key.observable, reported
    outline = outlines[name]
    if len(place) != len(outline.dimensions.names):  # the key has changed since
        place = outline.dimensions.place_of(saved.point.key.frame)
    wall = shared_wall(outline.clock, [each.clock for each in outlines.values()])
    start, stop = wall.local(np.array([since, last])).tolist()
    departures = [
        Departure(
            key=SeriesKey(name, one.points[0][0], one.series),
            place=place,
            side=1 if one.value > one.expected else -1,
            time=one.points[0][1],
            since=since,
            last=last,
            rows=one.rows,
            ending=Ending.RECOVERED,
            value=one.value,
            expected=one.expected,
            share=np.nan if one.share is None else one.share,
            evidence=one.deviations,
            others=[],
            start=start,
            stop=stop + outline.covers,
        )
        for one in moves
    ]
    points = [(SeriesKey(name, f, one.series), time) for one in moves for f, time in one.points]
    note = Note(State.OPEN, saved.point.note, saved.author, saved.created_at)
    return Fault(departures, report=Report(note, points))
