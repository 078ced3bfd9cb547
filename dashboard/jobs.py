"""Long work in a process of its own, one job at a time for each workspace.

The job and the pages share a small cache on disk, so that every web worker sees its progress and
can cancel it. A run is all or nothing, which makes it safe to stop the process at any moment.
"""

import _thread
import os
import secrets
import signal
import subprocess
import sys
import threading
import time
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

from diskcache import Cache, JSONDisk

from engine import Selection, TapewatchError, Workspace
from engine.core.errors import Busy
from engine.core.output.files import explaining_write_errors
from engine.core.progress import Progress

Step = Literal["add", "update", "detect", "remove", "set_up"]
Status = Literal["running", "done", "failed", "cancelled"]

_BEAT_SECONDS = 0.25
_DEAD_AFTER_SECONDS = 120  # of silence, as after a power cut
_GRACE_SECONDS = 1.5  # for a cancelled run to tidy up
_UNEXPECTED = "The work stopped unexpectedly. The server's log has the details."


@dataclass(frozen=True)
class Job:
    steps: list[Step]
    observable: str | None = None  # None means all
    options: dict[str, Any] = field(default_factory=dict)  # of `add`, or the changes of `set_up`
    id: str = field(default_factory=lambda: secrets.token_hex(8))
    status: Status = "running"
    cancelling: bool = False
    task: str = "Starting"
    share: float | None = None  # of the task that is done, if known
    outcome: str = ""  # of the steps that have ended
    heard_at: float = field(default_factory=time.time)


class Jobs:
    def __init__(self, workspace: Path) -> None:
        self._workspace = workspace
        self._folder = workspace / ".jobs"

    def latest(self) -> Job | None:
        if not self._folder.is_dir():
            return None
        with self._cache() as cache:
            return _read(cache)

    def start(self, job: Job) -> None:
        with explaining_write_errors(self._folder):
            self._folder.mkdir(mode=0o700, exist_ok=True)  # diskcache trusts what it finds there
        with self._cache() as cache, cache.transact():
            if (other := _read(cache)) and other.status == "running":
                raise Busy("Other work is under way. Wait for it to end, or cancel it.")
            cache["job"] = asdict(job)
        threading.Thread(target=self._supervise, args=[job.id], daemon=True).start()

    def change(self, job_id: str, **changes: Any) -> Job | None:
        """Gives the job as it then is, or None if it has ended."""
        with self._cache() as cache, cache.transact():
            job = _read(cache)
            if job is None or job.id != job_id or job.status != "running":
                return None
            cache["job"] = asdict(job := replace(job, **changes))
            return job

    def _cache(self) -> Cache:
        return Cache(str(self._folder), disk=JSONDisk, disk_min_file_size=2**24)

    def _supervise(self, job_id: str) -> None:
        """Run the job in a fresh interpreter, since a fork of a threaded server can hang."""
        try:
            command = [sys.executable, "-m", __name__, str(self._workspace), job_id]
            subprocess.run(command, stdin=subprocess.DEVNULL, cwd=Path(__file__).parent.parent)
        finally:
            if self._folder.is_dir():
                self.change(job_id, status="failed", outcome=_UNEXPECTED)


def _read(cache: Cache) -> Job | None:
    job = Job(**stored) if (stored := cache.get("job")) else None
    if job and job.status == "running" and time.time() - job.heard_at > _DEAD_AFTER_SECONDS:
        return replace(job, status="failed", outcome=_UNEXPECTED)
    return job


class _Worker:
    """The job's own process."""

    def __init__(self, path: Path, job_id: str) -> None:
        self._path, self._id = path, job_id
        self._jobs = Jobs(path)
        self._progress: dict[str, Any] = {}
        self._said: list[str] = []

    def run(self) -> None:
        if (job := self._jobs.change(self._id)) is None:
            return
        signal.signal(signal.SIGINT, signal.default_int_handler)  # a daemon inherits "ignore"
        self._said += filter(None, [job.outcome])
        status: Status = "done"
        try:
            threading.Thread(target=self._beat, daemon=True).start()
            workspace = Workspace(self._path)
            for step in job.steps:
                sentences, failed = _do(step, job, workspace, self._report)
                self._said += sentences
                status = "failed" if failed else status
        except KeyboardInterrupt:
            status = "cancelled"
        except TapewatchError as error:
            status = "failed"
            self._said.append(str(error))
        self._end(status)

    def _report(self, task: str, done: int, total: int | None) -> None:
        counted = f"{task}: {done:,}" if done and not total else task
        self._progress = {"task": counted, "share": done / total if total else None}

    def _end(self, status: Status) -> None:
        self._jobs.change(self._id, status=status, outcome=" ".join(self._said))

    def _beat(self) -> None:
        while job := self._jobs.change(self._id, heard_at=time.time(), **self._progress):
            if job.cancelling:
                _thread.interrupt_main()
                time.sleep(_GRACE_SECONDS)  # compiled code and blocked sockets take no notice
                self._end("cancelled")
                os._exit(1)
            time.sleep(_BEAT_SECONDS)


def _do(step: Step, job: Job, workspace: Workspace, progress: Progress) -> tuple[list[str], bool]:
    """What to say of it, and whether some source failed."""
    name = job.observable or ""
    chosen = [name] if name else None
    if step == "add":
        options = dict(job.options)
        added = workspace.initializer.add(name, options.pop("paths"), progress=progress, **options)
        return [str(added)], False
    if step == "update":
        updates = workspace.initializer.update(chosen, progress=progress, raise_errors=False)
        news = [one for one in updates if one.error or one.added or one.corrected or one.removed]
        return [*map(str, news)] or ["No new rows."], any(one.error for one in updates)
    if step == "set_up":
        workspace.setup.change(name, job.options, progress=progress)
        return [f"Saved, and {name} was read again."], False
    if step == "remove":
        workspace.initializer.remove(name)
        return [f"{name} was removed. Its labels are kept."], False
    detection = workspace.detector.run(Selection(observable=chosen), progress=progress)
    return [str(detection), *detection.notes], False


if __name__ == "__main__":
    _Worker(Path(sys.argv[1]), sys.argv[2]).run()
