"""Brings series of different observables onto one clock."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from engine.analyze.aligned import Aligned, Named, align
from engine.core.arrays import Ints
from engine.core.batch import SeriesBatch
from engine.core.selection import Selection
from engine.core.time.clock import DAY, Clock, Stamps
from engine.core.vocabulary import SeriesKey
from engine.workflows.site.scoping import scopes_of
from engine.workflows.site.snapshot import Snapshot
from engine.workflows.site.values import load_series


def common_clock(clocks: Iterable[Clock]) -> Clock:
    """The clock that all can share: dates, else times with no zone, else the first's zone."""
    clocks = list(clocks) or [Clock(Stamps.DATES)]
    coarsest = next(c for stamps in Stamps for c in clocks if c.stamps is stamps)
    return replace(coarsest, digits=0 if coarsest.daily else max(c.digits for c in clocks))


def on_clock(time: Ints, own: Clock, common: Clock) -> Ints:
    if common.zoned:
        return time
    local = own.local(time)
    return local - local % DAY if common.daily else local


def selected_points(snapshot: Snapshot, key: SeriesKey, selection: Selection) -> SeriesBatch:
    """One series, within the selection's times."""
    (scope,) = scopes_of(snapshot, times_of(selection).but(observable=[key.observable]))
    batch = load_series(snapshot, key)
    batch = batch.where((batch.time >= scope.first) & (batch.time <= scope.last))
    return batch.where(scope.keeps(batch.time)) if scope.keeps else batch


def times_of(selection: Selection) -> Selection:
    return Selection(
        time_from=selection.time_from,
        time_to=selection.time_to,
        trading_hours_only=selection.trading_hours_only,
    )


def load_named(snapshot: Snapshot, keys: Sequence[SeriesKey], selection: Selection) -> list[Named]:
    """The series, each on its own clock, and named by what tells it from the others."""
    batches = (selected_points(snapshot, key, selection) for key in keys)
    return [Named(n, b.time, b.value) for n, b in zip(short_names(keys), batches, strict=True)]


def aligned(series: Sequence[Named], clocks: Sequence[Clock]) -> Aligned:
    """The series at their shared times. Beside daily ones, intraday ones are averaged by date."""
    common = common_clock(clocks)
    moved = [
        one if own.stamps is common.stamps else one.averaged(on_clock(one.time, own, common))
        for one, own in zip(series, clocks, strict=True)
    ]
    return align(moved, common)


def short_names(keys: Sequence[SeriesKey]) -> list[str]:
    first = 0 if len({key.observable for key in keys}) > 1 else 1
    return [" / ".join(key[first:]) for key in keys]
