"""Renames an observable in the text of the settings file. Comments and order stay."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from engine.core.patterns import matches
from engine.settings import parse_document
from engine.store.catalog.renames import Rename


def with_new_name(text: str, rename: Rename) -> str:
    """In its own table, and wherever another one names it exactly."""
    import tomlkit

    document, (old, new) = tomlkit.parse(text), rename
    others = [name for name in document.get("observables", {}) if name not in rename]
    for section, table in _naming_tables(document):
        named = table["observable"]
        if isinstance(named, list):
            if old in named:
                table["observable"] = [new if name == old else name for name in named]
        elif section == "relations":  # a name, and no pattern
            if named == old:
                table["observable"] = new
        elif _is_exact(named, old):
            table["observable"] = _pattern_for(new, str(named), others)
    text = tomlkit.dumps(document)
    return _with_new_key(text, rename) if old in document.get("observables", {}) else text


def patterns_that_differ(text: str, rename: Rename) -> list[str]:
    """A note for each pattern that is left as it is, and finds only one of the two names."""
    notes = []
    for section, table in _naming_tables(parse_document(text)):
        named = table["observable"]
        if section != "relations" and isinstance(named, str) and not _is_exact(named, rename.old):
            before, after = matches(list(rename), named)
            if before != after:
                change = "now finds" if after else "does not find"
                notes.append(f"In {section}, the pattern {named!r} {change} {rename.new!r}.")
    return notes


def _naming_tables(document: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    """The tables with the key `observable`, each with the section that it lies in."""

    def within(value: Any) -> Iterator[Any]:
        if isinstance(value, Mapping):
            if "observable" in value:
                yield value
            value = list(value.values())
        for item in value if isinstance(value, list) else ():
            yield from within(item)

    for section, value in document.items():
        if section != "observables":
            yield from ((section, table) for table in within(value))


def _escaped(name: str) -> str:
    return re.sub(r"[\\.^$*+?()\[\]{}|]", r"\\\g<0>", name)


def _is_exact(pattern: str, name: str) -> bool:
    bare = pattern.removeprefix("^").removesuffix("$")
    return bare in (name, _escaped(name), re.escape(name)) and bool(matches([name], pattern)[0])


def _pattern_for(name: str, before: str, others: list[str]) -> str:
    """One that finds the name, and those of the others that `before` did."""
    plain, whole = _escaped(name), f"^{_escaped(name)}$"
    if matches(others, before).any():
        return f"{before}|{whole}"
    return whole if before.startswith("^") or matches(others, plain).any() else plain


def _with_new_key(text: str, rename: Rename) -> str:
    """TOML has many ways to write a key, so the likely ones are tried and the result is checked."""
    import tomlkit

    old, new = rename
    wanted = parse_document(text)
    wanted["observables"] = {new if k == old else k: v for k, v in wanted["observables"].items()}
    spellings = "|".join(map(re.escape, [tomlkit.key(old).as_string(), f'"{old}"', f"'{old}'"]))
    header = rf"(?m)^([ \t]*\[{{0,2}}[ \t]*observables[ \t]*\.[ \t]*)(?:{spellings})(?=[ \t]*[].=])"
    edited = re.sub(header, lambda found: found[1] + tomlkit.key(new).as_string(), text)
    if parse_document(edited) == wanted:
        return edited
    document = tomlkit.parse(text)  # as for an inline table, which moves to the end
    del document["observables"][old]
    document["observables"][new] = wanted["observables"][new]
    return tomlkit.dumps(document)
