"""A handover as one HTML page, which needs no script and nothing from elsewhere."""

from collections.abc import Iterator
from datetime import datetime
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple
from urllib.parse import parse_qsl
from zoneinfo import ZoneInfo

from engine.core.output.words import count
from engine.core.results.incidents import Incident
from engine.core.results.report import Report
from engine.core.selection import Selection
from engine.core.time.clock import Clock
from engine.core.time.durations import in_words
from engine.core.time.schedule import KnownEvent
from engine.plots.sketch import Sketch, sketch
from engine.plots.theme import SEVERITY_LEVELS, severity_level
from engine.workflows.browsing.silence import silent_frames
from engine.workflows.browsing.status import watch_status
from engine.workflows.handover.gathering import Handover, gather
from engine.workflows.handover.period import period_of
from engine.workflows.handover.sources import Source
from engine.workflows.incidents.comparing import incident_comparisons
from engine.workflows.incidents.costs import cost_of
from engine.workflows.site.present import desk_zone
from engine.workflows.site.snapshot import Snapshot

if TYPE_CHECKING:
    from jinja2 import Template

_LISTED = 60  # incidents of each list
_CHARTED = 8  # of the ongoing ones, and again of the others
_CHARTS = 2  # for each
_NOTES = 6  # the latest of each
_NAMED = 12  # silent frames, known events and doubts


class _Entry(NamedTuple):
    incident: Incident
    length: str
    charts: list[Sketch]


def make_report(snapshot: Snapshot, selection: Selection, link: str, at: float) -> Report:
    handover = gather(snapshot, selection, period_of(snapshot, selection), at, _LISTED)
    timeless, zone = selection.but(time_from=None, time_to=None), desk_zone(snapshot)
    if "link" in snapshot.settings.watch.model_fields_set:
        link = snapshot.settings.watch.link

    def entry(incident: Incident, is_charted: bool) -> _Entry:
        has_charts = is_charted and not incident.by_clock  # those have no rows to show
        compared = incident_comparisons(snapshot, incident.id, _CHARTS) if has_charts else []
        charts = [chart for chart in map(sketch, compared) if chart.lines]
        return _Entry(incident, in_words(cost_of(snapshot, incident).length), charts)

    html = _template().render(
        handover=handover,
        entry=entry,
        filters=parse_qsl(timeless.to_query()),
        events=list(_events(snapshot, handover)),
        silent=silent_frames(snapshot, timeless),
        watch=watch_status(snapshot, at),
        link=link.rstrip("/") if link.startswith(("http://", "https://")) else "",
        moment=lambda seconds: _moment(seconds, zone),
        made_at=at,
    )
    return Report(f"handover-{handover.period.label}.html", handover.headline, html)


@cache
def _template() -> "Template":
    from jinja2 import Environment, FileSystemLoader, StrictUndefined

    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals |= {"count": count, "level_of": severity_level, "covered": _covered}
    environment.globals |= {"LEVELS": SEVERITY_LEVELS, "CHARTED": _CHARTED}
    environment.globals |= {"NOTES": _NOTES, "NAMED": _NAMED}
    return environment.get_template("report.html")


def _events(snapshot: Snapshot, handover: Handover) -> Iterator[KnownEvent]:
    spans = [(one.status.clock, one.covered) for one in handover.sources if one.covered]
    for event in snapshot.settings.events:
        own = [(event.span(clock), span) for clock, span in spans]
        if any(start <= last and first <= end for (start, end), (first, last) in own):
            yield event


def _covered(source: Source) -> str:
    if source.covered is None:
        return "no rows"
    clock: Clock = source.status.clock
    return " to ".join(dict.fromkeys(clock.text(time)[:10] for time in source.covered))


def _moment(seconds: float, zone: ZoneInfo | None) -> str:
    return f"{datetime.fromtimestamp(seconds).astimezone(zone):%Y-%m-%d %H:%M %Z}"
