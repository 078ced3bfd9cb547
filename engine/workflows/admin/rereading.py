"""Reads all of an observable's rows again in another zone, unless that would lose some."""

from collections.abc import Callable
from dataclasses import replace
from itertools import groupby

import numpy as np

from engine.core.arrays import Floats, Ints
from engine.core.batch import SeriesBatch
from engine.core.errors import InputError
from engine.core.output.words import count
from engine.core.progress import Progress
from engine.core.time.clock import Clock, Stamps
from engine.core.vocabulary import SeriesKey
from engine.store.catalog.labels import LabelledPoint
from engine.store.files.values import read_values
from engine.store.observables import StoredObservable
from engine.workflows.loading.sources import guesses_anew, open_source
from engine.workflows.loading.updating import store_reading
from engine.workflows.site.snapshot import Snapshot


def zone_read_with(stored: StoredObservable, default: str | None = None) -> str | None:
    return (stored.bookmark or {}).get("timezone", default)


def read_again(
    supposed: Snapshot, name: str, progress: Progress, on_success: Callable[[], None]
) -> None:
    """Replace the rows by those that the supposed settings read. `on_success` saves those."""
    observable, connection = supposed.observable(name), supposed.settings.connection
    with supposed.store.runs.start("update", progress=progress) as run:
        before = run.observables[name]
        empty = supposed.store.new_observable(name)
        empty = replace(empty, bookmark={"guesses_anew": guesses_anew(before)})
        reading = open_source(observable, None, supposed.root, connection, None, progress, empty)
        store_reading(run, empty, observable, reading, reading.batches)
        moved = _moved_series(before, run.observables[name])
        run.summary = f"{name} was read again."
        on_success()
    _move_labels(supposed, moved, before, run.observables[name])


def _moved_series(before: StoredObservable, after: StoredObservable) -> set[SeriesKey]:
    """Those whose rows kept their time on the wall, and not their instant. It refuses any loss."""
    moved, lost = set(), 0
    for partition in before.partitions:
        old = read_values(partition)
        keys = list(zip(old.frames, old.series, strict=True))
        new = SeriesBatch.concat([read_values(p, keys) for p in after.partitions_of(old.frames)])
        places = {key: at for at, key in enumerate(zip(new.frames, new.series, strict=True))}
        clocks = (old.time, new.time), (_wall(before, old.time), _wall(after, new.time))
        for at, key in enumerate(keys):
            if key not in places:
                lost += 1
                continue
            was, now = (slice(*b.offsets[k : k + 2]) for b, k in ((old, at), (new, places[key])))
            by_instant, by_wall = (
                _found(then[was], old.value[was], since[now], new.value[now])
                for then, since in clocks
            )
            lost += max(by_instant, by_wall)[1] < old.offsets[at + 1] - old.offsets[at]
            if by_wall > by_instant:
                moved.add(SeriesKey(before.name, *key))
    if lost:
        raise InputError(
            f"The source lacks stored rows of {count(int(lost), 'series', 'series')}, so nothing "
            "was changed. Put the older rows back, or add the source under a new name."
        )
    return moved


def _found(time: Ints, value: Floats, new_time: Ints, new_value: Floats) -> tuple[int, int]:
    """How many of the old rows are among the new ones: with their values, and with any."""
    order = np.argsort(new_time, kind="stable")  # clocks go back in autumn
    at = order[np.minimum(np.searchsorted(new_time, time, sorter=order), len(order) - 1)]
    is_there = new_time[at] == time
    return int((is_there & (new_value[at] == value)).sum()), int(is_there.sum())


def _move_labels(
    snapshot: Snapshot, moved: set[SeriesKey], before: StoredObservable, after: StoredObservable
) -> None:
    """From one zone to another. To or from no zone, a label follows its row by its own clock."""
    if not before.stamps == after.stamps == Stamps.INSTANTS:
        return
    labels = snapshot.store.labels
    given = [one for one in labels.current() if one.point.key in moved and one.point.clock.zoned]
    if not given:
        return

    def on_its_row(point: LabelledPoint) -> LabelledPoint:
        wall = Clock(Stamps.WALL, digits=9).text(int(_wall(before, np.array([point.time]))[0]))
        return replace(point, time=_clock(after).parse(wall), clock=_clock(after))

    taken_away = [replace(one.point, label=None, note="The time zone changed") for one in given]
    labels.add(taken_away, "")
    for (_, author), action in groupby(given, lambda one: (one.action, one.author)):
        labels.add([on_its_row(one.point) for one in action], author)


def _clock(stored: StoredObservable) -> Clock:
    """The clock by which its stamps were read, whichever they are shown on."""
    return Clock(stored.stamps or Stamps.WALL, zone_read_with(stored) or "UTC")


def _wall(stored: StoredObservable, time: Ints) -> Ints:
    return _clock(stored).local(time)
