"""The strip at the top: how much is open, how fresh and whole the data is, and what is failing."""

from typing import Any

from dash import Input, Output, dcc, html

from dashboard.address import View, address
from dashboard.callbacks import Callbacks
from dashboard.components.controls import icon
from dashboard.components.formatting import ago, counted, lapse, time_text
from dashboard.components.links import frame_href
from dashboard.components.messages import error_sentence, note
from dashboard.context import current_workspace
from dashboard.pages.overview.params import has_span
from dashboard.pages.overview.sections import RECENT_DAYS
from engine.core.results.incidents import State, WatchStatus
from engine.core.results.views import Freshness, ObservableStatus, SilentFrame
from engine.plots.theme import SEVERITY_LEVELS

_MOST_SOURCES, _MOST_ERRORS, _MOST_SILENT = 4, 2, 3
_MOST_IN_TOOLTIP = 40
_POORLY_COVERED = 0.1  # the share of a source's series, too short to judge, that gets a line
_REFRESH_MILLISECONDS = 30_000  # "3 minutes ago" ages without any new result
_MARKS = {
    "failing": ("exclamation-octagon-fill", "bad"),
    "behind": ("exclamation-triangle-fill", "bad"),
    "current": ("check-circle-fill", "good"),
    "quiet": ("moon", "idle"),
    "archive": ("archive", "idle"),
}
_WATCH_MARKS = {
    "running": ("broadcast", "good", "Watching"),
    "stopped": ("pause-circle", "warning", "Not watching"),
    "stalled": ("exclamation-octagon-fill", "bad", "Watch stalled"),
}
_STALLED = (
    "The watch's rounds have stopped, so no new rows are read and no messages are sent. "
    "Look at its log, and start it again."
)

callbacks = Callbacks()


def layout() -> html.Div:
    return html.Div(
        [
            html.Div(id="overview-status", className="panel"),
            html.Div(id="overview-troubles"),
            dcc.Interval(id="overview-clock", interval=_REFRESH_MILLISECONDS),
        ]
    )


@callbacks.on(
    Output("overview-status", "children"),
    Output("overview-troubles", "children"),
    address(),
    Input("overview-clock", "n_intervals"),
)
def draw(view: View, _: int | None) -> tuple[list[Any], list[Any]]:
    browser = current_workspace().browser
    fresh = {one.observable: one for one in browser.freshness()}
    sources = sorted(browser.observables(), key=lambda one: _urgency(one, fresh[one.name]))
    watch = browser.watch_status()
    cells = [_open_incidents(view), *(_source(s, fresh[s.name]) for s in sources[:_MOST_SOURCES])]
    if more := len(sources[_MOST_SOURCES:]):
        cells.append(html.A(f"{more:,} more", href="/data", className="overview-cell more"))
    troubles = [f"{one.name} could not be updated. {one.error}" for one in sources if one.error]
    troubles = [*troubles[:_MOST_ERRORS], *map(str, watch.failures)]
    if watch.state == "stalled":
        troubles.insert(0, _STALLED)
    silence = _silence(browser.silent_frames(view.selection))
    return [*cells, _watch(watch)], [*map(error_sentence, troubles), silence, _coverage(sources)]


def _urgency(source: ObservableStatus, fresh: Freshness) -> tuple[bool, bool, bool]:
    return fresh.state != "failing", fresh.state != "behind", not source.stale


def _coverage(sources: list[ObservableStatus]) -> html.Div | None:
    """No incident can come from these series, which an empty list would otherwise hide."""
    poor = [one for one in sources if one.too_short >= max(_POORLY_COVERED * one.all_series, 1)]
    words = [f"{one.name}: {_too_short(one)}." for one in poor[:_MOST_ERRORS]]
    if others := len(poor[_MOST_ERRORS:]):
        words.append(f"Likewise in {counted(others, 'more source')}.")
    return note(" ".join(words)) if words else None


def _too_short(source: ObservableStatus) -> str:
    return (
        f"{source.too_short:,} of {source.all_series:,} series "
        f"{'is' if source.too_short == 1 else 'are'} too short to judge, "
        f"with fewer than {source.points_needed} points"
    )


