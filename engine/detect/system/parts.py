"""Finds the parts of a system in which one series departs from the rest, row by row.

Each row: take the shared factor out, scan the scopes, and while one is past its limit, locate
the fault, explain its frames away and look again. Then follow the open departures, and learn.
"""

import numpy as np

from engine.core.arrays import Bools, Floats, Ints
from engine.detect.fitted import SYSTEM
from engine.detect.kernel import in_place, rare_step
from engine.detect.memory import Memory, Records
from engine.detect.system import shared
from engine.detect.system.budget import BUDGET, Extrapolation, limit_of, note_score
from engine.detect.system.columns import Columns
from engine.detect.system.course import LinkedCourse, recount
from engine.detect.system.following import NameState, accept_frames, close, go_on, open_departure
from engine.detect.system.locating import (
    HOPED,
    PULL,
    RECENT,
    SEEN,
    WEIGHT,
    Recent,
    Search,
)
from engine.detect.system.readings import ABSENT, COUNT, LEVEL, Judgeable
from engine.detect.system.records import DEPARTURE, SystemRules, array_in
from engine.detect.system.scopes import SCOPE, Scopes, scan
from engine.detect.system.shared import FACTOR, FRAME, Misses

_TAIL = Extrapolation(*SYSTEM.part_quantiles, floor=5.0)  # in deviations
_RARE = 10  # of a count in all frames: where fewer are usual, none at all is no stop
_CAUSES = 4  # that can open in one row


def follow_parts(
    time: Ints,
    readings: Judgeable,
    columns: Columns,
    name: int,
    scopes: Scopes,
    memory: Memory,
    rules: SystemRules,
) -> tuple[LinkedCourse, Records]:
    """Advance one name. Its course without what departs, and the departures that have ended."""
    first, end = columns.offsets[name : name + 2]
    state, frames = _state_of(columns, name, scopes, memory), columns.frame[first:end]
    course = LinkedCourse(*np.full((2, len(time)), np.nan))
    ended = np.empty(_CAUSES * len(time) + len(state.departures), DEPARTURE)
    count = _follow(time, (readings, name, first, frames), state, rules, course, ended)
    return course, ended[:count].copy()


def accept_parts(
    accepted: Bools, columns: Columns, name: int, scopes: Scopes, memory: Memory
) -> Records:
    """Let some of a name's frames take on a new normal. The departures that end with that."""
    state = _state_of(columns, name, scopes, memory)
    ended = np.empty(len(state.departures), DEPARTURE)
    return ended[: accept_frames(state, accepted, ended)]


def _state_of(columns: Columns, name: int, scopes: Scopes, memory: Memory) -> NameState:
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
    return NameState(*own, recent, search, *scratch)


def open_parts(columns: Columns, name: int, memory: Memory) -> Records:
    """The slots for a name's departures. A `column` counts from the name's first."""
    frames = columns.offsets[name + 1] - columns.offsets[name]
    return array_in(memory, f"{name}/departures", DEPARTURE, 16 + frames // 256)


@in_place
def _follow(
    time: Ints,
    given: tuple[Judgeable, int, int, Ints],
    name: NameState,
    rules: SystemRules,
    course: LinkedCourse,
    ended: Records,
) -> int:
    readings, number, first, frame = given
    natures = readings.nature[:, number]
    factor, budget, frames, count = name.factor[0], name.budget[0], name.search.frames, 0
    for t in range(len(time)):
        value, highest, usual = readings.value[t, first : first + len(frames)], -np.inf, 0.0
        if (natures[t] == LEVEL) != (factor.nature == LEVEL):  # another scale
            factor.now = factor.link = 0.0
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
            usual += frames[i].size
        is_rare = factor.nature == COUNT and usual < _RARE
        if highest == -np.inf or (highest <= 0 and factor.nature != LEVEL and not is_rare):
            course.linked[t] = 0.0 if highest > -np.inf else np.nan  # no part stands out
            continue

        score = 0.0
        for cause in range(_CAUSES):
            shared.take_out_factor(name.misses, value, frames, factor)
            _pool(name, value, time[t])
            scope, highest = scan(name.search.states, name.sums, cause > 0)
            score = abs(highest)
            if score <= limit_of(budget) or not open_departure(name, scope, highest, time[t]):
                break
        course.linked[t] = recount(name.misses.expected, frames, factor)
        course.link[t] = factor.link
        for slot in range(len(name.departures)):
            if name.departures[slot].side and go_on(name, slot, rules):
                ended[count] = name.departures[slot]
                count += 1
                close(name, slot)
        shared.learn(name.misses, value, frames, factor)
        note_score(budget, score, time[t], _TAIL, rules)
    return count


@rare_step
def _pool(name: NameState, value: Floats, time: int) -> None:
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
            last = max(last * np.sign(misses.judged[i]), 0.0)
            most = SYSTEM.first_say + SYSTEM.growing_say * last
            pull = say * shared.capped(misses, i, misses.judged[i], most)
            weight = say * misses.slope[i]
        cells[i, PULL], cells[i, WEIGHT] = pull, weight
        cells[i, SEEN], cells[i, HOPED] = value[i], expected
        for grouping in range(len(member) if weight and not frames[i].owner else 0):
            sums[member[grouping, i], 0] += pull
            sums[member[grouping, i], 1] += weight
            sums[member[grouping, i], 2] += expected if factor.nature == COUNT else 0.0
    name.recent.time[at], name.recent.factor[at], name.recent.whole[at] = time, factor.now, whole
