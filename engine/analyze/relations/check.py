"""Runs the methods on one target, and combines what they flag into spans."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from engine.analyze.aligned import Aligned, Named
from engine.analyze.relations.graph import graph
from engine.analyze.relations.regression import regression
from engine.analyze.relations.slope_ratio import slope_ratio
from engine.analyze.relations.var import var
from engine.analyze.relations.verdict import Verdict
from engine.analyze.relations.window_correlation import window_correlation
from engine.analyze.settings import Method, RelationOptions
from engine.core.arrays import Bools, Floats, Ints
from engine.core.batch import SeriesBatch
from engine.core.errors import InputError

_CHANCE = 0.05  # that a check of plain noise flags anything
_MAD_EFFICIENCY = 0.37  # against the standard deviation, in normal noise
_METHODS: dict[Method, Callable[[Aligned, RelationOptions], Verdict]] = {
    "window_correlation": window_correlation,
    "slope_ratio": slope_ratio,
    "regression": regression,
    "graph": graph,
    "var": var,
}


@dataclass(frozen=True)
class Check:
    """What each method made of one target.

    The target is the first of `series`. Spans run from `start` to `end`, both included.
    """

    series: Aligned
    options: RelationOptions
    verdicts: dict[Method, Verdict]
    skipped: dict[Method, str]  # why each of the other methods could not run

    @property
    def votes_needed(self) -> int:
        """How many methods must flag a point."""
        ran = len(self.verdicts)
        return min(ran, {"union": 1, "two": 2, "intersection": ran}[self.options.combine])

    @cached_property
    def flagged(self) -> Bools:
        """Whether enough methods flag each point."""
        votes = np.sum([verdict.flagged for verdict in self.verdicts.values()], axis=0)
        return votes >= self.votes_needed

    @cached_property
    def excess(self) -> Floats:
        """The most by which any method's limit is passed, at each point."""
        return np.fmax.reduce([verdict.excess for verdict in self.verdicts.values()])

    def spans_of(self, method: Method) -> pd.DataFrame:
        """One method's spans: `start, end, score`. Adjacent flags merge, with the worst's score.

        Args:
            method: one of those in `verdicts`.
        """
        verdict, time = self.verdicts[method], self.series.time
        starts, stops = runs(verdict.flagged)
        score = verdict.score[peaks(verdict.excess, starts, stops)]
        return pd.DataFrame({"start": time[starts], "end": time[stops - 1], "score": score})

    def spans(self) -> pd.DataFrame:
        """The combined spans. The score is the worst excess; each method's own has a column."""
        time = self.series.time
        starts, stops = runs(self.flagged)
        score = self.excess[peaks(self.excess, starts, stops)]
        table = pd.DataFrame({"start": time[starts], "end": time[stops - 1], "score": score})
        for method, verdict in self.verdicts.items():
            worst = peaks(verdict.excess, starts, stops)
            table[method] = np.where(verdict.flagged[worst], verdict.score[worst], np.nan)
        flagging = table[list(self.verdicts)].notna()
        names = ["+".join(flagging.columns[row]) for row in flagging.to_numpy()]
        table.insert(3, "methods", pd.array(names, dtype=str))
        return table


def check(series: Aligned, options: RelationOptions) -> Check:
    """Run the methods on the first series.

    A method that cannot run is skipped with its reason, unless none can.
    """
    series.require(2, "any method")
    verdicts, skipped = {}, {}
    for method in dict.fromkeys(options.methods):
        try:
            verdicts[method] = _METHODS[method](series, _options_of(method, options, len(series)))
        except InputError as error:
            skipped[method] = str(error)
    if not verdicts:
        raise InputError(skipped.get("regression") or next(iter(skipped.values())))
    return Check(series, options, verdicts, skipped)


def _options_of(method: Method, options: RelationOptions, points: int) -> RelationOptions:
    """With a limit that beats chance, if that is asked for: Bonferroni's, over all verdicts."""
    if not options.beyond_chance:
        return options
    from scipy.special import stdtrit

    rows = {"window_correlation": options.window, "slope_ratio": options.step}.get(method, 1)
    verdicts = max(points // rows, 1)
    tail = _CHANCE / len(set(options.methods)) / verdicts / 2
    # Student's t, since the MAD of few verdicts is itself unsure.
    sigma = -float(stdtrit(max(_MAD_EFFICIENCY * verdicts, 2), tail))
    return options.model_copy(update={"sigma": max(options.sigma, sigma)})


def peer_average(name: str, peers: Iterable[SeriesBatch]) -> Named:
    """A series of the mean, at each time, of the peers that have a value."""
    totals = pd.DataFrame({"sum": [], "count": []}, np.empty(0, dtype=np.int64))
    for batch in peers:
        more = pd.Series(batch.value).groupby(batch.time).agg(["sum", "count"])
        totals = totals.add(more, fill_value=0)
    return Named(name, totals.index.to_numpy(), (totals["sum"] / totals["count"]).to_numpy())


def runs(flagged: Bools) -> tuple[Ints, Ints]:
    """Where each run of flags starts, and the point after its end."""
    edges = np.flatnonzero(np.diff(flagged, prepend=False, append=False))
    return edges[::2], edges[1::2]


def peaks(excess: Floats, starts: Ints, stops: Ints) -> Ints:
    excess = np.nan_to_num(excess, nan=-np.inf)
    spans = zip(starts, stops, strict=True)
    return np.array([start + excess[start:stop].argmax() for start, stop in spans], dtype=np.int64)
