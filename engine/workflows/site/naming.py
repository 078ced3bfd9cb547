"""Finds the series that a person means by a few words."""

from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np
import pandas as pd

from engine.core.errors import InputError, suggest
from engine.core.patterns import matches
from engine.core.selection import Selection
from engine.core.vocabulary import SeriesKey
from engine.workflows.site.snapshot import Snapshot
from engine.workflows.site.values import series_table

SeriesName = str | Sequence[str] | Mapping[str, str]
"""`"Orders/GW1/Count"` or enough of it; all three names; or some of them by key."""

_PARTS = list(SeriesKey._fields)
_FORMS = [form for size in (3, 2, 1) for form in combinations(_PARTS, size)]


def find_series(
    snapshot: Snapshot,
    name: SeriesName,
    selection: Selection = Selection(),
    like: SeriesKey | None = None,
) -> SeriesKey:
    """The series meant. What the name leaves open comes from the selection, then from `like`."""
    if isinstance(name, Mapping):
        given = {**(like._asdict() if like else {}), **name}
        name = [given[part] for part in _PARTS] if set(given) == set(_PARTS) else ()
    if not isinstance(name, str):
        if not isinstance(name, Sequence) or len(name) != 3:
            raise InputError("Name a series by its observable, frame and series.")
        return resolve_key(snapshot, *map(str, name))
    index = series_table(snapshot, selection)[_PARTS].astype(str)
    found = _fitting(index, name)
    if found.empty:
        found = _fitting(index := series_table(snapshot, Selection())[_PARTS].astype(str), name)
    if found.empty:
        forms = (f for f in _FORMS if len(f) == min(name.count("/") + 1, 3))
        choices = pd.concat([_written(index, form) for form in forms]).unique()
        raise InputError(f"There is no series {name!r}. {suggest(name, choices[:5000])}")
    if like:
        shared = (found == list(like)).sum(axis="columns")
        found = found[shared == shared.max()]
    if len(found) > 1:
        raise InputError(
            f"{name!r} fits {len(found):,} series. {suggest('', _written(found, _PARTS), most=4)}"
        )
    return SeriesKey(*found.iloc[0])


def series_named(snapshot: Snapshot, words: Sequence[str], selection: Selection) -> list[SeriesKey]:
    """The series meant by a word each, or by three each: observable, frame and series."""
    if not words:
        return []
    names: Sequence[SeriesName] = words
    if len(words) % 3 == 0 and all(word in snapshot.settings.observables for word in words[::3]):
        names = [words[at : at + 3] for at in range(0, len(words), 3)]
    first = find_series(snapshot, names[0], selection)
    return [first, *(find_series(snapshot, name, selection, like=first) for name in names[1:])]


def resolve_key(snapshot: Snapshot, observable: str, frame: str, series: str) -> SeriesKey:
    """The series meant by three names, each of them exact or a pattern that fits just one."""
    observable = _one("observable", observable, list(snapshot.settings.observables))
    index = series_table(snapshot, Selection(observable=[observable]))
    frame = _one("frame", frame, index["frame"].unique().tolist())
    series = _one("series", series, index.loc[index["frame"] == frame, "series"].tolist())
    return SeriesKey(observable, frame, series)


def _one(what: str, wanted: str, names: list[str]) -> str:
    wanted = str(wanted) if isinstance(wanted, int | np.integer) else wanted
    if wanted in names:
        return wanted
    found = [name for name, fits in zip(names, matches(names, wanted), strict=True) if fits]
    if not found:
        raise InputError(f"There is no {what} {wanted!r}. {suggest(str(wanted), names)}")
    if len(found) > 1:
        raise InputError(f"{wanted!r} fits more than one {what}. {suggest('', found)}")
    return found[0]


def _fitting(index: pd.DataFrame, name: str) -> pd.DataFrame:
    """The rows that are written so: exactly, or else but for case and spaces."""
    for tidy in (lambda text: text, lambda text: text.str.casefold().str.replace(" ", "")):
        wanted = tidy(pd.Series([name]))[0]
        for form in _FORMS:
            if len(found := index[tidy(_written(index, form)) == wanted]):
                return found
    return index[:0]


def _written(index: pd.DataFrame, form: Sequence[str]) -> pd.Series:
    written = index[form[0]]
    for part in form[1:]:
        written = written + "/" + index[part]
    return written
