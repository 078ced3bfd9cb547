"""Turns what a person said of some points into labels that can be stored."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from engine.core.arrays import Ints
from engine.core.batch import SeriesBatch
from engine.core.errors import InputError, suggest
from engine.core.patterns import matches
from engine.core.selection import Selection
from engine.core.time.clock import fraction_digits
from engine.core.vocabulary import Label, SeriesKey
from engine.detect.pipeline import trace
from engine.store.catalog.labels import LabelledPoint
from engine.workflows.site.anomalies import query_untaught
from engine.workflows.site.contexts import context_of, fingerprint_of
from engine.workflows.site.models import detection_of
from engine.workflows.site.silences import departure_times, silences_of
from engine.workflows.site.snapshot import Snapshot
from engine.workflows.site.values import batches_of, load_series, series_table

MOST_NOTE_CHARACTERS = 2000
_LOADED_SINGLY = 4
_POINT = [*SeriesKey._fields, "time"]

_Figures = dict[tuple[SeriesKey, int], tuple[Any, ...]]
"""By point, its value, expected value and severity; none if it has no row."""


class LabelRequest(NamedTuple):
    """What a person says of a point, before the point has been looked up."""

    key: SeriesKey
    time: int
    label: Label | None
    note: str = ""


def series_by_key(
    snapshot: Snapshot, keys: Iterable[SeriesKey]
) -> Iterator[tuple[SeriesKey, SeriesBatch]]:
    """Each of these series that exists, whole. A few are likely at hand; many are read at once."""
    wanted = set(keys)
    for name in sorted({key.observable for key in wanted} & set(snapshot.settings.observables)):
        own = sorted(key for key in wanted if key.observable == name)
        frames, series = ({key[part] for key in own} for part in (1, 2))
        selection = Selection(observable=[name], frame=sorted(frames), series=sorted(series))
        if len(own) <= _LOADED_SINGLY:
            index = series_table(snapshot, selection)
            known = set(map(SeriesKey, index["observable"], index["frame"], index["series"]))
            yield from ((key, load_series(snapshot, key)) for key in own if key in known)
            continue
        for _, batch in batches_of(snapshot, selection):
            for number, (frame, column) in enumerate(batch.keys):
                if (key := SeriesKey(name, frame, column)) in wanted:
                    yield key, batch.take(np.array([number]))


def labelled_points(
    snapshot: Snapshot, requests: Sequence[LabelRequest]
) -> list[LabelledPoint | None]:
    """A label for each request, with what is known of its point; None if there is no point."""
    known = _among_anomalies(snapshot, requests)
    others: dict[SeriesKey, list[int]] = defaultdict(list)
    for key, time, *_ in requests:
        if (key, time) not in known:
            others[key].append(time)
    for key, one in series_by_key(snapshot, others):
        known |= _among_rows(snapshot, key, one, np.array(others[key], dtype=np.int64))
    return [
        LabelledPoint(key, time, snapshot.clocks[key.observable], label, note, *known[key, time])
        if (key, time) in known
        else None
        for key, time, label, note in requests
    ]


def _among_anomalies(snapshot: Snapshot, requests: Sequence[LabelRequest]) -> _Figures:
    """Most labels are on anomalies, whose rows say all that is needed."""
    points = pd.DataFrame([(*key, time) for key, time, *_ in requests], columns=_POINT)
    known: _Figures = {}
    for name in snapshot.stored.keys() & set(points["observable"]):
        own = points[points["observable"] == name]
        if is_detected(snapshot, name, own):
            names = (own[part].unique().tolist() for part in SeriesKey._fields)
            rows = query_untaught(snapshot, Selection(*names)).at_times(own["time"].to_numpy())
            for row in rows.sort_by("severity").to_pylist():
                key = SeriesKey(name, row["frame"], row["series"])
                known[key, row["time"]] = row["value"], row["expected"], row["severity"]
    return known


def _among_rows(snapshot: Snapshot, key: SeriesKey, whole: SeriesBatch, time: Ints) -> _Figures:
    known: _Figures = {}
    if not (is_row := np.isin(time, whole.time)).all():
        rowless = silences_of(snapshot, key, whole)["time"], departure_times(snapshot, key)
        known = {(key, at): () for at in np.intersect1d(time, np.concatenate(rowless)).tolist()}
    if len(time := time[is_row]):
        judged = detection_of(snapshot, key.observable), context_of(snapshot, key.observable)
        traced = trace(whole, *judged, int(time.min()), int(time.max()))
        for at, row in zip(time.tolist(), traced.time.searchsorted(time), strict=True):
            known[key, at] = traced.value[row], traced.expected[row], traced.severity[row]
    return known


def is_detected(snapshot: Snapshot, name: str, points: pd.DataFrame) -> bool:
    """Whether the stored anomalies are up to date as far as these points of an observable."""
    index = snapshot.stored[name].index
    for column in ("frame", "series"):
        index = index[matches(index[column], points[column].unique().tolist())]
    is_current = index["fingerprint"] == fingerprint_of(snapshot, name)
    return bool((is_current & (index["changed"] > points["time"].max())).all())


def save_labels(
    snapshot: Snapshot,
    points: Sequence[tuple[Sequence[str], int | str]],
    label: str | None,
    note: str,
    author: str,
) -> int:
    """Store one label on all these points, and return the action's number."""
    if label is not None and label not in list(Label):
        raise InputError(f"{label!r} is not a label. {suggest(str(label), map(str, Label))}")
    if not points:
        raise InputError("No point is selected. Click one, or drag a box around some.")
    note, requests = checked_note(note), []
    clocks = {name: snapshot.clock(name) for name in {key[0] for key, _ in points}}
    for key, time in points:
        when = int(time) if isinstance(time, int | np.integer) else clocks[key[0]].parse(time)
        requests.append(LabelRequest(SeriesKey(*key), when, Label(label) if label else None, note))
    requests = list(dict.fromkeys(requests))
    labelled = labelled_points(snapshot, requests)
    if None in labelled:
        missing = no_point(snapshot, requests[labelled.index(None)])
        raise InputError(f"{missing} Pick one on its chart.")
    return snapshot.store.labels.add([point for point in labelled if point], author)


def no_point(snapshot: Snapshot, request: LabelRequest) -> str:
    digits = fraction_digits(np.array([request.time]))
    when = replace(snapshot.clock(request.key.observable), digits=digits).text(request.time)
    return f"{request.key} has no point at {when}."


def checked_note(note: str) -> str:
    if len(note) > MOST_NOTE_CHARACTERS:
        raise InputError(f"A note may have {MOST_NOTE_CHARACTERS:,} characters. Shorten it.")
    return note.strip()
