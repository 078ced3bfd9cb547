"""Chooses the series that tell an incident's story, and the times around it."""

from collections.abc import Sequence

from engine.analyze.incidents.places import covers
from engine.core.results.incidents import Incident
from engine.core.results.views import SeriesView
from engine.core.selection import Selection
from engine.core.vocabulary import SeriesKey
from engine.workflows.browsing.outlines import outline_of
from engine.workflows.browsing.viewing import view_series
from engine.workflows.incidents.subjects import subjects_of, window_around
from engine.workflows.site.snapshot import Snapshot

_POINTS = 400
_MOST_OF_A_FRAME = 3  # charts, while other frames have none


def views_of(snapshot: Snapshot, incident: Incident, limit: int) -> list[SeriesView]:
    views = []
    for key in _varied(_candidates(snapshot, incident), limit):
        outline = outline_of(snapshot, key.observable)
        first, last = map(
            outline.clock.text, window_around(outline, *incident.span_on(outline.clock))
        )
        views.append(view_series(snapshot, key, Selection(time_from=first, time_to=last), _POINTS))
    return [view for view in views if len(view.time)]


def _candidates(snapshot: Snapshot, incident: Incident) -> list[SeriesKey]:
    """Of each move, the frames of its scope that alerted, the busiest first; or else its worst.

    An observable with no move has only its alerts to show.
    """
    alerted = list(dict.fromkeys(alert.key for alert in incident.alerts))
    keys: list[SeriesKey] = []
    for (observable, frame, series), place, _ in (
        subjects_of(snapshot, incident) if incident.moves else ()
    ):
        outline = outline_of(snapshot, observable)
        frames = [
            key.frame
            for key in alerted
            if (key.observable, key.series) == (observable, series)
            and covers(place, outline.dimensions.place_of(key.frame))
        ] or [frame]
        busiest = (-outline.shares_of(frames)).argsort(kind="stable")
        keys += [SeriesKey(observable, frames[at], series) for at in busiest]
    moved = {key.observable for key in keys}
    return keys + [key for key in alerted if key.observable not in moved]


def _varied(keys: Sequence[SeriesKey], limit: int) -> list[SeriesKey]:
    """The first of each observable, then of each series name. No frame crowds out others."""
    chosen: list[SeriesKey] = []

    def repeats(key: SeriesKey) -> tuple[bool, int, bool]:
        kin = [other for other in chosen if other.observable == key.observable]
        crowded = sum(other.frame == key.frame for other in kin) >= _MOST_OF_A_FRAME
        return crowded, sum(other.series == key.series for other in kin), bool(kin)

    for _ in range(min(limit, len(keys))):
        chosen.append(min((key for key in keys if key not in chosen), key=repeats))
    return [key for key in keys if key in chosen]
