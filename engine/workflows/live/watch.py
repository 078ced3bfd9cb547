"""Updates, detects and notifies in rounds. No trouble in one round ends the watch."""

import time
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from filelock import FileLock, Timeout

from engine.core.errors import Busy, TapewatchError
from engine.core.output.files import explaining_write_errors
from engine.core.selection import Selection
from engine.core.settings.service import WatchSettings
from engine.core.settings.validation import validate
from engine.workflows.browsing.status import observable_statuses
from engine.workflows.feedback.learning import detect_and_refit
from engine.workflows.live.couriers import Couriers
from engine.workflows.live.destinations import Destination, check_destinations, destinations_of
from engine.workflows.live.notifier import Notifier, newest_times
from engine.workflows.live.outages import record_outages
from engine.workflows.live.pulse import note_round, note_start, note_stop
from engine.workflows.live.summary import queue_summary
from engine.workflows.loading.updating import update_observables
from engine.workflows.site.site import Site

_NAP = 0.1  # seconds between looks at whether to stop


class _Stopped(KeyboardInterrupt):
    """Leaves a run the way Ctrl+C does, with the store as it was."""


class Watch:
    """Updates, detects and sends new incidents, round after round."""

    def __init__(
        self,
        site: Site,
        flags: Mapping[str, Any],
        log: Callable[[str], None],
        now: Callable[[], float] = time.time,
    ) -> None:
        """`flags` outrank the `[watch]` settings. Mistakes in either are raised at once.

        `now` gives the seconds since the epoch, and is the only clock that the watch judges by.
        """
        self._site, self._flags, self._log, self._now = site, flags, log, now
        self._settings = self._read_settings()
        check_destinations(self._settings)
        self._stopping = False
        self._troubles: list[str] = []
        self._history_until: dict[str, int] | None = None
        self._couriers = Couriers()

    def stop(self) -> None:
        """End the watch, from any thread or a signal handler. A message on its way is finished."""
        self._stopping = True

    def run(self, on_start: Callable[[], None] = lambda: None) -> None:
        """Do round after round, until `stop` is called.

        Args:
            on_start: called before the first round, once it is sure that no other watch runs.
        """
        with self._only_watch(), self._couriers.working():
            with _surviving([]):  # the first round will say what is wrong
                note_start(self._site.store().rounds, self._now(), self._settings.every)
            on_start()
            self._log(f"Watching {self._site.root} every {self._settings.every:g} s. {self._to()}")
            while not self._stopping:
                started = self._now()
                due_at = self._round(goes_on=True)
                next_at = started + self._settings.every
                self._sleep(min(next_at, due_at or next_at) - self._now())
            with _surviving([]):
                note_stop(self._site.store().rounds)
            self._log("Stopped.")

    def run_once(self) -> bool:
        """Do one round, and another if an incident waits for late rows. True if all went well."""
        with self._only_watch(), self._couriers.working(wait_for_all=True):
            due_at = self._round()
            if due_at and self._settings.wait_for_late_rows:
                self._log(f"Waiting {self._settings.wait_for_late_rows:g} s for late rows.")
                self._sleep(due_at - self._now())
                self._round()
        return not self._troubles

    def _round(self, goes_on: bool = False) -> float | None:
        """Do a round, and return when the incidents that it held back fall due."""
        started, due_at = self._now(), None
        troubles: list[str] = []
        try:
            with _surviving(troubles):
                self._settings = self._read_settings()
                snapshot = self._site.snapshot()  # without its catalog, the round ends here
                if self._history_until is None:
                    self._history_until = newest_times(snapshot)
                errors: dict[str, str] | None = None
                with _surviving(troubles):
                    errors = self._update()
                    troubles += [f"{name}: {error}" for name, error in errors.items()]
                is_detected = False
                with _surviving(troubles):
                    self._detect()
                    is_detected = True
                with snapshot.store.runs.exclusive():  # both write names, which a rename changes
                    if errors is not None:
                        with _surviving(troubles):
                            record_outages(self._site.snapshot(), started, errors)
                    snapshot, destinations = self._site.snapshot(), self._destinations()
                    notifier = Notifier(snapshot, self._settings, destinations, self._couriers)
                    if is_detected:  # else rows would turn into history without being looked at
                        due_at = notifier.queue(self._history_until, started)
                    with _surviving(troubles):
                        queue_summary(snapshot, self._settings, destinations, started)
                troubles += map(str, notifier.deliver(started, self._go_on))
                if is_detected and errors is not None:  # a blind round is no sign of life
                    every = self._settings.every
                    note_round(snapshot.store.rounds, started, self._now(), every, goes_on)
        except _Stopped:
            return None
        self._report(troubles)
        return due_at

    def _update(self) -> dict[str, str]:
        """Why each source that failed did so."""
        updates = update_observables(
            self._site, None, False, lambda *_: self._go_on(), in_slices=True
        )
        for update in updates:
            if update.added or update.corrected or update.removed:
                self._log(str(update))
        return {update.observable: str(update.error) for update in updates if update.error}

    def _detect(self) -> None:
        snapshot = self._site.snapshot()
        is_stale = any(observable.stale for observable in observable_statuses(snapshot))
        if is_stale or snapshot.settings.relations:
            done = detect_and_refit(self._site, Selection(), progress=lambda *_: self._go_on())
            if done.recomputed:
                self._log(str(done))

    def _report(self, troubles: list[str]) -> None:
        """Log each trouble once, so that a night's outage does not fill the log."""
        for trouble in dict.fromkeys(troubles):
            if trouble not in self._troubles:
                self._log(f"Trouble: {trouble}")
        if self._troubles and not troubles:
            self._log("All is well again.")
        self._troubles = troubles

    def _read_settings(self) -> WatchSettings:
        keys = self._site.file.read().settings.watch.model_dump() | dict(self._flags)
        return validate(WatchSettings, keys, "The options")

    def _destinations(self) -> list[Destination]:
        return destinations_of(self._settings, self._log)

    def _to(self) -> str:
        if names := [destination.name for destination in self._destinations()[1:]]:
            return f"Incidents go to {', '.join(names)}."
        return f"{self._settings.notify_env} is not set, so incidents go only to this log."

    def _go_on(self) -> None:
        if self._stopping:
            raise _Stopped

    def _sleep(self, seconds: float) -> None:
        until = time.monotonic() + seconds
        while not self._stopping and (left := until - time.monotonic()) > 0:
            time.sleep(min(left, _NAP))

    @contextmanager
    def _only_watch(self) -> Iterator[None]:
        lock = FileLock(self._site.root / ".watch.lock")
        with explaining_write_errors(self._site.root):
            try:
                lock.acquire(timeout=0)
            except Timeout:
                raise Busy("Another watch runs on this workspace. Stop that one first.") from None
        try:
            yield
        finally:
            lock.release()


@contextmanager
def _surviving(troubles: list[str]) -> Iterator[None]:
    try:
        yield
    except TapewatchError as error:
        troubles.append(str(error))
    except Exception as error:
        # Only its type and place: a library's own words may quote a URL or a password.
        place = traceback.extract_tb(error.__traceback__)[-1]
        troubles.append(f"Unexpected {type(error).__name__} at {place.filename}:{place.lineno}.")
