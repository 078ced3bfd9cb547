"""What a model makes of incidents: which faults are told, and which lone alerts."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from engine.analyze.incidents.faults import Fault
from engine.core.arrays import Bools
from engine.detect.learning.cases import Cases
from engine.detect.learning.incidents import as_lone, cases_of_faults
from engine.detect.learning.model import Model
from engine.workflows.browsing.outlines import outline_of
from engine.workflows.incidents.found import found_faults, rows_version
from engine.workflows.site.anomalies import episodes_of
from engine.workflows.site.models import model_in_use
from engine.workflows.site.snapshot import Snapshot, remembered

POINT = ["observable", "frame", "series", "time"]


@remembered(500, rows_version)
def fault_cases(snapshot: Snapshot, name: str) -> Cases:
    """The faults whose main departure is this observable's. `fault` is each one's number."""
    faults, kinship = found_faults(snapshot)
    mains = [(number, fault.main, fault.is_habit) for number, fault in enumerate(faults)]
    rows = [
        main._asdict() | {"series": main.key.series, "fault": number, "alert": not is_habit}
        for number, main, is_habit in mains
        if main.key.observable == name
    ]
    outline = kinship.outlines[name]
    return cases_of_faults(rows, outline.dimensions, outline.clock, outline.step)


def are_told(cases: Cases, model: Model | None) -> Bools:
    return cases.table["margin"].to_numpy() + (model.shift(cases) if model else 0) > 0


def learnt_faults(snapshot: Snapshot) -> list[Fault]:
    """The found faults, each with its model's verdict."""
    found, kinship = found_faults(snapshot)
    faults = list(found)
    for name in kinship.outlines:
        if model := model_in_use(snapshot, name):
            cases = fault_cases(snapshot, name)
            for number, is_told in zip(cases.table["fault"], are_told(cases, model), strict=True):
                faults[number] = replace(faults[number], learnt=bool(is_told))
    return faults


def vouched_for(snapshot: Snapshot, name: str, model: Model | None) -> pd.DataFrame:
    """The points whose alert is an incident even alone, since one like it was confirmed."""
    # Where a frame's series are pooled, one of them that is off alone has had its chance there.
    if model is None or not model.knows_of_lone_alerts or outline_of(snapshot, name).is_pooled:
        return pd.DataFrame(columns=POINT)
    episodes = episodes_of(snapshot, name)
    is_told = are_told(as_lone(episodes.cases), model)
    return episodes.rows[is_told[episodes.rows["case"]]].assign(observable=name)[POINT]


def are_vouched_for(snapshot: Snapshot, alerts: pa.Table) -> Bools:
    points = [vouched_for(snapshot, name, model_in_use(snapshot, name)) for name in snapshot.stored]
    if not any(map(len, points)):
        return np.zeros(len(alerts), bool)
    asked = pd.MultiIndex.from_frame(alerts.select(POINT).to_pandas())
    return asked.isin(pd.MultiIndex.from_frame(pd.concat(points)))
