"""Writes settings.md and commands.md from the code: `python docs/generate.py`."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import typer.main
from pydantic.fields import FieldInfo

from dashboard.cli import app
from engine.core.settings.section import Section
from engine.core.settings.validation import sections_in
from engine.settings import ObservableSettings, Settings

_NOTICE = "<!-- Written by docs/generate.py. Change the code or that script, not this file. -->"

_SETTINGS = """# Settings

A workspace's settings are in its `tapewatch.toml`. Every key is optional. An unknown key or a bad
value is refused, with its place and the nearest valid one. The last column is the setting's name in
the original manual.

`preset`, `timezone`, `calendar`, `trading_hours` and all of `[detection]` can be repeated under
`[observables.NAME]`. From weakest to strongest: the defaults, the workspace's preset, its keys, the
observable's preset, its keys.

`classic` also has keys of `[associations]`. As an observable's preset, they hold where every
selected observable has them, for the keys that `[associations]` leaves unset.

| Preset | Means |
|---|---|
| `classic` | The original manual's methods on raw values. Every anomaly is an alert |
| `daily` | The defaults, with mean change and trend on |
| `intraday` | Stamps in Europe/Berlin; only 09:00 to 17:00 counts |
| `offline` | Detectors that see the whole series, later rows included |
| `transactions` | Each row is one transaction, to be gathered into buckets |
"""

_COMMANDS = """# Commands

`tapewatch [--workspace DIR] COMMAND`. The workspace is the current folder unless that flag or
`TAPEWATCH_WORKSPACE` names another.

Results go to standard output: as a table on a terminal, and as CSV in a pipe. Notes and progress go
to standard error. The exit status is 0 on success, 2 for a mistake that the one-line message
explains, and 1 otherwise. A flag that takes a pattern or a list of names can be repeated.
"""


def settings_page() -> str:
    tables = [
        *_tables(Settings, "", skip={"observables"}),
        *_tables(ObservableSettings.model_fields["source"].annotation, "observables.NAME.source"),
    ]
    return "\n".join([_NOTICE, _SETTINGS, *tables])


def _tables(
    model: Any, place: str, skip: set[str] | None = None, meaning: str = "", many: bool = False
) -> Iterator[str]:
    fields = {name: f for name, f in model.model_fields.items() if name not in (skip or ())}
    inner: dict[str, type[Section]] = {
        name: section for name, field in fields.items() for section in sections_in(field.annotation)
    }
    heading = "The top level" if not place else f"`[[{place}]]`" if many else f"`[{place}]`"
    rows = [_setting_row(name, field) for name, field in fields.items() if name not in inner]
    table = ["| Key | Default | Meaning | Manual |", "|---|---|---|---|", *rows]
    yield "\n".join([f"## {heading}", "", *([meaning, ""] if meaning else []), *table, ""])
    for name, section in inner.items():
        field = fields[name]
        path = f"{place}.{name}".removeprefix(".")
        yield from _tables(section, path, meaning=field.description or "", many=field.default == ())


def _setting_row(name: str, field: FieldInfo) -> str:
    if field.is_required():
        default = "required"
    else:
        default = "" if field.default in (None, ()) else f"`{json.dumps(field.default)}`"
    extra = field.json_schema_extra if isinstance(field.json_schema_extra, dict) else {}
    return _row(f"`{name}`", default, field.description or "", str(extra.get("manual", "")))


def commands_page() -> str:
    commands = dict(_commands(typer.main.get_command(app), "tapewatch"))
    flags = {
        name: [_flag_row(p) for p in c.params if p.opts[0][0] == "-"]
        for name, c in commands.items()
    }
    shared = {
        "reading": [row for row in flags["tapewatch read"] if row in flags["tapewatch add"]],
        "selecting": [row for row in flags["tapewatch read"] if row in flags["tapewatch detect"]],
    }
    parts = [_NOTICE, _COMMANDS]
    for name, command in commands.items():
        arguments = [p.metavar or p.name.upper() for p in command.params if p.opts[0][0] != "-"]
        groups = [group for group, rows in shared.items() if set(rows) <= set(flags[name])]
        own = [row for row in flags[name] if not any(row in shared[group] for group in groups)]
        links = " and ".join(f"[{group}](#{group}-flags)" for group in groups)
        text = " ".join(command.help.split()) + (f" Takes the {links} flags." if groups else "")
        parts += [f"## `{' '.join([name, *arguments])}`\n\n{text}\n", *_flag_table(own)]
    for group, rows in shared.items():
        parts += [f"## {group.capitalize()} flags\n", *_flag_table(rows)]
    return "\n".join(parts)


def _commands(command: Any, name: str) -> Iterator[tuple[str, Any]]:
    if not hasattr(command, "commands"):
        yield name, command
    for word, inner in getattr(command, "commands", {}).items():
        yield from _commands(inner, f"{name} {word}")


def _flag_row(flag: Any) -> str:
    value = "" if flag.is_flag else f" {flag.metavar or flag.type.name.upper()}"
    return _row(f"`{', '.join([*flag.opts, *flag.secondary_opts])}{value}`", flag.help or "")


def _flag_table(rows: list[str]) -> list[str]:
    return ["\n".join(["| Flag | Meaning |", "|---|---|", *rows, ""])] if rows else []


def _row(*cells: str) -> str:
    return "| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |"


PAGES = {"settings.md": settings_page, "commands.md": commands_page}

if __name__ == "__main__":
    for file, page in PAGES.items():
        Path(__file__).with_name(file).write_text(page(), encoding="utf-8")
