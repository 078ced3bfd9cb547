"""Which pairs are wanted, judged by the names of their items alone."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from engine.analyze.associations.transactions import Transactions
from engine.analyze.settings import AssociationSettings
from engine.core.arrays import Bools, Ints
from engine.core.hierarchy import TOTAL, is_total_level
from engine.core.patterns import matches

_ANY = -1


class Rules:
    def __init__(self, transactions: Transactions, settings: AssociationSettings) -> None:
        self._transactions = transactions
        self._settings = settings
        self._include = self._compiled(settings.include)
        self._exclude = self._compiled(settings.exclude)
        self._alike = []
        if settings.hide_same_series:
            self._alike.append(transactions.codes("observable", "frame", "series"))
        if settings.hide_same_frame:
            self._alike.append(transactions.codes("frame"))

    def allow(self, first: Ints, second: Ints) -> Bools:
        allowed = ~_any_rule(self._exclude, first, second)
        if self._include:
            allowed &= _any_rule(self._include, first, second)
        for codes in self._alike:
            allowed &= codes[first] != codes[second]
        if self._settings.hide_own_total:
            one, other = self._levels[first], self._levels[second]
            allowed &= ~(_is_total_of(one, other) | _is_total_of(other, one))
        return allowed

    def _compiled(self, rules: Sequence[str | tuple[str, str]]) -> list[tuple[Bools, Bools]]:
        """The items that each half of each rule matches. A missing half matches all."""
        names = [str(item) for item in self._transactions.items] if rules else []
        pairs = [(rule, None) if isinstance(rule, str) else rule for rule in rules]
        return [(matches(names, one), matches(names, other)) for one, other in pairs]

    @cached_property
    def _levels(self) -> Ints:
        """Items × levels of the dotted key, as numbers. `GW1` and `GW1.All` end in `_ANY`."""
        frames = pd.Series([item.frame for item in self._transactions.items], dtype=str)
        levels = frames.str.split(".", expand=True)
        totals = levels.fillna(TOTAL).map(is_total_level).astype(bool)
        return levels.mask(totals).apply(lambda level: level.factorize()[0]).to_numpy()


def _any_rule(rules: list[tuple[Bools, Bools]], first: Ints, second: Ints) -> Bools:
    matched = np.zeros(len(first), dtype=bool)
    for one, other in rules:
        matched |= (one[first] & other[second]) | (one[second] & other[first])
    return matched


def _is_total_of(total: Ints, part: Ints) -> Bools:
    return ((total == _ANY) | (total == part)).all(axis=1) & (total != part).any(axis=1)
