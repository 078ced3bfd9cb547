"""The incidents, the most severe first, under headings that keep the ongoing and recent on top."""

import sys
from collections import Counter
from datetime import date
from typing import Any, NamedTuple

from dash import Input, Output, html

from dashboard.address import Param, View, address, changes_address
from dashboard.callbacks import Callbacks
from dashboard.components.badges import kind_badge, severity_badge, tag
from dashboard.components.cards import card
from dashboard.components.controls import button, icon, link_button, segmented
from dashboard.components.formatting import counted
from dashboard.components.messages import empty_state
from dashboard.context import current_workspace
from dashboard.pages.overview import report
from dashboard.pages.overview.params import INCIDENT, MINOR, STATE, has_span
from engine.core.results.incidents import DISMISSED, Incident, IncidentPage, State
from engine.core.time.durations import in_words

RECENT_DAYS = 14
_MORE_ROWS, _MOST_ROWS = 25, 150


class Age(NamedTuple):
    title: str
    days: range | None
    rows: Param[int]  # how many are listed


ONGOING = Age("Ongoing", None, Param("ongoing", 10))
AGES = (
    Age("Newest day", range(1), Param("newest", 10)),
    Age(f"Last {RECENT_DAYS} days", range(1, RECENT_DAYS), Param("recent", 10)),
    Age("Earlier", range(RECENT_DAYS, sys.maxsize), Param("earlier", 8)),
)
_SPAN = Age("In this time range", None, AGES[0].rows)

callbacks = Callbacks()


def layout(view: View) -> Any:
    states = segmented("State", _state_names(Counter()), **STATE.bind(view))
    steps = [
        button("Next incident", symbol="chevron-down", look="icon", key="j", id="overview-next"),
        button("Previous incident", symbol="chevron-up", look="icon", key="k", id="overview-back"),
    ]
    rows = html.Div(id="overview-incidents")
    panel = card("Incidents", rows, tools=states, flush=True, className="scrolls")
    panel.children.append(html.Footer([report.opener(), html.Div(steps, className="toolbar")]))
    return panel


@callbacks.on(
    Output("overview-incidents", "children"),
    Output(STATE.id, "options"),
    address(STATE, MINOR, *(age.rows for age in (ONGOING, *AGES))),
)
def draw(view: View) -> tuple[Any, list[dict[str, str]]]:
    sections: list[Any] = []
    counts = Counter[str]()
    for age in (ONGOING, _SPAN) if has_span(view) else (ONGOING, *AGES):
        page = current_workspace().incidents.page(
            view.selection,
            state=STATE.read(view),
            days_old=age.days,
            limit=min(max(age.rows.read(view), 1), _MOST_ROWS),
            minor=MINOR.read(view),
            ongoing=age is ONGOING,
        )
        counts.update({str(state): number for state, number in page.by_state.items()})
        if STATE.read(view) == DISMISSED:  # these are worked out only when they are asked for
            counts[DISMISSED] += page.total
        sections += [_section(age, page)] if page.total else []
    options = [{"value": state, "label": name} for state, name in _state_names(counts).items()]
    minor = _count_minor(view)
    return [*(sections or [_nothing(view, counts, minor)]), _minor_line(view, minor)], options


def _count_minor(view: View) -> int:
    page, state = current_workspace().incidents.page, STATE.read(view)
    with_them, without = (
        page(view.selection, state=state, limit=0, minor=minor).total for minor in (True, False)
    )
    return with_them - without


def _minor_line(view: View, minor: int) -> html.P | None:
    if not minor:
        return None
    is_listed, how_many = MINOR.read(view), counted(minor, "minor alert")
    hidden = f"{how_many} that chance, habit or labels explain"
    words = f"Listed with {how_many}" if is_listed else hidden
    switch = changes_address(minor=None if is_listed else 1)
    action = button("Hide" if is_listed else "Show", look="quiet", **switch)
    return html.P([html.Span(words, className="clip"), action], id="overview-minor")


