"""The points whose labels would teach the models most."""

import numpy as np
import pandas as pd

from engine.core.selection import Selection
from engine.core.vocabulary import SeriesKey
from engine.detect.alerting.decision import severity
from engine.detect.learning.review import most_informative
from engine.store.queries.scope import Scope
from engine.workflows.site.anomalies import episodes_of, labelled_cases
from engine.workflows.site.models import model_in_use, rates_of
from engine.workflows.site.scoping import is_selected, scopes_of
from engine.workflows.site.snapshot import Snapshot

COLUMNS = [
    *SeriesKey._fields,
    *("time", "value", "expected", "severity", "flagged", "alert", "reason"),
]
_UNSURE = 0.3


def review_queue(snapshot: Snapshot, selection: Selection, limit: int) -> pd.DataFrame:
    scopes = [scope for scope in scopes_of(snapshot, selection) if len(scope.stored.index)]
    tables = [_questions(snapshot, scope, selection, limit) for scope in scopes]
    if not (tables := [table for table in tables if len(table)]):
        return pd.DataFrame(columns=COLUMNS)
    # The index is each observable's own order, so they take turns.
    return pd.concat(tables).sort_index(kind="stable").head(limit).reset_index(drop=True)


def _questions(snapshot: Snapshot, scope: Scope, selection: Selection, limit: int) -> pd.DataFrame:
    name = scope.stored.name
    episodes, model = episodes_of(snapshot, name), model_in_use(snapshot, name)
    cases, clock = episodes.cases, snapshot.clock(name)
    margin = cases.table["margin"].to_numpy() + (model.shift(cases) if model else 0)
    wanted = is_selected(cases.table, scope)
    wanted &= selection.window(clock).contains(cases.table["time"].to_numpy())
    aim, labelled = rates_of(snapshot, name).aim, labelled_cases(snapshot, name)
    chosen = most_informative(cases, margin, aim, labelled, wanted, limit)
    asked, margin = cases.table.iloc[chosen].reset_index(drop=True), margin[chosen]
    return asked.assign(
        observable=name,
        time=clock.format(asked["time"].to_numpy()),
        severity=severity(np.exp(margin)),
        flagged=episodes.selective | (margin > 0),
        alert=margin > 0,
        reason=list(map(_reason, margin)),
    )[COLUMNS]


def _reason(margin: float) -> str:
    if abs(margin) > _UNSURE:
        return (
            f"The least certain of the {'alerts' if margin > 0 else 'quiet points'} that are left."
        )
    if margin > 0:
        return "Only just an alert: your answer decides about others like it."
    return "Only just short of an alert: your answer decides about others like it."
