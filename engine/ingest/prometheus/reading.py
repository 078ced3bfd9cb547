"""Streams a query's series in order of time, from a little before the newest stored row."""

import pickle
import tempfile
import time
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from engine.core.errors import InputError, suggest
from engine.core.output.files import explaining_write_errors
from engine.core.time.clock import HOUR, WEEK, Clock, Stamps
from engine.core.time.durations import nanoseconds
from engine.ingest.derived import with_operands
from engine.ingest.notes import listing, quoted
from engine.ingest.points import Points, span_of
from engine.ingest.prometheus.answers import METRIC, Series
from engine.ingest.prometheus.frames import Frames
from engine.ingest.prometheus.ranges import ranges
from engine.ingest.prometheus.server import Server
from engine.ingest.prometheus.settings import PrometheusSettings
from engine.ingest.reader import Cursor, Reader
from engine.ingest.request import Request
from engine.ingest.settings import NO_KEY

_HISTORY = 5 * WEEK  # shows a weekly rhythm, and is more than most servers keep
_HISTORY_STEPS = (400, 50_400)  # at least and at most; the latter is five weeks of minutes
_MOST_STEPS = 100_000_000

Ranges = Iterable[list[Series]]


def prometheus_points(
    source: PrometheusSettings, request: Request, reader: Reader
) -> Iterator[Points]:
    before, clock = (
        reader.resumable(request.cursor),
        Clock(Stamps.INSTANTS, reader.timezone or "UTC"),
    )
    step, delay = nanoseconds(source.step), nanoseconds(source.scrape_delay)
    first, last = _span(source, before, clock)
    found: Ranges = ranges(Server(source, reader.log), first, last, step, delay, request.progress)
    newest = None
    with ExitStack() as stack:
        if request.stored_key is None:
            labels, found = _read_ahead(found, stack)
            key = _first_key(source, labels)
        else:
            key = _stored_key(source, request.stored_key.names)
        frames = Frames(key, source, reader.log)
        for series in found:
            for points in frames.points(series):
                if any(np.isfinite(cells).any() for cells in points.values.values()):
                    newest = int(points.time[-1])
                elif request.stored_key is None:
                    continue  # there is nothing for these gaps to remove
                yield from reader.finished(with_operands(points, source, reader.log))
    reader.key = frames.key
    if newest is None:
        among = f" for {listing(source.values)}" if source.values else ""
        nothing = (
            f"The query gives no numbers{among} from {clock.readable(first)} "
            f"to {clock.readable(max(first, last))} ({clock.description})."
        )
        if request.stored_key is None:
            raise InputError(f"{nothing} Check its names and labels, or give an earlier --start.")
        if first <= last:
            reader.log.say(nothing)
    if request.cursor and not before:
        reader.log.say("The settings have changed. Rows that were stored before stay as they are.")
    reader.remember(newest=before.get("newest") if newest is None else newest)


def _span(source: PrometheusSettings, before: Cursor, clock: Clock) -> tuple[int, int]:
    """The first and last step to read. Steps count from 1970, so all readings share them."""
    step = nanoseconds(source.step)
    start, end = span_of(source, clock)
    last = time.time_ns() - nanoseconds(source.scrape_delay)
    last = (last if end is None else min(last, end)) // step * step
    if (newest := before.get("newest")) is not None:
        again = newest - (nanoseconds(source.overlap) if source.overlap else max(HOUR, step))
        start = again if start is None else max(start, again)
    elif start is None:
        fewest, most = _HISTORY_STEPS
        start = last - step * min(max(_HISTORY // step, fewest), most)
    first = -(-max(start, 0) // step) * step
    if (steps := (last - first) // step) > _MOST_STEPS:
        raise InputError(
            f"From {clock.readable(first)} there are {steps:,} steps of {source.step}, and the "
            f"limit is {_MOST_STEPS:,}. Give a later --start or a longer --step."
        )
    return first, last


def _read_ahead(found: Ranges, stack: ExitStack) -> tuple[set[str], Ranges]:
    """All the labels, and the ranges again. They wait on disk, in a file that has no name."""
    labels, count = set[str](), 0
    with explaining_write_errors(Path(tempfile.gettempdir())):
        file = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        for series in found:
            labels.update(*(one.labels for one in series))
            pickle.dump(series, file)
            count += 1
        file.seek(0)
    return labels, (pickle.load(file) for _ in range(count))


def _first_key(source: PrometheusSettings, labels: set[str]) -> tuple[str, ...]:
    if not source.key:
        return tuple(sorted(labels - {METRIC}))
    for name in _chosen_key(source):
        if labels and name not in labels:
            remedy = suggest(name, sorted(labels - {METRIC}))
            raise InputError(f"No series has the label {quoted(name)}. {remedy}")
    return _chosen_key(source)


def _stored_key(source: PrometheusSettings, stored: tuple[str, ...]) -> tuple[str, ...]:
    if source.key and _chosen_key(source) != stored:
        raise InputError(
            f"The stored frames are named by {listing(stored) or 'no label'}, and `key` has since "
            "changed. Set it back, or set it in the settings and run `tapewatch update --flush`, "
            "which keeps only the rows that the server still has."
        )
    return stored


def _chosen_key(source: PrometheusSettings) -> tuple[str, ...]:
    return () if source.key == (NO_KEY,) else source.key
