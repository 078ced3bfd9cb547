"""Turns requests on points into stored labels, and stored labels into what a model learns from."""

import hashlib
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from engine.core.batch import SeriesBatch
from engine.core.errors import InputError
from engine.core.selection import Selection
from engine.core.time.clock import fraction_digits
from engine.core.vocabulary import Label, SeriesKey
from engine.detect.learning.model import on_basis
from engine.detect.learning.points import Candidates, features_of
from engine.detect.learning.sampling import UntaughtDetection
from engine.detect.learning.training import Labelled
from engine.store.catalog.labels import LabelledPoint
from engine.workflows.site.site import RESULTS_VERSION, Site

MOST_NOTE_CHARACTERS = 2000
_LOADED_SINGLY = 4


class LabelRequest(NamedTuple):
    key: SeriesKey
    time: int
    label: Label | None
    note: str = ""


def untaught_detection(site: Site, name: str, basis: str | None = None) -> UntaughtDetection:
    """The observable's detection with no model, and with the assembler that its model imitates."""
    settings = site.observable(name).detection
    if basis is None:
        latest, own = site.store.models.latest(name), settings.pulse.assembler
        basis = latest.document["basis"] if latest else "vote" if own == "svm" else own
    settings = settings.model_copy(update={"pulse": on_basis(settings.pulse, basis)})
    return UntaughtDetection(settings, replace(site.context(name), model=None))


def stamp_of(detection: UntaughtDetection) -> str:
    """Changes with anything that gives the same point other features."""
    context = replace(detection.context, clock=replace(detection.context.clock, digits=0))
    features = [feature.name for feature in features_of(detection.settings.pulse)]
    return digest((RESULTS_VERSION, detection.settings, context, features))


def digest(thing: object) -> str:
    return hashlib.blake2b(repr(thing).encode(), digest_size=8).hexdigest()


def series_by_key(site: Site, keys: Iterable[SeriesKey]) -> Iterator[tuple[SeriesKey, SeriesBatch]]:
    """Those that exist, whole. A chart's series is at hand, and many are read together."""
    wanted = set(keys)
    for name in sorted({key.observable for key in wanted} & set(site.settings.observables)):
        own = sorted(key for key in wanted if key.observable == name)
        frames, series = ({key[part] for key in own} for part in (1, 2))
        selection = Selection(observable=[name], frame=sorted(frames), series=sorted(series))
        if len(own) <= _LOADED_SINGLY:
            index = site.series(selection)
            known = set(map(SeriesKey, index["observable"], index["frame"], index["series"]))
            yield from ((key, site.load(key)) for key in own if key in known)
            continue
        for _, batch in site.batches(selection):
            for number, (frame, column) in enumerate(batch.keys):
                if (key := SeriesKey(name, frame, column)) in wanted:
                    yield key, batch.take(np.array([number]))


def marks_for(site: Site, requests: Sequence[LabelRequest]) -> list[LabelledPoint | None]:
    """For each request, a label with what is known of its point; None if there is no such point."""
    numbers: dict[SeriesKey, list[int]] = defaultdict(list)
    for number, request in enumerate(requests):
        numbers[request.key].append(number)
    marks: list[LabelledPoint | None] = [None] * len(requests)
    detections: dict[str, UntaughtDetection] = {}
    for key, one in series_by_key(site, numbers):
        present = np.isin([requests[number].time for number in numbers[key]], one.time)
        if not (found := np.array(numbers[key])[present].tolist()):
            continue
        if key.observable not in detections:
            detections[key.observable] = untaught_detection(site, key.observable)
        own = _marks_in(one, [requests[number] for number in found], detections[key.observable])
        for number, mark in zip(found, own, strict=True):
            marks[number] = mark
    return marks


def _marks_in(
    one: SeriesBatch, requests: list[LabelRequest], detection: UntaughtDetection
) -> Iterator[LabelledPoint]:
    time = np.array([request.time for request in requests], dtype=np.int64)
    seen = detection.examine(one, time, np.array([v.label is Label.ANOMALY for v in requests]))
    value, stamp = one.value[np.searchsorted(one.time, time)], stamp_of(detection)
    examples = iter(seen.points[seen.example[seen.example >= 0]].to_json())
    for k, (key, when, label, note) in enumerate(requests):
        evidence = {"stamp": stamp, "point": next(examples) if seen.example[k] >= 0 else None}
        known = value[k], seen.expected[k], seen.severity[k]
        yield LabelledPoint(key, when, detection.context.clock, label, note, *known, evidence)


def no_point(site: Site, request: LabelRequest) -> str:
    digits = fraction_digits(np.array([request.time]))
    when = replace(site.clock(request.key.observable), digits=digits).text(request.time)
    return f"{request.key} has no point at {when}."


def checked_note(note: str) -> str:
    if len(note) > MOST_NOTE_CHARACTERS:
        raise InputError(f"A note may have {MOST_NOTE_CHARACTERS:,} characters. Shorten it.")
    return note.strip()


class LabelExamples:
    """Labels keep the features of their points. After a change of settings those are made anew."""

    def __init__(self, site: Site) -> None:
        self._site = site
        self._remade: dict[tuple[str, LabelRequest], LabelledPoint] = {}

    def of(self, name: str, detection: UntaughtDetection) -> tuple[int, Labelled]:
        """How many labels stand on the observable, and those that a model can learn from."""
        stamp = stamp_of(detection)
        standing = [e.mark for e in self._site.labels() if e.mark.key.observable == name]
        marks, stale = [], []
        for mark in standing:
            request = LabelRequest(mark.key, mark.time, mark.label)
            mark = self._remade.get((stamp, request), mark)
            if mark.evidence and mark.evidence["stamp"] == stamp:
                marks.append(mark)
            else:
                stale.append(request)
        for request, remade in zip(stale, marks_for(self._site, stale), strict=True):
            if remade:
                marks.append(self._remade.setdefault((stamp, request), remade))
        marks = sorted((m for m in marks if m.evidence["point"]), key=lambda m: (m.key, m.time))
        rows, frames = [m.evidence["point"] for m in marks], [m.key.frame for m in marks]
        is_anomaly = np.array([mark.label is Label.ANOMALY for mark in marks], dtype=bool)
        return len(standing), Labelled(
            Candidates.from_json(rows, frames, detection.width), is_anomaly
        )
