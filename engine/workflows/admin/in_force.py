"""What holds for an observable, also where that was never declared."""

from dataclasses import replace

import numpy as np

from engine.core.batch import SeriesBatch
from engine.core.errors import InputError
from engine.core.hierarchy import is_total
from engine.core.natures import Nature, declared_nature
from engine.core.results.setup import Dimension, InForce, SeriesSetup
from engine.core.selection import Selection
from engine.core.time.calendars import is_open
from engine.core.time.schedule import Schedule
from engine.core.units import unit_of
from engine.workflows.site.contexts import context_of
from engine.workflows.site.dimensions import dimensions_of
from engine.workflows.site.snapshot import Snapshot, remembered
from engine.workflows.site.values import batches_of

_MOST_SERIES = 40
_FRAMES_SAMPLED = 3
_ROWS_SAMPLED = 5_000
_FEWEST_ROWS = 20  # to tell a nature from


def in_force(snapshot: Snapshot, name: str, series_like: str = "") -> InForce:
    observable = snapshot.observable(name)
    names = [one for one in series_names(snapshot, name) if series_like.lower() in one.lower()]
    listed = tuple(names[:_MOST_SERIES])
    told = _told_natures(snapshot, name, listed)
    series = [
        SeriesSetup(
            one,
            unit_of(observable.units, one),
            _word(declared_nature(observable.nature, one)),
            told.get(one, ""),
        )
        for one in listed
    ]
    shared = {key: getattr(snapshot.settings, key) for key in Schedule.model_fields}
    return InForce(
        clock=snapshot.clock(name),
        schedule=observable.schedule,
        shared=Schedule.model_construct(**shared),
        closed=closed_share(snapshot, name),
        dimensions=_dimensions(snapshot, name),
        series=tuple(series),
        series_left_out=len(names) - len(listed),
    )


def series_names(snapshot: Snapshot, name: str) -> list[str]:
    stored = snapshot.stored.get(name)
    return sorted(stored.index["series"].unique()) if stored else []


def _dimensions(snapshot: Snapshot, name: str) -> tuple[Dimension, ...]:
    try:
        found = dimensions_of(snapshot, name)
    except InputError:  # names that do not fit must not hide the form on which they are mended
        return ()
    return tuple(
        Dimension(title, len(values), next(filter(None, values), ""))
        for title, values in zip(found.names, found.labels, strict=True)
    )


def closed_share(snapshot: Snapshot, name: str) -> float:
    observable = snapshot.observable(name)
    time = sample(snapshot, name, tuple(series_names(snapshot, name)[:_MOST_SERIES])).time
    opens = is_open(time, snapshot.clock(name), observable.schedule, observable.auction_margin)
    return float(np.mean(~opens)) if len(time) else 0.0


def _files(snapshot: Snapshot, name: str, names: tuple[str, ...]) -> object:
    stored = snapshot.stored.get(name)
    return stored and stored.partitions


@remembered(4, _files)  # a form asks again at each entry
def sample(snapshot: Snapshot, name: str, names: tuple[str, ...]) -> SeriesBatch:
    """The latest rows of the longest few series of each of these names. Totals come last."""
    if not names:
        return SeriesBatch.concat([])
    index = snapshot.stored[name].index
    index = index[index["series"].isin(names)]
    totals = [frame for frame in index["frame"].unique() if is_total(frame)]
    ranked = index.assign(total=index["frame"].isin(totals)).sort_values(
        ["total", "points", "frame"], ascending=[True, False, True]
    )
    frames = ranked.groupby("series", observed=True).head(_FRAMES_SAMPLED)["frame"].unique()
    chosen = Selection([name], list(frames), list(names))
    batch = SeriesBatch.concat([batch for _, batch in batches_of(snapshot, chosen)])
    return batch.rows(np.maximum(batch.lengths - _ROWS_SAMPLED, 0), batch.lengths)


def _files_and_hours(snapshot: Snapshot, name: str, names: tuple[str, ...]) -> object:
    return _files(snapshot, name, names), snapshot.observable(name).schedule


@remembered(4, _files_and_hours)
def _told_natures(snapshot: Snapshot, name: str, names: tuple[str, ...]) -> dict[str, str]:
    """By name, the nature that detection tells for most of the sampled series."""
    from engine.detect.expectation.follow import expect
    from engine.detect.memory import Memory

    settings, batch = snapshot.observable(name).detection, sample(snapshot, name, names)
    context = replace(context_of(snapshot, name), natures=None)
    batch = batch.where(context.counted(batch, with_auctions=settings.alerts.enabled))
    batch = batch.take(np.flatnonzero(batch.lengths >= _FEWEST_ROWS))
    if not len(batch):
        return {}
    _, detail = expect(
        batch, Memory(len(batch)), settings, context, np.ones(len(batch), bool), True
    )
    latest, owner = np.nan_to_num(detail.nature[batch.offsets[1:] - 1]), np.array(batch.series)
    votes = {one: np.bincount(latest[owner == one].astype(int)) for one in set(batch.series)}
    return {one: _word(Nature(int(counts.argmax()))) for one, counts in votes.items()}


def _word(nature: Nature) -> str:
    return nature.name.lower() if nature else ""
