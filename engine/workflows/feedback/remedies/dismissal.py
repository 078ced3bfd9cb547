"""What one action called a false alarm in one observable: episodes of series, and departures."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import NamedTuple

import numpy as np

from engine.analyze.incidents.faults import Departure, departures_of
from engine.analyze.incidents.outline import Outline
from engine.analyze.incidents.places import covers
from engine.core.results.departures import Ending
from engine.core.selection import Selection
from engine.core.vocabulary import Direction, Kind
from engine.store.catalog.labels import LabelledPoint
from engine.store.files.system import read_departures
from engine.workflows.browsing.outlines import outline_of
from engine.workflows.site.anomalies import query_anomalies
from engine.workflows.site.snapshot import Snapshot

ALERT_SEVERITY = 50
NEAR_ROWS = 4  # within which two things begin or end together
_KINDS = (Kind.PULSE, Kind.PATTERN, Kind.MEAN_CHANGE, Kind.TREND, Kind.GAP)


class Stretch(NamedTuple):
    """One series name in some frames, from its first bad row to its last so far."""

    frames: tuple[str, ...]
    where: str  # those frames in words; empty for all
    series: str
    since: int
    last: int
    is_fall: bool  # or a silence
    is_level: bool  # and so neither a silence nor a change of shape
    is_ongoing: bool
    has_stayed: bool  # as a mean change or a trend has, to which no event can put an end


@dataclass(frozen=True)
class Dismissal:
    observable: str
    outline: Outline
    points: Sequence[LabelledPoint]
    stretches: Sequence[Stretch]

    @property
    def note(self) -> str:
        return self.points[0].note

    def rows_of(self, stretch: Stretch) -> int:
        return int(self.outline.rows_between(stretch.since, stretch.last))


def dismissal_of(snapshot: Snapshot, name: str, points: Sequence[LabelledPoint]) -> Dismissal:
    """Points at which nothing reached the alert limit add no stretch."""
    outline = outline_of(snapshot, name)
    departures = [_as_stretch(one, outline) for one in _departures(snapshot, name, points)]
    return Dismissal(name, outline, points, [*departures, *_episodes(snapshot, name, points)])


def _episodes(snapshot: Snapshot, name: str, points: Sequence[LabelledPoint]) -> Iterator[Stretch]:
    outline, own = outline_of(snapshot, name), {(*p.key[1:], p.time) for p in points}
    frames, series, times = (sorted(set(column)) for column in zip(*own, strict=True))
    first, last = outline.clock.text(times[0]), outline.clock.text(times[-1])
    selection = Selection([name], frames, series, first, last, _KINDS, min_severity=ALERT_SEVERITY)
    for row in query_anomalies(snapshot, selection).rows().to_pylist():
        if (row["frame"], row["series"], row["time"]) in own:
            is_gap = row["kind"] == Kind.GAP
            yield Stretch(
                (row["frame"],),
                row["frame"] if len(outline.dimensions.frames) > 1 else "",
                row["series"],
                # A slow mean dates from when it last crossed its level, which may be long before.
                row["time"] if row["kind"] == Kind.PATTERN else row["since"],
                row["until"],
                is_fall=is_gap or row["direction"] == Direction.DOWN,
                is_level=not is_gap and row["detectors"] != "shape",
                is_ongoing=outline.rows_between(row["until"], outline.newest) <= 2,
                has_stayed=row["kind"] in (Kind.MEAN_CHANGE, Kind.TREND),
            )


def _departures(snapshot: Snapshot, name: str, points: Sequence[LabelledPoint]) -> list[Departure]:
    """Those with a point and no standing alert, and what began with them in their scope."""
    outline, table = (
        outline_of(snapshot, name),
        read_departures(snapshot.stored[name].partitions[0]),
    )
    times, near = np.array([point.time for point in points]), NEAR_ROWS * outline.step
    near *= not outline.clock.daily
    since, last = table["since"].to_numpy(), np.maximum(table["last"], table["time"])
    table = table.filter((since - near <= times.max()) & (last + near >= times.min()))
    around = departures_of(name, table, {name: outline})

    def is_named(one: Departure) -> bool:
        during = (times >= one.since - near) & (times <= max(one.last, one.time) + near)
        frames = {p.key.frame for p in compress(points, during) if p.key.series == one.key.series}
        return any(covers(one.place, outline.dimensions.place_of(frame)) for frame in frames)

    named = [one for one in around if is_named(one)]
    return [
        one
        for one in around
        if any(one.place == other.place and abs(one.since - other.since) <= near for other in named)
        and not _has_alerts(snapshot, one, outline)
    ]


def _has_alerts(snapshot: Snapshot, departure: Departure, outline: Outline) -> bool:
    (name, _, series), text = departure.key, outline.clock.text
    frames, first, last = _frames_of(departure, outline), departure.since, departure.last
    selection = Selection(
        [name], frames, [series], text(first), text(last), _KINDS, alerts_only=True
    )
    return query_anomalies(snapshot, selection).totals()[1] > 0


def _frames_of(departure: Departure, outline: Outline) -> tuple[str, ...]:
    return tuple(compress(outline.dimensions.frames, outline.dimensions.within(departure.place)))


def _as_stretch(departure: Departure, outline: Outline) -> Stretch:
    return Stretch(
        _frames_of(departure, outline),
        outline.dimensions.title(departure.place),
        departure.key.series,
        departure.since,
        departure.last,
        is_fall=departure.side < 0,
        is_level=not np.isnan(departure.value),
        is_ongoing=departure.ending == Ending.NONE,
        has_stayed=departure.ending == Ending.ACCEPTED,
    )
