"""The points whose labels would teach the models most."""

from collections import defaultdict

import numpy as np
import pandas as pd

from engine.core.selection import Selection
from engine.core.vocabulary import SeriesKey
from engine.detect.alerting.decision import severity
from engine.detect.learning.model import Model
from engine.detect.learning.review import Pool, most_informative
from engine.workflows.feedback.untaught import sample, shuffled, stamp_of, untaught_detection
from engine.workflows.site.anomalies import standing_labels
from engine.workflows.site.contexts import model_in_use
from engine.workflows.site.snapshot import Snapshot, remembered
from engine.workflows.site.values import series_table

COLUMNS = [
    *SeriesKey._fields,
    *("time", "value", "expected", "severity", "flagged", "alert", "reason"),
]
_SEARCHED_POINTS = 2_000_000  # in all; a larger selection is sampled
_UNSURE = 0.3


def review_queue(snapshot: Snapshot, selection: Selection, limit: int) -> pd.DataFrame:
    names = series_table(snapshot, selection)["observable"].unique()
    tables = [
        _questions(snapshot, name, selection, _SEARCHED_POINTS // len(names), limit)
        for name in names
    ]
    if not (tables := [table for table in tables if len(table)]):
        return pd.DataFrame(columns=COLUMNS)
    # The index is each observable's own order, so they take turns.
    return pd.concat(tables).sort_index(kind="stable").head(limit).reset_index(drop=True)


def _questions(
    snapshot: Snapshot, name: str, selection: Selection, points: int, limit: int
) -> pd.DataFrame:
    pool = _pool(snapshot, name, _series_only(selection, name), points)
    clock = snapshot.clock(name)
    pool = pool[selection.window(clock).contains(pool.time)]
    labelled = defaultdict(list)
    for saved in standing_labels(snapshot):
        if (key := saved.point.key).observable == name:
            labelled[key.frame, key.series].append(saved.point.time)
    model = model_in_use(snapshot, name) or Model(untaught_detection(snapshot, name).settings.pulse)
    chosen, margin = most_informative(pool, model, labelled, limit)
    asked = pool[chosen]
    columns = [
        name,
        [asked.tops.frames[owner] for owner in asked.tops.owner],
        [asked.tops.series[owner] for owner in asked.tops.owner],
        clock.format(asked.time),
        asked.value,
        asked.expected,
        severity(np.exp(margin)),
        (model.margins(asked.tops) > 0).any(axis=1),
        margin > 0,
        list(map(_reason, margin)),
    ]
    return pd.DataFrame(dict(zip(COLUMNS, columns, strict=True)))


def _series_only(selection: Selection, name: str) -> Selection:
    """The selection without the filters that pick no series, which leave the pool the same."""
    anything = {"kinds": (), "direction": None, "min_severity": 0, "alerts_only": False}
    return selection.but(observable=[name], time_from=None, time_to=None, **anything)


def _pool_version(snapshot: Snapshot, name: str, *_: object) -> object:
    """What a pool depends on.

    A pool takes a detection to find, and outlives the labels and models that come of it.
    """
    stamp = stamp_of(untaught_detection(snapshot, name))
    return stamp, snapshot.stored[name].updated_at, snapshot.settings.common_identifiers


@remembered(16, _pool_version)
def _pool(snapshot: Snapshot, name: str, selection: Selection, points: int) -> Pool:
    detection = untaught_detection(snapshot, name)
    batches = sample(snapshot, shuffled(series_table(snapshot, selection)), points)
    candidates = detection.join([detection.points(batch) for batch in batches])
    return Pool.of(candidates, detection.settings.alerts.enabled)


def _reason(margin: float) -> str:
    if abs(margin) > _UNSURE:
        return (
            f"The least certain of the {'alerts' if margin > 0 else 'quiet points'} that are left."
        )
    if margin > 0:
        return "Only just an alert: your answer decides about others like it."
    return "Only just short of an alert: your answer decides about others like it."
