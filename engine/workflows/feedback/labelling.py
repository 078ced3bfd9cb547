"""Turns what a person said of some points into labels that can be stored."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from engine.core.arrays import Ints
from engine.core.batch import SeriesBatch
from engine.core.errors import InputError, suggest
from engine.core.selection import Selection
from engine.core.time.clock import fraction_digits
from engine.core.vocabulary import Label, SeriesKey
from engine.detect.learning.document import LabelEvidence
from engine.detect.learning.sampling import UntaughtDetection
from engine.store.catalog.labels import LabelledPoint
from engine.workflows.feedback.untaught import stamp_of, untaught_detection
from engine.workflows.site.limits import breach_times
from engine.workflows.site.silences import departure_times, silences_of
from engine.workflows.site.snapshot import Snapshot
from engine.workflows.site.values import batches_of, load_series, series_table

MOST_NOTE_CHARACTERS = 2000
_LOADED_SINGLY = 4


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
    numbers: dict[SeriesKey, list[int]] = defaultdict(list)
    for number, request in enumerate(requests):
        numbers[request.key].append(number)
    labelled: list[LabelledPoint | None] = [None] * len(requests)
    detections: dict[str, UntaughtDetection] = {}
    for key, one in series_by_key(snapshot, numbers):
        if key.observable not in detections:
            detections[key.observable] = untaught_detection(snapshot, key.observable)
        detection, own = detections[key.observable], np.array(numbers[key])
        time = np.array([requests[number].time for number in own], dtype=np.int64)
        is_row = np.isin(time, one.time)
        if is_row.any():
            rows = [requests[number] for number in own[is_row]]
            points = _labelled_in(one, rows, detection, breach_times(snapshot, key, one))
            for number, point in zip(own[is_row], points, strict=True):
                labelled[number] = point
        if not is_row.all():
            is_silence = np.isin(time, silences_of(snapshot, key, one)["time"].to_numpy())
            is_silence |= np.isin(time, departure_times(snapshot, key))
            for number in own[is_silence & ~is_row]:
                labelled[number] = _labelled_silence(requests[number], detection)
    return labelled


def _labelled_silence(request: LabelRequest, detection: UntaughtDetection) -> LabelledPoint:
    """With no row, there is nothing for a model to learn from."""
    key, time, label, note = request
    evidence = LabelEvidence(stamp_of(detection), None)._asdict()
    return LabelledPoint(key, time, detection.context.clock, label, note, evidence=evidence)


def _labelled_in(
    one: SeriesBatch, requests: list[LabelRequest], detection: UntaughtDetection, breaches: Ints
) -> Iterator[LabelledPoint]:
    """A label on a limit's alert is a verdict on the limit, and so teaches the model nothing."""
    time = np.array([request.time for request in requests], dtype=np.int64)
    seen = detection.examine(one, time, np.array([v.label is Label.ANOMALY for v in requests]))
    value, stamp = one.value[np.searchsorted(one.time, time)], stamp_of(detection)
    teaches = (seen.example >= 0) & ~np.isin(time, breaches)
    examples = iter(seen.points[seen.example[teaches]].to_json())
    for k, (key, when, label, note) in enumerate(requests):
        evidence = LabelEvidence(stamp, next(examples) if teaches[k] else None)
        known = value[k], seen.expected[k], seen.severity[k]
        yield LabelledPoint(
            key, when, detection.context.clock, label, note, *known, evidence._asdict()
        )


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


def undo_labels(snapshot: Snapshot, action: int | None, author: str) -> list[SeriesKey]:
    """Take back an action, or else the author's last, and return the series that it touched."""
    live = [saved for saved in snapshot.contents.labels if not saved.undone]
    if action is None:
        action = next((saved.action for saved in reversed(live) if saved.author == author), None)
    keys = [saved.point.key for saved in live if saved.action == action]
    if action is None or not keys:
        raise InputError("There is no such label left to undo. See the label history.")
    snapshot.store.labels.undo(action, author)
    return list(dict.fromkeys(keys))


def no_point(snapshot: Snapshot, request: LabelRequest) -> str:
    digits = fraction_digits(np.array([request.time]))
    when = replace(snapshot.clock(request.key.observable), digits=digits).text(request.time)
    return f"{request.key} has no point at {when}."


def checked_note(note: str) -> str:
    if len(note) > MOST_NOTE_CHARACTERS:
        raise InputError(f"A note may have {MOST_NOTE_CHARACTERS:,} characters. Shorten it.")
    return note.strip()
