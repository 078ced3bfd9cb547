"""Questions about the selected anomalies.

Labels and the model's verdicts are laid over them here, and so act at once.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import pyarrow as pa

from engine.core.arrays import Ints
from engine.core.errors import InputError, suggest
from engine.core.results.findings import FINDINGS
from engine.core.selection import Selection
from engine.core.vocabulary import ANOMALY_COLUMNS
from engine.store.files.parts import FOUND, Content
from engine.store.queries.scope import Scope
from engine.store.queries.session import SqlSession

_NATURAL_ORDER = "time, observable, frame, series, kind, direction, detectors"
_LEAST_LABELLED_SEVERITY = 50  # a point that a person called an anomaly ranks among the alerts
_LABEL_COLUMNS = ["frame", "series", "time", "value", "expected", "severity", "label"]
TURNS = pa.schema(map(FINDINGS.field, ("frame", "series", "time", "kind", "alert", "severity")))
"""The rows that a model quiets or raises, as it would have them."""


class Overlay(NamedTuple):
    """What people and the model say of one observable's anomalies."""

    labels: pa.Table
    turns: pa.Table
    hides_faint_pulses: bool  # where every flag is an alert, one that is no alert is no flag


class AnomalyQuery:
    """The selected anomalies, ready to be asked about. Times in its answers are nanoseconds."""

    def __init__(
        self,
        scopes: Sequence[Scope],
        selection: Selection,
        overlays: Mapping[str, Overlay],
        findings: Mapping[str, pa.Table],
    ) -> None:
        """An observable's `findings`, if given, stand in for all stored ones but relations."""
        self._session = SqlSession()
        sources = [
            self._source(scope, overlays.get(scope.stored.name), findings.get(scope.stored.name))
            for scope in scopes
        ]
        nothing = _without_labels(self._session.table(FINDINGS.empty_table()), "''")
        union = " UNION ALL BY NAME ".join(sources or [nothing])
        self._rows = (
            f"(SELECT {', '.join(ANOMALY_COLUMNS)} FROM ({union}) WHERE {self._tests(selection)})"
        )

    def rows(
        self,
        sort: str = "time",
        descending: bool = False,
        offset: int = 0,
        limit: int | None = None,
    ) -> pa.Table:
        page = f"{'' if limit is None else f'LIMIT {limit:d}'} OFFSET {offset:d}"
        return self.select("*", f"{_order(sort, descending)} {page}")

    def at_times(self, times: Ints) -> pa.Table:
        wanted = self._session.table(pa.table({"time": times}))
        return self.select("*", f"WHERE time IN (FROM {wanted})")

    def stream(self, sort: str = "time", descending: bool = False) -> Iterator[pa.Table]:
        sql = f"SELECT * FROM {self._rows} {_order(sort, descending)}"
        return self._session.stream(sql, 50_000)

    def totals(self) -> tuple[int, int]:
        """How many anomalies there are, and how many of them are alerts."""
        (row,) = self.select(_TOTALS).to_pylist()
        return row["anomalies"], row["alerts"]

    def foremost(self, limit: int) -> pa.Table:
        """The first rows in this order: labelled ones, then alerts, then the most severe."""
        order = f"ORDER BY label IS NULL, NOT alert, severity DESC, {_NATURAL_ORDER}"
        return self.select("*", f"{order} LIMIT {limit:d}")

    def per(self, *columns: str) -> pa.Table:
        """How many anomalies and alerts each group has, and its worst severity."""
        groups = ", ".join(columns)
        return self.select(f"{groups}, {_TOTALS}", f"GROUP BY {groups} ORDER BY {groups}")

    def per_time(self, descending: bool, offset: int, limit: int) -> pa.Table:
        columns = (
            f"time, min(observable) AS observable, {_TOTALS}, "
            "count(DISTINCT (observable, frame)) AS frames, count(*) OVER () AS total"
        )
        order = f"ORDER BY time {'DESC' if descending else ''}"
        return self.select(columns, f"GROUP BY time {order} LIMIT {limit:d} OFFSET {offset:d}")

    def select(self, columns: str, ending: str = "") -> pa.Table:
        """Run the store's own SQL on the selected rows. Users' text must never be part of it."""
        return self._session.fetch(f"SELECT {columns} FROM {self._rows} {ending}")

    def _source(self, scope: Scope, overlay: Overlay | None, findings: pa.Table | None) -> str:
        session, name = self._session, scope.stored.name
        if findings is None:
            source = session.files(scope.files(*FOUND), FINDINGS)
        else:
            relations = session.files(scope.files(Content.RELATIONS), FINDINGS)
            source = f"(FROM {session.table(findings)} UNION ALL BY NAME FROM {relations})"
        found = session.within(source, scope)
        observable = session.value(name)
        if overlay is None:
            return _without_labels(found, observable)
        if len(overlay.labels) or len(overlay.turns):
            labels = session.within(session.table(overlay.labels.select(_LABEL_COLUMNS)), scope)
        if len(overlay.turns):
            found = _with_turns(found, session.table(overlay.turns), labels)
        if overlay.hides_faint_pulses:
            found = f"(FROM {found} WHERE (kind = 'pulse' AND severity < 50) IS NOT TRUE)"
        if not len(overlay.labels):
            return _without_labels(found, observable)
        return _with_labels(found, labels, observable)

    def _tests(self, selection: Selection) -> str:
        value = self._session.value
        tests = ["alert" if selection.alerts_only else "true"]
        if selection.kinds:
            tests.append(f"kind IN ({', '.join(value(str(kind)) for kind in selection.kinds)})")
        if selection.direction:
            tests.append(f"direction = {value(str(selection.direction))}")
        if selection.min_severity:
            tests.append(f"severity >= {value(selection.min_severity)}")
        return " AND ".join(tests)


