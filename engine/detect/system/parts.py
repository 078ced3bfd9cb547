"""Finds the parts of a system in which one series departs from the rest, row by row.

Each row: take the shared factor out, scan the scopes, and while one is past its limit, locate
the fault, explain its frames away and look again. Then follow the open departures, and learn.
"""

from typing import NamedTuple

import numpy as np

from engine.core.arrays import Floats, Ints
from engine.detect.expectation.nature import State
from engine.detect.fitted import SYSTEM
from engine.detect.kernel import in_place, rare_step
from engine.detect.memory import Memory, Records
from engine.detect.system import records, shared
from engine.detect.system.budget import BUDGET, Tail, limit_of, note_peak, note_score
from engine.detect.system.columns import Columns
from engine.detect.system.course import Course, recount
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
from engine.detect.system.readings import ABSENT, COUNT, LEVEL, Readings
from engine.detect.system.records import DEPARTURE, Rules, array_in
from engine.detect.system.scopes import SCOPE, Scopes, as_deviations, forget_means, scan
from engine.detect.system.shared import FACTOR, FRAME, Misses

_TAIL = Tail(*SYSTEM.part_quantiles, floor=5.0)  # in deviations
_CAUSES = 4  # that can open in one row
_OVER = 10.0  # the log odds at which a departure is over
_LARGE = 0.05  # a departure with this share of the weight has moved the factor, and so every score


class _Name(NamedTuple):
    """One name's state and scratch."""

    factor: Records  # one record, like `budget`
    budget: Records
    departures: Records
    recent: Recent
    search: Search
    misses: Misses
    sums: Floats  # for each scope


def follow_parts(
    time: Ints,
    readings: Readings,
    columns: Columns,
    name: int,
    scopes: Scopes,
    memory: Memory,
    rules: Rules,
) -> tuple[Course, Records]:
    """Advance one name. Its course without what departs, and the departures that have ended."""
    first, end = columns.offsets[name : name + 2]
    frames, count = columns.frame[first:end], end - first

    def kept(part: str, dtype: object, *shape: int) -> Records:
        return array_in(memory, f"{name}/{part}", dtype, *shape)

    recent = Recent(
        kept("cells", np.float32, RECENT, count, 4),
        kept("times", np.int64, RECENT),
        *kept("totals", np.float64, 2, RECENT),
    )
    search = Search(
        np.ascontiguousarray(columns.codes[:, frames]),
        scopes,
        kept("scopes", SCOPE, scopes.total),
        kept("frames", FRAME, count),
        np.zeros((count, 2)),
        np.zeros((2 ** len(columns.codes), 3)),
    )
    own = kept("factor", FACTOR, 1), kept("budget", BUDGET, 1), open_parts(columns, name, memory)
    scratch = Misses.blank(count), np.zeros((scopes.total + 1, 3))
    course, ended = (
        Course(*np.full((2, len(time)), np.nan)),
        np.empty(_CAUSES * len(time) + len(own[2]), DEPARTURE),
    )
    given = readings, name, first, frames
    ended = ended[
        : _follow(time, given, _Name(*own, recent, search, *scratch), rules, course, ended)
    ]
    return course, ended.copy()


def open_parts(columns: Columns, name: int, memory: Memory) -> Records:
    """The slots for a name's departures. A `column` counts from the name's first."""
    frames = columns.offsets[name + 1] - columns.offsets[name]
    return array_in(memory, f"{name}/departures", DEPARTURE, 16 + frames // 256)


@in_place
def _follow(
    time: Ints,
    given: tuple[Readings, int, int, Ints],
    name: _Name,
    rules: Rules,
    course: Course,
    ended: Records,
) -> int:
    readings, number, first, frame = given
    natures = readings.nature[:, number]
    factor, budget, frames, count = name.factor[0], name.budget[0], name.search.frames, 0
    for t in range(len(time)):
        value, highest = readings.value[t, first : first + len(frames)], -np.inf
        if (natures[t] == LEVEL) != (factor.nature == LEVEL):  # another scale
            factor.now = factor.usual = factor.link = 0.0
            for i in range(len(frames)):
                frames[i].rows, frames[i].level, frames[i].follows = 0, 0.0, 0.0
        factor.nature, course.link[t] = natures[t], factor.link
        for i in range(len(frames)):
            load = 1.0 if readings.traffic[t] == number else readings.load[t, frame[i]]
            name.misses.load[i] = np.log(load) if load != 1 else 0.0
            if value[i] == ABSENT and load <= 0.5:  # no latency without an order
                value[i] = np.nan
            name.misses.thin[i] = max(1 / load, 1.0)
            highest = value[i] if value[i] > highest else highest
        if highest == -np.inf or (highest <= 0 and factor.nature != LEVEL):
            course.linked[t] = 0.0 if highest > -np.inf else np.nan  # no part stands out
            continue

        score = 0.0
        for cause in range(_CAUSES):
            shared.take_out_factor(name.misses, value, frames, factor)
            _pool(name, value, time[t])
            scope, highest = scan(name.search.states, name.sums, cause > 0)
            score = abs(highest)
            if score <= limit_of(budget) or not _open(name, scope, highest, time[t]):
                break
        course.linked[t], course.link[t] = (
            recount(name.misses.expected, frames, factor),
            factor.link,
        )
        for slot in range(len(name.departures)):
            if name.departures[slot].side and _go_on(name, slot, rules):
                ended[count] = name.departures[slot]
                count += 1
                _close(name, slot)
        shared.learn(name.misses, value, frames, factor)
        note_score(budget, score, time[t], _TAIL, rules)
    return count


@rare_step
def _pool(name: _Name, value: Floats, time: int) -> None:
    """Record the row, and sum it by scope."""
    misses, frames, factor, sums = name.misses, name.search.frames, name.factor[0], name.sums
    at, member = name.budget[0].rows % RECENT, name.search.scopes.member
    cells, before = name.recent.cells[at], name.recent.cells[(at - 1) % RECENT]
    whole = 0.0
    for scope in range(len(sums)):
        sums[scope, 0] = sums[scope, 1] = sums[scope, 2] = 0.0
    for i in range(len(frames)):
        pull, weight, expected = 0.0, 0.0, misses.expected[i]
        whole += expected
        if misses.deviation[i]:
            say = misses.slope[i] / misses.deviation[i] ** 2
            last = before[i, PULL] / np.sqrt(before[i, WEIGHT]) if before[i, WEIGHT] else 0.0
            most = SYSTEM.first_say + SYSTEM.growing_say * max(
                last * np.sign(misses.judged[i]), 0.0
            )
            pull = say * shared.capped(misses, i, misses.judged[i], most)
            weight = say * misses.slope[i]
        cells[i, PULL], cells[i, WEIGHT] = pull, weight
        cells[i, SEEN], cells[i, HOPED] = value[i], expected
        for grouping in range(len(member) if weight and not frames[i].owner else 0):
            sums[member[grouping, i], 0] += pull
            sums[member[grouping, i], 1] += weight
            sums[member[grouping, i], 2] += expected if factor.nature == COUNT else 0.0
    name.recent.time[at], name.recent.factor[at], name.recent.whole[at] = time, factor.now, whole


@rare_step
def _open(name: _Name, scope: int, score: float, time: int) -> bool:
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
def _name_scope(name: _Name, slot: int, row: int, counted: int) -> None:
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
def _assign_owners(name: _Name) -> None:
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
def _count_row(name: _Name, slot: int, at: int) -> None:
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
def _go_on(name: _Name, slot: int, rules: Rules) -> bool:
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
def _close(name: _Name, slot: int) -> None:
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
