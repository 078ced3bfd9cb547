"""The points whose labels would teach the models most."""

from collections import defaultdict

import numpy as np
import pandas as pd

from engine.core.selection import Selection
from engine.core.vocabulary import SeriesKey
from engine.detect.alerting.decision import severity
from engine.detect.learning.model import Model
from engine.detect.learning.review import Pool, most_informative
from engine.detect.learning.sampling import UntaughtDetection
from engine.workflows.feedback.labelling import stamp_of, untaught_detection
from engine.workflows.feedback.learning import sample, shuffled, within
from engine.workflows.site.site import Site

COLUMNS = [
    *SeriesKey._fields,
    *("time", "value", "expected", "severity", "flagged", "alert", "reason"),
]
_SEARCHED_POINTS = 2_000_000  # in all; a larger selection is sampled
_UNSURE = 0.3


class ReviewQueue:
    """Keeps each observable's last pool, since finding it takes a detection."""

    def __init__(self, site: Site) -> None:
        self._site = site
        self._pools: dict[str, tuple[object, Pool]] = {}

    def top(self, selection: Selection, limit: int) -> pd.DataFrame:
        groups = self._site.series(selection).groupby("observable", sort=False)
        tables = [
            self._of(str(name), index, selection, _SEARCHED_POINTS // groups.ngroups, limit)
            for name, index in groups
        ]
        if not (tables := [table for table in tables if len(table)]):
            return pd.DataFrame(columns=COLUMNS)
        # The index is each observable's own order, so they take turns.
        return pd.concat(tables).sort_index(kind="stable").head(limit).reset_index(drop=True)

    def _of(
        self, name: str, index: pd.DataFrame, selection: Selection, points: int, limit: int
    ) -> pd.DataFrame:
        site, detection = self._site, untaught_detection(self._site, name)
        pool, clock = self._pool(name, detection, shuffled(index), points), detection.context.clock
        pool = pool[selection.window(clock).contains(pool.time)]
        labelled = defaultdict(list)
        for entry in site.labels():
            if entry.mark.key.observable == name:
                labelled[entry.mark.key.frame, entry.mark.key.series].append(entry.mark.time)
        in_use = site.context(name).model
        model = in_use if isinstance(in_use, Model) else Model(detection.settings.pulse)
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

    def _pool(
        self, name: str, detection: UntaughtDetection, index: pd.DataFrame, points: int
    ) -> Pool:
        searched = within(index, points)
        state = (
            stamp_of(detection),
            self._site.stored()[name].updated_at,
            searched.to_numpy().tolist(),
        )
        known = self._pools.get(name)
        if known is None or known[0] != state:
            parts = [detection.points(batch) for batch in sample(self._site, searched, points)]
            known = state, Pool.of(detection.join(parts), detection.settings.alerts.enabled)
            self._pools[name] = known
        return known[1]


def _reason(margin: float) -> str:
    if abs(margin) > _UNSURE:
        return (
            f"The least certain of the {'alerts' if margin > 0 else 'quiet points'} that are left."
        )
    if margin > 0:
        return "Only just an alert: your answer decides about others like it."
    return "Only just short of an alert: your answer decides about others like it."
