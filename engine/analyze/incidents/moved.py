"""Finds what moved in a scope during a span, against the rows just before it."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
import pandas as pd

from engine.analyze.causes.measures import Combined, Measure, measure_of, points_of
from engine.analyze.causes.rows import row_numbers
from engine.core.batch import SeriesBatch
from engine.core.natures import Natures

_MOST_SERIES, _MOST_FRAMES = 3, 3  # only the main series has more than one frame
_CLEAR = 3  # deviations, by which any other series must have moved
_FEWEST_EARLIER_ROWS = 2
_MOST_WEIGHED = 16  # series names, among which a mean's traffic is looked for
_DEVIATION_PER_MAD = 1.4826
_LEAST_DEVIATION = 1e-3  # of the level, so that a constant has one too


class Moved(NamedTuple):
    """One series of a scope in a span."""

    series: str
    value: float  # in a mean row: of counts the scope's sum, else its mean
    expected: float
    share: float | None  # the scope's, of a count
    rows: int
    deviations: float  # how far the value is from the expected one
    points: list[tuple[str, int]]  # the most moved frames, each with its most deviant time


def most_moved(
    batch: SeriesBatch,
    frames: Collection[str],
    names: Collection[str],
    first: int,
    natures: Natures | None,
    taken: Collection[tuple[str, str, int]],
) -> list[Moved]:
    """The few of these series that moved most in these frames, the main one first.

    `batch` has all frames, and ends with the span that begins at `first`. No point that is `taken`,
    as a frame, a series and a time, is chosen.
    """
    is_narrow, found = len(set(batch.series)) <= _MOST_WEIGHED, []
    for name in sorted(names):
        measure = measure_of(batch if is_narrow else points_of(batch, name), name, None, natures)
        barred = {(frame, time) for frame, series, time in taken if series == name}
        if moved := _moved(name, measure, frames, first, barred):
            found.append(moved)
    found.sort(key=lambda one: -one.deviations)
    others = [one for one in found[1:_MOST_SERIES] if one.deviations >= _CLEAR]
    return found[:1] + [one._replace(points=one.points[:1]) for one in others]


def _moved(
    name: str, measure: Measure, frames: Collection[str], first: int, barred: set[tuple[str, int]]
) -> Moved | None:
    batch, adds_up = measure.points, measure.combined is Combined.SUM
    if not len(batch.time):
        return None
    every = pd.DataFrame(
        {
            "frame": pd.Categorical(batch.frames)[batch.owners],
            "time": batch.time,
            "row": row_numbers(batch, first, batch.time),
            "sum": batch.value,
            "exposure": measure.exposure,
        }
    )
    own = every[every["frame"].isin(frames)]
    sums = own.groupby("row")[["sum", "exposure"]].sum()
    if adds_up:
        line = sums["sum"].reindex(np.unique(every["row"]), fill_value=0.0)
    else:
        line = sums["sum"] / sums["exposure"]
    before, during = line[line.index < 0], line[line.index >= 0]
    if len(before) < _FEWEST_EARLIER_ROWS or during.empty:
        return None
    # The median is not moved by an earlier incident, but that of a sparse count is 0.
    value, expected = float(during.mean()), float(before.median() or before.mean())
    points = _most_deviant(own, 1 if value > expected else -1, adds_up, barred)
    deviation = _deviation(expected, (before - expected).abs().median(), adds_up)
    share = before.sum() / (every["sum"][every["row"] < 0].sum() or 1) if adds_up else None
    deviations = float(abs(value - expected) / deviation)
    return Moved(name, value, expected, share, len(during), deviations, points) if points else None


def _most_deviant(
    points: pd.DataFrame, side: int, adds_up: bool, barred: set[tuple[str, int]]
) -> list[tuple[str, int]]:
    """The frames that moved furthest to this side, each with the time when it was furthest."""
    value, frame, is_before = points["sum"] / points["exposure"], points["frame"], points["row"] < 0
    level = value.where(is_before).groupby(frame, observed=True).transform("median")
    mad = (value - level).abs().where(is_before).groupby(frame, observed=True).transform("median")
    level, mad = level.fillna(0), mad.fillna(0)  # a frame may have begun in the span
    span = points.assign(off=side * (value - level) / _deviation(level, mad, adds_up))[~is_before]
    span = span[~pd.MultiIndex.from_frame(span[["frame", "time"]]).isin(barred)] if barred else span
    by_frame = span.groupby("frame", observed=True)["off"]
    means = by_frame.mean().nlargest(_MOST_FRAMES)
    means = means[(means >= means.max() / 2) | (means == means.max())]
    worst = span.loc[by_frame.idxmax()[means.index]]
    return list(zip(worst["frame"], worst["time"].tolist(), strict=True))


def _deviation(level: float | pd.Series, mad: float | pd.Series, adds_up: bool) -> pd.Series:
    least = 1.0 if adds_up else np.finfo(np.float32).tiny
    return np.maximum(np.maximum(_DEVIATION_PER_MAD * mad, _LEAST_DEVIATION * abs(level)), least)
