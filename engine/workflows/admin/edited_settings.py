"""Edits of the settings' text that leave every other line, and every comment, where it is."""

import re
from collections.abc import Mapping
from itertools import count
from typing import Any

from engine.settings import as_toml, edit_document, parse_document

_TABLE = re.compile(r"^(?=[ \t]*\[\[?[ \t]*[\w\"'-].*\][ \t]*(?:#.*)?\r?$)", re.MULTILINE)
_LIMIT = re.compile(r"[ \t]*\[\[[ \t]*limits[ \t]*\]\]")
_OF_A_LIST = re.compile(r"^[ \t]*\[\[?[ \t]*(?:events|limits|relations)\b[^\r\n]*", re.MULTILINE)
_HIDDEN = re.compile(r"^\[list-entry-(\d+)\]", re.MULTILINE)
_LAST_COMMENTS = re.compile(r"(?<=\n)(?:[ \t]*(?:#.*)?\r?\n)*\Z")


def with_keys(text: str, observable: str, keys: Mapping[str, Any]) -> str:
    """Set or unset keys of an observable. A table replaces the old one, in the order given."""
    import tomlkit

    # tomlkit would gather the entries of a list that are written apart, so it must not see them.
    headers, numbers = _OF_A_LIST.findall(text), count()
    document = tomlkit.parse(_OF_A_LIST.sub(lambda _: f"[list-entry-{next(numbers)}]", text))
    own: Any = document["observables"][observable]
    for key, value in keys.items():
        if value is None:
            own.pop(key, None)
        elif not isinstance(value, Mapping):
            own[key] = as_toml(value)
        elif isinstance(own.get(key), tomlkit.items.Table):  # its lines may have comments
            _refill(own[key], value)
        else:
            inline = tomlkit.inline_table()
            inline.update(value)
            own[key] = inline
    return _HIDDEN.sub(lambda found: headers[int(found[1])], tomlkit.dumps(document))


def _refill(table: Any, wanted: Mapping[str, Any]) -> None:
    for key in [key for key in table if key not in wanted]:
        del table[key]
    is_in_order = list(table) == list(wanted)[: len(table)]
    moved = {} if is_in_order else {key: table.pop(key) for key in list(table)}
    for key, value in wanted.items():
        if key in moved:
            table[key] = moved[key]
        if table.get(key) != value:
            table[key] = value


def with_limit(text: str, number: int | None, keys: Mapping[str, Any] | None) -> str:
    """Change the keys of the limit of this number. No number adds one, and no keys remove it."""
    wanted = list(parse_document(text).get("limits", []))
    tables = _TABLE.split(text if text.endswith("\n") else text + "\n")
    places = [at for at, table in enumerate(tables) if _LIMIT.match(table)]
    is_in_tables = len(places) == len(wanted) and (places or "limits" not in parse_document(text))
    if not is_in_tables:  # but in one list, as in `limits = [{above = 1}]`
        place = slice(len(wanted), None) if number is None else slice(number, number + 1)
        wanted[place] = [keys] if keys else []
        return edit_document(text, {"limits": wanted or None})
    if number is None:
        at = places[-1] if places else -1
        lines, comments = _parted(tables[at]) if places else (tables[at], "")
        tables[at] = f"{lines}\n[[limits]]\n{edit_document('', keys or {})}{comments}"
    elif keys:
        header, _, body = tables[places[number]].partition("\n")
        lines, comments = _parted(body)
        old = wanted[number]
        changes = {key: keys.get(key) for key in old | dict(keys) if keys.get(key) != old.get(key)}
        tables[places[number]] = f"{header}\n{edit_document(lines, changes)}{comments}"
    else:
        lines, comments = _parted(tables[places[number]])
        inner = [line for line in lines.splitlines(True) if line.lstrip().startswith("#")]
        tables[places[number]] = "".join(inner) + comments.lstrip("\r\n")
    return "".join(tables)


def _parted(table: str) -> tuple[str, str]:
    """A table's own lines, and the comments after them, which belong to what follows."""
    end = found.start() if (found := _LAST_COMMENTS.search(table)) else len(table)
    return table[:end], table[end:]
