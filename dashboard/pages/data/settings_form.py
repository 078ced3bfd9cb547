"""A form for any settings model, generated from its declarations."""

import json
from collections.abc import Iterator, Mapping
from types import NoneType
from typing import Any, Literal, get_args, get_origin

import dash_bootstrap_components as dbc
from dash import ALL, html
from pydantic.fields import FieldInfo

from engine.core.settings.section import Section

CONTROLS = {"data-setting": ALL}
_CAPITALS = {"cusum", "ewma", "sma", "mad", "lof", "svm"}


def form(section: Section, path: tuple[str, ...] = ()) -> list[Any]:
    """A form for a table of settings. Each table within is a part that folds out."""
    rows, tables = [], []
    for name, declared in type(section).model_fields.items():
        value = getattr(section, name)
        meaning = html.Small((declared.description or "").replace("`", ""), className="muted")
        if isinstance(value, Section):
            summary = html.Summary(html.Span([html.Strong(_title(name)), meaning]))
            tables.append(html.Details([summary, *form(value, (*path, name))]))
        else:
            control = _control((*path, name), declared, value)
            rows.append(html.Label([html.Span([_title(name), meaning]), control]))
    return [*rows, *tables]


def entries(section: Section) -> Iterator[tuple[dict[str, str], str | bool]]:
    """Each control's id, and the value with which it shows `section`."""
    return (
        ({"data-setting": "/".join(path)}, _shown(value)) for path, _, value in _leaves(section)
    )


def changes_from(section: Section, entered: Mapping[str, Any]) -> dict[str, Any]:
    """The entries that differ from `section`, as nested tables. An emptied one is None."""
    changes: dict[str, Any] = {}
    for path, declared, value in _leaves(section):
        key = "/".join(path)
        entry = entered.get(key, _shown(value))
        if entry != _shown(value):
            table = changes
            for name in path[:-1]:
                table = table.setdefault(name, {})
            table[path[-1]] = _parsed(entry, declared)
    return changes


def _leaves(
    section: Section, path: tuple[str, ...] = ()
) -> Iterator[tuple[tuple[str, ...], FieldInfo, Any]]:
    for name, declared in type(section).model_fields.items():
        if isinstance(value := getattr(section, name), Section):
            yield from _leaves(value, (*path, name))
        else:
            yield (*path, name), declared, value


def _title(name: str) -> str:
    title = " ".join(word.upper() if word in _CAPITALS else word for word in name.split("_"))
    return title[0].upper() + title[1:]


def _control(path: tuple[str, ...], declared: FieldInfo, value: Any) -> Any:
    props: dict[str, Any] = {"id": {"data-setting": "/".join(path)}, "value": _shown(value)}
    if isinstance(value, bool):
        return dbc.Switch(**props)
    if get_origin(declared.annotation) is Literal:
        return dbc.Select([_shown(choice) for choice in get_args(declared.annotation)], **props)
    width = "data-list" if isinstance(value, tuple) else None
    return dbc.Input(debounce=True, placeholder="unset", class_name=width, **props)


def _shown(value: Any) -> str | bool:
    return value if isinstance(value, str | bool) else "" if value is None else json.dumps(value)


def _parsed(entry: str | bool | None, declared: FieldInfo) -> Any:
    """An entry's value.

    Numbers are entered as text, since 3 and 3.0 can mean a count and a share.
    """
    if not isinstance(entry, str) or not entry.strip():
        return entry if isinstance(entry, bool) else None
    if _is_text(declared.annotation):
        return entry
    try:
        return json.loads(entry)
    except ValueError:
        return entry.strip()  # checking the settings will say what is wrong with it


def _is_text(annotation: Any) -> bool:
    inner = [each for each in get_args(annotation) if each is not NoneType]
    return annotation is str or (get_origin(annotation) is not tuple and any(map(_is_text, inner)))
