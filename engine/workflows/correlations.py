"""The correlator on stored series."""

from functools import lru_cache

import pandas as pd

from engine.analyze.aligned import Named
from engine.analyze.correlator.similar import Likeness, likenesses
from engine.analyze.correlator.study import Autocorrelation, Correlation, study_pair, study_series
from engine.analyze.settings import CorrelatorOptions
from engine.core.selection import Selection
from engine.core.vocabulary import SeriesKey
from engine.workflows.alignment import aligned, load_named
from engine.workflows.site import Site


def correlate(
    site: Site, x: SeriesKey, y: SeriesKey, selection: Selection, options: CorrelatorOptions
) -> Correlation | Autocorrelation:
    keys = list(dict.fromkeys([x, y]))
    series = aligned(load_named(site, keys, selection), [site.clock(k.observable) for k in keys])
    return study_series(series, options) if x == y else study_pair(series, options)


def most_alike(
    site: Site, key: SeriesKey, selection: Selection, options: CorrelatorOptions
) -> pd.DataFrame:
    """Among the selected series with the same kind of stamps, the most alike first."""
    return _most_alike(site, site.version(), key, selection, options)


@lru_cache(maxsize=4)  # a page asks again for each series that is picked from the list
def _most_alike(
    site: Site, version: str, key: SeriesKey, selection: Selection, options: CorrelatorOptions
) -> pd.DataFrame:
    clock = site.clock(key.observable)
    series = aligned(load_named(site, [key], selection), [clock])
    series.require(10, "a search")
    target = Named(series.names[0], series.time, series.values[0])
    rows = [
        (observable, *likeness)
        for observable, batch in site.batches(selection)
        if site.clock(observable).stamps is clock.stamps
        for likeness in likenesses(target, batch, options)
        if (observable, likeness.frame, likeness.series) != key
    ]
    table = pd.DataFrame(rows, columns=["observable", *Likeness._fields])
    return table.sort_values("rank_by", ascending=False, ignore_index=True).drop(columns="rank_by")
