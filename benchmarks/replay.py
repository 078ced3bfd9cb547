"""Replays the simulated exchange from MariaDB, through a watch that is killed, to a receiver.

Besides the exchange's own faults there are late rows with a real outage soon after, a feed that
stops, a database that restarts and a slow receiver. The watch does a round each minute where one of
these begins or ends, and every two hours elsewhere.
"""

import multiprocessing
import os
import tempfile
import time
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import cycle
from multiprocessing.connection import Connection, wait
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks import harness
from benchmarks.receiver import Receiver, told_in
from benchmarks.yardstick import venue
from benchmarks.yardstick.venue import Fault
from engine import Workspace
from engine.core.errors import InputError
from engine.workflows.live.watch import Watch
from tests.support.databases import Database
from tests.support.mariadb import MariaDB

MINUTE = pd.Timedelta("1min")
LATE, OUTAGE, STOPPED, RESTART = "late rows", "outage after late rows", "stopped feed", "restart"
RANDOM, BEFORE, AFTER = "at a random moment", "just before a message", "just after a message"
_TROUBLES = {LATE: 4, STOPPED: 12, RESTART: 6}  # minutes
_ROOM = 18 * MINUTE  # between faults, so that they are apart as incidents
_SLOW = 2.5  # seconds: longer than a round waits
_LONGEST_ROUND = 300  # seconds
_PRELOADED = (
    *("engine.workspace", "benchmarks.yardstick.venue", "tests.support.mariadb"),
    *("apprise", "scipy.sparse.csgraph", "duckdb", "pyarrow.dataset"),
)


@dataclass(frozen=True)
class Outcome:
    """`lives` has, for each fault that was found, the events of each life that told of it."""

    rounds: int
    kills: Counter[str]
    planted: list[Fault]
    lives: dict[int, list[list[str]]]  # by its place in `planted`
    others: list[list[str]]  # the lives of incidents that nobody planted
    messages: list[dict[str, str]]  # without the copies
    copies: int

    @property
    def lost(self) -> int:
        """Faults that were found and not told, and lives that got no ending."""
        every = [*self.others, *(life for own in self.lives.values() for life in own)]
        unended = sum(life[-1] not in ("ended", "withdrawn") for life in every)
        return unended + sum(not own for own in self.lives.values())

    @property
    def told_twice(self) -> list[Fault]:
        return [self.planted[number] for number, own in self.lives.items() if len(own) > 1]


