"""Reads a source's files: all of them, or what changed and what shares times with that."""

from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np

from engine.core.errors import InputError, suggest
from engine.core.selection import EARLIEST, LATEST
from engine.ingest.files.bookmark import Bookmark
from engine.ingest.files.changes import Changes, stretches_at
from engine.ingest.files.discovery import find_files
from engine.ingest.files.parts import Parts, Span
from engine.ingest.files.settings import FileSettings
from engine.ingest.fix import measures
from engine.ingest.fix.answers import Answers
from engine.ingest.layout import Layout
from engine.ingest.notes import quoted
from engine.ingest.points import Points
from engine.ingest.reader import Reader
from engine.ingest.request import Request
from engine.ingest.sieve import with_enough_to_judge
from engine.ingest.spool import Spool
from engine.ingest.table import find_name
from engine.ingest.transactions import Bucketer, Session

_SESSIONS_KEPT = 2  # so that one row stamped ahead does not hide the session that goes on


def file_points(source: FileSettings, request: Request, reader: Reader) -> Iterator[Points]:
    cursor = reader.resumable(request.cursor)
    source = source.model_copy(update=reader.guesses_in(cursor))
    files = find_files(source.paths, request.base_dir, reader.log)
    mark = Bookmark.from_cursor(cursor)
    with closing(Spool()) as spool:
        parts = Parts(
            source, files, reader, request.progress, spool, mark.settled, mark.stamps, mark.is_fix
        )
        if reader.only:
            parts.read(stretches_at(reader.only, files, mark))
            return
        changes = Changes(source, files, mark, reader.log)
        parts.read(changes.new)
        if not cursor:
            _check_first_reading(parts)
        spans, since = changes.spans(parts.found), changes.resumable_from(parts.found)
        changes.record(parts.found)
        parts.read(changes.entangled(spans, since, bool(parts.is_fix)))

        layout = Layout.common([layout for layout, _ in parts.layouts.values()])
        reader.layout = Layout(**reader.guesses_in(cursor)) if cursor else layout
        if source.wide and not source.values:  # a new column is a new frame, which is welcome
            reader.layout = replace(reader.layout, values=())
        _report_namesakes(parts)
        if any(found.spans for found in parts.found.values()):
            yield from _points(parts, mark, spans if cursor else None, since)
    mark.stamps, mark.is_fix = parts.stamps, parts.is_fix
    changes.forget_finished_logs()
    reader.remember(**mark.as_cursor())


def _points(
    parts: Parts, mark: Bookmark, spans: Sequence[Span] | None, since: int | None
) -> Iterator[Points]:
    """`spans` are those that changed, if it is an update. `since` is where the buckets go on."""
    source, reader = parts.source, parts.reader
    width = source.transactions.width if source.transactions else 1
    batches = parts.spool.batches(width)
    answers = None
    if parts.is_fix and measures.wants_latency(source):
        answers = Answers(reader.log, () if since is None else mark.orders, since)
        batches = map(answers.timed, batches)
    if since is not None:
        batches = (points.between(since, None) for points in batches)
    elif spans is not None and not (source.transactions or answers):
        batches = (_within(points, spans) for points in batches)
    again = [(since, LATEST)] if since is not None else spans or [(EARLIEST, LATEST)]
    reader.sieve.forget(parts.spool.frames, again)

    earlier = [] if since is None else _sessions_before(since, mark.sessions, width)
    bucketer = _bucketer(source, earlier[-1] if earlier else None, bool(parts.is_fix))
    batches = filter(len, batches)
    for points in batches if parts.spool.is_one_batch else with_enough_to_judge(batches):
        if answers and not bucketer:
            points = reader.counted(points, measures.at_their_stamps)
        finished = reader.finished(points, bucketer)
        yield from map(measures.without_idle_rejects, finished) if answers else finished

    if bucketer and bucketer.sessions:
        latest = bucketer.sessions[-1].latest
        unread = (mark.files[file.name].span for file in parts.files if file not in parts.found)
        if since is None and any(span and span[1] >= latest + width for span in unread):
            mark.sessions = mark.sessions[-1:]  # older files came, and may have changed the others
        else:
            mark.sessions = [*earlier[:-1], *bucketer.sessions][-_SESSIONS_KEPT:]
            mark.orders = answers.saved(latest) if answers else []


def _sessions_before(since: int, sessions: Sequence[Session], width: int) -> list[Session]:
    return [earlier for session in sessions if (earlier := session.before(since, width))]


def _bucketer(source: FileSettings, session: Session | None, is_fix: bool) -> Bucketer | None:
    if not (rules := source.transactions):
        return None
    if not (is_fix and measures.wants_latency(source)):
        return Bucketer(source, session)
    rules = rules.model_copy(update={"column": measures.LATENCY})
    source = source.model_copy(update={"transactions": rules})
    return Bucketer(source, session, tallies=[measures.REJECTS], prefix=f"{measures.LATENCY} ")


def _check_first_reading(parts: Parts) -> None:
    read = [file for file, found in parts.found.items() if found.spans]
    if not read:
        if parts.refusals:
            raise parts.refusals[0]
        files = parts.files
        which = f"{files[0].name} has no" if len(files) == 1 else "None of the files has any"
        raise InputError(f"{which} rows of data. Export them again, or name other files.")
    for name in () if parts.is_fix else parts.source.values:
        if not any(find_name(name, columns) for columns in parts.headers):
            remedy = suggest(name, parts.headers[0])
            raise InputError(f"{read[0].name} has no column {quoted(name)}. {remedy}")


def _within(points: Points, spans: Sequence[Span]) -> Points:
    """Only at these times are the rows of every file at hand."""
    starts, ends = np.sort(np.array(spans, dtype=np.int64), axis=0).T
    begun = np.searchsorted(starts, points.time, side="right")
    return points.take(begun > np.searchsorted(ends, points.time, side="left"))


def _report_namesakes(parts: Parts) -> None:
    folders: dict[str, set[Path]] = {}
    for file, found in parts.found.items():
        if found.is_one_frame:
            folders.setdefault(file.frame, set()).add(file.path.parent)
    shared = [quoted(frame) for frame, places in folders.items() if len(places) > 1]
    template = "Joined files of the same name in different folders into {}"
    parts.reader.log.count(template, len(shared), "frame", shared[:3])
