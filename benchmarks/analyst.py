"""An analyst, simulated from public labels, who answers only about each series' first half."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.yardstick import events, nab
from engine.core.batch import SeriesBatch
from engine.core.time.clock import SECOND, Clock, Stamps
from engine.core.time.schedule import Schedule
from engine.detect.alerting.context import Context
from engine.detect.alerting.decision import decide
from engine.detect.learning.imitation import Imitation
from engine.detect.learning.model import Model, deciding_margin
from engine.detect.learning.points import Head
from engine.detect.learning.review import Pool, most_informative
from engine.detect.learning.sampling import UntaughtDetection
from engine.detect.learning.svm import Svm
from engine.detect.learning.training import Labelled, meant_by, train
from engine.detect.memory import Memory
from engine.detect.settings import DetectionSettings
from engine.workflows.feedback.learning import IMITATED_POINTS

QUESTIONS_PER_FIT = 5


@dataclass(frozen=True)
class Case:
    series: SeriesBatch
    truth: np.ndarray  # for each point

    @property
    def half(self) -> int:
        return len(self.truth) // 2


def _case(name: str, time: np.ndarray, value: pd.Series, truth: np.ndarray) -> Case:
    table = pd.DataFrame({"time": time, "value": value, "truth": truth}).dropna()
    table = table.drop_duplicates("time", keep="last").sort_values("time")
    series = SeriesBatch.single(table["value"], table["time"], name)
    return Case(series, table["truth"].to_numpy(dtype=bool))


def kpi_cases(data: Path) -> Iterator[Case]:
    for path in sorted((data / "kpi").glob("*.csv.gz")):
        table = pd.read_csv(path)
        yield _case(path.name, table["timestamp"] * SECOND, table["value"], table["label"])


def nab_cases(data: Path) -> Iterator[Case]:
    for case in nab.cases(data / "nab"):
        truth = np.zeros(len(case.table), dtype=bool)
        for first, last in case.windows:
            truth[first : last + 1] = True
        time = case.table["timestamp"].to_numpy("M8[ns]").view(np.int64)
        yield _case(case.name, time, case.table["value"], truth)


Fitter = Callable[[Labelled], Model]


class Desk:
    """One corpus as one observable. The detectors run once, and every model judges their work."""

    def __init__(self, cases: list[Case], settings: DetectionSettings) -> None:
        self.cases = cases
        self.detection = UntaughtDetection(settings, Context(Clock(Stamps.WALL), Schedule()))
        self.untaught = Model(settings.pulse)
        chunks = [list(self.detection.evidence(case.series)) for case in cases]
        self.evidence = [[evidence for evidence, _ in own] for own in chunks]
        self.points = self.detection.join(
            [
                self.detection.reported(case.series, *chunk)
                for case, own in zip(cases, chunks, strict=True)
                for chunk in own
            ]
        )
        halves = np.array([case.half for case in cases])
        self.early = self.points[self.points.position < halves[self.points.owner]]
        self.pool = Pool.of(self.early, settings.alerts.enabled)
        self.answers = self._per_point(self._near_events)
        self.alerted = self._per_point(lambda number: self.alert_rows(number, self.untaught))

    def _near_events(self, number: int) -> list[int]:
        slack, spans = events.SLACK, events.events(self.cases[number].truth)
        return [row for first, last in spans for row in range(first - slack, last + slack + 1)]

    def _per_point(self, rows_of: Callable[[int], object]) -> np.ndarray:
        among = np.zeros(len(self.early), dtype=bool)
        for number in range(len(self.cases)):
            own = self.early.owner == number
            among[own] = np.isin(self.early.position[own], rows_of(number))
        return among

    def alert_rows(self, number: int, model: Model) -> np.ndarray:
        times, context = [], replace(self.detection.context, model=model)
        for evidence in self.evidence[number]:
            decision = decide(evidence, Memory(len(evidence.batch)), context)
            alerts = decision.urgent.point[decision.episodes.opens & decision.urgent.allowed]
            times.append(evidence.batch.time[alerts[evidence.reported[alerts]]])
        return np.searchsorted(self.cases[number].series.time, np.concatenate(times))

    def score(self, model: Model) -> np.ndarray:
        """On the second halves: events found, events, and false alerts."""
        return sum(
            events.tally(case.truth, self.alert_rows(number, model), case.half)
            for number, case in enumerate(self.cases)
        )

    def svm(self, random: np.random.Generator) -> Fitter:
        order = random.permutation(len(self.cases))
        sizes = np.array([len(self.cases[number].truth) for number in order])
        imitated = order[np.cumsum(sizes) - sizes < IMITATED_POINTS]
        sample = self.points[np.isin(self.points.owner, imitated)]
        heads = [Imitation.of(sample, head) for head in Head]
        return lambda labelled: train(self.detection.settings, heads, labelled)

    def one_threshold(self, random: np.random.Generator) -> Fitter:
        """The baseline: the nearest of the thresholds that get the most labels right."""

        def fit(labelled: Labelled) -> Model:
            margin = deciding_margin(labelled.points.margins, self.pool.selective)
            cuts = np.r_[0, margin - 1e-4, margin + 1e-4]
            errors = ((margin > cuts[:, None]) != labelled.is_anomaly).sum(axis=1)
            moved = Svm(-float(cuts[np.lexsort((np.abs(cuts), errors))[0]]), {}, {})
            return Model(self.detection.settings.pulse, (moved, moved))

        return fit

    def examples(self, asked: np.ndarray, answers: np.ndarray) -> Labelled:
        early, said = self.early, answers[asked]
        return Labelled(
            early[meant_by(early, early.owner[asked], early.position[asked], said)], said
        )

    def session(
        self, fit: Fitter, queue: bool, wrong: float, marks: list[int], random: np.random.Generator
    ) -> Iterator[Model]:
        """The model after each number of labels, on alerts at random or in the queue's order."""
        answers = self.answers ^ (random.random(len(self.answers)) < wrong)
        if not queue:
            asked = random.permutation(np.flatnonzero(self.alerted))
            yield from (fit(self.examples(asked[:mark], answers)) for mark in marks)
            return
        model, asked, times = self.untaught, np.empty(0, np.int64), defaultdict(list)
        while len(asked) < marks[-1]:
            chosen = self.pool[most_informative(self.pool, model, times, QUESTIONS_PER_FIT)[0]]
            for owner, time in zip(chosen.tops.owner, chosen.time, strict=True):
                times[self.early.frames[owner], self.early.series[owner]].append(time)
                (point,) = np.flatnonzero((self.early.owner == owner) & (self.early.time == time))
                asked = np.append(asked, point)
            model = fit(self.examples(asked, answers))
            if len(asked) in marks:
                yield model
