"""Reads a source's files: all of them, or those that changed and those they share times with."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from engine.core.errors import InputError, suggest
from engine.core.selection import EARLIEST, LATEST
from engine.core.time.clock import Stamps
from engine.core.time.durations import nanoseconds
from engine.ingest.files.discovery import DataFile, find_files
from engine.ingest.files.parts import Parts
from engine.ingest.files.settings import FileSettings
from engine.ingest.layout import Layout
from engine.ingest.notes import quoted
from engine.ingest.points import Points, concat
from engine.ingest.reader import Reader
from engine.ingest.request import Request
from engine.ingest.settings import NO_KEY
from engine.ingest.table import find_name

Span = tuple[int, int]


class Seen(NamedTuple):
    """What the cursor keeps of a file."""

    fingerprint: str
    span: Span | None  # its first and last time


def file_points(source: FileSettings, request: Request, reader: Reader) -> Iterator[Points]:
    before = reader.resumable(request.cursor)
    source = source.model_copy(update=reader.guesses_in(before))
    files = find_files(source.paths, request.base_dir, reader.log)
    seen = {name: Seen(*entry) for name, entry in before.get("files", {}).items()}
    changed = [f for f in files if f.name not in seen or seen[f.name].fingerprint != f.fingerprint]
    settled = {option: list(found) for option, found in before.get("settled", {}).items()}
    parts = Parts(source, reader.timezone, reader.log, request.progress, settled)
    stamps = Stamps(before["stamps"]) if before else None

    parts.read(changed)
    stamps = parts.on_one_clock(stamps)
    if not before:
        _check_first_reading(parts, files)
    spans = [_span(points) for points in parts.points.values()]
    spans += [span for file in changed if file.name in seen and (span := seen[file.name].span)]
    unchanged = list(set(files) - set(changed))
    parts.read(_entangled(unchanged, changed, seen, spans, source))
    stamps = parts.on_one_clock(stamps)

    reader.layout = Layout(**reader.guesses_in(before)) if before else Layout.common(parts.layouts)
    reader.key = parts.key
    if source.wide and not source.values:  # a new column is a new frame, which is welcome
        reader.layout = replace(reader.layout, values=())
    if parts.points:
        _report_namesakes(parts, reader)
        points = concat([parts.points[file] for file in files if file in parts.points])
        fresh = {file: Seen(file.fingerprint, _span(part)) for file, part in parts.points.items()}
        seen |= {file.name: fresh.get(file, Seen(file.fingerprint, None)) for file in changed}
        parts.points.clear()
        if before and not source.transactions:
            points = _within(points, spans)
        reader.sieve.forget(points.frames, spans if before else [(EARLIEST, LATEST)])
        yield from reader.finished(points)
    else:
        seen |= {file.name: Seen(file.fingerprint, None) for file in changed}
    kept = {file.name: seen[file.name] for file in files}
    entries = {name: [mark, span and list(span)] for name, (mark, span) in kept.items()}
    reader.remember(stamps=str(stamps), settled=settled, files=entries)


def _check_first_reading(parts: Parts, files: Sequence[DataFile]) -> None:
    if not parts.points:
        if parts.refusals:
            raise parts.refusals[0]
        which = f"{files[0].name} has no" if len(files) == 1 else "None of the files has any"
        raise InputError(f"{which} rows of data. Export them again, or name other files.")
    for name in parts.source.values:
        if not any(find_name(name, columns) for columns in parts.headers):
            remedy = suggest(name, parts.headers[0])
            raise InputError(
                f"{next(iter(parts.points)).name} has no column {quoted(name)}. {remedy}"
            )


def _span(points: Points) -> Span:
    return int(points.time.min()), int(points.time.max())


def _entangled(
    unchanged: Sequence[DataFile],
    changed: Sequence[DataFile],
    seen: Mapping[str, Seen],
    spans: Sequence[Span],
    source: FileSettings,
) -> list[DataFile]:
    """The files whose rows may be merged, totalled or bucketed with those that changed."""
    across_frames = source.transactions or source.level_totals or source.ratios_to_aggregate
    if source.key == (NO_KEY,) and not (source.wide or across_frames):
        frames = {file.frame for file in changed}
        unchanged = [file for file in unchanged if file.frame in frames]
    others = {file: span for file in unchanged if (span := seen[file.name].span)}
    reach = 0
    if rules := source.transactions:  # a whole session, since it decides which buckets are zeros
        reach = nanoseconds(rules.session_gap) + 2 * nanoseconds(rules.bucket)
    found: list[DataFile] = []
    while spans:
        near = [
            file
            for file, (first, last) in others.items()
            if any(first - reach <= end and start <= last + reach for start, end in spans)
        ]
        found += near
        spans = [others.pop(file) for file in near] if source.transactions else []
    return found


def _within(points: Points, spans: Sequence[Span]) -> Points:
    """Only at these times are the rows of every file at hand."""
    starts, ends = np.sort(np.array(spans, dtype=np.int64), axis=0).T
    begun = np.searchsorted(starts, points.time, side="right")
    return points.take(begun > np.searchsorted(ends, points.time, side="left"))


def _report_namesakes(parts: Parts, reader: Reader) -> None:
    folders: dict[str, set[Path]] = {}
    for file, points in parts.points.items():
        if list(points.frames) == [file.frame]:
            folders.setdefault(file.frame, set()).add(file.path.parent)
    shared = [quoted(frame) for frame, places in folders.items() if len(places) > 1]
    template = "Joined files of the same name in different folders into {}"
    reader.log.count(template, len(shared), "frame", shared[:3])
