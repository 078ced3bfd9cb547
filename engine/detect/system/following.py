"""The life of a part's departure: it opens, is named anew while it is young, and ends."""

from typing import NamedTuple

import numpy as np

from engine.core.arrays import Bools, Floats
from engine.detect.expectation.nature import State
from engine.detect.fitted import SYSTEM
from engine.detect.kernel import in_place, rare_step
from engine.detect.memory import Records
from engine.detect.system import records
from engine.detect.system.budget import note_peak
from engine.detect.system.course import recount
from engine.detect.system.locating import (
    HOPED,
    PULL,
    RECENT,
    SEEN,
    WEIGHT,
    Recent,
    Search,
    lies_in,
    locate,
    onset,
)
from engine.detect.system.readings import ABSENT, COUNT
from engine.detect.system.records import SystemRules
from engine.detect.system.scopes import as_deviations, forget_means
from engine.detect.system.shared import Misses

_OVER = 10.0  # the log odds at which a departure is over
_LARGE = 0.05  # a departure with this share of the weight has moved the factor, and so every score


class NameState(NamedTuple):
    """One name's state and scratch."""

    factor: Records  # one record, like `budget`
    budget: Records
    departures: Records
    recent: Recent
    search: Search
    misses: Misses
    sums: Floats  # for each scope


@rare_step
def open_departure(name: NameState, scope: int, score: float, time: int) -> bool:
    """Open a departure in or around a scope, unless all slots are taken."""
    slot, scopes = 0, name.search.scopes
    while name.departures[slot].side:
        slot += 1
        if slot == len(name.departures):
            return False
    departure, row = name.departures[slot], name.budget[0].rows
    for grouping in range(len(scopes.fixed)):
        for i in range(len(name.search.frames)):
            if scopes.member[grouping, i] == scope:
                departure.column, departure.fixed = i, scopes.fixed[grouping]
    records.begin(departure, 1 if score > 0 else -1, time)
    departure.time, departure.born, departure.score = time, row, abs(score)
    departure.adds_up = name.factor[0].nature == COUNT
    _name_scope(name, slot, row, row - 1)
    forget_means(name.search.states[scope])
    return True


@rare_step
def _name_scope(name: NameState, slot: int, row: int, counted: int) -> None:
    """Locate a young departure from the recent rows, and count those up to `counted` anew."""
    departure, search, recent = name.departures[slot], name.search, name.recent
    first = onset(search, recent, row, departure, slot + 1)
    locate(search, recent, first, row, departure, slot + 1)
    first = min(onset(search, recent, row, departure, slot + 1), departure.born)
    _assign_owners(name)

    inside, total = 0.0, 0.0
    for i in range(len(search.frames)):
        weight = recent.cells[row % RECENT, i, WEIGHT]
        total += weight
        if search.frames[i].owner == slot + 1:
            inside += weight
            for scope in search.scopes.member[:, i]:
                if scope < len(search.states):
                    forget_means(search.states[scope])
    for scope in range(len(search.states) if inside > _LARGE * total else 0):
        forget_means(search.states[scope])
    records.begin(departure, departure.side, recent.time[first % RECENT])
    for earlier in range(first, counted + 1):
        _count_row(name, slot, earlier % RECENT)


@rare_step
def _assign_owners(name: NameState) -> None:
    """Each frame goes to the newest departure whose scope holds it."""
    frames, departures = name.search.frames, name.departures
    for i in range(len(frames)):
        frames[i].owner = 0
    for slot in range(len(departures)):
        for i in range(len(frames) if departures[slot].side else 0):
            owner = frames[i].owner
            is_newest = not owner or departures[slot].born > departures[owner - 1].born
            if is_newest and lies_in(name.search.codes, i, departures[slot]):
                frames[i].owner = slot + 1


@rare_step
def _count_row(name: NameState, slot: int, at: int) -> None:
    departure, cells = name.departures[slot], name.recent.cells[at]
    pull, weight, events = 0.0, 0.0, 0.0
    for i in range(len(cells)):
        if name.search.frames[i].owner == slot + 1 and cells[i, WEIGHT]:
            pull, weight = pull + cells[i, PULL], weight + cells[i, WEIGHT]
            events += cells[i, HOPED] if departure.adds_up else 0.0
            say = 1.0 if departure.adds_up else cells[i, WEIGHT]
            if cells[i, SEEN] == ABSENT:
                departure.pending[records.ABSENT] += say
                continue
            departure.pending[records.VALUE] += say * cells[i, SEEN]
            departure.pending[records.EXPECTED] += say * cells[i, HOPED]
            departure.pending[records.POINTS] += 0.0 if departure.adds_up else say
    if weight and departure.adds_up:
        departure.pending[records.WHOLE] += name.recent.whole[at]
        departure.pending[records.POINTS] += 1
    score = as_deviations(pull, weight, events) / departure.spread if weight else 0.0
    records.take_row(departure, name.recent.time[at], departure.side * score, 0.5)


@rare_step
def go_on(name: NameState, slot: int, rules: SystemRules) -> bool:
    """Add the present row to a departure, and say whether it has now ended."""
    departure, row = name.departures[slot], name.budget[0].rows
    _count_row(name, slot, row % RECENT)
    if row - departure.born in (1, 3, 7) and not departure.calm_rows:
        _name_scope(name, slot, row, row)
    odds = departure.doubt * departure.sums[records.EVIDENCE] / departure.rows
    if departure.calm_rows >= (rules.quiet if odds > _OVER else RECENT):
        departure.ending = records.RECOVERED
    elif records.is_new_normal(departure, rules):
        departure.ending = records.ACCEPTED
    return departure.ending > 0


@rare_step
def close(name: NameState, slot: int) -> None:
    departure: State = name.departures[slot]
    for i in range(len(name.search.frames)):
        if name.search.frames[i].owner == slot + 1:
            for cells in name.recent.cells:  # no later departure begins in these rows
                cells[i, PULL] = 0.0
            if departure.ending == records.ACCEPTED:
                name.search.frames[i].rows = 0
    recount(name.misses.expected, name.search.frames, name.factor[0])
    if departure.sums[records.EVIDENCE] < SYSTEM.convincing * np.sqrt(departure.rows):
        note_peak(name.budget[0], departure.score)
    departure.side = 0
    _assign_owners(name)


@in_place
def accept_frames(name: NameState, accepted: Bools, ended: Records) -> int:
    """Learn these frames anew, and end the departures that have no others. How many those are."""
    frames, states, count = name.search.frames, name.search.states, 0
    for slot in range(len(name.departures)):
        departure, own, staying = name.departures[slot], 0, 0
        for i in range(len(frames) if departure.side else 0):
            own += accepted[i] and lies_in(name.search.codes, i, departure)
            staying += frames[i].owner == slot + 1 and not accepted[i]
        if own and not staying:
            departure.ending = records.ACCEPTED
            ended[count] = departure
            count, departure.side = count + 1, 0
    for i in range(len(frames)):
        if accepted[i]:
            frames[i].rows = 0
            for cells in name.recent.cells:  # no later departure begins in these rows
                cells[i, PULL] = 0.0
            for scope in name.search.scopes.member[:, i]:
                if scope < len(states):
                    forget_means(states[scope])
    _assign_owners(name)
    return count
