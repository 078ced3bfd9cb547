"""An observable's frames as points in named dimensions, such as Gateway, Member and Product."""

import re
from bisect import bisect_left
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import compress, takewhile
from typing import Any

import numpy as np
import pandas as pd

from engine.core.arrays import Bools, Ints
from engine.core.errors import InputError, suggest
from engine.core.hierarchy import DEEPEST, is_total, is_total_level
from engine.core.key_columns import NO_COLUMNS, KeyColumns
from engine.core.output.words import count

Place = tuple[str | None, ...]
"""A scope: a value for each dimension, None where it is free."""

_NO_COLUMN = "Frame"
_NO_LEVEL = ""  # the value of a frame whose name has fewer levels than others
_BEFORE_A_NAME = re.compile(r",(?=[^,=]+=)")  # a value may hold a comma too


@dataclass(frozen=True, eq=False)
class Dimensions:
    """The dimensions of some frames, and each frame's value in each of them."""

    names: tuple[str, ...]  # in the key's order; empty if there is no key and one frame
    frames: list[str]  # sorted; totals are left out, unless there are only totals
    codes: Ints  # by dimension and frame
    labels: tuple[list[str], ...]  # each dimension's values, by code, sorted
    column: str | None = None  # the one name to show, if the dimensions are its unnamed levels

    @classmethod
    def of(
        cls, frames: Iterable[str], key: KeyColumns = NO_COLUMNS, named: Sequence[str] = ()
    ) -> "Dimensions":
        """The dimensions of these frames. `named` is the setting `dimensions`."""
        every = sorted(set(frames))
        kept = [frame for frame in every if not is_total(frame)] or every
        if len(key.names) > 1:
            _check_columns(named, key)
            return cls._from_rows(tuple(named) or key.names, kept, key.split(kept))
        if not (key.names or named) and len(every) < 2:
            return cls._from_rows((), kept, [()] * len(kept))

        rows = [tuple(frame.split(".", (len(named) or DEEPEST) - 1)) for frame in kept]
        depths = set(map(len, rows))
        groups = {row[:depth] for depth in depths for row in rows if depth < len(row)}
        is_leaf = [row not in groups for row in rows]
        kept, rows = list(compress(kept, is_leaf)), list(compress(rows, is_leaf))
        depth = max(depths, default=len(named) or 1)
        if len(named) > depth:
            raise InputError(
                f"`dimensions` has {len(named)} names, but frames such as {kept[0]!r} have at most "
                f"{count(depth, 'level')}. Give one name for each part between dots."
            )
        if named or (key.names and depth == 1):
            return cls._from_rows(tuple(named) or key.names, kept, rows)
        column = key.names[0] if key.names else _NO_COLUMN
        levels = tuple(f"{column} {number + 1}" for number in range(depth))
        return cls._from_rows(levels if depth > 1 else (column,), kept, rows, column)

    @classmethod
    def _from_rows(
        cls,
        names: tuple[str, ...],
        frames: list[str],
        rows: Sequence[Sequence[str]],
        column: str | None = None,
    ) -> "Dimensions":
        codes, labels = np.zeros((len(names), len(frames)), dtype=np.int64), []
        for at in range(len(names)):
            values = [row[at] if at < len(row) else _NO_LEVEL for row in rows]
            codes[at], distinct = pd.factorize(np.array(values, dtype=object), sort=True)
            labels.append(list(distinct))
        return cls(names, frames, codes, tuple(labels), column)

    def within(self, place: Place) -> Bools:
        """Which of the frames lie in a scope."""
        inside = np.ones(len(self.frames), dtype=bool)
        for codes, labels, value in zip(self.codes, self.labels, place, strict=True):
            if value is not None:
                inside &= codes == _position(labels, value)
        return inside

    def among(self, terms: Sequence[str]) -> Bools:
        """Which of the frames have one of the terms' values in each dimension that these name."""
        inside = np.ones(len(self.frames), dtype=bool)
        for places in self._choices(terms):
            inside &= np.any([self.within(place) for place in places], axis=0)
        return inside

    def only(self, terms: Sequence[str]) -> "Dimensions":
        """The dimensions of those frames alone."""
        inside = np.flatnonzero(self.among(terms)).tolist()
        frames, rows = [self.frames[at] for at in inside], list(map(self._place_at, inside))
        return self._from_rows(self.names, frames, rows, self.column)

    def chosen(self, terms: Sequence[str], frames: Iterable[str]) -> list[str]:
        """The same by name, with those totals of `frames` that sum nothing else.

        GW1.All is in Gateway=GW1, and All.All is not.
        """
        choices = self._choices(terms)

        def holds(total: Place) -> bool:
            return all(any(_lies_in(total, place) for place in places) for places in choices)

        totals = [one for one in set(frames) - set(self.frames) if holds(self.place_of(one))]
        return sorted([*compress(self.frames, self.among(terms)), *totals])

    def named_by(self, term: str) -> str | None:
        """The dimension that a term such as "gateway=GW1" speaks of, in any case."""
        names = [*self.names, *filter(None, [self.column])]
        fitting = [name for name in names if term[: len(name) + 1].lower() == f"{name.lower()}="]
        return max(fitting, key=len, default=None)

    def terms_of(self, text: str) -> list[str]:
        """A scope's text as a term for each dimension that it fixes, also for unnamed levels."""
        places = (places[0] for places in self._choices(scope_terms(text)) if places)
        return [f"{name}={value}" for one in places for name, value in self.fixed(one).items()]

    def place_of(self, frame: str) -> Place:
        """A frame's own scope, or the one that a total sums: GW1.All is ("GW1", None)."""
        if (at := _position(self.frames, frame)) >= 0:
            return self._place_at(at)
        levels, place = frame.split("."), list[str | None]()
        for labels in self.labels:
            own = list(takewhile(lambda level: not is_total_level(level), levels))
            values = [".".join(own[:length]) for length in range(len(own), 0, -1)]
            value = next((v for v in values if _position(labels, v) >= 0), own[0] if own else None)
            place.append(value)
            levels = levels[(value or "").count(".") + 1 :]
        return tuple(place)

    def text(self, place: Place) -> str:
        """A scope as tables show it: "Gateway=GW3, Product=OPT". Empty for the whole."""
        fixed = self.fixed(place)
        if fixed and self.column:
            return f"{self.column}={'.'.join(self._levels(place))}"
        return ", ".join(f"{name}={value}" for name, value in fixed.items())

    def title(self, place: Place) -> str:
        """A scope as sentences name it: "Gateway GW3, Product OPT". Empty for the whole."""
        fixed = self.fixed(place)
        if fixed and self.column:
            return ".".join(self._levels(place)).removesuffix(".*").lstrip("*.") or "*"
        return ", ".join(f"{name} {value or '(none)'}" for name, value in fixed.items())

    def fixed(self, place: Place) -> dict[str, str]:
        """The value of each dimension that a scope fixes, by name."""
        return {n: value for n, value in zip(self.names, place, strict=True) if value is not None}

    def _choices(self, terms: Sequence[str]) -> list[list[Place]]:
        """The terms as scopes, by dimension. One that these frames lack leaves no choice."""
        choices: dict[str, list[Place]] = {}
        for term in terms:
            if (name := self.named_by(term)) is None:
                return [[]]
            choices.setdefault(name, []).append(self._place_in(name, term[len(name) + 1 :]))
        return list(choices.values())

    def _place_in(self, name: str, value: str) -> Place:
        if name in self.names:
            return tuple(value if each == name else None for each in self.names)
        levels = [*value.split(".", len(self.names) - 1), *"*" * len(self.names)]
        return tuple(None if level == "*" else level for level in levels[: len(self.names)])

    def _place_at(self, at: int) -> tuple[str, ...]:
        return tuple(own[code] for own, code in zip(self.labels, self.codes[:, at], strict=True))

    def _levels(self, place: Place) -> list[str]:
        """The levels of a dotted name, with a star for each that leaves a choice."""
        inside = np.flatnonzero(self.within(place))
        place = self._place_at(inside[0]) if len(inside) == 1 else place
        levels = [
            value if value is not None else labels[0] if len(labels) == 1 else "*"
            for value, labels in zip(place, self.labels, strict=True)
        ]
        while len(levels) > 1 and (levels[-1] == _NO_LEVEL or levels[-2:] == ["*", "*"]):
            levels.pop()
        return levels


