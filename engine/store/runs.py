"""Runs: all changes to values and anomalies, one at a time, and each whole or not at all."""

import secrets
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path

import sqlalchemy as sa
from filelock import FileLock, Timeout

from engine.core.errors import Busy, StoreError, TapewatchError
from engine.core.output.files import explaining_write_errors, sync_folder
from engine.core.progress import Progress, silent
from engine.core.results.views import RunRecord
from engine.store.catalog import schema
from engine.store.catalog.connection import Catalog, count_change, version_of
from engine.store.catalog.renames import Rename, apply_rename
from engine.store.files.parts import Part, Partition
from engine.store.observables import StoredObservable, read_observables

READERS_GRACE = 15 * 60  # seconds for which a replaced file stays, for those still reading it
CHANGES_KEPT = 30  # unless so many runs have replaced files since, as in 15 rounds of a watch
RUNS_KEPT = 2000


@dataclass
class Run:
    """A run under way. Change its `observables`, and the store switches to them at its end."""

    token: str
    observables: dict[str, StoredObservable] = field(default_factory=dict)
    summary: str = ""
    status: str = "done"
    rename: Rename | None = None  # to be made in the rest of the catalog too


class Runs:
    def __init__(self, root: Path, catalog: Catalog) -> None:
        self._root = root
        self._catalog = catalog

    @contextmanager
    def start(self, task: str, wait: bool = True, progress: Progress = silent) -> Iterator[Run]:
        with self.exclusive(wait, progress):
            self._sweep()
            token = secrets.token_hex(6)
            with self._catalog.writing("runs") as connection:
                before = read_observables(connection, self._root)
                version = version_of(connection, "data")
                connection.execute(
                    schema.runs.insert().values(
                        token=token, task=task, status="running", summary="", started_at=time.time()
                    )
                )
            run = Run(token, dict(before))
            try:
                yield run
                self._commit(run, before, version)
            except BaseException as error:
                # If this fails too, the next run finds this one unfinished and tidies up.
                with suppress(TapewatchError):
                    self._discard_unlisted(token)
                    self._end(token, *_outcome(error))
                raise
            self._discard_unlisted(token)

    @contextmanager
    def exclusive(self, wait: bool = True, progress: Progress = silent) -> Iterator[None]:
        """Hold the lock that runs take turns under. The system releases it if its holder dies."""
        lock = FileLock(self._root / "run.lock")
        with explaining_write_errors(self._root):
            try:
                lock.acquire(timeout=0)
            except Timeout:
                if not wait:
                    raise Busy("Another run is under way. Try again when it has ended.") from None
                progress("Waiting for another run to end", 0, None)
                lock.acquire()
        try:
            yield
        finally:
            lock.release()

    def history(self, limit: int) -> list[RunRecord]:
        """The latest runs, newest first."""
        newest = schema.runs.select().order_by(schema.runs.c.id.desc()).limit(limit)
        with self._catalog.reading() as connection:
            unfinished = connection.scalar(newest.with_only_columns(schema.runs.c.status))
        if unfinished == "running":
            with suppress(TapewatchError), self.exclusive(wait=False):
                self._sweep()
        with self._catalog.reading() as connection:
            return [
                RunRecord(row.task, row.status, row.summary, row.started_at, row.ended_at)
                for row in connection.execute(newest)
            ]

    def _commit(self, run: Run, before: dict[str, StoredObservable], version: int) -> None:
        old, new = _parts(before), _parts(run.observables)
        for partition in {new[part].folder: new[part] for part in new.keys() - old.keys()}.values():
            partition.sync()
        sync_folder(self._root)
        with self._catalog.writing("runs") as connection:
            # Locks can fail on network shares; the catalog has the last word.
            if version_of(connection, "data") != version:
                raise StoreError("Another run changed the workspace meanwhile. Run this one again.")
            if run.observables != before:
                count_change(connection, "data")
                connection.execute(schema.observables.delete())
                for observable in run.observables.values():
                    connection.execute(schema.observables.insert().values(observable.as_row()))
            _switch_parts(connection, old, new)
            if run.rename:
                apply_rename(connection, run.rename)
            connection.execute(_ending(run.token, run.status, run.summary))

    def _end(self, token: str, status: str, summary: str) -> None:
        with self._catalog.writing("runs") as connection:
            connection.execute(_ending(token, status, summary))

    def _sweep(self) -> None:
        """Delete what is no longer needed. With the lock held, a "running" run was killed."""
        runs, parts = schema.runs.c, schema.parts.c
        changes = sa.select(parts.retired_at).where(parts.retired_at.is_not(None)).distinct()
        oldest_kept = changes.order_by(parts.retired_at.desc()).offset(CHANGES_KEPT - 1).limit(1)
        with self._catalog.reading() as connection:
            since = max(time.time() - READERS_GRACE, connection.scalar(oldest_kept) or 0)
            expired = parts.retired_at < since
            killed = connection.scalars(sa.select(runs.token).where(runs.status == "running")).all()
            paths = connection.scalars(sa.select(parts.path).where(expired)).all()
            newest = connection.scalar(sa.select(sa.func.max(runs.id))) or 0
        for token in killed:
            self._discard_unlisted(token)
            self._end(token, "interrupted", "It was stopped, and changed nothing.")
        for path in paths:
            with suppress(OSError):
                (self._root / path).unlink(missing_ok=True)
                (self._root / path).parent.rmdir()  # succeeds only once it is empty
        if paths or newest > RUNS_KEPT:
            with self._catalog.writing(None) as connection:
                connection.execute(schema.parts.delete().where(expired))
                connection.execute(schema.runs.delete().where(runs.id <= newest - RUNS_KEPT))

    def _discard_unlisted(self, token: str) -> None:
        """Delete a run's files that the catalog does not list. Its token tells them from others."""
        column = schema.parts.c.path
        with self._catalog.reading() as connection:
            listed = set(connection.scalars(sa.select(column).where(column.contains(token))))
        for file in list(self._root.glob(f"*/{token}-*.parquet")):
            if file.relative_to(self._root).as_posix() not in listed:
                with suppress(OSError):
                    file.unlink()
                    file.parent.rmdir()


def _parts(observables: dict[str, StoredObservable]) -> dict[Part, Partition]:
    return {
        part: partition
        for observable in observables.values()
        for partition in observable.partitions
        for part in partition.parts
    }


def _switch_parts(
    connection: sa.Connection, old: dict[Part, Partition], new: dict[Part, Partition]
) -> None:
    added = [
        asdict(part) | {"observable": partition.observable, "partition": partition.number}
        for part, partition in new.items()
        if part not in old
    ]
    if added:
        connection.execute(schema.parts.insert(), added)
    if retired := [{"retired": part.path} for part in old if part not in new]:
        rows = schema.parts.update().where(schema.parts.c.path == sa.bindparam("retired"))
        connection.execute(rows.values(retired_at=time.time()), retired)


def _ending(token: str, status: str, summary: str) -> sa.Update:
    run = schema.runs.update().where(schema.runs.c.token == token)
    return run.values(status=status, summary=summary[:4000], ended_at=time.time())


def _outcome(error: BaseException) -> tuple[str, str]:
    if isinstance(error, TapewatchError):
        return "failed", str(error)
    if isinstance(error, Exception):
        return "failed", f"An unexpected {type(error).__name__} stopped it; nothing was changed."
    return "interrupted", "It was stopped, and changed nothing."
