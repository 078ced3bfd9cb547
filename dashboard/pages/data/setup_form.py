"""The fields of an observable's set-up. Under each is what is in force, or why it is refused."""

from collections.abc import Sequence
from datetime import time
from typing import Any
from zoneinfo import available_timezones

import dash_bootstrap_components as dbc
from dash import html, set_props

from dashboard.components.cards import card
from dashboard.components.controls import field, hidden_label, pick_list
from dashboard.components.formatting import counted
from dashboard.components.messages import error_sentence
from dashboard.components.plain_table import plain_table
from dashboard.pages.data import work
from dashboard.pages.data.wording import LABELS, for_the_page
from engine.core.results.setup import InForce, Outlook, SeriesSetup
from engine.core.time.exchanges import calendar_names

Entries = dict[str, dict[str, str]]
"""The controls' texts by key, and then by which one: a series' name as hex, or an end of a span."""

_BY_SERIES = ("units", "nature")
_KEYS = ("calendar", "trading_hours", "timezone", "dimensions", *_BY_SERIES)
_NATURES = {
    "count": "Count: whole, and adds up",
    "amount": "Amount: never negative",
    "level": "Level: of either sign",
    "price": "Price: wanders",
    "share": "Share: up to 1 or 100",
    "counter": "Counter: a running total",
}


def entries(now: InForce, dimensions: Sequence[str]) -> Entries:
    """What the observable sets itself. What it has from the workspace is left empty."""
    own = {key: value for key, value in now.schedule if value != getattr(now.shared, key)}
    hours = map(_hour, own.get("trading_hours") or (None, None))
    return {
        "calendar": {"": own.get("calendar") or ""},
        "trading_hours": dict(zip(("from", "to"), hours, strict=True)),
        "timezone": {"": own.get("timezone") or ""},
        "dimensions": {"": ", ".join(dimensions)},
        "units": {_hex(one): one.unit for one in now.series},
        "nature": {_hex(one): one.nature for one in now.series},
    }


def changes_from(shown: Entries, entered: Entries) -> dict[str, Any]:
    """The entries that differ, as `Setup.change` takes them."""
    changes: dict[str, Any] = {}
    for key, texts in entered.items():
        differing = {of: text for of, text in texts.items() if text != shown[key].get(of, text)}
        if not differing:
            continue
        if key in _BY_SERIES:
            changes[key] = {bytes.fromhex(of).decode(): t or None for of, t in differing.items()}
        elif key == "trading_hours":
            ends = [texts[end].zfill(5) for end in ("from", "to")]  # 9:00 is 09:00
            changes[key] = ends if any(texts.values()) else None
        elif key == "dimensions":
            changes[key] = [name.strip() for name in texts[""].split(",")] if texts[""] else None
        else:
            changes[key] = texts[""] or None
    return changes


def cards(now: InForce, shown: Entries, like: str) -> list[Any]:
    def bound(key: str, of: str = "") -> dict[str, Any]:
        own_id = {"data-setup": key, "of": of}
        return {"id": own_id, "value": shown[key][of], "disabled": not work.is_admin()}

    def text(key: str, of: str, placeholder: str) -> Any:
        return dbc.Input(
            debounce=400, placeholder=placeholder, autocomplete="off", **bound(key, of)
        )

    def choice(key: str, choices: Sequence[str], unset: str) -> Any:
        shared = getattr(now.shared, key)
        unset = f"{shared}, as the workspace" if shared else unset
        choices = sorted({*choices, shown[key][""]} - {""})
        props = bound(key) | {"value": shown[key][""] or None, "placeholder": unset}
        return field(LABELS[key], pick_list(LABELS[key], choices, multi=False, **props))

    opens, closes = map(_hour, now.shared.trading_hours or (None, None))
    hours = [
        field("Trading hours from", text("trading_hours", "from", opens or "Such as 09:00")),
        field("to", text("trading_hours", "to", closes or "Such as 17:30")),
    ]
    names = ", ".join(dimension.name for dimension in now.dimensions)
    time_and_frames = [
        *_with_remarks("calendar", choice("calendar", calendar_names(), "None")),
        *_with_remarks(
            "trading_hours", html.Div(hours, className="columns", hidden=now.clock.daily)
        ),
        *_with_remarks("timezone", choice("timezone", list(available_timezones()), "As written")),
        *_with_remarks("dimensions", field("Dimensions", text("dimensions", "", names))),
    ]
    rows = [
        [
            one.name,
            hidden_label(f"Unit of {one.name}", text("units", _hex(one), "None")),
            hidden_label(f"Nature of {one.name}", _natures(one, bound("nature", _hex(one)))),
        ]
        for one in now.series
    ]
    left_out = f"And {now.series_left_out:,} more. Find them by name."
    series = [
        *(html.Div(id=f"data-setup-{key}", className="data-remark") for key in _BY_SERIES),
        plain_table(["Series", "Unit", "Nature"], rows),
        html.P(left_out, className="muted mt-2 mb-0") if now.series_left_out else None,
    ]
    find = dbc.Input(id="data-setup-find", value=like, placeholder="Find a series", debounce=True)
    tools = hidden_label("Find a series", find, hidden=not (like or now.series_left_out))
    return [
        card("Time and frames", *time_and_frames, className="scrolls"),
        card("Series", *series, tools=tools, className="scrolls data-series"),
    ]


def show_outlook(outlook: Outlook) -> None:
    """Put under each field what would be in force, or its fault. For a callback."""
    remarks = _remarks(outlook.in_force) if outlook.in_force else {}
    for key in _KEYS:
        fault = outlook.faults.get(key)
        remark = error_sentence(for_the_page(fault)) if fault else remarks.get(key)
        set_props(f"data-setup-{key}", {"children": remark})


def _with_remarks(key: str, control: Any) -> list[Any]:
    return [control, html.Div(id=f"data-setup-{key}", className="data-remark")]


def _remarks(now: InForce) -> dict[str, Any]:
    schedule, clock = now.schedule, now.clock
    closed = "Every row is judged."
    if now.closed:
        share = f"{now.closed:.0%}" if now.closed >= 0.01 else "Under 1%"
        closed = f"{share} of the latest rows lie in closed hours, and are not judged."
    zone = f"Stamps without an offset are read in this zone. Pages show: {clock.description}."
    rows = [[one.name, one.example, counted(one.values, "value")] for one in now.dimensions]
    has_hours = schedule.trading_hours and not clock.daily
    return {
        "trading_hours" if has_hours else "calendar": closed,
        "timezone": "The rows have only dates, which no zone changes." if clock.daily else zone,
        "dimensions": [
            "A name for each part of a frame's key, with commas between.",
            plain_table(["Dimension", "For example", "Has"], rows, numbers=[2]),
        ]
        if rows
        else "There is one frame, and so there are no dimensions.",
    }


def _natures(series: SeriesSetup, props: dict[str, Any]) -> Any:
    told = f"Told from the data: {series.told}" if series.told else "To be told from more rows"
    options = [{"value": value, "label": text} for value, text in ({"": told} | _NATURES).items()]
    return dbc.Select(options, placeholder=told, **props)


def _hex(series: SeriesSetup) -> str:
    return series.name.encode().hex()  # Dash's ids cannot hold every character of a name


def _hour(when: time | None) -> str:
    return "" if when is None else when.isoformat("auto" if when.second else "minutes")