def split_scope(text: str) -> list[str]:
    """The terms of a scope's text, such as "Gateway=GW3, Product=OPT"."""
    return list(filter(str.strip, _BEFORE_A_NAME.split(text)))


def scope_terms(scope: Any) -> tuple[str, ...]:
    """A scope as terms like "Gateway=GW3": from its text, from terms, or from values by name."""
    if isinstance(scope, str):
        scope = ["=".join(map(str.strip, term.split("=", 1))) for term in split_scope(scope)]
    elif isinstance(scope, Mapping):
        lists = {name: _listed(values) for name, values in scope.items()}
        if empty := [name for name, values in lists.items() if not values]:
            raise InputError(f"The scope gives no value for {empty[0]}. Give one, or leave it out.")
        scope = [f"{name}={value}" for name, values in lists.items() for value in values]
    terms = [] if scope is None else _listed(scope)
    for term in terms:
        if not isinstance(term, str) or "=" not in term[1:]:
            raise InputError(f"{term!r} is not a scope. Write it as Gateway=GW2, Product=FUT.")
    return tuple(dict.fromkeys(terms))


def check_terms(terms: Iterable[str], among: Sequence[Dimensions]) -> None:
    """Refuse a dimension that none of these has, which would silently select nothing."""
    for term in terms:
        if not any(dimensions.named_by(term) for dimensions in among):
            name, known = term.partition("=")[0], {n: 0 for each in among for n in each.names}
            remedy = suggest(name, known) if known else "The frames have none: give no scope."
            raise InputError(f"There is no dimension {name!r}. {remedy}")


def _listed(given: Any) -> list[Any]:
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def _lies_in(inner: Place, outer: Place) -> bool:
    return all(value in (None, own) for own, value in zip(inner, outer, strict=True))


def _position(ordered: list[str], value: str) -> int:
    at = bisect_left(ordered, value)
    return at if at < len(ordered) and ordered[at] == value else -1


def _check_columns(named: Sequence[str], key: KeyColumns) -> None:
    if named and len(named) != len(key.names):
        raise InputError(
            f"`dimensions` has {count(len(named), 'name')}, but the key has {len(key.names)} "
            f"columns: {', '.join(key.names)}. Give one name for each, or unset it."
        )
