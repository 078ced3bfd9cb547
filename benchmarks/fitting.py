"""Fits the constants of `engine/detect/fitted.py`, leaving out one corpus at a time.

Each fit starts from the shipped constants, shaken so that they forget what the left-out corpus had
taught them. It seeks the best mean score on the other corpora, less a penalty for each situation
that fails and each kind of noise that alerts too often.
"""

from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.accuracy import alerts_of
from benchmarks.corpora import Corpus, labelled_corpora, noise_rate, noise_tables
from benchmarks.harness import parser, print_table
from benchmarks.yardstick import situations
from engine.core.batch import SeriesBatch
from engine.core.time.clock import DAY, Clock, Stamps
from engine.core.time.schedule import Schedule
from engine.detect.fitted import FITTED, Fitted
from engine.detect.pipeline import Context, find_anomalies
from engine.detect.settings import DetectionSettings

SHAKE, STEP = 0.25, 0.12  # deviations of a constant's logarithm
TRIED, KEPT = 8, 3  # in each generation
MOST_NOISE, NOISE_COST, SITUATION_COST = 0.4, 0.05, 0.02
HEAVY_NOISES = ("log-normal", "Student", "Pareto", "random walk")

# The manual's detectors decide no alert, so one quick one stands for them.
_QUICK = DetectionSettings(
    pulse={"detectors": ["sma"]}, mean_change={"enabled": False}, trend={"enabled": False}
)


def alerts_with(fitted: Fitted, table: pd.DataFrame) -> pd.DataFrame:
    """As `alerts_of`, for other constants. The rows of one frame follow each other."""
    table = table.dropna(subset="value")
    frame, names = pd.factorize(table["frame"])
    time = table["time"].to_numpy("M8[ns]").view(np.int64)
    is_last = np.r_[(np.diff(time) > 0) | (np.diff(frame) > 0), True]
    offsets = np.searchsorted(frame[is_last], np.arange(len(names) + 1))
    value = table["value"].to_numpy(float)[is_last]
    batch = SeriesBatch(list(names), ["value"] * len(names), offsets, time[is_last], value)
    clock = Clock(Stamps.WALL if (time % DAY).any() else Stamps.DATES)
    found = find_anomalies(batch, _QUICK, replace(Context(clock, Schedule()), fitted=fitted))
    alerts = found.filter(found["alert"]).to_pandas()
    return alerts.assign(**{name: alerts[name].astype("M8[ns]") for name in ("time", "until")})


@dataclass(frozen=True)
class Task:
    corpora: list[Corpus]
    noises: list[pd.DataFrame]
    cases: list[situations.Case]

    @classmethod
    def of(cls, corpora: list[Corpus]) -> "Task":
        noises = [table for name, _, table in noise_tables(15, 0) if name.startswith(HEAVY_NOISES)]
        cases = [make(np.random.default_rng(0)) for make in situations.CASES]
        plain = [case for case in cases if isinstance(case.data, pd.Series) and not case.options]
        return cls(corpora, noises, [c for c in plain if c.data.index.is_monotonic_increasing])

    def merit(self, fitted: Fitted) -> float:
        alerting = partial(alerts_with, fitted)
        noise = sum(max(noise_rate(table, alerting) - MOST_NOISE, 0) for table in self.noises)
        failures = 0
        for case in self.cases:
            table = pd.DataFrame({"time": case.data.index, "frame": "X", "value": case.data.array})
            failures += bool(situations.complaints(case, alerting(table)))
        score = np.mean([corpus.score(alerting) for corpus in self.corpora])
        return score - NOISE_COST * noise - SITUATION_COST * failures


def fit(task: Task, generations: int, random: np.random.Generator) -> Fitted:
    """An evolution strategy: each generation is drawn around the mean of the last one's best."""
    centre = np.log(FITTED) + random.normal(0, SHAKE, len(FITTED))
    for _ in range(generations):
        tried = centre + random.normal(0, STEP, (TRIED, len(centre)))
        merits = [task.merit(Fitted(*np.exp(each).tolist())) for each in tried]
        centre = tried[np.argsort(merits)[-KEPT:]].mean(axis=0)
    return Fitted(*np.exp(centre).tolist())


def held_out(data: Path, generations: int, number: int) -> list[object]:
    corpora = labelled_corpora(data)
    left_out = corpora.pop(number)
    fitted = fit(Task.of(corpora), generations, np.random.default_rng(number))
    scores = left_out.score(partial(alerts_with, fitted)), left_out.score(alerts_of)
    return [left_out.name, *(f"{score:.3f}" for score in scores)]


def main() -> None:
    arguments = parser(__doc__, data=True)
    arguments.add_argument("--generations", type=int, default=4)
    arguments.add_argument("--all", action="store_true", help="fit on all corpora, and print that")
    chosen = arguments.parse_args()
    if chosen.all:
        task = Task.of(labelled_corpora(chosen.data))
        print(fit(task, chosen.generations, np.random.default_rng(0)))
        return
    with ProcessPoolExecutor(3) as pool:
        rows = pool.map(partial(held_out, chosen.data, chosen.generations), range(3))
        print_table(["Corpus", "Held out", "With the shipped constants"], rows)


if __name__ == "__main__":
    main()
