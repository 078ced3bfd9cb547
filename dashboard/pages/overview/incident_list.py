"""The list of incidents, the most severe first in each section, with repeats folded."""

from collections import Counter
from datetime import date
from typing import Any

import dash_bootstrap_components as dbc
from dash import Input, Output, html

from dashboard.address import Param, View, address, changes_address
from dashboard.callbacks import Callbacks
from dashboard.components.badges import kind_badge, severity_badge, tag
from dashboard.components.cards import card
from dashboard.components.controls import aria, button, icon, link_button, segmented
from dashboard.components.formatting import counted
from dashboard.components.messages import empty_state
from dashboard.context import current_user, current_workspace
from dashboard.pages.overview import bulk, export, handover, report
from dashboard.pages.overview.params import INCIDENT, MINE, STATE, assignee_of
from dashboard.pages.overview.sections import ROWS, Section, sections_of
from engine.core.results.incidents import DISMISSED, MINOR, Incident, IncidentPage, Repeats, State
from engine.core.time.durations import in_words

_MORE_ROWS, _MOST_ROWS = 25, 150
_UNFOLDED = Param("unfolded", "")  # a section's name and the key of its repeats
_REPEATS = Param("repeats", 10)  # how many of those are listed
LENGTHS = (*ROWS, _REPEATS)
_ABOUT_MINOR = (
    "Alerts that chance, habit or your labels explain. Act on one, and it is an incident."
)

callbacks = Callbacks()


def layout(view: View) -> Any:
    states = segmented("State", _state_names(Counter()), **STATE.bind(view))
    steps = [
        bulk.undo_button(),
        button("Next incident", symbol="chevron-down", look="icon", key="j", id="overview-next"),
        button("Previous incident", symbol="chevron-up", look="icon", key="k", id="overview-back"),
    ]
    tools = [bulk.select_all(), dbc.Switch(label="Mine", **MINE.bind(view))]
    tools += [handover.layout(), export.layout()]
    rows = html.Div(id="overview-incidents")
    panel = card("Incidents", rows, tools=states, flush=True, className="scrolls")
    panel.children.insert(1, html.Div(tools, className="list-tools"))
    # Below the list, the bar moves no row from under the pointer when it appears.
    panel.children.append(bulk.layout())
    panel.children.append(html.Footer([report.opener(), html.Div(steps, className="toolbar")]))
    return panel


@callbacks.on(
    Output("overview-incidents", "children"),
    Output(STATE.id, "options"),
    address(STATE, MINE, _UNFOLDED, *LENGTHS),
)
def draw(view: View) -> tuple[Any, list[dict[str, str]]]:
    incidents, state = current_workspace().incidents, STATE.read(view)
    drawn: list[Any] = []
    counts = Counter[str]()
    for section in sections_of(view):
        page = incidents.page(**section.wanted(view), limit=_length(section.rows, view), fold=True)
        counts.update({str(one): number for one, number in page.by_state.items()})
        if state == DISMISSED:  # these are worked out only when they are asked for
            counts[DISMISSED] += page.total
        drawn += [_section(view, section, page)] if page.total else []
    minor = incidents.page(view.selection, state=MINOR, assignee=assignee_of(view), limit=0)
    counts[MINOR] = minor.total
    if drawn and state == MINOR:
        drawn.insert(0, html.P(_ABOUT_MINOR, className="incident-about"))
    options = [{"value": one, "label": name} for one, name in _state_names(counts).items()]
    return drawn or [_nothing(view, counts)], options


def _length(rows: Param[int], view: View) -> int:
    return min(max(rows.read(view), 1), _MOST_ROWS)


def _state_names(counts: Counter[str]) -> dict[str, str]:
    return {s: s.title() + (f" {counts[s]:,}" if counts[s] else "") for s in STATE.choices}


def _section(view: View, section: Section, page: IncidentPage) -> html.Section:
    title = html.H3([section.title, html.Span(f"{page.total:,}")], className="eyebrow")
    rows: list[Any] = [html.Header([bulk.tick_section(section.title, section.name), title])]
    for incident in page.incidents:
        repeats = page.repeats.get(incident.id)
        rows.append(_fold(view, section, incident, repeats) if repeats else _item(incident))
    return html.Section([*rows, _more(section.rows, page)], className="incident-section")


