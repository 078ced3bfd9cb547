"""Series and frames that are computed from others: ratios and totals."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import chain

import numpy as np
import pandas as pd

from engine.core.arrays import Floats
from engine.core.errors import InputError, suggest
from engine.core.hierarchy import TOTAL, is_total
from engine.ingest.notes import Notes, quoted
from engine.ingest.points import Points, concat, merged, pair_codes
from engine.ingest.settings import ReadingSettings
from engine.ingest.table import find_name


def with_ratios(points: Points, source: ReadingSettings, notes: Notes) -> Points:
    """The points with their ratio series. `points` must hold every frame of each of its times."""
    values = dict(points.values)
    for above, below in source.ratios:
        dividend, divisor = (values[known_series(name, values)] for name in (above, below))
        values[f"_{above}Over{below}"] = _ratio(dividend, divisor)
    if source.ratios_to_aggregate:
        key = str(source.aggregate_key)
        is_aggregate = points.is_in({key})
        if not is_aggregate.any():
            notes.say(f"Where the frame {quoted(key)} has no row, ratios to it are missing.")
        place = pd.Index(points.time[is_aggregate]).get_indexer(points.time)
        for name in source.ratios_to_aggregate:
            cells = values[known_series(name, values)]
            values[f"_{name}OverTotal{name}"] = _ratio(
                cells, np.r_[cells[is_aggregate], np.nan][place]
            )
    return replace(points, values=values)


def with_operands(points: Points, source: ReadingSettings, notes: Notes) -> Points:
    """The points with a blank series for each needed one that they lack.

    Where a column names the series, these rows may by chance lack one that is needed.
    """
    needed = [*chain(*source.ratios), *source.ratios_to_aggregate, *source.level_totals]
    absent = [name for name in needed if not find_name(name, points.values)]
    for name in absent:
        notes.say(
            f"Where the series {quoted(name)} has no row, what is derived from it is missing."
        )
    blanks = {name: np.full(len(points), np.nan) for name in absent}
    return replace(points, values=points.values | blanks)


def with_totals(points: Points, source: ReadingSettings) -> Points:
    """Adds the sums at each level of the key. A total that the source has is kept as it is."""
    if not source.level_totals:
        return points
    series = [known_series(name, points.values) for name in source.level_totals]
    copies = under_totals(replace(points, values={name: points.values[name] for name in series}))
    both = concat([points, merged(copies, "sum", Notes())])
    return both.take(~pd.Index(pair_codes(both)).duplicated())


def under_totals(points: Points) -> Points:
    """A copy of each row under every total above it: GW1.A under GW1.All and All.All."""
    paths = [[] if is_total(name) else name.split(".") for name in points.frames]
    parts = [points.take(np.empty(0, dtype=np.int64))]
    for kept in range(max(map(len, paths), default=0)):
        totals = [".".join(path[:kept] + [TOTAL] * (len(path) - kept)) for path in paths]
        codes, names = pd.factorize(np.array(totals, dtype=object))
        deeper = points.take(np.array([len(path) > kept for path in paths])[points.frame])
        parts.append(replace(deeper, frames=list(names), frame=codes[deeper.frame]))
    return concat(parts)


def known_series(wanted: str, series: Iterable[str]) -> str:
    if (name := find_name(wanted, series)) is None:
        raise InputError(
            f"There is no series {quoted(wanted)} to make a ratio or a total of. "
            f"{suggest(wanted, series)}"
        )
    return name


def _ratio(dividend: Floats, divisor: Floats) -> Floats:
    with np.errstate(all="ignore"):
        ratio = dividend / divisor
    return np.where(np.isfinite(ratio), ratio, np.nan)
