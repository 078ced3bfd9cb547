"""The correlator on stored series."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import combinations, islice

import pandas as pd

from engine.analyze.aligned import Named
from engine.analyze.correlator.similar import Likeness, likenesses
from engine.analyze.correlator.study import Autocorrelation, Correlation, study_pair, study_series
from engine.analyze.settings import CorrelatorOptions
from engine.core.errors import InputError
from engine.core.selection import Selection
from engine.core.vocabulary import SeriesKey, is_derived
from engine.workflows.analysis.alignment import aligned, load_named
from engine.workflows.site.snapshot import Snapshot, remembered
from engine.workflows.site.values import batches_of, series_table

_MOST_PAIRS, _MOST_POINTS = 48, 20_000  # of a quick look for thresholds
_CLEAR_GAIN = 0.2


def correlate(
    snapshot: Snapshot, x: SeriesKey, y: SeriesKey, selection: Selection, options: CorrelatorOptions
) -> Correlation | Autocorrelation:
    keys = list(dict.fromkeys([x, y]))
    series = aligned(
        load_named(snapshot, keys, selection), [snapshot.clock(k.observable) for k in keys]
    )
    return study_series(series, options) if x == y else study_pair(series, options)


@remembered(4)  # a page asks again for each series that is picked from the list
def most_alike(
    snapshot: Snapshot, key: SeriesKey, selection: Selection, options: CorrelatorOptions
) -> pd.DataFrame:
    """The selected series that have the same kind of stamps as this one, the most alike first."""
    clock = snapshot.clock(key.observable)
    series = aligned(load_named(snapshot, [key], selection), [clock])
    series.require(10, "a search")
    target = Named(series.names[0], series.time, series.values[0])
    rows = [
        (observable, *likeness)
        for observable, batch in batches_of(snapshot, selection)
        if snapshot.clock(observable).stamps is clock.stamps
        for likeness in likenesses(target, batch, options)
        if (observable, likeness.frame, likeness.series) != key
    ]
    table = pd.DataFrame(rows, columns=["observable", *Likeness._fields])
    return table.sort_values("rank_by", ascending=False, ignore_index=True).drop(columns="rank_by")


@remembered(4)
def thresholds(snapshot: Snapshot, selection: Selection) -> pd.DataFrame:
    rows = []
    for one, other in _pairs_in_frames(series_table(snapshot, selection)):
        with suppress(InputError):  # constant, or too short
            pair = aligned(
                load_named(snapshot, [one, other], selection), [snapshot.clock(one.observable)] * 2
            )
            found = study_pair(pair, CorrelatorOptions(max_lag=0))
            if found.truncated and abs(found.truncated.r) - abs(found.r) > _CLEAR_GAIN:
                x, y = (other, one) if found.x_threshold is None else (one, other)
                bound = found.y_threshold if found.x_threshold is None else found.x_threshold
                rows.append((*x, y.series, bound, found.r, found.truncated.r))
    table = pd.DataFrame(
        rows, columns=["observable", "frame", "x", "y", "threshold", "r", "r_above"]
    )
    gain = table["r_above"].abs() - table["r"].abs()
    return table.loc[gain.sort_values(ascending=False).index].reset_index(drop=True)


def _pairs_in_frames(series: pd.DataFrame) -> Iterator[tuple[SeriesKey, ...]]:
    """Some pairs of series that share a frame, an equal number from each observable."""
    series = series[
        (series["points"] <= _MOST_POINTS) & ~series["series"].map(is_derived).astype(bool)
    ]
    observables = series.groupby("observable")
    for observable, rows in islice(observables, _MOST_PAIRS):
        pairs = (
            tuple(SeriesKey(str(observable), str(frame), name) for name in names)
            for frame, own in rows.groupby("frame")["series"]
            for names in combinations(own, 2)
        )
        yield from islice(pairs, max(1, _MOST_PAIRS // observables.ngroups))
