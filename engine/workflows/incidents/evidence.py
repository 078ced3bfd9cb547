"""Reads what incidents are made of: the faults, and one table of alerts and their stand-ins.

A fault needs no alert, so each of its departures has a stand-in in that table: its worst frame at
the time when it became known. So has a point that someone acted on, and that is no alert any more.
"""

from collections.abc import Mapping, Sequence

import numpy as np
import pyarrow as pa

from engine.analyze.incidents.alerts import EARLIER_ALERT
from engine.analyze.incidents.breadth import FEWEST_IN_CROWD
from engine.analyze.incidents.claims import NO_FAULT, Claimable, claims
from engine.analyze.incidents.faults import Fault, Kinship, departures_of, join_departures
from engine.core.arrays import Ints
from engine.core.patterns import matches
from engine.core.results.departures import Ending
from engine.core.results.incidents import STAND_IN
from engine.core.selection import Selection
from engine.core.vocabulary import Direction, Kind, Label, SeriesKey
from engine.store.files.system import read_departures
from engine.store.queries.comparisons import crowds
from engine.workflows.site.anomalies import query_anomalies, standing_labels
from engine.workflows.site.snapshot import Snapshot

Point = tuple[SeriesKey, int]


def alerts_and_faults(
    snapshot: Snapshot, kinship: Kinship, recalled: Sequence[Point]
) -> tuple[pa.Table, list[Fault]]:
    """The table has the anomalies' columns, `crowd`, and the `fault` that claims each row."""
    table = _alerts(snapshot)
    table = table.filter(matches(table["observable"], list(kinship.outlines)))
    table = pa.concat_tables([table, _as_rows(snapshot, recalled, table.schema)])
    faults = _faults(snapshot, kinship)
    fault = _claimed(table, faults, kinship)

    # A false alarm is gone once it has a label that says so, and no alert that stands.
    normal = [s.point for s in standing_labels(snapshot) if s.point.label is Label.NORMAL]
    rows = [_row(point.key, point.time) for point in normal]
    dismissed = _claimed(pa.Table.from_pylist(rows, table.schema), faults, kinship)
    gone = set(dismissed.tolist()) - set(fault.tolist())
    stand_ins = [
        _row(one.key, one.time, one.side, STAND_IN)
        | {"since": one.since, "until": one.last, "fault": number}
        | {"kind": _kind(one.value, one.ending)}
        for number, each in enumerate(faults)
        if number not in gone
        for one in each.departures
    ]
    table = table.append_column("fault", pa.array(fault))
    return pa.concat_tables([table, pa.Table.from_pylist(stand_ins, table.schema)]), faults


def _alerts(snapshot: Snapshot) -> pa.Table:
    table = query_anomalies(snapshot, Selection(alerts_only=True)).rows()
    crowded = crowds(query_anomalies(snapshot, Selection(kinds=[Kind.PULSE])), FEWEST_IN_CROWD)
    keys = crowded.column_names[:-1]
    numbered = table.select(keys).append_column("row", pa.array(np.arange(len(table))))
    return table.append_column("crowd", numbered.join(crowded, keys).sort_by("row")["crowd"])


def _faults(snapshot: Snapshot, kinship: Kinship) -> list[Fault]:
    departures = []
    for name in kinship.outlines:
        table = read_departures(snapshot.stored[name].partitions[0])
        settings, side = snapshot.observable(name).detection, table["side"].to_numpy()
        wanted = np.ones(len(table), bool)
        for names, barred in ((settings.rises_only, -1), (settings.falls_only, 1)):
            wanted &= ~(matches(table["series"], names or []) & (side == barred))
        wanted |= np.isnan(table["value"].to_numpy())  # a silence has no direction
        departures += departures_of(name, table.filter(wanted), kinship.outlines)
    return join_departures(departures, kinship)


def _claimed(table: pa.Table, faults: Sequence[Fault], kinship: Kinship) -> Ints:
    fault = np.full(len(table), NO_FAULT)
    for name in kinship.outlines if faults else ():
        own = matches(table["observable"], [name])
        rows = table.filter(own)
        points = Claimable(*(rows[column].to_numpy() for column in Claimable._fields))
        fault[own] = claims(name, points, faults, kinship)
    return fault


def _as_rows(snapshot: Snapshot, points: Sequence[Point], schema: pa.Schema) -> pa.Table:
    """Each point's worst anomaly, or else a bare row. A point that is labelled normal has none."""
    normal = {(s.point.key, s.point.time) for s in standing_labels(snapshot) if s.point.label}
    rows = [
        _row(key, time, detectors=EARLIER_ALERT) | (_anomaly_at(snapshot, key, time) or {})
        for key, time in points
        if (key, time) not in normal
    ]
    return pa.Table.from_pylist(rows, schema)


def _anomaly_at(snapshot: Snapshot, key: SeriesKey, time: int) -> dict[str, object] | None:
    when = snapshot.clock(key.observable).text(time)
    selection = Selection([key.observable], [key.frame], [key.series], time_from=when, time_to=when)
    rows = query_anomalies(snapshot, selection).rows("severity", descending=True, limit=1)
    return next(iter(rows.to_pylist()), None)


def _row(key: SeriesKey, time: int, side: int = 1, detectors: str = "") -> dict[str, object]:
    direction = Direction.UP if side > 0 else Direction.DOWN
    row: Mapping[str, object] = {"kind": Kind.PULSE, "direction": direction, "detectors": detectors}
    figures = {"value": np.nan, "expected": np.nan, "severity": 50.0}
    return {**key._asdict(), **row, **dict.fromkeys(("time", "since", "until"), time), **figures}


def _kind(value: float, ending: int) -> Kind:
    if np.isnan(value):
        return Kind.GAP
    return Kind.MEAN_CHANGE if ending == Ending.ACCEPTED else Kind.PULSE