def _state_names(counts: Counter[str]) -> dict[str, str]:
    return {s: s.title() + (f" {counts[s]:,}" if counts[s] else "") for s in STATE.choices}


def _section(age: Age, page: IncidentPage) -> html.Section:
    heading = html.H3([age.title, html.Span(f"{page.total:,}")], className="eyebrow")
    rows: list[Any] = [heading, *map(_row, page.incidents)]
    shown = len(page.incidents)
    if page.total > shown >= _MOST_ROWS:
        rest = f"Narrow the filters to see the {page.total - shown:,} less severe."
        rows.append(html.P(rest, className="incident-more muted"))
    elif page.total > shown:
        more = changes_address(**{age.rows.name: shown + _MORE_ROWS})
        text = f"Show {min(page.total - shown, _MORE_ROWS)} more"
        rows.append(html.Div(button(text, look="quiet", **more), className="incident-more"))
    return html.Section(rows, className="incident-section")


def _row(incident: Incident) -> html.Button:
    where, _, what = incident.headline.partition(": ")
    length = in_words(current_workspace().incidents.cost(incident).length)
    so_far = " so far" if incident.ended is None else ""
    details = [html.Span(f"{when(incident)} · {length}{so_far}"), *facts(incident)]
    if incident.reported:
        details.append(tag("reported"))
    if incident.note:
        note: list[Any] = [icon("chat-left-text"), f" {incident.note.text[:200]}"]
        details.append(html.Span(note, className="clip"))
    attributes: dict[str, Any] = {"data-incident": incident.id}
    return html.Button(
        [
            severity_badge(incident.severity),
            html.Span([html.B(f"{where}: "), what], className="incident-summary"),
            html.Span(details, className="incident-facts"),
        ],
        className="incident-row",
        **attributes | changes_address(incident=incident.id),
    )


def when(incident: Incident) -> str:
    """When it began."""
    text = incident.clock.readable(incident.since)
    weekday = date.fromisoformat(text[:10]).strftime("%a")
    return f"{weekday} {text}"


def facts(incident: Incident) -> list[Any]:
    worst, alerts = incident.alerts[0], len(incident.raised)
    size = counted(alerts, "alert") + (
        f" in {incident.frames:,} frames" if incident.frames > 1 else ""
    )
    grown = incident.new_alerts and incident.state != State.OPEN
    return [
        # A fault's alerts are of many kinds, and its sentence says what moved.
        *([] if incident.moves else [kind_badge(worst.kind, worst.direction)]),
        *([html.Span(size)] if alerts > (0 if incident.moves else 1) else []),
        *([tag("minor")] if incident.minor else []),
        *([tag(f"{incident.new_alerts:,} new since", "warning")] if grown else []),
    ]


def _nothing(view: View, counts: Counter[str], minor: int) -> html.Div:
    browser, state = current_workspace().browser, STATE.read(view)
    if state == DISMISSED:
        why = "An incident that you dismiss as a false alarm is kept here, and can be restored."
        return empty_state("No incident is dismissed", why)
    if counts.total() and state == State.OPEN:
        done = "Every incident here has been acknowledged or resolved."
        return empty_state("All clear", done, symbol="check2-circle")
    if counts.total():
        return empty_state(f"No incident is {state}", "Open one, and change its state there.")
    if minor:
        return empty_state("No incidents", "There are only minor alerts.", symbol="check2-circle")
    why = browser.why_empty(view.selection.but(alerts_only=True))
    if not any(source.points for source in browser.observables()):
        return empty_state("No incidents", why, link_button("Add data", "/data", look="primary"))
    if not any(source.detected_at for source in browser.observables()):
        return empty_state("No incidents", why, link_button("Go to Data", "/data", look="primary"))
    if anomalies := browser.count(view.selection):
        why = f"Nothing here raised an alert. Lesser anomalies: {anomalies:,}."
    return empty_state("No incidents", why)


callbacks.in_browser(
    "overview.markChosen",
    address(INCIDENT, filters=False, live=False),
    Input("overview-incidents", "children"),
)
