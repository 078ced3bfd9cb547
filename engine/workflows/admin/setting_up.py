"""Checks a change of an observable's set-up against its rows, and makes it."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from engine.core.errors import InputError, suggest
from engine.core.patterns import exactly, matches
from engine.core.progress import Progress
from engine.core.results.setup import Outlook
from engine.core.time.clock import Stamps
from engine.settings import parse_document, resolve
from engine.workflows.admin import in_force
from engine.workflows.admin.edited_settings import with_keys
from engine.workflows.admin.rereading import read_again, zone_read_with
from engine.workflows.site.contexts import fingerprint_of, system_fingerprint
from engine.workflows.site.dimensions import dimensions_of
from engine.workflows.site.site import Site
from engine.workflows.site.snapshot import Snapshot

_BY_SERIES = ("units", "nature")
_KEYS = ("calendar", "trading_hours", "timezone", "dimensions", *_BY_SERIES)
_RANGES = {"count": np.inf, "amount": np.inf, "counter": np.inf, "share": 100}  # from 0 up to


def outlook(snapshot: Snapshot, name: str, changes: Mapping[str, Any]) -> Outlook:
    snapshot.observable(name)
    if unknown := [key for key in changes if key not in _KEYS]:
        raise InputError(f"{unknown[0]!r} is no part of the set-up. {suggest(unknown[0], _KEYS)}")
    faults: dict[str, str] = {}
    fitting: dict[str, Any] = {}
    after = snapshot
    for key in _KEYS:
        try:
            if key in changes:
                tried = _supposing(snapshot, name, fitting | {key: changes[key]})
                _check(tried, name, key, changes)
                after, fitting[key] = tried, changes[key]
            elif key == "dimensions":  # they may have been written by hand
                _check(snapshot, name, key, changes)
        except InputError as error:
            faults[key] = _without_place(str(error), name, key)
    if faults:
        return Outlook(faults)
    found = Outlook(in_force=in_force.in_force(after, name))
    if _needs_reading(after, name):
        return replace(found, needs="reading")
    prints = {(fingerprint_of(s, name), system_fingerprint(s, name)) for s in (snapshot, after)}
    return replace(found, needs="detection") if len(prints) > 1 else found


def change(site: Site, name: str, changes: Mapping[str, Any], progress: Progress) -> None:
    snapshot = site.snapshot()
    found = outlook(snapshot, name, changes)
    for key, fault in found.faults.items():
        raise InputError(f"{key}: {fault}")

    def write() -> None:
        site.rewrite_settings(lambda text: _edited(snapshot, text, name, changes))

    if found.needs == "reading":
        read_again(_supposing(snapshot, name, changes), name, progress, on_success=write)
    else:
        write()


def _supposing(snapshot: Snapshot, name: str, changes: Mapping[str, Any]) -> Snapshot:
    text = _edited(snapshot, snapshot.text, name, changes)
    # Unlike `supposing` it shares the memo: each answer used here is kept by what it depends on.
    return replace(snapshot, text=text, settings=resolve(parse_document(text), ""))


def _edited(snapshot: Snapshot, text: str, name: str, changes: Mapping[str, Any]) -> str:
    if (table := parse_document(text).get("observables", {}).get(name)) is None:
        raise InputError(f"{name!r} has been renamed or removed meanwhile. Choose it again.")
    keys, names = dict(changes), in_force.series_names(snapshot, name)
    for key in _BY_SERIES:
        if keys.get(key) is not None:
            keys[key] = _by_pattern(table.get(key), keys[key], names)
    return with_keys(text, name, keys)


def _by_pattern(old: Any, wanted: Any, names: list[str]) -> dict[str, str] | None:
    """The table of patterns in which these series have these values, and the others keep theirs."""
    if not isinstance(wanted, Mapping):
        raise InputError(f'Give a table by series, such as {{"P99": {wanted!r}}}.')
    table: dict[str, str] = {"": old} if isinstance(old, str) else dict(old or {})
    for series, value in wanted.items():
        if series not in names:
            raise InputError(f"There is no series {series!r}. {suggest(str(series), names)}")
        own = exactly([series])
        wider = [pattern for pattern in table if pattern != own and matches([series], pattern)[0]]
        if value and wider:  # the first that is found counts
            table = {own: value} | {key: table[key] for key in table if key != own}
        elif value:
            table[own] = value
        else:
            table = _sparing(table, [own, *wider], series, names)
    return table or None


def _sparing(
    table: dict[str, str], patterns: list[str], series: str, names: list[str]
) -> dict[str, str]:
    """The table with these patterns narrowed to the other series that they found."""
    narrowed: dict[str, str] = {}
    for pattern, value in table.items():
        if pattern not in patterns:
            narrowed.setdefault(pattern, value)
        elif others := set(np.array(names)[matches(names, pattern)].tolist()) - {series}:
            narrowed.setdefault(exactly(others), value)
    return narrowed


def _check(after: Snapshot, name: str, key: str, changes: Mapping[str, Any]) -> None:
    """Refuse a value that is well written, but does not fit the stored rows."""
    if key == "dimensions":
        dimensions_of(after, name)
    elif key == "nature":
        _check_natures(after, name, changes[key] or {})
    elif key == "timezone":
        if _needs_reading(after, name) and not after.observable(name).source.can_be_read:
            raise InputError(
                "These rows were handed in from Python, so they cannot be read again in another "
                "zone. Add them under a new name, with that zone."
            )
    elif key == "trading_hours" and changes[key] and after.clock(name).daily:
        raise InputError("These rows have only dates, so hours mean nothing. Leave them empty.")
    elif key != "units" and "timezone" not in changes and in_force.closed_share(after, name) == 1:
        raise InputError(
            "All of the latest rows would lie in closed hours, and none would be judged. "
            f"Their times are in: {after.clock(name).description}."
        )


def _check_natures(snapshot: Snapshot, name: str, natures: Mapping[str, str | None]) -> None:
    for series, nature in natures.items():
        if nature in _RANGES:
            value = in_force.sample(snapshot, name, (series,)).value
            if len(beyond := value[(value < 0) | (value > _RANGES[nature])]):
                remedy = "level" if value.min() < 0 else "count or amount"
                raise InputError(
                    f"{series} has values such as {beyond[-1]:,.6g}, which no {nature} can have. "
                    f"Choose {remedy}."
                )


def _needs_reading(after: Snapshot, name: str) -> bool:
    stored, zone = after.stored.get(name), after.observable(name).timezone
    if stored is None or stored.stamps in (None, Stamps.DATES):
        return False
    return zone_read_with(stored, zone) != zone


def _without_place(sentence: str, name: str, key: str) -> str:
    """The sentence stands by its key, and so need not name it."""
    for place in (": ", f"observables.{name}.{key}: ", f"{name}: "):
        sentence = sentence.removeprefix(place)
    if key == "trading_hours" and sentence.startswith("observables."):
        return "Give the first and the last time of day, such as 09:00 and 17:30."
    return sentence.replace(f"`{key}` has", "That is")