_TOTALS = "count(*) AS anomalies, count(*) FILTER (alert) AS alerts, max(severity) AS severity"


def _without_labels(found: str, observable: str) -> str:
    return f"SELECT *, {observable} AS observable, NULL::VARCHAR AS label FROM {found}"


def _with_turns(found: str, turns: str, labels: str) -> str:
    """SQL for the findings as the model would have them, except where a label has the say."""
    return f"""(
        SELECT found.* REPLACE (
            coalesce(turns.alert, found.alert) AS alert,
            coalesce(turns.severity, found.severity) AS severity
        )
        FROM {found} AS found
        LEFT JOIN (FROM {turns} ANTI JOIN {labels} USING (frame, series, time)) AS turns
        USING (frame, series, time, kind)
    )"""


def _with_labels(found: str, labels: str, observable: str) -> str:
    """SQL for the findings with the labels laid over them.

    A label decides `alert` at its point, and makes a pulse of a point that nothing flagged.
    """
    floor = _LEAST_LABELLED_SEVERITY
    return f"""
        SELECT found.* REPLACE (
                coalesce(label = 'anomaly', alert) AS alert,
                if(label = 'anomaly', greatest(found.severity, {floor}), found.severity) AS severity
            ), {observable} AS observable, label
        FROM {found} AS found LEFT JOIN {labels} AS labels USING (frame, series, time)
        UNION ALL BY NAME
        SELECT labels.* REPLACE (greatest(severity, {floor}) AS severity),
            {observable} AS observable, 'pulse' AS kind, true AS alert, 'label' AS detectors,
            if(value < expected, 'down', 'up') AS direction, time AS since, time AS until
        FROM {labels} AS labels ANTI JOIN {found} AS found USING (frame, series, time)
        WHERE label = 'anomaly'
    """


def _order(sort: str, descending: bool) -> str:
    if sort not in ANOMALY_COLUMNS:
        raise InputError(
            f"There is no column {sort!r} to sort by. {suggest(sort, ANOMALY_COLUMNS)}"
        )
    return f"ORDER BY {sort} {'DESC' if descending else ''} NULLS LAST, {_NATURAL_ORDER}"
