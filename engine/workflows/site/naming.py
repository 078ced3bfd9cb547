"""Finds the series that a person means by a few words."""

from collections.abc import Mapping, Sequence
from itertools import combinations

import pandas as pd

from engine.core.errors import InputError, suggest
from engine.core.patterns import matches
from engine.core.selection import Selection
from engine.core.vocabulary import SeriesKey
from engine.workflows.site.site import Site

SeriesName = str | Sequence[str] | Mapping[str, str]
"""`"Orders/GW1/Count"` or enough of it; all three names; or some of them by key."""

_PARTS = list(SeriesKey._fields)
_FORMS = [form for size in (3, 2, 1) for form in combinations(_PARTS, size)]


def find_series(
    site: Site, name: SeriesName, selection: Selection = Selection(), like: SeriesKey | None = None
) -> SeriesKey:
    """What the name leaves open is taken from the selection, and then from `like`."""
    if isinstance(name, Mapping):
        given = {**(like._asdict() if like else {}), **name}
        name = [given[part] for part in _PARTS] if set(given) == set(_PARTS) else ()
    if not isinstance(name, str):
        if not isinstance(name, Sequence) or len(name) != 3:
            raise InputError("Name a series by its observable, frame and series.")
        return site.resolve(*map(str, name))
    index = site.series(selection)[_PARTS].astype(str)
    found = _fitting(index, name)
    if found.empty:
        found = _fitting(index := site.series(Selection())[_PARTS].astype(str), name)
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


def series_named(site: Site, words: Sequence[str], selection: Selection) -> list[SeriesKey]:
    """Each series is one word, or all come as three: observable, frame and series."""
    names: Sequence[SeriesName] = words
    if len(words) % 3 == 0 and all(word in site.settings.observables for word in words[::3]):
        names = [words[at : at + 3] for at in range(0, len(words), 3)]
    first = find_series(site, names[0], selection)
    return [first, *(find_series(site, name, selection, like=first) for name in names[1:])]


def picked_series(site: Site, *wanted: Sequence[str] | None) -> list[SeriesKey]:
    """By observables, frames and series, in the order given. A name outranks it as a pattern."""
    index = site.series(Selection())[_PARTS]
    for part, texts in zip(_PARTS, wanted, strict=True):
        if texts:
            names = set(index[part])
            fitting = (matches(index[part], [text] if text in names else text) for text in texts)
            index = pd.concat([index[fits] for fits in fitting]).drop_duplicates()
    return [SeriesKey(*row) for row in index.itertuples(index=False)]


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
