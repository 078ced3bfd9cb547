"""Reads the frames below a total, to say which of them account for its move."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from engine.analyze.incidents.contributions import baseline_rows, contributions
from engine.analyze.incidents.outline import Outline
from engine.core.arrays import Floats, Ints
from engine.core.hierarchy import path_of
from engine.core.results.incidents import Alert, Breakdown, Incident
from engine.core.vocabulary import Kind, SeriesKey
from engine.store.queries.comparisons import sums_below
from engine.store.queries.scope import Scope
from engine.workflows.site.snapshot import Snapshot
from engine.workflows.site.values import load_series


def moved_totals(incident: Incident, outlines: Mapping[str, Outline]) -> list[Alert]:
    """The worst alert of each of the incident's totals, the highest in the tree first."""
    totals: dict[SeriesKey, Alert] = {}
    for alert in incident.alerts:
        observable, frame, series = alert.key
        is_total = outlines[observable].path(frame, series) in outlines[observable].sizes
        has_moved = alert.kind not in (Kind.GAP, Kind.LIMIT)  # a limit is no expected value
        if is_total and has_moved and math.isfinite(alert.value - alert.expected):
            totals.setdefault(alert.key, alert)
    return sorted(totals.values(), key=lambda alert: len(path_of(alert.key.frame)))


def break_down(
    snapshot: Snapshot, totals: Iterable[Alert], outlines: Mapping[str, Outline]
) -> dict[Alert, Breakdown]:
    """Each total's breakdown. A series is read once, however many of its totals moved."""
    by_series = defaultdict(list)
    for alert in totals:
        by_series[alert.key.observable, alert.key.series].append(alert)
    found = {}
    for (observable, series), alerts in by_series.items():
        baselines = [_baseline(snapshot, alert) for alert in alerts]
        asked = pa.concat_tables(map(_question, range(len(alerts)), alerts, baselines))
        times = asked["time"].to_numpy()
        scope = Scope(snapshot.stored[observable], None, [series], times.min(), times.max())
        sums = sums_below(scope, asked)
        groups = outlines[observable].sizes
        totals_too = [frame for frame in sums["frame"].unique() if path_of(frame) in groups]
        below = dict(iter(sums[~sums["frame"].isin(totals_too)].groupby("question")))
        for number, (alert, baseline) in enumerate(zip(alerts, baselines, strict=True)):
            frames = below.get(number, sums.head(0))
            found[alert] = Breakdown(alert, contributions(alert, baseline.value, frames))
    return found


class _Baseline(NamedTuple):
    time: Ints
    value: Floats


def _baseline(snapshot: Snapshot, total: Alert) -> _Baseline:
    own = load_series(snapshot, total.key)
    rows = baseline_rows(total, own.time)
    return _Baseline(own.time[rows], own.value[rows])


def _question(number: int, total: Alert, baseline: _Baseline) -> pa.Table:
    time = np.append(baseline.time, total.time)
    prefix = "".join(f"{level}." for level in path_of(total.key.frame))
    columns = {"question": [number] * len(time), "prefix": [prefix] * len(time)}
    return pa.table(columns | {"time": time, "now": time == total.time})
