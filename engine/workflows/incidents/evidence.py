"""Reads what incidents are made of: the faults, and one table of alerts and their stand-ins.

A fault needs no alert, so each of its departures has a stand-in in that table: its worst frame at
the time when it became known. So has a point that someone acted on, and that is no alert any more.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from engine.analyze.incidents.alerts import EARLIER_ALERT
from engine.analyze.incidents.breadth import FEWEST_IN_CROWD
from engine.analyze.incidents.claims import NO_FAULT, Claimable, claims
from engine.analyze.incidents.faults import Fault, Kinship
from engine.core.arrays import Ints
from engine.core.patterns import matches
from engine.core.results.departures import Ending
from engine.core.results.incidents import STAND_IN
from engine.core.selection import Selection
from engine.core.vocabulary import Direction, Kind, Label, SeriesKey
from engine.store.catalog.labels import LabelledPoint
from engine.store.queries.comparisons import crowds
from engine.workflows.incidents.deeds import deed_of
from engine.workflows.incidents.dismissals import Dismissals, Point, dismissed_faults, normal_labels
from engine.workflows.incidents.learnt import learnt_faults
from engine.workflows.incidents.outages import outages_of, with_outages
from engine.workflows.incidents.reports import reported_faults
from engine.workflows.site.anomalies import query_anomalies, query_untaught
from engine.workflows.site.labels import standing_labels
from engine.workflows.site.snapshot import Snapshot

_POINT = ["observable", "frame", "series", "time"]
_ALERTING = 50  # the severity of a row at its limit


def alerts_and_faults(
    snapshot: Snapshot, kinship: Kinship, recalled: Sequence[Point], with_dismissed: bool
) -> tuple[pa.Table, list[Fault], Dismissals]:
    """The table, all faults, and those of them that are dismissed.

    The table has the anomalies' columns, `crowd`, and the `fault` that claims each row. Only
    `with_dismissed` does it have the alerts that were labelled normal, and those faults' stand-ins.
    """
    faults = [
        *learnt_faults(snapshot),
        *reported_faults(snapshot.contents.labels, kinship.outlines),
    ]
    table = query_anomalies(snapshot, Selection(alerts_only=True)).rows()
    if with_dismissed:
        table = pa.concat_tables([table, _former_alerts(snapshot, faults, table.schema)])
    table = _with_crowds(
        snapshot, table.filter(matches(table["observable"], list(kinship.outlines)))
    )
    table = pa.concat_tables([table, _as_rows(snapshot, recalled, table.schema)])
    fault = _claimed(table, faults, kinship)
    faults, fault = with_outages(outages_of(snapshot), faults, table, fault, kinship)
    is_normal = pc.equal(table["label"], Label.NORMAL.value).fill_null(False).to_numpy()
    dismissed = dismissed_faults(snapshot, faults, set(fault[~is_normal].tolist()), kinship)
    stand_ins = [
        _row(one.key, one.time, one.side, STAND_IN)
        | {"since": one.since, "until": one.last, "fault": number}
        | {"kind": _kind(one.value, one.ending)}
        for number, each in enumerate(faults)
        if with_dismissed or number not in dismissed
        for one in (
            *each.departures,
            *(each.main._replace(key=key, time=time) for key, time in each.aliases),
        )
    ]
    table = table.append_column("fault", pa.array(fault))
    table = pa.concat_tables([table, pa.Table.from_pylist(stand_ins, table.schema)])
    return table, faults, dismissed


def _with_crowds(snapshot: Snapshot, table: pa.Table) -> pa.Table:
    crowded = crowds(query_anomalies(snapshot, Selection(kinds=[Kind.PULSE])), FEWEST_IN_CROWD)
    keys = crowded.column_names[:-1]
    numbered = table.select(keys).append_column("row", pa.array(np.arange(len(table))))
    return table.append_column("crowd", numbered.join(crowded, keys).sort_by("row")["crowd"])


def _former_alerts(snapshot: Snapshot, faults: Sequence[Fault], schema: pa.Schema) -> pa.Table:
    """The alerts that were labelled normal, even those that the model has quieted since."""
    normal = normal_labels(snapshot)
    found = _detected_at(snapshot, normal, schema) if normal else {}
    stand_ins = {(one.key, one.time) for fault in faults for one in fault.departures}
    stand_ins |= {(one.key, one.time) for one in snapshot.contents.outages}
    on_incidents = {saved.action for saved in snapshot.contents.labels if deed_of([saved.point])}
    former = []
    for point, saved in normal.items():
        was_member = saved.action in on_incidents and point not in stand_ins
        if alerts := [row for row in found.get(point, ()) if row["alert"]]:
            former += alerts
        elif was_member or (saved.point.severity or 0) >= _ALERTING:
            former.append(_quieted(saved.point, found.get(point, ())))
    return pa.Table.from_pylist([row | {"label": Label.NORMAL} for row in former], schema)


def _detected_at(
    snapshot: Snapshot, points: Collection[Point], schema: pa.Schema
) -> dict[Point, list[dict[str, Any]]]:
    """The anomalies at these points as detection found them, with no label laid over them."""
    wanted = pa.Table.from_pylist([_row(*point) for point in points], schema).select(_POINT)
    observables, frames, series = (wanted[name].unique().to_pylist() for name in _POINT[:3])
    selection = Selection([name for name in observables if name in snapshot.stored], frames, series)
    query = query_untaught(snapshot, selection)
    found = defaultdict(list)
    for rows in query.stream():
        for row in rows.join(wanted, _POINT, join_type="left semi").to_pylist():
            found[_point_of(row)].append(row)
    return found


def _point_of(row: Mapping[str, Any]) -> Point:
    return SeriesKey(row["observable"], row["frame"], row["series"]), row["time"]


def _quieted(point: LabelledPoint, anomalies: Sequence[dict[str, Any]]) -> dict[str, Any]:
    """An alert that has gone: its point's worst anomaly, or else what its label knows of it."""
    value, expected = (np.nan if x is None else x for x in (point.value, point.expected))
    known = _row(point.key, point.time, -1 if value < expected else 1, EARLIER_ALERT)
    known |= {"value": value, "expected": expected}
    worst = max(anomalies, key=lambda row: row["severity"], default=known)
    return worst | {"severity": max(point.severity or 0, _ALERTING)}


def _claimed(table: pa.Table, faults: Sequence[Fault], kinship: Kinship) -> Ints:
    fault = np.full(len(table), NO_FAULT)
    for name in kinship.outlines if faults else ():
        own = matches(table["observable"], [name])
        rows = table.filter(own)
        points = Claimable(*(rows[column].to_numpy() for column in Claimable._fields))
        fault[own] = claims(name, points, faults, kinship)
    # Another fault may cover the points that a report labelled.
    reported = {p: n for n, each in enumerate(faults) if each.report for p in each.report.points}
    at = np.flatnonzero(np.isin(table["time"].to_numpy(), [time for _, time in reported]))
    for number, row in zip(at, table.select(_POINT).take(at).to_pylist(), strict=True):
        fault[number] = reported.get(_point_of(row), fault[number])
    return fault


def _as_rows(snapshot: Snapshot, points: Sequence[Point], schema: pa.Schema) -> pa.Table:
    """Each point's worst anomaly, or else a bare row. A point that has a label has none."""
    labelled = {(s.point.key, s.point.time) for s in standing_labels(snapshot)} if points else ()
    rows = [
        _row(key, time, detectors=EARLIER_ALERT) | (_anomaly_at(snapshot, key, time) or {})
        for key, time in points
        if (key, time) not in labelled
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
