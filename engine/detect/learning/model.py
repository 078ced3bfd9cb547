"""What was learnt about one observable: its examples, their αs, and the shift that they give."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from engine.core.arrays import Floats, Ints
from engine.detect.learning import svm
from engine.detect.learning.cases import GRADED, LONE, VOTERS, Cases, Sort, home_of
from engine.detect.learning.design import Design, Rates, design_of, keys_of, shared_features
from engine.detect.learning.examples import Example, Role, cell_of

_FAR_STRONGER = np.log(2)  # than the strongest that was dismissed: that is never quieted
_FAR_LONGER, _MOMENT = 2.5, 3  # nor is what lasts this much longer; a few rows are no difference
_FEW = 60  # new examples; more are not taken in one by one


class Step(NamedTuple):
    """From one state of a model to the next. Examples are known by number."""

    added: Mapping[int, Example] = {}
    dropped: Sequence[int] = ()
    alphas: Mapping[int, float] = {}  # those that change


def merged(steps: Sequence[Step]) -> Step:
    """One step that leads where these lead, from a model with no examples."""
    added: dict[int, Example] = {}
    alphas: dict[int, float] = {}
    for step in steps:
        for number in step.dropped:
            del added[number]
            alphas.pop(number, None)
        added |= step.added
        alphas |= step.alphas
    return Step(added, (), alphas)


def _table_of(added: Mapping[int, Example]) -> pd.DataFrame:
    blank = Example("", "", 0, 0.0, 0.0, 0.0, 0.0)
    cells = list(zip(*added.values(), strict=True)) or [()] * len(blank)
    columns = {
        name: np.array(own, object if isinstance(kind, str) else type(kind))
        for name, kind, own in zip(Example._fields, blank, cells, strict=True)
    }
    sort = keys_of(columns["sort"])
    keys = {f"{name}_key": 3 * sort + keys_of(columns[name]) for name in ("home", "cell")}
    index = np.array(list(added), np.int64)
    series = {name: pd.Series(own, index, own.dtype) for name, own in columns.items()}
    return pd.DataFrame(series | keys | {"sort_key": sort, "alpha": 0.0}, index)


@dataclass(frozen=True, eq=False)
class Model:
    rates: Rates
    examples: pd.DataFrame = field(default_factory=lambda: _table_of({}))

    def after(self, step: Step) -> "Model":
        kept = self.examples.drop(list(step.dropped))
        examples = pd.concat([kept, _table_of(step.added)])
        alpha = examples["alpha"].to_numpy().copy()
        alpha[examples.index.get_indexer(list(step.alphas))] = list(step.alphas.values())
        return Model(self.rates, examples.assign(alpha=alpha))

    def step_to(self, new: Sequence[Example], forgotten: Sequence[int] = ()) -> Step:
        """Learn these, and forget some lessons' examples. New anchors replace their sort's."""
        old = self.examples
        renewed = keys_of([one.sort for one in new if one.role != Role.ANCHOR])
        is_anchor = old["role"].to_numpy() == Role.ANCHOR.value
        goes = np.where(is_anchor, old["sort_key"].isin(renewed), old["lesson"].isin(forgotten))
        first = int(old.index.to_numpy().max(initial=0)) + 1
        step = Step(dict(enumerate(new, first)), old.index[goes].tolist())
        examples = self.after(step).examples
        # Sorts share no weight, so the others need not be looked at.
        examples = examples[examples["sort_key"].isin(np.append(renewed, old["sort_key"][goes]))]
        if examples.empty:
            return step
        problem, before = design_of(examples, self.rates).problem, examples["alpha"].to_numpy()
        if len(new) > _FEW:
            alpha = svm.fit(problem, before)
        else:
            alpha = svm.update(problem, before, np.flatnonzero(examples.index >= first))
        changed = alpha != before
        numbers = examples.index[changed].tolist()
        return step._replace(alphas=dict(zip(numbers, alpha[changed].tolist(), strict=True)))

    def shift(self, cases: Cases) -> Floats:
        """What to add to each case's margin."""
        shift = np.zeros(len(cases))
        if self.examples.empty:
            return shift
        design, sorts = self._design, cases.table["sort"].cat
        sort_key = keys_of(sorts.categories)[sorts.codes]
        known = np.flatnonzero(design.sorts.get_indexer(sort_key) >= 0)
        table, sort_key = cases.table.iloc[known], sort_key[known]
        sort = design.sorts.get_indexer(sort_key)
        shared, of_homes, of_cells = self._weights

        def weight(among: pd.Index, weights: Floats, names: Sequence[str], code: Ints) -> Floats:
            place = among.get_indexer(3 * sort_key + keys_of([*names, "?"])[code])
            return np.append(weights, 0)[place]

        frame, frames = pd.factorize(table["frame"])
        own = (shared_features(table) * shared[sort]).sum(axis=1)
        own += weight(design.homes, of_homes, list(map(home_of, frames)), frame)
        for dimension, codes in enumerate(cases.parts[:, known]):
            own += weight(design.homes, of_homes, cases.homes(dimension), codes)
        if of_cells.any():
            where = [table["frame"].where(~table["is_shared"], ""), table["slot"]]
            cell, cells = pd.MultiIndex.from_arrays(where).factorize()
            own += weight(design.cells, of_cells, [cell_of(*each) for each in cells], cell)

        strongest, longest, is_confirmed = (each[sort] for each in self._bounds)
        is_brief = table["rows"].to_numpy() + _MOMENT <= _FAR_LONGER * (longest + _MOMENT)
        least = np.where(is_brief, -np.maximum(strongest, 0) - _FAR_STRONGER, 0)
        shift[known] = np.clip(own, least, np.where(is_confirmed > 0, np.inf, 0))
        return shift

    def shared_weights(self) -> pd.DataFrame:
        """By sort, the weights of `shared_features`."""
        if self.examples.empty:
            return pd.DataFrame()
        names = self.examples.drop_duplicates("sort_key")["sort"]
        return pd.DataFrame(self._weights[0], names, ["limit", *GRADED, *VOTERS])

    @cached_property
    def knows_of_lone_alerts(self) -> bool:
        sorts = self.examples.drop_duplicates("sort_key")["sort"]
        return any(Sort.parse(sort).kind.startswith(LONE) for sort in sorts)

    @cached_property
    def _design(self) -> Design:
        return design_of(self.examples, self.rates)

    @cached_property
    def _weights(self) -> tuple[Floats, Floats, Floats]:
        design = self._design
        weights = design.problem.weights(self.examples["alpha"].to_numpy()) * design.scale
        edges = len(weights) - len(design.cells) - np.array([len(design.homes), 0])
        shared, of_homes, of_cells = np.split(weights, edges)
        return shared.reshape(len(design.sorts), -1), of_homes, of_cells

    @cached_property
    def _bounds(self) -> Floats:
        """By sort: the strongest and longest that was called normal, and whether any was not."""
        examples, sorts = self.examples, self._design.sorts
        is_label = examples["role"].to_numpy() != Role.ANCHOR.value
        sort, is_normal = sorts.get_indexer(examples["sort_key"]), examples["sign"].to_numpy() < 0
        bounds = np.full((3, len(sorts)), -np.inf)
        columns = ("margin", is_normal), ("rows", is_normal), ("sign", ~is_normal)
        for bound, (name, among) in zip(bounds, columns, strict=True):
            own = among & is_label
            np.maximum.at(bound, sort[own], examples[name].to_numpy(float)[own])
        return bounds
