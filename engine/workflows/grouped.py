"""A workspace's alerts as incidents. Grouped on demand, and kept until the alerts may differ."""

import threading
from collections import defaultdict
from collections.abc import Iterator
from weakref import WeakKeyDictionary

import numpy as np
import pyarrow as pa

from engine.analyze.incidents.alerts import Alerts
from engine.analyze.incidents.anchors import Anchors
from engine.analyze.incidents.breadth import FEWEST_IN_CROWD
from engine.analyze.incidents.grouping import Grouping
from engine.analyze.incidents.outline import Outline
from engine.analyze.incidents.summary import summarise
from engine.core.arrays import Bools, Ints
from engine.core.clock import Clock
from engine.core.incidents import Incident
from engine.core.patterns import matches
from engine.core.selection import Selection
from engine.core.vocabulary import Kind, SeriesKey
from engine.store.comparisons import crowds
from engine.store.incidents import AnchoredNote
from engine.store.scope import Scope
from engine.store.snapshot import StoredObservable
from engine.store.values import read_values
from engine.workflows.site import Site

Notes = dict[int, list[AnchoredNote]]
"""By incident, oldest first."""


class Grouped:
    def __init__(self, site: Site) -> None:
        table = _alerts(site)
        stored = {name: one for name, one in site.stored().items() if len(one.index)}
        outlines = {name: outline_of(one, site.clock_of(name, one)) for name, one in stored.items()}
        if not set(table["observable"].unique().to_pylist()) <= outlines.keys():
            table = table.filter(matches(table["observable"], list(outlines)))
        self.alerts = Alerts(table, outlines, site.settings.incidents)
        self.grouping = Grouping(self.alerts, site.settings.incidents)
        self.anchors = Anchors(self.grouping, lambda: _all_series(stored))
        self._followed: dict[tuple[str, ...], set[int]] = {}

    def follow(self, anchors: tuple[str, ...]) -> set[int]:
        if anchors not in self._followed:
            self._followed[anchors] = self.anchors.follow(anchors)
        return self._followed[anchors]

    def notes(self, history: list[AnchoredNote]) -> Notes:
        notes: Notes = defaultdict(list)
        for entry in history:
            for incident in self.follow(entry.anchors):
                notes[incident].append(entry)
        return dict(notes)

    def selected(self, scopes: list[Scope], selection: Selection) -> Ints:
        """The incidents that have a selected alert. A filter does not regroup."""
        alerts = self.alerts
        chosen = np.zeros(len(alerts), dtype=bool)
        for scope in scopes:
            chosen |= self._within(scope)
        chosen &= alerts.severity >= selection.min_severity
        chosen &= alerts.kind.among(selection.kinds or None)
        chosen &= alerts.direction.among([selection.direction] if selection.direction else None)
        return self.grouping.holding(chosen)

    def incidents(self, numbers: Ints, notes: Notes) -> Iterator[Incident]:
        ids = self.anchors.of_alerts(self.grouping.lead[numbers])
        members = [self.grouping.members(number) for number in numbers]
        records = iter(self.alerts.records(np.concatenate([numbers[:0], *members])))
        outlines = self.alerts.outlines
        for number, name, rows in zip(numbers.tolist(), ids, members, strict=True):
            own = [next(records) for _ in range(len(rows))]
            lead, clock = own[0], own[0].clock
            alike = [a for a in own if a.clock.stamps is clock.stamps]
            own.sort(key=lambda alert: -alert.severity)
            entries = notes.get(number, [])
            yield Incident(
                id=name,
                summary=summarise(own, self.grouping.surging_group(number), outlines),
                severity=own[0].severity,
                clock=clock,
                time=lead.time,
                since=min(alert.since for alert in alike),
                until=max(alert.until for alert in alike),
                frames=len({alert.key.frame for alert in own}),
                alerts=tuple(own),
                lead=lead,
                notes=tuple(entry.note for entry in entries),
                new_alerts=max(len(own) - entries[-1].alerts, 0) if entries else 0,
            )

    def _within(self, scope: Scope) -> Bools:
        alerts = self.alerts
        inside = alerts.observable.among([scope.stored.name])
        inside &= alerts.frame.among(scope.frames) & alerts.series.among(scope.series)
        inside &= (alerts.time >= scope.first) & (alerts.time <= scope.last)
        if scope.keeps:
            inside[inside] = scope.keeps(alerts.time[inside])
        return inside


_latest: WeakKeyDictionary[Site, tuple[object, Grouped]] = WeakKeyDictionary()
_outlines: WeakKeyDictionary[StoredObservable, Outline] = WeakKeyDictionary()
_lock = threading.Lock()  # ten analysts who ask at once wait for one grouping


def grouped(site: Site) -> Grouped:
    with _lock:
        # Not `site.version()`: a note, or an update that finds nothing, changes no alert.
        files = [one.partitions for one in site.stored().values()]
        version = (site.document(), files, site.store.catalog.versions()["labels"])
        if site not in _latest or _latest[site][0] != version:
            _latest[site] = version, Grouped(site)
        return _latest[site][1]


def _alerts(site: Site) -> pa.Table:
    table = site.anomalies(Selection(alerts_only=True))
    crowded = crowds(site.query(Selection(kinds=[Kind.PULSE])), FEWEST_IN_CROWD)
    keys = crowded.column_names[:-1]
    numbered = table.select(keys).append_column("row", pa.array(np.arange(len(table))))
    return table.append_column("crowd", numbered.join(crowded, keys).sort_by("row")["crowd"])


def outline_of(stored: StoredObservable, clock: Clock) -> Outline:
    if stored not in _outlines or _outlines[stored].clock != clock:
        _outlines[stored] = _read_outline(stored, clock)
    return _outlines[stored]


def _read_outline(stored: StoredObservable, clock: Clock) -> Outline:
    index = stored.index
    frame, series = index.loc[index["points"].idxmax(), ["frame", "series"]]
    (partition,) = stored.partitions_of([frame])
    series_of = defaultdict(list)
    for name, its_series in zip(index["frame"].tolist(), index["series"].tolist(), strict=True):
        series_of[name].append(its_series)
    times = read_values(partition, [(frame, series)]).time
    return Outline(clock, times, int(index["last"].max()), series_of)


def _all_series(stored: dict[str, StoredObservable]) -> Iterator[SeriesKey]:
    for name, one in stored.items():
        for frame, series in zip(one.index["frame"].tolist(), one.index["series"], strict=True):
            yield SeriesKey(name, frame, series)
