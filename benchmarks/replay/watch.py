"""A watch in a process of its own, which is told the time, killed and started again."""

import multiprocessing
import os
import time
from collections import Counter
from multiprocessing.connection import Connection, wait
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.receiver import Receiver
from engine import Workspace
from engine.workflows.live.watch import Watch

RANDOM, BEFORE, AFTER = "at a random moment", "just before a message", "just after a message"
_SLOW = 2.5  # seconds: longer than a round waits
_LONGEST_ROUND = 300  # seconds
_PRELOADED = (
    *("engine.workspace", "benchmarks.yardstick.venue", "tests.support.mariadb"),
    *("apprise", "scipy.sparse.csgraph", "duckdb", "pyarrow.dataset"),
)


class _SteppedWatch(Watch):
    """Instead of sleeping, it waits to be told the time of its next round."""

    def __init__(self, folder: Path, pipe: Connection) -> None:
        self._pipe, self._time = pipe, pipe.recv()
        log = (folder / "watch.log").open("a", buffering=1)
        site = Workspace(folder)._site
        super().__init__(site, {}, lambda line: print(line, file=log), lambda: self._time)

    def _sleep(self, seconds: float) -> None:
        self._pipe.send(bool(self._couriers.out()))
        self._time = self._pipe.recv()


def _watch(folder: Path, url: str, pipe: Connection) -> None:
    os.environ |= {"TAPEWATCH_NOTIFY": url, "no_proxy": "127.0.0.1"}
    _SteppedWatch(folder, pipe).run()


class KilledWatch:
    """A watch in a process of its own, which is killed `owed` more times and started again."""

    def __init__(self, folder: Path, receiver: Receiver, rng: np.random.Generator) -> None:
        self._folder, self._receiver = folder, receiver
        self._moments, self._answers = rng.spawn(2)
        self.owed, self.rounds, self.kills = 0, 0, Counter[str]()
        # Few random moments fall on a message, so some kills are aimed at the next one.
        self._aimed, self._most_aimed, self._round_seconds = 0, 2, 1.0
        self._process: Any = None
        receiver.answer = self._answer

    def round(self, now: float) -> bool:
        """Do one to its end. True if a message is still on its way."""
        while True:
            if self._process is None:
                self._start()
            patience = _LONGEST_ROUND
            if self.owed and self._aimed < self._most_aimed and self._moments.random() < 0.4:
                self.owed, self._aimed = self.owed - 1, self._aimed + 1
            elif self.owed:
                patience = self._moments.uniform(0, self._round_seconds)
            began = time.monotonic()
            try:
                self._pipe.send(now)
                if wait([self._pipe], patience):
                    is_sending = self._pipe.recv()
                    self.rounds, self._round_seconds = self.rounds + 1, time.monotonic() - began
                    return is_sending
            except (EOFError, OSError):
                self._process.join()
                if not self._was_killed:
                    raise RuntimeError("The watch has ended by itself.") from None
            else:
                if patience == _LONGEST_ROUND:
                    raise RuntimeError("The watch hangs.")
                self.owed -= 1
                self.kills[RANDOM] += 1
            self.kill()

    def finish(self, now: float) -> None:
        """Use up the kills that are left, and let the last messages go."""
        self.owed, self._aimed = self.owed + self._aimed, 0
        self._most_aimed = quiet = 0
        while self.owed or quiet < 2:
            now += 31
            quiet = 0 if self.round(now) else quiet + 1

    def kill(self) -> None:
        if self._process:
            self._process.kill()
            self._process.join()
            self._process = None

    def _start(self) -> None:
        # Imports would take most of each start. This process has threads, and cannot be forked.
        context = multiprocessing.get_context("forkserver")
        context.set_forkserver_preload([*_PRELOADED])
        self._pipe, theirs = context.Pipe()
        self._was_killed = False
        self._process = context.Process(
            target=_watch, args=(self._folder, self._receiver.url, theirs), daemon=True
        )
        self._process.start()
        theirs.close()

    def _answer(self, _message: dict[str, str]) -> int:
        if self._aimed and (process := self._process):
            self._aimed, self._was_killed = self._aimed - 1, True
            process.kill()
            has_arrived = self.kills[BEFORE] >= self.kills[AFTER]
            self.kills[AFTER if has_arrived else BEFORE] += 1
            return 200 if has_arrived else 503
        if self._answers.random() < 0.15:
            time.sleep(_SLOW)
        return 200
