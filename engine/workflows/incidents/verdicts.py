"""What labels teach about incidents, and which incidents a change of model comes to."""

import numpy as np
import pandas as pd

from engine.analyze.incidents import impact
from engine.analyze.incidents.claims import NO_FAULT, Claimable, claims
from engine.core.arrays import Bools, Ints
from engine.core.selection import Selection
from engine.detect.learning.examples import Example, anchors_of, examples_of
from engine.detect.learning.incidents import as_lone
from engine.detect.learning.model import Model
from engine.workflows.incidents.found import found_faults
from engine.workflows.incidents.grouped import grouped
from engine.workflows.incidents.learnt import are_told, fault_cases, vouched_for
from engine.workflows.site.anomalies import episodes_of, query_anomalies
from engine.workflows.site.labels import label_table
from engine.workflows.site.snapshot import Snapshot

_CHANGES = ["added", "frame", "series", "time", "kind", "value", "severity"]


def faults_at(snapshot: Snapshot, name: str, said: pd.DataFrame) -> Ints:
    """For each label, the fault that accounts for its point, or for the alert of its `case`."""
    table, case = episodes_of(snapshot, name).cases.table, said["case"].to_numpy()
    since = np.where(case >= 0, np.append(table["since"], 0)[case], said["time"])
    kind = np.append(table["kind"], "")[case]
    return _claimants(snapshot, name, said.assign(since=since, kind=kind))


def incident_examples(
    snapshot: Snapshot, name: str, said: pd.DataFrame, confirmed: int
) -> list[Example]:
    """`said` has each label's point, `sign`, `lesson`, `fault` and the `case` of its alert.

    One confirmed point confirms a fault, which is dismissed only once none of its alerts stands.
    """
    fault, episodes = said["fault"].to_numpy(), episodes_of(snapshot, name)
    is_lone = ~said["lesson"].isin(said["lesson"][fault != NO_FAULT]) & episodes.selective
    lone = said[is_lone & (said["sign"] > 0) & (said["case"] >= 0)]
    examples = examples_of(as_lone(episodes.cases), lone) if len(lone) else []
    if (fault == NO_FAULT).all():
        return examples

    cases = fault_cases(snapshot, name)
    alerts = query_anomalies(snapshot, Selection([name], alerts_only=True)).rows().to_pandas()
    counts = (said["sign"] > 0) | ~np.isin(fault, _claimants(snapshot, name, alerts))
    said = said.assign(case=pd.Index(cases.table["fault"]).get_indexer(fault), defends=False)
    said = said[counts & (said["case"] >= 0)].drop_duplicates("case", keep="last")
    of_faults = examples_of(cases, said)
    sorts = {one.sort for one in of_faults}
    anchors = anchors_of(cases, sorts, _labelled_faults(snapshot, name), confirmed)
    return examples + of_faults + anchors


def incident_changes(
    snapshot: Snapshot, name: str, before: Model | None, after: Model | None
) -> pd.DataFrame:
    """The incidents with no label that one model tells and the other does not."""
    rows = _changed_faults(snapshot, name, before, after)
    rows += _changed_lone_alerts(snapshot, name, before, after)
    return pd.DataFrame(rows, columns=_CHANGES).assign(noun="incident")


def _changed_faults(
    snapshot: Snapshot, name: str, before: Model | None, after: Model | None
) -> list[tuple[object, ...]]:
    cases, (faults, kinship) = fault_cases(snapshot, name), found_faults(snapshot)
    was, now = are_told(cases, before), are_told(cases, after)
    turns = (was != now) & ~_labelled_faults(snapshot, name) if (was != now).any() else was != now
    rows: list[tuple[object, ...]] = []
    for number, added in zip(cases.table["fault"][turns], now[turns], strict=True):
        main, cost = faults[number].main, impact.of_fault(faults[number], kinship.outlines)
        severity = float(impact.severity_of(np.array(cost)))
        rows.append((added, *main.key[1:], main.time, "fault", main.value, severity))
    return rows


def _changed_lone_alerts(
    snapshot: Snapshot, name: str, before: Model | None, after: Model | None
) -> list[tuple[object, ...]]:
    was, now = (
        set(vouched_for(snapshot, name, m).itertuples(False, None)) for m in (before, after)
    )
    if was == now:
        return []
    found, turned = grouped(snapshot), was ^ now
    alerts, grouping = found.alerts, found.grouping
    is_minor = ~grouping.worst(grouping.opens_untaught)[grouping.of_alert]
    among = np.flatnonzero(is_minor & np.isin(alerts.time, [point[-1] for point in turned]))
    by_incident = {
        number: (point in now, *point[1:], one.kind, one.value, found.standing.severity[number])
        for one, number in zip(alerts.records(among), grouping.of_alert[among], strict=True)
        if (point := (*one.key, one.time)) in turned
    }
    return list(by_incident.values())


def _claimants(snapshot: Snapshot, name: str, points: pd.DataFrame) -> Ints:
    """For each point, the number of the fault that accounts for it."""
    faults, kinship = found_faults(snapshot)
    if not faults:
        return np.full(len(points), NO_FAULT)
    known = {"since": points["time"], "kind": ""} | dict(points.items())
    columns = pd.DataFrame(known)[list(Claimable._fields)]
    return claims(name, Claimable(*(own.to_numpy() for _, own in columns.items())), faults, kinship)


def _labelled_faults(snapshot: Snapshot, name: str) -> Bools:
    labelled = _claimants(snapshot, name, label_table(snapshot, name).to_pandas())
    return np.isin(fault_cases(snapshot, name).table["fault"], labelled)
