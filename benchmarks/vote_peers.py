"""Times river and ADTK for vote.py, in their own environment: series in, speeds out, as JSON."""

import json
import sys
import time
import warnings

import pandas as pd
from adtk.detector import LevelShiftAD, PersistAD, QuantileAD
from river import anomaly


def _adtk(values: list[float]) -> None:
    series = pd.Series(values, pd.date_range("2020-01-01", periods=len(values)))
    for detector in (PersistAD(30), LevelShiftAD(30), QuantileAD(0.01, 0.99)):
        detector.fit_detect(series)


def _river(values: list[float]) -> None:
    scorer = anomaly.GaussianScorer(window_size=30)
    for value in values:
        scorer.score_one(None, value)
        scorer.learn_one(None, value)


def main() -> None:
    warnings.simplefilter("ignore")
    series, speeds = json.load(sys.stdin), {}
    for name, work in {"ADTK, three detectors": _adtk, "river, one detector": _river}.items():
        start = time.perf_counter()
        for values in series:
            work(values)
        speeds[name] = sum(map(len, series)) / (time.perf_counter() - start)
    json.dump(speeds, sys.stdout)


if __name__ == "__main__":
    main()
