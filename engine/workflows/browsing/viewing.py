"""One series, made ready to be drawn or explained."""

from copy import deepcopy
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from engine.core.arrays import Floats, Ints
from engine.core.errors import InputError
from engine.core.results.explanation import Explanation, Trace
from engine.core.results.views import PointLabel, PointView, SeriesView
from engine.core.selection import Selection
from engine.core.time.clock import Clock
from engine.core.units import unit_of
from engine.core.vocabulary import Kind, SeriesKey
from engine.detect.limits import limit_sentence
from engine.detect.pipeline import Milestones, explain, trace
from engine.detect.silence import MISSING, silence_sentence
from engine.plots.thinning import extremes
from engine.store.files.index import is_stale
from engine.workflows.site.anomalies import overlay_of, query_anomalies
from engine.workflows.site.contexts import context_of, fingerprint_of
from engine.workflows.site.known_events import known_events
from engine.workflows.site.labels import standing_labels
from engine.workflows.site.limits import limits_of
from engine.workflows.site.models import detection_of
from engine.workflows.site.scoping import scopes_of
from engine.workflows.site.silences import silences_of
from engine.workflows.site.snapshot import Snapshot, remembered
from engine.workflows.site.values import load_series, series_table

_MOST_RECOMPUTED = 60_000  # points; over a longer range the band would be too fine to see anyway
_MOST_MARKERS = 600
_MOST_CHARTS = 12
_ROWS_AROUND = 4
_ROWS_BEFORE, _ROWS_AFTER = 120, 40
_VERDICTS = ("Alert", "Flagged, but no alert", "Not flagged")
_NO_ROW = Explanation(
    *(np.nan, None, None, None, None, False),
    headline="A row was due at this time, and did not come.",
    reasons=(
        "Rows are due at the series' usual pace, except in closed hours, in known events and at "
        "times when it has paused before.",
    ),
    votes=(),
)


def own_view(
    snapshot: Snapshot, key: SeriesKey, selection: Selection, points: int, margin: bool
) -> SeriesView:
    """A copy of a remembered view. Each click on a point draws its whole frame again."""
    return deepcopy(_kept_view(snapshot, key, selection, points, margin))


@remembered(4 * _MOST_CHARTS)
def _kept_view(
    snapshot: Snapshot, key: SeriesKey, selection: Selection, points: int, margin: bool
) -> SeriesView:
    return view_series(snapshot, key, selection, points, margin)


def view_series(
    snapshot: Snapshot, key: SeriesKey, selection: Selection, points: int, margin: bool = False
) -> SeriesView:
    batch, context = load_series(snapshot, key), context_of(snapshot, key.observable)
    selection = _only(key, selection)
    (scope,) = scopes_of(snapshot, selection)
    start = int(np.searchsorted(batch.time, scope.first))
    stop = int(np.searchsorted(batch.time, scope.last, side="right"))
    in_range = stop - start
    if margin and in_range:
        start, stop = max(start - 1, 0), min(stop + 1, len(batch.time))
    kept = start + np.flatnonzero(scope.keeps(batch.time[start:stop])) if scope.keeps else None
    shown = in_range if kept is None else min(len(kept), in_range)

    traced = None
    if 0 < stop - start <= _MOST_RECOMPUTED:
        settings = detection_of(snapshot, key.observable)
        span = int(batch.time[start]), int(batch.time[stop - 1])
        traced = trace(batch, settings, context, *span, milestones=_milestones(snapshot, key))
    query = query_anomalies(_freshened(snapshot, key, traced), selection)
    anomalies = query.foremost(_MOST_MARKERS).to_pandas().sort_values("time", ignore_index=True)
    total = query.totals()[0] if len(anomalies) == _MOST_MARKERS else len(anomalies)
    labels = [label for label in _labels(snapshot, key) if scope.first <= label.time <= scope.last]

    if kept is None:
        rows = start + extremes(batch.value[start:stop], points)
    else:
        rows = kept[extremes(batch.value[kept], points)]
    marked = np.array([*anomalies["time"], *(label.time for label in labels)], dtype=np.int64)
    marked_rows = np.searchsorted(batch.time, marked)
    rows = np.union1d(rows, marked_rows[marked_rows < stop])
    time = batch.time[rows]
    expected, low, high, mean, mean_limit = _band(traced, time)
    silent = anomalies["until"][anomalies["detectors"] == MISSING]
    return SeriesView(
        key=key,
        clock=context.clock,
        rows=rows,
        time=time,
        value=batch.value[rows],
        expected=expected,
        low=low,
        high=high,
        anomalies=anomalies,
        labels=tuple(labels),
        events=known_events(snapshot, key),
        points=shown,
        anomalies_left_out=total - len(anomalies),
        unit=unit_of(snapshot.observable(key.observable).units, key.series),
        limits=limits_of(snapshot, key),
        slow_change=(mean, mean_limit) if np.isfinite(mean).any() else None,
        silent_until=min(int(silent.max()), scope.last) if len(silent) else None,
    )


