"""A linear SVM that is regularised towards the untaught decision instead of towards nothing.

It minimises ½‖w‖² + Σ costᵢ · max(0, wantedᵢ − yᵢ·(marginᵢ + w·xᵢ)), where `margin` is the untaught
decision's. With no label w is zero, and each label can move it by no more than its cost.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from engine.core.arrays import Floats
from engine.detect.learning.points import Candidates, Feature, Head
from engine.detect.learning.terms import CELLS, Owner, terms

_SMALL = 0.01


class Examples(NamedTuple):
    points: Candidates
    sign: Floats  # 1 for an anomaly, −1 for normal
    wanted: Floats  # how far on its side each should be
    cost: Floats


@dataclass(frozen=True)
class Svm:
    """Its output is what to add to the untaught decision's margin."""

    bias: float
    weights: dict[str, float]  # by feature
    local: dict[Owner, dict[int, float]]  # by owner and cell
    only: int = 0  # 1 or −1 while all labels point one way: it then moves nothing the other way

    def shift(self, points: Candidates, head: Head, features: list[Feature]) -> Floats:
        weights = np.array([self.weights.get(feature.name, 0.0) for feature in features])
        shift = self.bias + points.features @ weights
        for term in terms(points, head):
            known = [k for k, owner in enumerate(term.owners) if owner in self.local]
            row = np.full(len(term.owners), len(known))
            row[known] = np.arange(len(known))
            table = np.zeros((len(known) + 1, CELLS))
            for k in known:
                cells = self.local[term.owners[k]]  # type: ignore[index]
                table[row[k], list(cells)] = list(cells.values())
            shift += term.amount * table[row[points.owner], term.cell]
        return np.where(shift * self.only < 0, 0, shift)

    def to_json(self) -> dict[str, Any]:
        local = [[*owner, [*map(list, cells.items())]] for owner, cells in self.local.items()]
        return {"bias": self.bias, "weights": self.weights, "local": local, "only": self.only}

    @classmethod
    def from_json(cls, document: dict[str, Any]) -> "Svm":
        local = {(frame, series): dict(cells) for frame, series, cells in document["local"]}
        return cls(document["bias"], document["weights"], local, document.get("only", 0))


UNTAUGHT = Svm(0.0, {}, {})


class Leeway(NamedTuple):
    """How readily the weights that all series share move. Those of one series have their own."""

    bias: float
    features: Floats


def fit(
    examples: Examples, head: Head, features: list[Feature], centre: Floats, leeway: Leeway
) -> Svm:
    """`centre` is the typical flagged point, around which the weights turn."""
    from scipy import sparse

    points, scales = examples.points, leeway.features
    columns: dict[tuple[Owner, int], int] = {}
    entries = [
        (amount, row, columns.setdefault((owner, cell), len(columns)))
        for term in terms(points, head)
        for row, (cell, amount) in enumerate(zip(term.cell.tolist(), term.amount, strict=True))
        if (owner := term.owners[points.owner[row]])
    ]
    amounts, rows, places = zip(*entries, strict=True)
    shared = np.column_stack(
        [np.full(len(points), leeway.bias), (points.features - centre) * scales]
    )
    design = sparse.hstack([shared, sparse.coo_matrix((amounts, (rows, places)))])
    offset = points.margins[:, head] + examples.sign * (1 - examples.wanted)
    solution = _solve(design, offset, examples.sign, examples.cost)

    weights = (solution[1 : shared.shape[1]] * scales).round(5)
    local: dict[Owner, dict[int, float]] = {}
    for (owner, cell), weight in zip(columns, solution[shared.shape[1] :].round(4), strict=True):
        if weight:
            local.setdefault(owner, {})[cell] = float(weight)
    named = {f.name: weight for f, weight in zip(features, weights.tolist(), strict=True) if weight}
    return Svm(round(float(solution[0] * leeway.bias - weights @ centre), 5), named, local)


def _solve(design: Any, offset: Floats, sign: Floats, cost: Floats) -> Floats:
    """The weights under the hinge loss of `sign * (offset + design @ w)`.

    scikit-learn knows no offsets. So they become a tiny feature, whose weight is held at exactly
    1 / _SMALL: the penalty presses it down, and two samples that may not be violated hold it up.
    They also make sure of both classes.
    """
    from scipy import sparse
    from sklearn.svm import LinearSVC

    holders = np.array([1.0, -1.0])
    samples = sparse.bmat([[design, _SMALL * offset[:, None]], [None, _SMALL * holders[:, None]]])
    svm = LinearSVC(loss="hinge", fit_intercept=False, max_iter=100_000, random_state=0)
    svm.fit(samples.tocsr(), np.r_[sign, holders], sample_weight=np.r_[cost, 1e9, 1e9])
    return svm.coef_[0, :-1]
