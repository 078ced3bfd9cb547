"""The fields that correct how uploaded files are read. An empty field leaves the guess."""

from collections.abc import Mapping
from typing import Any
from zoneinfo import available_timezones

import dash_bootstrap_components as dbc
from dash import html, set_props

from dashboard.components.controls import field, pick_list
from dashboard.pages.data.wording import LABELS, options_named_in
from engine.core.results.views import FilePreview

_GUESSED = "Guessed"
_COLUMN_LISTS = ("time", "key", "values")
_ONE_COLUMN = ("series_column", "minus")
_CHOICES = {
    "preset": {"": "None"} | {name: name for name in ("classic", "daily", "intraday", "offline")},
    "duplicates": {"": "Keep the last", "sum": "Sum", "mean": "Average"},
    "delimiter": {
        "": _GUESSED,
        ",": "Comma",
        ";": "Semicolon",
        "tab": "Tab",
        "|": "Bar",
        "space": "Spaces",
    },
    "decimal": {"": _GUESSED, ".": "Point: 1,234.5", ",": "Comma: 1.234,5"},
    "date_order": {"": _GUESSED, "dmy": "Day first", "mdy": "Month first", "ymd": "Year first"},
    "data_type": {"": _GUESSED, "daily": "Dates", "intraday": "Times"},
    "keep_strays": {"": "Set aside", "true": "Keep"},
    "wide": {"": "A series", "true": "A frame"},
}
_HINTS = {
    "calendar": "Such as XETR",
    "date": "Such as 2024-03-05",
    "time_unit": "Guessed, or ms, 5min",
    "bucket": "Such as 1min",
    "statistics": "Count, Mean, Median, P99",
}
_GROUPS = {
    "Columns": (*_COLUMN_LISTS, "series_column"),
    "If each row is one event": ("bucket", "minus", "statistics"),
    "Time and detection": ("timezone", "calendar", "preset", "duplicates"),
    "How the files are written": (
        *("date", "date_order", "decimal", "sheet", "delimiter"),
        *("encoding", "header_line", "time_unit", "data_type", "wide", "keep_strays"),
    ),
}
OPTIONS = [option for group in _GROUPS.values() for option in group]


def control_id(option: str) -> str:
    return f"data-option-{option}"


def fields() -> list[Any]:
    parts: list[Any] = []
    for title, options in _GROUPS.items():
        parts.append(html.H3(title, className="eyebrow"))
        for option in options:
            label = LABELS[option]
            control = field(label, _control(option, label))
            parts.append(html.Div(control, id=f"data-field-{option}"))
    return parts


def _control(option: str, label: str) -> Any:
    own = control_id(option)
    if option in (*_COLUMN_LISTS, *_ONE_COLUMN):
        return pick_list(label, [], multi=option in _COLUMN_LISTS, placeholder="None", id=own)
    if option == "timezone":
        zones = sorted(available_timezones())
        return pick_list(label, zones, multi=False, placeholder="As written", id=own)
    if option in _CHOICES:
        choices = [{"value": value, "label": text} for value, text in _CHOICES[option].items()]
        return dbc.Select(choices, "", placeholder=_CHOICES[option][""], id=own)
    return dbc.Input(id=own, debounce=True, placeholder=_HINTS.get(option, _GUESSED))


def options_from(values: Mapping[str, Any]) -> dict[str, Any]:
    """The fields as keyword arguments of `add`. Only these can be set, and never a path."""
    options = {option: values[option] for option in OPTIONS if values[option]}
    options |= {switch: True for switch in ("wide", "keep_strays") if switch in options}
    if str(options.get("header_line")).isdecimal():
        options["header_line"] = int(options["header_line"])
    return options


def fill_in(proposal: Mapping[str, str]) -> None:
    """For a callback."""
    for option in (option for option in OPTIONS if option in proposal):
        value = proposal[option]
        set_props(control_id(option), {"value": [value] if option in _COLUMN_LISTS else value})


def show_guesses(preview: FilePreview) -> None:
    """Offer the files' columns, and mark the fields that an error names. For a callback."""
    for option in (*_COLUMN_LISTS, *_ONE_COLUMN):
        guess = preview.columns.get(option) or ("None" if option in _ONE_COLUMN else _GUESSED)
        props: dict[str, Any] = {
            "placeholder": guess if isinstance(guess, str) else ", ".join(guess)
        }
        if preview.cells:
            choices = [*preview.cells, "none"] if option == "key" else preview.cells
            props["options"] = list(dict.fromkeys(choices))
        set_props(control_id(option), props)
    wanted = options_named_in(preview.error or "")
    for option in OPTIONS:
        set_props(f"data-field-{option}", {"className": "data-wanted" if option in wanted else ""})