def view_point(snapshot: Snapshot, key: SeriesKey, time: int) -> PointView:
    batch, context = load_series(snapshot, key), context_of(snapshot, key.observable)
    row = int(np.searchsorted(batch.time, time))
    when = context.clock.text(time)
    is_row = row < len(batch.time) and batch.time[row] == time
    if not is_row and time not in silences_of(snapshot, key, batch)["time"].to_numpy():
        raise InputError(f"{key} has no point at {when}. Pick one on its chart.")
    settings = detection_of(snapshot, key.observable)
    near = slice(max(row - _ROWS_AROUND, 0), row + _ROWS_AROUND + is_row)
    times = batch.time[near]
    milestones = _milestones(snapshot, key)
    traced = trace(batch, settings, context, int(times[0]), int(times[-1]), milestones)
    here = _only(key, Selection(time_from=when, time_to=when))
    fresh = _freshened(snapshot, key, traced)
    anomalies = query_anomalies(fresh, here).rows().to_pandas()
    around = {"time": times, "value": batch.value[near], "expected": _band(traced, times)[0]}
    if not is_row:
        place = row - near.start
        around = {
            n: np.insert(c, place, time if n == "time" else np.nan) for n, c in around.items()
        }
    unit = unit_of(snapshot.observable(key.observable).units, key.series)
    told = explain(batch, time, settings, context, unit, milestones) if is_row else _NO_ROW
    label = next((label for label in _labels(snapshot, key) if label.time == time), None)
    told = _with_silences_and_limits(told, anomalies, context.clock, unit)
    return PointView(
        key=key,
        clock=context.clock,
        time=time,
        explanation=told if label else _as_learnt(told, fresh, key, time, anomalies),
        anomalies=anomalies,
        label=label,
        around=pd.DataFrame(around),
        unit=unit,
        surroundings=_surroundings(batch.time, time, anomalies),
    )


