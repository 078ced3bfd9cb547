"""The labels that stand, on their observables' present clocks."""

from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc

from engine.core.time.clock import Clock, Stamps
from engine.store.catalog.labels import SavedLabel
from engine.workflows.site.snapshot import Snapshot, remembered


def _labels_version(snapshot: Snapshot, *_: object) -> object:
    return snapshot.contents.versions["labels"], snapshot.clocks


@remembered(1, _labels_version)
def standing_labels(snapshot: Snapshot) -> list[SavedLabel]:
    """Oldest first."""
    labels = snapshot.contents.ledger.standing()
    return [_on_present_clock(snapshot, one) for one in labels] if _any_moved(snapshot) else labels


@remembered(500, _labels_version)
def label_table(snapshot: Snapshot, name: str) -> pa.Table:
    """One observable's, oldest first, in the columns of `LABEL_ROWS`."""
    table = snapshot.contents.ledger.standing_table()
    if _any_moved(snapshot):
        times = pa.array([saved.point.time for saved in standing_labels(snapshot)], pa.int64())
        table = table.set_column(table.schema.get_field_index("time"), "time", times)
    return table.filter(pc.equal(table["observable"], name))


def _any_moved(snapshot: Snapshot) -> bool:
    return any(_has_moved(snapshot, *given) for given in snapshot.contents.ledger.clocks)


def _has_moved(snapshot: Snapshot, name: str, clock: Clock) -> bool:
    """A flush with another `timezone` moves the rows; their labels follow them."""
    stamps = snapshot.stored[name].stamps if name in snapshot.stored else None
    return stamps is not None and clock.zoned != (stamps is Stamps.INSTANTS)


def _on_present_clock(snapshot: Snapshot, saved: SavedLabel) -> SavedLabel:
    point, name = saved.point, saved.point.key.observable
    if not _has_moved(snapshot, name, point.clock):
        return saved
    present = snapshot.clock(name)
    reading = Clock(present.stamps, snapshot.observable(name).timezone or "UTC")
    time = reading.parse(replace(point.clock, digits=9).text(point.time))
    return replace(saved, point=replace(point, time=time, clock=present))
