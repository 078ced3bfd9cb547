"""Upload files, see how they were understood, correct that, and add them."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import count, takewhile
from pathlib import Path
from typing import Any

import dash_bootstrap_components as dbc
from dash import Input, Output, State, dcc, html

from dashboard.address import Param, View, changes_address
from dashboard.callbacks import Callbacks
from dashboard.components.cards import card, stat
from dashboard.components.controls import button, field
from dashboard.components.formatting import MISSING, counted, readable_time, time_text
from dashboard.components.messages import empty_state, error_sentence, note
from dashboard.components.plain_table import plain_table
from dashboard.jobs import Job
from dashboard.pages.data import reading_form, uploads, work
from dashboard.pages.data.wording import for_the_page
from engine import InputError
from engine.core.results.views import FilePreview

TITLE = "Add files"
PURPOSE = "Nothing is monitored until you have seen how the files were understood."
UPLOAD = Param("upload", "")
_MOST_COLUMNS_SHOWN = 30
_FIELDS = [
    ("data-name", "value"),
    *((reading_form.control_id(o), "value") for o in reading_form.OPTIONS),
]

callbacks = Callbacks()


def layout(view: View) -> Any:
    if not work.is_admin():
        refusal = empty_state("Only an admin can add data", "Ask one for the role.", symbol="lock")
        return card(None, refusal, className="fill")
    try:
        where = _where_files_go()
    except InputError as error:
        return card(
            None, empty_state("Not in the demo", str(error), symbol="lock"), className="fill"
        )
    if not (token := UPLOAD.read(view)):
        return [where, _drop_zone()]
    try:
        files = sorted(uploads.folder_of(token).iterdir())
    except InputError as error:
        return [error_sentence(str(error)), _drop_zone()]
    name = dbc.Input(id="data-name", value=_free_name(files), debounce=True, maxLength=150)
    form = card(
        "Reading",
        html.Div(
            [field("Name of the observable", name), *reading_form.fields()], className="data-form"
        ),
        className="scrolls",
    )
    tools = [
        button("Other files", **changes_address(upload=None)),
        button("Add and detect", symbol="plus-lg", look="primary", id="data-add-go", disabled=True),
    ]
    waiting = empty_state("Reading the files…", symbol="hourglass-split")
    preview = card(
        html.Div(
            files[0].name if len(files) == 1 else counted(len(files), "file"), className="clip"
        ),
        html.Div(waiting, id="data-preview", className="stack"),
        tools=tools,
        className="scrolls",
    )
    return [
        where,
        html.Div(
            [form, preview], className="columns fill", style={"--columns": "380px minmax(0, 1fr)"}
        ),
        dcc.Store(id="data-token", data=token),
    ]


def _where_files_go() -> Any:
    if (own := uploads.destination()).exists:
        return None
    return note(
        [
            "This is the demo. Adding your files starts a workspace of your own in ",
            html.Code(str(own.path)),
            ", which then takes the demo's place here.",
        ]
    )


def _drop_zone() -> html.Div:
    """The place to drop files.

    `assets/js/data.js` sends the files, and puts the upload's token in the address.
    """
    invitation = empty_state(
        "Drop files here",
        "CSV in any dialect, Excel, Parquet, JSON or FIX logs, plain or packed. Each row needs a "
        f"time. Up to {uploads.MOST_BYTES // 2**20} MB at once.",
        button("Choose files", look="primary", id="data-choose"),
        symbol="upload",
    )
    limits: dict[str, Any] = {
        "data-bytes": uploads.MOST_BYTES,
        "data-files": uploads.MOST_FILES,
        "data-refusal": uploads.TOO_LARGE,
    }
    status = html.P(id="data-upload-status", role="status")
    return html.Div([invitation, status], id="data-drop", className="panel fill", **limits)


def _free_name(files: Sequence[Path]) -> str:
    stems = [file.name.split(".")[0][:60] for file in files]
    shared = takewhile(lambda letters: len(set(letters)) == 1, zip(*stems, strict=False))
    stem = "".join(letters[0] for letters in shared).strip(" _-")
    stem = stem if len(stem) > 2 or (stem and len(files) == 1) else "Upload"
    taken = uploads.observables_of(uploads.destination())
    names = (f"{stem} {number}" if number > 1 else stem for number in count(1))
    return next(name for name in names if name not in taken)


def _options(values: Sequence[Any]) -> dict[str, Any]:
    return reading_form.options_from(dict(zip(reading_form.OPTIONS, values, strict=True)))


@callbacks.on(
    Output("data-preview", "children"),
    Output("data-add-go", "disabled"),
    Input("data-token", "data"),
    *(Input(*each) for each in _FIELDS),
    role="admin",
    on_error=lambda sentence: (error_sentence(sentence), True),
)
def draw_preview(token: str, name: str | None, *values: Any) -> tuple[list[Any], bool]:
    workspace, name = uploads.destination(), (name or "").strip()
    folder = uploads.folder_of(token).relative_to(workspace.path)
    preview = workspace.browser.preview_files(name, [folder.as_posix()], **_options(values))
    reading_form.show_guesses(preview)
    parts = [error_sentence(for_the_page(preview.error))] if preview.error else _understood(preview)
    if preview.proposal:
        parts.insert(0, _proposal(preview.proposal))
    if name in uploads.observables_of(workspace):
        parts.insert(0, note(f"{name} exists, so these rows join it and its settings apply."))
    if preview.cells:
        parts += _table(
            "As written", list(preview.cells), zip(*preview.cells.values(), strict=True)
        )
    return parts, bool(preview.error)


def _proposal(options: dict[str, str]) -> Any:
    words: list[Any] = [html.Strong("These rows look like single events. ")]
    words.append(f"Count them per {options['bucket']}")
    if "minus" in options:
        later, earlier = html.Code(options["values"]), html.Code(options["minus"])
        words += [", and measure ", later, " minus ", earlier, " as a latency"]
    accept = button("Read as events", look="primary", id="data-as-events")
    store = dcc.Store(id="data-proposal", data=options)
    return html.Div([html.Span([*words, "."]), accept, store], className="data-proposal")


@callbacks.on(
    Input("data-as-events", "n_clicks"),
    State("data-proposal", "data"),
    role="admin",
    prevent_initial_call=True,
)
def read_as_events(clicks: int | None, proposal: dict[str, str]) -> None:
    if clicks:
        reading_form.fill_in(proposal)


def _understood(preview: FilePreview) -> list[Any]:
    assert preview.clock
    first, last = (time_text(time, preview.clock)[:19] for time in (preview.first, preview.last))
    series = list(preview.rows.columns)
    notes = preview.notes[:-1] if preview.proposal else preview.notes  # the last is the proposal
    figures = [
        stat("Frames", f"{preview.frames:,}"),
        stat("Series in each", f"{len(series):,}"),
        stat("Points", f"{preview.points:,}"),
        stat("First row", first),
        stat(f"Last row ({preview.clock.description})", last),
    ]
    rows = (
        [readable_time(time), frame, *(MISSING if v != v else f"{v:,.12g}" for v in values)]
        for (time, frame), *values in preview.rows.itertuples(name=None)
    )
    return [
        html.Div(figures, className="stats"),
        html.Ul([html.Li(for_the_page(each)) for each in notes], className="data-notes"),
        *_table("As understood", ["Time", "Frame", *series], rows, range(2, _MOST_COLUMNS_SHOWN)),
    ]


def _table(
    title: str, columns: Sequence[str], rows: Iterable[Sequence[Any]], numbers: Sequence[int] = ()
) -> list[Any]:
    most = _MOST_COLUMNS_SHOWN
    table = plain_table(columns[:most], (row[:most] for row in rows), numbers=numbers)
    cut = f", {most} of {len(columns):,} columns" if len(columns) > most else ""
    return [
        html.H3(title + cut, className="eyebrow"),
        html.Div(table, className="data-rows", tabIndex=0),
    ]


@callbacks.on(
    Input("data-add-go", "n_clicks"),
    State("data-token", "data"),
    *(State(*each) for each in _FIELDS),
    role="admin",
    prevent_initial_call=True,
)
def add(_: int, token: str, name: str | None, *values: Any) -> None:
    options = _options(values) | {"paths": [str(uploads.folder_of(token))]}
    job, workspace = Job(["add", "detect"], (name or "").strip(), options), uploads.destination()
    if not workspace.exists:
        workspace.configure({})
        job = replace(job, outcome=f"Started your workspace in {workspace.path}.")
    work.start(job, workspace)
