"""Reads the stored anomalies, and the labels that are laid over them."""

from dataclasses import replace

from engine.core.selection import Selection
from engine.core.time.clock import Clock, Stamps
from engine.store.catalog.labels import SavedLabel, standing
from engine.store.queries.anomaly_query import AnomalyQuery
from engine.workflows.site.scoping import scopes_of
from engine.workflows.site.snapshot import Snapshot, remembered


def query_anomalies(snapshot: Snapshot, selection: Selection) -> AnomalyQuery:
    labelled = [saved.point for saved in standing_labels(snapshot)]
    return AnomalyQuery(scopes_of(snapshot, selection), selection, labelled, snapshot.findings)


@remembered(1)
def standing_labels(snapshot: Snapshot) -> list[SavedLabel]:
    """The labels that stand, on their observables' present clocks."""
    return [_on_present_clock(snapshot, saved) for saved in standing(snapshot.contents.labels)]


def _on_present_clock(snapshot: Snapshot, saved: SavedLabel) -> SavedLabel:
    """The label on its observable's present clock.

    A flush with another `timezone` moves the rows; their labels follow them.
    """
    point, name = saved.point, saved.point.key.observable
    stamps = snapshot.stored[name].stamps if name in snapshot.stored else None
    if stamps is None or point.clock.zoned == (stamps is Stamps.INSTANTS):
        return saved
    reading = Clock(stamps, snapshot.observable(name).timezone or "UTC")
    time = reading.parse(replace(point.clock, digits=9).text(point.time))
    return replace(saved, point=replace(point, time=time, clock=snapshot.clock(name)))