def replay(
    folder: Path,
    database: Database,
    seed: int,
    days: int,
    kills: int,
    after: Sequence[int] = range(2, 6),
) -> Outcome:
    """There is a round so many minutes `after` each fault's beginning and end."""
    rng = np.random.default_rng(seed)
    rows, planted = venue.simulate(seed, venue.LEARNING + days, gateways=3, members=8)
    first = rows["Time"].dt.normalize().unique()[venue.LEARNING]
    planted = [fault for fault in planted if fault.start >= first]
    planted += _troubles(rng, rows[rows["Time"] >= first], planted)
    source = _Source(database, rows, planted)
    source.advance(first)

    workspace = Workspace(folder / "desk")
    workspace.configure({"timezone": "UTC", "trading_hours": ["09:00", "17:30"]})
    reading = {"table": "orders", "time": "Time", "key": venue.KEYS, "overlap": "15min"}
    workspace.initializer.add("Venue", url=database.url, **reading)
    workspace.detector.run()

    minutes, receiver = _minutes(rows[rows["Time"] >= first], planted, after), Receiver()
    watch = _KilledWatch(workspace.path, receiver, rng)
    due = np.sort(rng.integers(len(minutes) * 9 // 10, size=kills))
    try:
        for number, minute in enumerate(minutes):
            source.advance(minute)
            watch.owed += int((due == number).sum())
            while watch.round(minute.timestamp() + 5):
                pass  # even a slow message takes less than the minute
        watch.finish(minutes[-1].timestamp() + 5)
    finally:
        watch.kill()
        receiver.close()
    return _outcome(workspace, rows, planted, receiver.messages, watch)


def _troubles(rng: np.random.Generator, rows: pd.DataFrame, faults: list[Fault]) -> list[Fault]:
    """Two a day where there is room, of each kind in turn."""
    times = pd.DatetimeIndex(rows["Time"].unique())
    busiest = {"Gateway": str(rows.groupby("Gateway", observed=True)["Orders"].sum().idxmax())}
    troubles, kinds = list[Fault](), cycle(_TROUBLES)
    for day in times.to_numpy().reshape(-1, venue.MINUTES).repeat(2, axis=0):
        name, free = next(kinds), pd.DatetimeIndex(day[20:-60])
        length = (25 if name == LATE else _TROUBLES[name]) * MINUTE
        for other in faults + troubles:
            free = free[(free + length + _ROOM < other.start) | (free > other.end + _ROOM)]
        if len(free):
            start = free[rng.integers(len(free))]
            end = start + (_TROUBLES[name] - 1) * MINUTE
            troubles.append(Fault(name, busiest if name == LATE else {}, (), start, end))
            if name == LATE:
                troubles.append(Fault(OUTAGE, busiest, (), end + 10 * MINUTE, start + length))
    return troubles


def _minutes(rows: pd.DataFrame, planted: list[Fault], after: Sequence[int]) -> list[pd.Timestamp]:
    times = pd.DatetimeIndex(rows["Time"].unique()) + MINUTE
    chosen = {*times[::120], *times[venue.MINUTES - 1 :: venue.MINUTES]}
    for fault in planted:
        if fault.name in _TROUBLES:
            chosen |= {*pd.date_range(fault.start, fault.end + 2 * MINUTE, freq="min")}
        if fault.name not in ("news", LATE):
            edges = (fault.start, fault.end + MINUTE)
            chosen |= {edge + minutes * MINUTE for edge in edges for minutes in after}
    return sorted(chosen)


class _Source:
    """The table, which gets each row when its minute is over, or later, or never."""

    def __init__(self, database: Database, rows: pd.DataFrame, planted: list[Fault]) -> None:
        arrives = rows["Time"] + MINUTE
        for fault in planted:
            inside = rows["Time"].between(fault.start, fault.end)
            inside &= (
                rows["Gateway"] == fault.scope["Gateway"] if "Gateway" in fault.scope else True
            )
            if fault.name in (LATE, RESTART):
                arrives[inside] = fault.end + 2 * MINUTE
            elif fault.name in (OUTAGE, STOPPED):
                arrives[inside] = pd.NaT
        self._database, self._waiting = database, rows.assign(arrives=arrives)
        self._restarts = [fault for fault in planted if fault.name == RESTART]
        keys = ", ".join(f"{key} VARCHAR(8)" for key in venue.KEYS)
        series = ", ".join(f"{name} DOUBLE" for name in venue.SERIES)
        database.run(f"CREATE TABLE orders (Time DATETIME, {keys}, {series}, INDEX (Time))")

    def advance(self, now: pd.Timestamp) -> None:
        if any(fault.start < now <= fault.end + MINUTE for fault in self._restarts):
            self._database.server.kill()
            return
        self._database.server.start()
        is_due = self._waiting["arrives"] <= now
        due, self._waiting = self._waiting[is_due].drop(columns="arrives"), self._waiting[~is_due]
        cells = due.astype({"Time": str}).astype(object).where(due.notna(), None)
        marks = ", ".join(["%s"] * cells.shape[1])
        if len(cells):
            self._database.run(f"INSERT INTO orders VALUES ({marks})", cells.to_numpy().tolist())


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


class _KilledWatch:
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


def _outcome(
    workspace: Workspace,
    rows: pd.DataFrame,
    planted: list[Fault],
    received: list[dict[str, str]],
    watch: _KilledWatch,
) -> Outcome:
    messages = list({(one["title"], one["message"]): one for one in received}.values())
    events, links = defaultdict[str, list[str]](list), dict[str, str]()
    for life, event, incident in (told for message in messages for told in told_in(message)):
        events[life].append(event)
        links[life] = incident
    table, lives = workspace.incidents.table(), dict[int, list[list[str]]]()
    for number, fault in enumerate(planted):
        if fault.name == LATE:  # it has left no incident, so its links give its time
            began = {life: pd.Timestamp(link.split("-")[0]) for life, link in links.items()}
            own = [life for life in events if fault.start <= began[life] <= fault.end]
        elif ids := set(_telling_of(fault, rows, table[table["severity"] >= 60])):
            stood = [life for life in events if events[life][-1] != "withdrawn"]
            own = [life for life in stood if _leads_to(workspace, links[life]) in ids]
        else:
            continue
        if own or fault.name != LATE:
            lives[number] = [events.pop(life) for life in own]
    copies = len(received) - len(messages)
    return Outcome(watch.rounds, watch.kills, planted, lives, [*events.values()], messages, copies)


def _telling_of(fault: Fault, rows: pd.DataFrame, table: pd.DataFrame) -> Iterator[str]:
    """The incident that finds a fault, as the yardstick has it, and others of its very scope."""
    frames = rows[venue.KEYS].drop_duplicates().astype(str).reset_index(drop=True)
    truth, times = (
        venue.covered(frames, fault.scope),
        pd.to_datetime(table["time"].astype(str).str[:19]),
    )
    during = table[times.between(fault.start - 2 * MINUTE, fault.end + venue.GRACE)]
    is_first = fault.name != "news"
    for _, incident in during.sort_values("time").iterrows() if is_first else ():
        scope = venue.covered(frames, venue.scope_of(incident))
        if scope == truth or (is_first and 2 * len(scope & truth) > min(len(scope), len(truth))):
            is_first = False
            yield incident["id"]


def _leads_to(workspace: Workspace, link: str) -> str | None:
    try:
        return workspace.incidents.get(link).id
    except InputError:
        return None


def main() -> None:
    arguments = harness.parser(__doc__)
    arguments.add_argument("--seed", type=int, default=1)
    arguments.add_argument("--days", type=int, default=8)
    arguments.add_argument("--kills", type=int, default=200)
    arguments.add_argument("--show", action="store_true", help="also print the messages")
    options = arguments.parse_args()
    with tempfile.TemporaryDirectory() as name:
        server = MariaDB(Path(name))
        server.start()
        try:
            got = replay(
                Path(name), server.new_database(), options.seed, options.days, options.kills
            )
        finally:
            server.kill()
    if options.show:
        print(*(f"{one['title']}\n{one['message']}\n" for one in got.messages), sep="\n")
        for number, fault in enumerate(got.planted):
            print(fault.start, fault.end, fault.name, fault.scope, got.lives.get(number))
    harness.print_table(
        ["Measure", "Count"],
        [
            ["Rounds", got.rounds],
            *([f"Kills {moment}", kills] for moment, kills in got.kills.items()),
            ["Planted faults and troubles", sum(fault.name != "news" for fault in got.planted)],
            ["Of those, found", len(got.lives)],
            ["Of those, opened more than once", len(got.told_twice)],
            ["Other incidents told", len(got.others)],
            ["Messages", len(got.messages)],
            ["Lost", got.lost],
            ["Repeated, with the same key", got.copies],
        ],
    )


if __name__ == "__main__":
    main()
