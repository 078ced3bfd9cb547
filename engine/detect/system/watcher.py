"""The way into the system layer: panels of rows in, departures out, and a memory between calls."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pyarrow as pa

from engine.core.arrays import Bools, Floats, Ints, offsets_of
from engine.core.parallel import in_parallel
from engine.core.patterns import matches
from engine.core.results.departures import DEPARTURES, FEWEST
from engine.core.selection import EARLIEST
from engine.core.time.calendars import AUCTION_MARGIN, is_open
from engine.core.time.clock import DAY
from engine.core.time.schedule import KnownEvent
from engine.detect.memory import Memory, Records
from engine.detect.settings import DetectionSettings
from engine.detect.system import records
from engine.detect.system.columns import Columns, Panel
from engine.detect.system.course import LinkedCourse
from engine.detect.system.parts import accept_parts, follow_parts, open_parts
from engine.detect.system.readings import EXCUSED, read, traffic_shares
from engine.detect.system.records import SystemRules, array_in
from engine.detect.system.scopes import Scopes
from engine.detect.system.wholes import Gauges, Given, accept_wholes, follow_wholes, open_wholes
from engine.detect.timetable import Timetable

_QUIET_SLOW, _QUIET = 2, 5  # rows
_THREADED = 50_000  # cells; fewer are done sooner than threads start


@dataclass(frozen=True)
class SystemMemory:
    """All that is carried from row to row."""

    arrays: Memory  # of one record
    gauges: Memory

    def copy(self) -> "SystemMemory":
        return SystemMemory(self.arrays.copy(), self.gauges.copy())


@dataclass(frozen=True, eq=False)
class Watcher:
    """Any split of the rows into calls gives the same departures."""

    columns: Columns
    settings: DetectionSettings
    timetable: Timetable
    budget: float  # chance incidents a month
    step: int  # from row to row

    def cold(self) -> SystemMemory:
        return SystemMemory(Memory(1), Memory(len(self._gauges.names)))

    def advance(self, panel: Panel, memory: SystemMemory) -> pa.Table:
        """Judge rows later than all that the memory has seen. The departures that end in them."""
        panel, tables = self._counted(panel), []
        newest = array_in(memory.arrays, "newest", np.int64, 1)
        before, first = newest[0] or EARLIEST, 0
        for end, event in self.timetable.new_normals:
            row = int(panel.time.searchsorted(end, "right"))
            if before <= end and row < len(panel.time):
                tables.append(self._judge(panel.rows(slice(first, row)), memory))
                tables.append(self._accept(self._concerned(event), memory))
                first = row
        newest[0] = panel.time[-1] if len(panel.time) else newest[0]
        return pa.concat_tables([*tables, self._judge(panel.rows(slice(first, None)), memory)])

    def _judge(self, counted: Panel, memory: SystemMemory) -> pa.Table:
        columns, timetable, (time, value) = self.columns, self.timetable, counted
        patience = self.settings.gap.min_points if self.settings.gap.enabled else 0
        readings = read(value, columns, memory.arrays, timetable.natures, patience)
        rules = self._rules(len(self._shared))

        def follow(name: int) -> tuple[LinkedCourse, Records]:
            scopes = self._scopes[name]
            return follow_parts(time, readings, columns, name, scopes, memory.arrays, rules)

        each = in_parallel if value.size > _THREADED else map
        followed = list(each(follow, self._shared))
        tables = [
            self._of_parts(name, ended)
            for name, (_, ended) in zip(self._shared, followed, strict=True)
        ]
        if (gauges := self._gauges).names:
            given = Given(*np.zeros((3, len(time), len(gauges.names))))
            given.value[:] = value[:, gauges.column]
            for at, (name, (course, _)) in enumerate(zip(self._shared, followed, strict=True)):
                given.value[:, at], given.link[:, at] = course
                given.nature[:, at] = readings.nature[:, name]
            memories, rules = (memory.arrays, memory.gauges), self._rules(1)
            # By now a counter has been read as its gains, and the events are dealt with.
            plain = replace(timetable, events=(), natures=None)
            ended = follow_wholes(time, given, gauges, memories, self.settings, plain, rules)
            tables.append(self._of_wholes(ended))
        return pa.concat_tables([DEPARTURES.empty_table(), *tables])

    def _accept(self, accepted: Bools, memory: SystemMemory) -> pa.Table:
        """Let these columns take on a new normal; and a name's whole, if all its frames do."""
        columns, gauges, tables = self.columns, self._gauges, [DEPARTURES.empty_table()]
        of_gauges = accepted[gauges.column]
        for at, name in enumerate(self._shared):
            own = accepted[columns.offsets[name] : columns.offsets[name + 1]]
            ended = accept_parts(own, columns, name, self._scopes[name], memory.arrays)
            tables.append(self._of_parts(name, ended))
            of_gauges[at] = own.all()
        if gauges.names:
            ended = accept_wholes(of_gauges, gauges, (memory.arrays, memory.gauges))
            tables.append(self._of_wholes(ended))
        return pa.concat_tables(tables)

    def ongoing(self, memory: SystemMemory) -> pa.Table:
        """The departures that have opened and not ended."""
        tables = [DEPARTURES.empty_table()]
        for name in self._shared:
            slots = open_parts(self.columns, name, memory.arrays)
            tables.append(self._of_parts(name, slots[slots["side"] != 0]))
        if self._gauges.names:
            slots = open_wholes(self._gauges, memory.arrays)
            tables.append(self._of_wholes(slots[slots["time"] != 0]))
        return pa.concat_tables(tables)

    def shares(self, memory: SystemMemory) -> Floats:
        """Each frame's share of the traffic."""
        return traffic_shares(self.columns, memory.arrays)

    @cached_property
    def _shared(self) -> list[int]:
        return np.flatnonzero(np.diff(self.columns.offsets) >= FEWEST).tolist()

    @cached_property
    def _scopes(self) -> dict[int, Scopes]:
        columns, alike, scopes = self.columns, dict[bytes, Scopes](), {}
        for name in self._shared:
            frames = columns.frame[columns.offsets[name] : columns.offsets[name + 1]]
            if (key := frames.tobytes()) not in alike:
                alike[key] = Scopes.of(columns.codes[:, frames])
            scopes[name] = alike[key]
        return scopes

    @cached_property
    def _gauges(self) -> Gauges:
        """The course of each shared name, and then the other series of frames that have many."""
        columns, shared = self.columns, len(self._shared)
        alone = np.flatnonzero(~np.isin(columns.name, self._shared))
        alone = alone[np.argsort(columns.frame[alone], kind="stable")]
        sizes = np.bincount(columns.frame[alone])
        alone = alone[sizes[columns.frame[alone]] >= FEWEST]
        column = np.concatenate([columns.offsets[self._shared], alone])
        names = [columns.names[name] for name in columns.name[column]]
        owners = offsets_of(np.append(shared, sizes[sizes >= FEWEST]))
        return Gauges(names, column, np.arange(len(column)) < shared, owners)

    def _rules(self, tests: int) -> SystemRules:
        """A third of the budget is for the parts, one for the wholes, and one for lone alerts.

        With no parts, the wholes have their third too.
        """
        is_slow, eagerness = self.step > 0.8 * DAY, float(self.settings.sensitivity**0.5)
        budget = self.budget / 3 * (1 if self._shared else 2) / max(tests, 1)
        quiet, pace = _QUIET_SLOW if is_slow else _QUIET, max(DAY / self.step, 1.0)
        return SystemRules(budget, eagerness, quiet, pace, is_slow)

    def _counted(self, panel: Panel) -> Panel:
        """A copy without closed hours, in which known events are excused."""
        clock = self.timetable.clock
        panel = panel.rows(is_open(panel.time, clock, self.timetable.schedule, AUCTION_MARGIN))
        for event in self.timetable.events:
            first, last = event.span(clock)
            if (during := (panel.time >= first) & (panel.time <= last)).any():
                panel.value[np.ix_(during, self._concerned(event))] = EXCUSED
        return panel

    def _concerned(self, event: KnownEvent) -> Bools:
        keys = self.columns.keys
        return matches(keys["frame"], event.frame) & matches(keys["series"], event.series)

    def _of_parts(self, name: int, found: Records) -> pa.Table:
        column = self.columns.offsets[name] + found["column"]
        return self._table(found, column, found["fixed"])

    def _of_wholes(self, found: Records) -> pa.Table:
        gauges, number = self._gauges, found["column"]
        is_whole, column = gauges.is_whole[number], gauges.column[number]
        fixed = np.where(is_whole, 0, 2 ** len(self.columns.codes) - 1)
        return self._table(found, column, fixed)

    def _table(self, found: Records, column: Ints, fixed: Ints) -> pa.Table:
        if not len(found):
            return DEPARTURES.empty_table()
        sums, adds_up, keys = found["sums"], found["adds_up"], self.columns.keys.take(column)
        per = np.maximum(sums[:, records.POINTS], 1e-300)
        is_silent = sums[:, records.ABSENT] > sums[:, records.POINTS]
        with np.errstate(all="ignore"):
            share = sums[:, records.EXPECTED] / sums[:, records.WHOLE]
        figures = {
            "frame": keys["frame"],
            "series": keys["series"],
            "fixed": fixed,
            **{name: found[name].copy() for name in ("side", "time", "since", "last", "rows")},
            "ending": found["ending"].copy(),
            "value": np.where(is_silent, np.nan, sums[:, records.VALUE] / per),
            "expected": sums[:, records.EXPECTED] / per,
            "share": np.where(adds_up, share, np.nan),
            "evidence": sums[:, records.EVIDENCE].copy(),
            "others": found["others"].tolist(),
            "fits": found["fits"].tolist(),
        }
        return pa.table(figures, DEPARTURES)
