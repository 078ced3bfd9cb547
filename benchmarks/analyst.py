"""Analysts of several habits, simulated from labels. They use the product as people do."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from benchmarks.desks import NAME, Data
from engine import Selection, Workspace

QUESTIONS_AT_ONCE = 5  # the model learns after so many clicks
_BULK = 10  # points in one action

Click = Callable[[], object]


class Analyst(NamedTuple):
    workspace: Workspace
    data: Data
    random: np.random.Generator
    wrong: float = 0.0  # the share of answers

    def in_the_queue(self) -> Iterator[Click]:
        """Answers some of the first questions, skipping one in four."""
        while len(queue := self._in_data(self.workspace.feedback.queue(self._labelled, limit=80))):
            heeded = queue[self.random.random(len(queue)) < 0.75].head(QUESTIONS_AT_ONCE)
            for _, row in heeded.groupby(level=0):
                yield self._on_points(row)

    def at_random(self) -> Iterator[Click]:
        """Judges alerts, or else incidents, in any order."""
        return self._one_by_one(self._told())

    def dismissing(self) -> Iterator[Click]:
        """Dismisses what is false, and confirms nothing."""
        told = self._told()
        return self._one_by_one(told[~told["is_real"]])

    def in_bulk(self) -> Iterator[Click]:
        """Dismisses the commonest kind of false alert, many at a time."""
        alerts = self._shuffled(self._alerts())
        kinds = alerts[~alerts["is_real"]].groupby(["series", "kind", "direction"])
        commonest = max((own for _, own in kinds), key=len, default=alerts[:0])
        return (self._on_points(commonest[k : k + _BULK]) for k in range(0, len(commonest), _BULK))

    @property
    def _labelled(self) -> Selection:
        return Selection(time_from=self.data.labelled_from)

    def _alerts(self) -> pd.DataFrame:
        return self.workspace.browser.anomalies(
            self._labelled.but(alerts_only=True), limit=10**6
        ).rows

    def _told(self) -> pd.DataFrame:
        incidents = self.workspace.incidents
        return self._shuffled(
            incidents.table(self._labelled) if self.data.by_incident else self._alerts()
        )

    def _in_data(self, rows: pd.DataFrame) -> pd.DataFrame:
        last = pd.to_datetime(rows["frame"].map(self.data.taught_until))
        return rows[~(pd.to_datetime(rows["time"]) > last)]

    def _shuffled(self, rows: pd.DataFrame) -> pd.DataFrame:
        rows = self._in_data(rows).sample(frac=1, random_state=self.random).head(2000)
        truth = list(map(self.data.is_real, rows["frame"], pd.to_datetime(rows["time"])))
        return rows.assign(is_real=np.array(truth, bool))

    def _one_by_one(self, told: pd.DataFrame) -> Iterator[Click]:
        incidents = self.workspace.incidents
        for _, row in told.groupby(level=0, sort=False):
            if not self.data.by_incident:
                yield self._on_points(row)
            else:
                act = incidents.confirm if self._says_real(row) else incidents.dismiss
                yield partial(act, row["id"].iloc[0])

    def _on_points(self, rows: pd.DataFrame) -> Click:
        points = [((NAME, row.frame, row.series), row.time) for row in rows.itertuples()]
        label = "anomaly" if self._says_real(rows) else "normal"
        return partial(self.workspace.feedback.label, points, label)

    def _says_real(self, rows: pd.DataFrame) -> bool:
        is_real = self.data.is_real(rows["frame"].iloc[0], pd.Timestamp(rows["time"].iloc[0]))
        return is_real != (self.random.random() < self.wrong)


class Habit(NamedTuple):
    clicks: Callable[[Analyst], Iterator[Click]]
    wrong: float = 0.0


HABITS = {
    "The queue": Habit(Analyst.in_the_queue),
    "The queue, 10% wrong": Habit(Analyst.in_the_queue, 0.1),
    "Balanced": Habit(Analyst.at_random),
    "Balanced, 10% wrong": Habit(Analyst.at_random, 0.1),
    "Dismisses only": Habit(Analyst.dismissing),
    "One kind in bulk": Habit(Analyst.in_bulk),
}
