"""The difference of two time columns, without the rounding that floats would bring."""

import numpy as np

from engine.core.arrays import Floats, Ints
from engine.core.errors import InputError
from engine.core.time.clock import DAY, HOUR, MINUTE
from engine.core.time.durations import UNITS
from engine.ingest import names
from engine.ingest.cells.day_numbers import PACKED, of_day, sample_of
from engine.ingest.cells.times import (
    NAT,
    Counted,
    Times,
    epoch_units,
    parse_times,
    whole_and_billionths,
)
from engine.ingest.notes import Notes
from engine.ingest.settings import ReadingSettings
from engine.ingest.table import Table
from engine.ingest.time_numbers import UNIT_WORDS, says_clock, units_of_day

_MOMENTS = frozenset(
    {"sent", "send", "recv", "received", "rx", "tx", "ack", "acked", "answered", "filled"}
    | {"entered", "start", "end", "stamp", "t"}
)


def difference(
    table: Table, later: str, earlier: str, source: ReadingSettings, notes: Notes
) -> Floats | None:
    """The latency between two columns of times.

    Counts of one unit keep it; other times give milliseconds. None for ordinary numbers.
    """
    counted = {name: whole_and_billionths(table.columns[name]) for name in (later, earlier)}
    numbers = {name: found for name, found in counted.items() if found}
    clocks = _numbered_clocks(table, numbers, source)
    first, second = counted[later], counted[earlier]
    if first and second and not clocks:
        units = {_usual_unit(first[0]), _usual_unit(second[0])}
        if 0 in units:
            return None
        if len(units) == 1:
            known = (first[0] > 0) & (second[0] > 0)  # systems write 0 for "never happened"
            return np.where(known, first[0] - second[0] + (first[1] - second[1]) / 1e9, np.nan)
    end, start = (
        clocks.get(name) or parse_times(table.columns[name], table.origin, source.date_order)
        for name in (later, earlier)
    )
    known = end.valid & start.valid
    if not known.any():
        return None
    if (end.offset is None) != (start.offset is None):
        raise InputError(
            f"Only one of {later} and {earlier} in {table.origin} has a time zone. "
            "Choose two columns on the same clock."
        )
    unit = PACKED.get(end.unit, end.unit) if end.unit and end.unit == start.unit else "ms"
    unit = unit if unit in UNIT_WORDS else "ms"
    notes.say(f"{later} minus {earlier} is in {UNIT_WORDS[unit]}.", table.origin)
    return np.where(known, _between(end, start) / UNITS[unit], np.nan)


def _between(end: Times, start: Times) -> Ints:
    length = _on_one_clock(end) - _on_one_clock(start)
    if "clock" not in (end.form, start.form):
        return length
    nearest = (length + DAY // 2) % DAY - DAY // 2
    if end.form != start.form:
        return nearest
    over_midnight = (np.abs(length) > DAY - HOUR) & (np.maximum(end.written, start.written) < DAY)
    return np.where(over_midnight, nearest, length)


def _numbered_clocks(
    table: Table, numbers: dict[str, Counted], source: ReadingSettings
) -> dict[str, Times]:
    """The times of day in all these columns of numbers, or in none.

    Two prices could pass for packed digits too, so a name or a great length must speak for it.
    """
    told = source.time_unit
    choices = {name: units_of_day(table, name, counted) for name, counted in numbers.items()}
    is_long = all({"hhmmss+6", "hhmmss+9"} & set(units) for units in choices.values())
    if not (len(numbers) == 1 or is_long or any(_names_a_time(name, source) for name in numbers)):
        return {}
    if told in PACKED and all(_is_packed_as(counted, told) for counted in numbers.values()):
        choices = {name: [told] for name in numbers}
    elif any(
        _usual_unit(whole) and not _may_be_packed(choices[n]) for n, (whole, _) in numbers.items()
    ):
        return {}
    if not choices or not all(choices.values()):
        return {}
    shared = [u for u in next(iter(choices.values())) if all(u in c for c in choices.values())]
    clocks = {}
    for name, counted in numbers.items():
        units = shared or choices[name]
        if len(units) > 1 and told not in units and not source.stored:
            raise InputError(
                f"{table.origin}: {name} may count from midnight or hold packed digits. "
                f"Say which with --time-unit {units[0]} or --time-unit {units[1]}."
            )
        unit = told if told in units else units[0]
        happened = (counted[0] > 0) | (counted[1] > 0)
        time = np.where(happened, of_day(counted, unit), NAT)
        clocks[name] = Times(time, "clock", unit=unit)
    return clocks


def _names_a_time(name: str, source: ReadingSettings) -> bool:
    named = names.time_rank(name) or says_clock(name) or _MOMENTS & set(names.words(name))
    return bool(named) or name in source.time


def _may_be_packed(units: list[str]) -> bool:
    return any(unit in PACKED for unit in units)


def _is_packed_as(counted: Counted, unit: str) -> bool:
    """Whether nearly all are valid so, and too large to be a measurement beside the stamps."""
    time = of_day((sample_of(counted[0]), 0), unit)
    return bool(len(time) and (time != NAT).mean() > 0.99 and np.median(time) > 10 * MINUTE)


def _usual_unit(whole: Ints) -> int:
    known = whole[whole > 0]
    return int(epoch_units(np.sort(known[:1001])[len(known[:1001]) // 2])) if len(known) else 0


def _on_one_clock(times: Times) -> Ints:
    offset = 0 if times.offset is None else times.offset
    return times.written - np.where(offset == NAT, 0, offset)
