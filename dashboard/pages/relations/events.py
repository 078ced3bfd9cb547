"""Known events to match the spans with. An uploaded file's are kept in the URL."""

import base64
import tempfile
from pathlib import Path
from typing import Any

import dash_bootstrap_components as dbc
from dash import Input, Output, dcc, html

from dashboard.address import WHOLE_ADDRESS, View, address, change_address, changes_address
from dashboard.callbacks import Callbacks
from dashboard.components.controls import button, field, icon, menu
from dashboard.components.formatting import counted
from dashboard.components.messages import toast
from dashboard.context import current_workspace
from dashboard.pages.relations.params import EVENTS, TARGET, WITHIN, options_for
from engine.core.errors import InputError

_MOST_BYTES, _MOST_EVENTS, _LONGEST_NAME = 2_000_000, 200, 60

callbacks = Callbacks()


def layout(view: View) -> html.Details:
    choose = button("Use a file of events…", symbol="upload")
    form = [
        html.Div(id="relations-events", className="muted"),
        dcc.Upload(choose, id="relations-upload"),
        field(
            "Match within days", dbc.Input(type="number", min=0, debounce=True, **WITHIN.bind(view))
        ),
    ]
    summary = [icon("calendar-event"), "Known events"]
    return menu(summary, html.Div(form, className="stack small-form"), align="end")


def chosen(view: View) -> list[dict[str, str]] | None:
    """The events in the address.

    Each is written as `start|end|name`. With none, the engine takes those of the settings.
    """
    written = (text.split("|", 2) for text in EVENTS.read(view))
    events = [dict(zip(("start", "end", "name"), parts, strict=False)) for parts in written]
    return [
        {"name": event["start"]} | {k: v for k, v in event.items() if v} for event in events
    ] or None


@callbacks.on(Output("relations-events", "children"), address(EVENTS, filters=False, live=False))
def describe(view: View) -> Any:
    if count := len(EVENTS.read(view)):
        forget = button("Forget them", look="quiet", **changes_address(event=None))
        return [f"{counted(count, 'event')} from a file. ", forget]
    return "Those of the settings are used. A file needs dates; ends and names are optional."


@callbacks.on(
    Output("relations-upload", "contents"),
    Input("relations-upload", "contents"),
    WHOLE_ADDRESS,
    prevent_initial_call=True,
)
def upload(contents: str, view: View) -> None:
    """Take the events of an uploaded file.

    Its contents are cleared, so that the same file can be chosen again.
    """
    if not (target := TARGET.first(view)):
        raise InputError("Choose a target first.")
    if len(contents) > _MOST_BYTES:
        raise InputError("That file is too large for a list of events. Use `tapewatch relate`.")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "events"
        path.write_bytes(base64.b64decode(contents.partition(",")[2]))
        try:
            relation = current_workspace().analyzer.get_relations(
                *target, events=path, **options_for(view)
            )
        except InputError as error:
            raise InputError(str(error).replace(str(path), "The file")) from None
    if not 0 < len(relation.events) <= _MOST_EVENTS:
        raise InputError(
            f"The file has {len(relation.events):,} events in the target's period, and the page "
            f"takes 1 to {_MOST_EVENTS}. Check its dates, or use `tapewatch relate --events`."
        )
    text = relation.check.series.clock.text
    change_address(
        event=[f"{text(e.first)}|{text(e.last)}|{e.name[:_LONGEST_NAME]}" for e in relation.events]
    )
    toast(f"Matching with {counted(len(relation.events), 'event')}.")
