"""What the Overview shows beside incidents: the heat map, the ranking and the watch's status."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from engine.analyze.ranking import with_unusualness
from engine.core.results.incidents import FailedSends, WatchStatus
from engine.core.results.views import HeatMap, Page
from engine.core.selection import EARLIEST, Selection
from engine.core.time.clock import DAY, Clock
from engine.store.queries.comparisons import levels_around
from engine.store.queries.scope import Scope
from engine.workflows.incidents.grouped import outline_of
from engine.workflows.site.memo import remembered
from engine.workflows.site.site import Site

_ROWS_BEFORE = 30
_RANKING = ["observable", "frame", "series", "score", "alerts", "during", "before", "since"]


def heat_map(
    site: Site, selection: Selection, counts: Callable[[Selection], pd.DataFrame], rows: int
) -> HeatMap:
    """`counts` is `counts_over_time`, whose periods become the columns."""
    question = ("heat map", selection, rows)
    return remembered(site, question, lambda: _heat_map(site, selection, counts(selection), rows))


def ranking(site: Site, selection: Selection, limit: int) -> Page:
    page = remembered(site, ("ranking", selection, limit), lambda: _ranking(site, selection, limit))
    return Page(page.rows.copy(), page.total)


def watch_status(site: Site) -> WatchStatus:
    failing = defaultdict(list)
    for notice in site.store.notices.failing():
        failing[notice.destination_name].append(str(notice.error))
    failures = (FailedSends(name, len(errors), errors[0]) for name, errors in failing.items())
    return WatchStatus(site.store.notices.watched_at(), tuple(failures))


def _heat_map(site: Site, selection: Selection, counts: pd.DataFrame, rows: int) -> HeatMap:
    period = counts.attrs["period"]
    edges = counts["time"].to_numpy("M8[ns]").view(np.int64)
    starts = edges[:1] + period * np.arange(np.ptp(edges) // period + 1 if len(edges) else 0)
    per_frame = site.query(selection).per("frame").to_pandas()
    worst = per_frame.sort_values(["severity", "alerts"], ascending=False, kind="stable")
    frames = worst["frame"].head(rows).tolist()
    severity = np.full((len(frames), len(starts)), np.nan)
    anomalies = np.zeros(severity.shape, dtype=np.int64)
    shown = site.query(selection.but(frame=frames)).per("observable", "frame", "time").to_pandas()
    for name, found in shown.groupby("observable"):
        local = site.clock(str(name)).local(found["time"].to_numpy())
        column = np.maximum(np.searchsorted(starts, local, "right") - 1, 0)
        cell = pd.Index(frames).get_indexer(found["frame"]), column
        np.fmax.at(severity, cell, found["severity"].to_numpy())
        np.add.at(anomalies, cell, found["anomalies"].to_numpy())
    clocks = map(site.clock, shown["observable"].unique())
    zones = sorted({clock.description for clock in clocks if not clock.daily})
    return HeatMap(counts, frames, len(per_frame), starts, period, severity, anomalies, zones)


def _ranking(site: Site, selection: Selection, limit: int) -> Page:
    levels = [
        _levels(scope, site.clock(scope.stored.name)).assign(observable=scope.stored.name)
        for scope in site.scopes(selection)
        if len(scope.stored.index)
    ]
    if not levels:
        return Page(pd.DataFrame(columns=_RANKING), 0)
    found = site.query(selection).per("observable", "frame", "series").to_pandas()
    series = pd.concat(levels).merge(found, how="left").fillna({"alerts": 0})
    ranked = with_unusualness(series[series["points"] > 0].astype({"alerts": int}))
    top = ranked.nlargest(limit, "score", keep="all")
    top = top.sort_values(["score", *_RANKING[:3]], ascending=[False, True, True, True])
    return Page(top[_RANKING].head(limit).reset_index(drop=True), len(ranked))


def _levels(scope: Scope, clock: Clock) -> pd.DataFrame:
    """Against as many rows before the span as it has; in intraday data, at least a day."""
    if scope.first == EARLIEST:
        return levels_around(scope, scope.first).assign(since="")
    times = outline_of(scope.stored, clock).times
    start, stop = int(times.searchsorted(scope.first)), int(times.searchsorted(scope.last, "right"))
    row = start - max(stop - start, _ROWS_BEFORE)
    first = (
        min(int(times[row]), int(times[start - 1]) - DAY)
        if row > 0
        else min(int(times[0]), scope.first)
    )
    since = clock.text(first)
    return levels_around(replace(scope, first=first), scope.first).assign(since=since)