def _surroundings(times: Ints, time: int, anomalies: pd.DataFrame) -> tuple[int, int]:
    """Enough rows before to show what is usual, and a few after. A silence may outlast the rows."""
    first, last = min([time, *anomalies["since"]]), max([time, *anomalies["until"]])
    start, stop = times.searchsorted([first, last]).tolist()
    start, stop = start - max(_ROWS_BEFORE, (stop - start) // 2), stop + _ROWS_AFTER
    return int(times[max(start, 0)]), int(max(times[min(stop, len(times) - 1)], last))


def chart(snapshot: Snapshot, selection: Selection, scale: str = "linear") -> Any:
    """A Plotly figure of the first few selected series."""
    from engine.plots.series import series_figure

    if scale not in ("linear", "log"):
        raise InputError(f"{scale!r} is not a scale. Use 'linear' or 'log'.")
    chosen = series_table(snapshot, selection).head(_MOST_CHARTS)
    if chosen.empty:
        raise InputError("No series is selected, so there is nothing to plot. Widen the filters.")
    keys = map(SeriesKey, chosen["observable"], chosen["frame"], chosen["series"])
    return series_figure([view_series(snapshot, key, selection, 4000) for key in keys], scale=scale)


def _with_silences_and_limits(
    told: Explanation, anomalies: pd.DataFrame, clock: Clock, unit: str
) -> Explanation:
    """These findings do not come of a point's surprise, so their rows are all there is to tell."""
    for row in anomalies.sort_values("severity").to_dict("records"):
        found = {str(name): cell for name, cell in row.items()}
        if found["kind"] == Kind.LIMIT:
            sentence = limit_sentence(found, clock, unit)
        elif found["detectors"] == MISSING:
            sentence = silence_sentence(found, clock)
        else:
            continue
        if found["alert"] or np.isnan(told.value):
            severity = max(found["severity"], told.severity or 0)
            told = replace(told, headline=sentence, severity=severity, alert=bool(found["alert"]))
        else:
            told = replace(told, reasons=(sentence, *told.reasons))
    return told


def _as_learnt(
    told: Explanation, snapshot: Snapshot, key: SeriesKey, time: int, anomalies: pd.DataFrame
) -> Explanation:
    """Detection explains what it found. This adds what the model made of that."""
    here = (pc.field("frame") == key.frame) & (pc.field("series") == key.series)
    turns = overlay_of(snapshot, key.observable).turns.filter(here & (pc.field("time") == time))
    if not len(turns):
        return told
    (turn, *_), alert = turns.to_pylist(), bool(anomalies["alert"].any())
    verdict, colon, rest = told.headline.partition(": ")
    if verdict in _VERDICTS:
        verdict = _VERDICTS[0 if alert else 1 if len(anomalies) else 2]
    worth = "is" if turn["alert"] else "is not"
    reason = (
        f"From labels on others like it, the model has learnt that this {worth} worth an alert."
    )
    return replace(
        told,
        headline=verdict + colon + rest,
        alert=alert,
        severity=told.severity if alert != turn["alert"] else turn["severity"],
        reasons=(reason, *told.reasons),
    )


def _fingerprint(snapshot: Snapshot, key: SeriesKey) -> str:
    return fingerprint_of(snapshot, key.observable)


@remembered(_MOST_CHARTS, _fingerprint)
def _milestones(snapshot: Snapshot, key: SeriesKey) -> Milestones:
    """Unlike other answers they grow, and they check themselves against the rows."""
    return Milestones()


def _only(key: SeriesKey, selection: Selection) -> Selection:
    return selection.but(
        observable=[key.observable],
        frame=[key.frame],
        series=[key.series],
        only_common_identifiers=False,
        only_n_largest=None,
        only_longer_than=None,
        only_more_than=None,
        scope=(),
    )


def _freshened(snapshot: Snapshot, key: SeriesKey, traced: Trace | None) -> Snapshot:
    """The snapshot with the traced findings, if the stored ones are stale."""
    index = snapshot.stored[key.observable].index
    own = index[(index["frame"] == key.frame) & (index["series"] == key.series)]
    if traced is None or not is_stale(own, fingerprint_of(snapshot, key.observable)).any():
        return snapshot
    # A silence may lie beyond the traced rows, and only the whole observable says if it lasts.
    silences = silences_of(snapshot, key, load_series(snapshot, key))
    others = traced.findings.filter(pc.field("detectors") != MISSING)
    return snapshot.supposing(findings={key.observable: pa.concat_tables([others, silences])})


def _band(traced: Trace | None, time: Ints) -> list[Floats]:
    if traced is None or not len(traced.time):
        return [np.full(len(time), np.nan)] * 5
    rows = np.minimum(np.searchsorted(traced.time, time), len(traced.time) - 1)
    found = traced.time[rows] == time
    lines = traced.expected, traced.low, traced.high, traced.mean, traced.mean_limit
    return [np.where(found, line[rows], np.nan) for line in lines]


def _labels(snapshot: Snapshot, key: SeriesKey) -> list[PointLabel]:
    return [
        PointLabel(point.time, point.value, point.label, point.note, saved.author, saved.created_at)
        for saved in standing_labels(snapshot)
        if (point := saved.point).key == key and point.label
    ]
