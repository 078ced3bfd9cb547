"""A check's spans as anomalies of kind `relation`."""

import numpy as np
import pyarrow as pa

from engine.analyze.relations.check import Check, peaks, runs
from engine.analyze.relations.regression import standardised, trimmed_fit
from engine.core.results.findings import FINDINGS
from engine.core.vocabulary import Direction, Kind

_ALERT_EXCESS = 2  # twice the limit, which plain noise does not reach; the severity there is 50


def as_findings(check: Check, frame: str, series: str) -> pa.Table:
    """A finding for each span, with the value and the expectation of its worst point."""
    time, value = check.series.time, check.series.values[0]
    design = np.column_stack([np.ones(len(time)), standardised(check.series.values[1:]).T])
    expected = trimmed_fit(design, value)
    starts, stops = runs(check.flagged)
    worst = peaks(np.abs(value - expected), starts, stops)
    spans = check.spans()
    excess = spans["score"].to_numpy()
    columns = {
        "frame": [frame] * len(starts),
        "series": [series] * len(starts),
        "time": time[_first_known(check)[starts]],
        "kind": [Kind.RELATION.value] * len(starts),
        "direction": np.where(value >= expected, Direction.UP.value, Direction.DOWN.value)[worst],
        "value": value[worst],
        "expected": expected[worst],
        "severity": (100 * excess / (excess + _ALERT_EXCESS)).round(1),
        "alert": excess >= _ALERT_EXCESS,
        "since": spans["start"],
        "until": spans["end"],
        "detectors": spans["methods"],
    }
    return pa.table(columns, FINDINGS)


def _first_known(check: Check) -> np.ndarray:
    """The point at which enough methods have spoken on each flagged point."""
    never = len(check.series) - 1
    known = [np.where(one.flagged, one.known, never) for one in check.verdicts.values()]
    return np.sort(known, axis=0)[check.votes_needed - 1]