def _silence(silent: list[SilentFrame]) -> html.Div | None:
    if not silent:
        return None
    words: list[Any] = [html.B(f"{counted(len(silent), 'frame')} missing from the newest data: ")]
    for one in silent[:_MOST_SILENT]:
        link = frame_href(one.observable, one.frame)
        last = f" (last seen {time_text(one.last, one.clock)[:16]})"
        words += [html.A(f"{one.observable} › {one.frame}", href=link), last, ", "]
    others = [f"{one.observable} › {one.frame}" for one in silent[_MOST_SILENT:]]
    more = html.Span(f" and {len(others):,} more.", title="\n".join(others[:_MOST_IN_TOOLTIP]))
    words[-1] = more if others else "."
    return note(words, tone="warning")


def _open_incidents(view: View) -> html.Div:
    incidents, selection = current_workspace().incidents, view.selection
    days_old = None if has_span(view) else range(RECENT_DAYS)

    def open_from(severity: float, ongoing: bool) -> int:
        chosen = selection.but(min_severity=max(severity, selection.min_severity))
        days = None if ongoing else days_old
        return incidents.page(
            chosen, state=State.OPEN, days_old=days, ongoing=ongoing, limit=0
        ).total

    level, ongoing = SEVERITY_LEVELS[-1], open_from(0, True)
    total = ongoing + open_from(0, False)
    critical = open_from(level.least, True) + open_from(level.least, False)
    period = "in this time range" if has_span(view) else f"in the last {RECENT_DAYS} days"
    worst = html.Span(
        f"{critical:,} {level.name}",
        className="severity critical",
        style={"--colour": level.colour},
    )
    words = [
        html.Div([html.B(f"open incident{'s' * (total != 1)}"), worst if critical else None]),
        html.Small(f"{period}, {ongoing:,} ongoing" if ongoing else period),
    ]
    figure = html.Span(f"{total:,}", className="overview-figure")
    return html.Div([figure, html.Div(words)], className="overview-cell headline")


def _source(source: ObservableStatus, fresh: Freshness) -> html.A:
    reach = "no rows yet"
    if source.last is not None:
        reach = f"to {time_text(source.last, source.clock)[:16]}"
    mark, words = _MARKS[fresh.state], _how_fresh(fresh, source.clock.daily)
    if source.stale and fresh.state not in ("failing", "behind"):
        mark, words = ("hourglass-split", "warning"), "needs detection"
    updated = f"updated {ago(source.updated_at)}" if source.updated_at else "never updated"
    details = f"{counted(source.frames, 'frame')}, {source.clock.description}, {updated}"
    if source.too_short:
        reach += f", {100 * (source.all_series - source.too_short) // source.all_series}% judged"
        details += f". {_too_short(source)}"
    if fresh.is_open:
        reach += ", still open"
        details += ". Its newest rows may still grow, and are not judged yet"
    return _cell(*mark, [html.B(source.name), html.Span(words)], reach, details)


def _how_fresh(fresh: Freshness, is_daily: bool) -> str:
    if fresh.state == "failing":
        return "update failed"
    if fresh.lag is None:
        return ""
    if fresh.state == "archive":
        return f"archive, {lapse(fresh.lag)} old"
    if fresh.state == "current":
        return "up to date" if is_daily else f"lag {lapse(fresh.lag)}"
    return f"{'silent' if fresh.state == 'behind' else 'quiet'} for {lapse(fresh.lag)}"


def _watch(watch: WatchStatus) -> html.A | None:
    if watch.state == "never":
        return None
    symbol, tone, title = _WATCH_MARKS[watch.state]
    last, details = "no round yet", "tapewatch watch"
    if watch.watched_at is not None:
        last = f"last round {ago(watch.watched_at)}"
        details = f"The last round of tapewatch watch took {watch.seconds:,.1f} s"
    return _cell(symbol, tone, [html.B(title)], last, details)


def _cell(symbol: str, tone: str, title: list[Any], detail: str, tooltip: str) -> html.A:
    words = html.Div([html.Div(title, className="clip"), html.Small(detail, className="clip")])
    mark = html.Span(icon(symbol), className=f"overview-mark {tone}")
    return html.A([mark, words], href="/data", title=tooltip, className="overview-cell")
