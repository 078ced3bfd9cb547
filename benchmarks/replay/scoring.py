"""Sets the messages that arrived against the faults that were planted."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from benchmarks.receiver import told_in
from benchmarks.replay.source import LATE, MINUTE
from benchmarks.replay.watch import KilledWatch
from benchmarks.yardstick import venue
from benchmarks.yardstick.venue import Fault
from engine import Workspace
from engine.core.errors import InputError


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


def outcome_of(
    workspace: Workspace,
    rows: pd.DataFrame,
    planted: list[Fault],
    received: list[dict[str, str]],
    watch: KilledWatch,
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
