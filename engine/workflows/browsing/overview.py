"""What the Overview shows beside incidents: the heat map and the ranking."""

from dataclasses import replace

import numpy as np
import pandas as pd

from engine.analyze.ranking import with_unusualness
from engine.core.results.views import HeatMap, Page
from engine.core.selection import EARLIEST, Selection
from engine.core.time.clock import DAY
from engine.store.queries.comparisons import levels_around
from engine.store.queries.scope import Scope
from engine.workflows.browsing.counts import counts_over_time
from engine.workflows.browsing.outlines import outline_of
from engine.workflows.site.anomalies import query_anomalies
from engine.workflows.site.scoping import scopes_of
from engine.workflows.site.snapshot import Snapshot, remembered

_COLUMNS = 150  # of the heat map, at most
_ROWS_BEFORE = 30
_RANKING = ["observable", "frame", "series", "score", "alerts", "during", "before", "since"]


@remembered()
def heat_map(snapshot: Snapshot, selection: Selection, rows: int) -> HeatMap:
    """The worst frames against the periods of `counts_over_time`."""
    counts = counts_over_time(snapshot, selection, _COLUMNS)
    period = counts.attrs["period"]
    edges = counts["time"].to_numpy("M8[ns]").view(np.int64)
    starts = edges[:1] + period * np.arange(np.ptp(edges) // period + 1 if len(edges) else 0)
    for closes, opens in counts.attrs["closed"]:
        starts = starts[(starts < closes) | (starts >= opens)]
    per_frame = query_anomalies(snapshot, selection).per("frame").to_pandas()
    worst = per_frame.sort_values(["severity", "alerts"], ascending=False, kind="stable")
    frames = worst["frame"].head(rows).tolist()
    severity = np.full((len(frames), len(starts)), np.nan)
    anomalies = np.zeros(severity.shape, dtype=np.int64)
    shown = (
        query_anomalies(snapshot, selection.but(frame=frames))
        .per("observable", "frame", "time")
        .to_pandas()
    )
    for name, found in shown.groupby("observable"):
        local = snapshot.clock(str(name)).local(found["time"].to_numpy())
        column = np.maximum(np.searchsorted(starts, local, "right") - 1, 0)
        cell = pd.Index(frames).get_indexer(found["frame"]), column
        np.fmax.at(severity, cell, found["severity"].to_numpy())
        np.add.at(anomalies, cell, found["anomalies"].to_numpy())
    clocks = map(snapshot.clock, shown["observable"].unique())
    zones = sorted({clock.description for clock in clocks if not clock.daily})
    return HeatMap(counts, frames, len(per_frame), starts, period, severity, anomalies, zones)


@remembered()
def ranking(snapshot: Snapshot, selection: Selection, limit: int) -> Page:
    levels = [
        _levels(snapshot, scope).assign(observable=scope.stored.name)
        for scope in scopes_of(snapshot, selection)
        if len(scope.stored.index)
    ]
    if not levels:
        return Page(pd.DataFrame(columns=_RANKING), 0)
    found = query_anomalies(snapshot, selection).per("observable", "frame", "series").to_pandas()
    series = pd.concat(levels).merge(found, how="left").fillna({"alerts": 0})
    ranked = with_unusualness(series[series["points"] > 0].astype({"alerts": int}))
    top = ranked.nlargest(limit, "score", keep="all")
    top = top.sort_values(["score", *_RANKING[:3]], ascending=[False, True, True, True])
    return Page(top[_RANKING].head(limit).reset_index(drop=True), len(ranked))


def _levels(snapshot: Snapshot, scope: Scope) -> pd.DataFrame:
    """Each series' level in the span, and in as many rows before it; at least a day of them."""
    if scope.first == EARLIEST:
        return levels_around(scope, scope.first).assign(since="")
    times = outline_of(snapshot, scope.stored.name).times
    start, stop = int(times.searchsorted(scope.first)), int(times.searchsorted(scope.last, "right"))
    row = start - max(stop - start, _ROWS_BEFORE)
    first = (
        min(int(times[row]), int(times[start - 1]) - DAY)
        if row > 0
        else min(int(times[0]), scope.first)
    )
    since = snapshot.clock(scope.stored.name).text(first)
    return levels_around(replace(scope, first=first), scope.first).assign(since=since)