def _more(rows: Param[int], page: IncidentPage) -> Any:
    shown = len(page.incidents)
    if not (rest := page.total - shown - sum(len(one.ids) - 1 for one in page.repeats.values())):
        return None
    if shown >= _MOST_ROWS:
        words = f"Narrow the filters to see the {rest:,} less severe."
        return html.P(words, className="incident-more muted")
    more = changes_address(**{rows.name: shown + _MORE_ROWS})
    text = f"Show {rest} more" if rest <= _MORE_ROWS else f"Show more of the other {rest:,}"
    return html.Div(button(text, look="quiet", **more), className="incident-more")


def _item(incident: Incident) -> html.Div:
    length = in_words(current_workspace().incidents.cost(incident).length)
    so_far = " so far" if incident.ended is None else ""
    details = [html.Span(f"{when(incident)} · {length}{so_far}"), *facts(incident)]
    if incident.reported:
        details.append(tag("reported"))
    if incident.note:
        note: list[Any] = [icon("chat-left-text"), f" {incident.note.text[:200]}"]
        details.append(html.Span(note, className="clip"))
    box = bulk.tick(f"Select: {incident.headline}", [incident.id])
    return html.Div([box, _row(incident, details)], className="incident-item")


def _fold(view: View, section: Section, worst: Incident, repeats: Repeats) -> html.Div:
    """Closed, the worst of them stands for all. Open, it is a heading above them."""
    name, times = f"{section.name}-{repeats.key}", f"{len(repeats.ids):,} times"
    is_open = _UNFOLDED.read(view) == name
    box = bulk.tick(f"Select all {times}: {worst.headline}", repeats.ids)
    switch = html.Button(
        [times, icon("chevron-up" if is_open else "chevron-down")],
        className="btn btn-sm btn-plain incident-fold",
        title="Fold these repeats (O)" if is_open else "List these repeats (O)",
        **aria(expanded=str(is_open).lower()),
        **changes_address(unfolded=None if is_open else name, repeats=None),
    )
    if not is_open:
        details = [html.Span(f"Worst {when(worst)}"), html.Span(f"latest {when(repeats.latest)}")]
        return html.Div([box, _row(worst, details), switch], className="incident-item")
    page = current_workspace().incidents.page(
        **section.wanted(view), repeats=repeats.key, limit=_length(_REPEATS, view)
    )
    where = html.Span(worst.headline.partition(": ")[0], className="clip")
    heading = html.Div([box, where, switch], className="incident-item")
    rows = [heading, *map(_item, page.incidents), _more(_REPEATS, page)]
    return html.Div(rows, className="incident-repeats")


def _row(incident: Incident, details: list[Any]) -> html.Button:
    where, _, what = incident.headline.partition(": ")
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
        *([_assignee(incident.assignee)] if incident.assignee else []),
    ]


def _assignee(name: str) -> html.Span:
    words: list[Any] = [icon("person-fill"), f" {name}"]
    return html.Span(words, className="clip", title=f"Assigned to {name}")


def _nothing(view: View, counts: Counter[str]) -> html.Div:
    browser, state = current_workspace().browser, STATE.read(view)
    in_any_state = counts.total() - counts[MINOR]
    if MINE.read(view):
        why = f"None that is assigned to {current_user().name} is {state}. M takes the open one."
        everyones = button("Show everyone's", **changes_address(mine=None))
        return empty_state("None of yours", why, everyones, symbol="person-check")
    if state == MINOR:
        return empty_state("No minor alerts", _ABOUT_MINOR)
    if state == DISMISSED:
        why = "An incident that you dismiss as a false alarm is kept here, and can be restored."
        return empty_state("No incident is dismissed", why)
    if in_any_state and state == State.OPEN:
        done = "Every incident here has been acknowledged or resolved."
        return empty_state("All clear", done, symbol="check2-circle")
    if in_any_state:
        return empty_state(f"No incident is {state}", "Open one, and change its state there.")
    if counts[MINOR]:
        show = button("Show them", **changes_address(state=MINOR))
        why = "There are only minor alerts."
        return empty_state("No incidents", why, show, symbol="check2-circle")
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
