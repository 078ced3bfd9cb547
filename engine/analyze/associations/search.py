"""The whole search, from transactions to the table and the network."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from engine.analyze.associations.clusters import cluster_numbers
from engine.analyze.associations.pairs import tested_pairs
from engine.analyze.associations.sets import longer_sets
from engine.analyze.associations.timing import Timing
from engine.analyze.associations.transactions import Item, Transactions
from engine.analyze.settings import AssociationSettings, least_count
from engine.core.arrays import Ints


@dataclass(frozen=True)
class Associations:
    """The result of a search.

    `pairs` holds item numbers in `first` and `second`, the strongest evidence first.
    """

    pairs: pd.DataFrame
    timing: Timing
    settings: AssociationSettings
    set_aside: Ints  # the market-wide times
    frequent: int  # pairs with enough support, before any other filter

    @cached_property
    def items(self) -> pd.DataFrame:
        """The items that are in a pair, by number: name, fields, count and cluster."""
        transactions = self.timing.transactions
        first, second = self.pairs["first"].to_numpy(), self.pairs["second"].to_numpy()
        numbers = np.union1d(first, second)
        items = [transactions.items[number] for number in numbers]
        ends = np.searchsorted(numbers, first), np.searchsorted(numbers, second)
        clusters = cluster_numbers(*ends, self.strength.to_numpy(copy=True), len(numbers))
        return pd.DataFrame(items, numbers, Item._fields, dtype=str).assign(
            name=pd.array([str(item) for item in items], dtype=str),
            count=transactions.counts[numbers],
            cluster=clusters,
        )

    @property
    def strength(self) -> pd.Series:
        """Each pair's strength, from 0 to 1: the geometric mean of its two confidences."""
        return np.sqrt(self.pairs["confidence1"] * self.pairs["confidence2"])

    def table(self) -> pd.DataFrame:
        """The association table, with longer sets if the settings ask for them."""
        rows = self.pairs
        if self.settings.max_length > 2:
            longer = longer_sets(self.timing.transactions, rows, self.settings)
            rows = _strongest_first(pd.concat([rows, longer]))
        one, other = (
            self.items.loc[rows[end]].set_index(rows.index) for end in ("first", "second")
        )
        table = rows.drop(columns=["first", "second"])
        table.insert(0, "item1", one["name"])
        table.insert(1, "item2", other["name"])
        table["cluster"] = one["cluster"].where(one["cluster"] == other["cluster"]).astype("Int64")
        return table

    @property
    def hint(self) -> str | None:
        """Why there is no pair, and what to try."""
        if len(self.pairs):
            return None
        transactions = self.timing.transactions
        if not transactions.items:
            return "The selection has no anomalies. Run a detection, or widen the filters."
        least = least_count(self.settings.min_support, len(transactions.times))
        if not self.frequent:
            verb = "followed one another" if self.timing.ordered else "fired together"
            return (
                f"No two anomalies {verb} {least} times or more in {len(transactions.times):,} "
                "steps. Lower the least support, or allow more steps between them."
            )
        return (
            f"Of the pairs with a support of {least} or more ({self.frequent:,}), none is both "
            f"beyond chance (q ≤ {self.settings.max_q:g}) and within the filters. "
            "Raise the largest q, or loosen the filters."
        )


def find_associations(
    transactions: Transactions, frame_count: int | Ints, settings: AssociationSettings
) -> Associations:
    """Search for the pairs that pass the settings.

    `frame_count` is the size of the selection, quiet frames included: one, or one for each time.
    """
    crowded = transactions.market_wide(settings.market_wide, frame_count)
    timing = Timing(transactions.without(crowded), tolerance=settings.tolerance, lag=settings.lag)
    pairs, frequent = tested_pairs(timing, settings)
    set_aside = transactions.times[crowded]
    return Associations(_strongest_first(pairs), timing, settings, set_aside, frequent)


def _strongest_first(pairs: pd.DataFrame) -> pd.DataFrame:
    return pairs.sort_values(
        ["p", "support", "first", "second"], ascending=[True, False, True, True], ignore_index=True
    )
