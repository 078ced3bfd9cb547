"""What a time column of plain numbers means, judged by its cells, its name and its file's day."""

import numpy as np
import pyarrow.compute as pc

from engine.core.arrays import Ints
from engine.core.errors import InputError
from engine.core.time.clock import DAY, Clock, Stamps
from engine.core.time.durations import UNITS, nanoseconds
from engine.ingest import names
from engine.ingest.cells import text
from engine.ingest.cells.day_numbers import PACKED, likely_units, of_day, sample_of
from engine.ingest.cells.times import (
    NAT,
    Counted,
    Times,
    from_numbers,
    scaled,
    whole_and_billionths,
)
from engine.ingest.days import days_stated
from engine.ingest.notes import quoted
from engine.ingest.settings import ReadingSettings
from engine.ingest.table import GLANCE, Table

_YEAR = 366 * DAY
_DATE_WORDS = {"day", "tag", "data", "fecha", "dt", "ds", "period", "week", "month", "monat"}
_CLOCK_WORDS = {"midnight", "tod", "hhmmss"}
UNIT_WORDS = {"ns": "nanoseconds", "us": "microseconds", "ms": "milliseconds", "s": "seconds"}


def _new_year(year: int) -> int:
    return int(np.datetime64(str(year), "ns").view(np.int64))


# Outside these years, seconds after midnight pass for serials, and packed digits for epochs.
_LIKELY = {
    "serial": (_new_year(2000), _new_year(2033)),
    "epoch": (_new_year(1978), _new_year(2080)),
}


def number_times(table: Table, name: str, counted: Counted, source: ReadingSettings) -> Times:
    """The times in a column of numbers. Those with no day of their own count from 0."""
    unit = source.time_unit
    if unit == "serial":
        return from_numbers(*counted, unit)
    if unit in (*PACKED, "hhmm"):
        return Times(of_day(counted, unit), "clock")
    if source.stored and not source.date:
        since_1970 = from_numbers(*counted, unit)
        if _continues(since_1970, table, source.stored):
            return since_1970
    if unit:
        return _in_steps(table, counted, unit, source)
    found = readings(table, name, counted, day_is_given=bool(source.date))
    if len(found) > 1:
        raise _which(table, name, found)
    if not found and is_counter(table, name):
        raise InputError(f"{table.origin}: {counter_remedy(name)}")
    return found[0] if found else Times(np.full(len(counted[0]), NAT), "count")


def readings(table: Table, name: str, counted: Counted, day_is_given: bool = False) -> list[Times]:
    """Each plausible reading of these cells of a column: as times of day, then as dates."""
    if _start_of_count(table, name) in (0, 1) and not says_clock(name):
        return []
    usual = from_numbers(sample_of(counted[0]), 0, None)
    if usual.form in ("digits", "period") and not np.any(counted[1]):
        return [from_numbers(*counted, None)]
    units = (
        [] if _says_date(name) or is_counter(table, name) else units_of_day(table, name, counted)
    )
    dates = usual.written[usual.valid] if 2 * usual.valid.sum() > len(usual.written) else None
    as_dates = False
    if dates is not None and usual.form == "epoch":
        first, last = _LIKELY["epoch"]
        as_dates = first <= int(np.median(dates)) < last and "midnight" not in names.words(name)
        as_dates = as_dates or (not units and dates[0] < first <= dates[-1])
        units = [] if as_dates else units
    elif dates is not None and usual.form == "serial":
        may_be = not (day_is_given or says_clock(name)) and _are_likely_serials(dates, counted)
        as_dates = may_be or _says_date(name)
        # Seconds around noon pass for recent serials, so the file's own day decides.
        days = days_stated(table) if as_dates and units else set()
        if as_dates and (not days or any(_is_named_for(day * DAY, dates) for day in days)):
            units = []
        elif as_dates:
            as_dates = dates[-1] < max(days) * DAY + _YEAR
    clocks = [Times(of_day(counted, unit), "clock", unit=unit) for unit in units]
    return [*clocks, from_numbers(*counted, None)] if as_dates else clocks


def units_of_day(table: Table, name: str, counted: Counted) -> list[str]:
    """The units in which these cells of a column may be times of day."""
    named = names.unit_in(name)
    if named and "midnight" in names.words(name):
        return [named]
    glance, width = text.spread(table.columns[name], GLANCE), None
    if text.is_text(glance):
        padded = glance.filter(text.matching(glance, r"^0\d+$"))
        width = pc.max(pc.binary_length(padded)).as_py()
    units = likely_units(counted, width, named if named in UNIT_WORDS else None)
    packed = [unit for unit in units if unit in PACKED]
    return packed if packed and "hhmmss" in name.lower() else units


def is_packed(table: Table, name: str, counted: Counted) -> bool:
    units = units_of_day(table, name, counted)
    return len(units) == 1 and units[0] in PACKED


def says_clock(name: str) -> bool:
    """Whether a name is like SecondsAfterMidnight, time_ms or a bare `seconds`."""
    words, unit = names.words(name), names.unit_in(name)
    rest = [word for word in words if not names.unit_in(word)]
    timed = rest in ([], ["time"], ["ts"], ["timestamp"], ["of", "day"])
    return bool(_CLOCK_WORDS & set(words)) or (unit in UNIT_WORDS and timed)


def _says_date(name: str) -> bool:
    dated = "date" in name.lower().replace("update", "") or "datum" in name.lower()
    return (dated or bool(_DATE_WORDS & set(names.words(name)))) and not says_clock(name)


def _are_likely_serials(dates: Ints, counted: Counted) -> bool:
    """Three decimals make a poor time of day, in steps of 86 seconds, and good milliseconds."""
    thousandths, finer = np.divmod(counted[1], 10**6)
    if not np.any(finer) and np.any(thousandths % 5):
        return False
    first, last = np.quantile(dates, [0.01, 0.99])
    return bool(_LIKELY["serial"][0] <= first and last < _LIKELY["serial"][1])


def _is_named_for(day: int, dates: Ints) -> bool:
    """An export bears its first day, or a day soon after its last."""
    return bool(abs(day - dates[0]) <= 7 * DAY or -2 * DAY <= day - dates[-1] <= 45 * DAY)


def is_counter(table: Table, name: str) -> bool:
    """Whether a column numbers its rows or samples."""
    first = None if says_clock(name) else _start_of_count(table, name)
    return first is not None and (first <= 1 or not names.time_rank(name))


def _start_of_count(table: Table, name: str) -> int | None:
    counted = whole_and_billionths(table.columns[name].slice(0, 1000))
    if counted is None or np.any(counted[1]):
        return None
    numbers = np.unique(counted[0][counted[0] != NAT])
    return int(numbers[0]) if len(numbers) > 1 and (np.diff(numbers) == 1).all() else None


def counter_remedy(name: str) -> str:
    option = name if name.isidentifier() else quoted(name)
    return (
        f"{quoted(name)} only counts. To make times of it, give a step and a start, as in "
        f"--time {option} --time-unit 5min --date 2024-03-05T09:00."
    )


def step_of(unit: str) -> int:
    return UNITS.get(unit) or nanoseconds(unit)


def _in_steps(table: Table, counted: Counted, unit: str, source: ReadingSettings) -> Times:
    """Numbers count from 1970, unless they are small and another start is known."""
    time, sample = scaled(*counted, step_of(unit)), sample_of(counted[0])
    typical = int(sample[len(sample) // 2]) * step_of(unit) if len(sample) else 0
    if source.date:
        from_start = typical < _LIKELY["serial"][0]
    else:
        from_start = typical < _YEAR and bool(source.stored or days_stated(table))
    if from_start or unit not in UNITS:
        return Times(time, "elapsed")
    return Times(time, "epoch", None if unit == "d" else 0)


def _continues(times: Times, table: Table, stored: tuple[int, int]) -> bool:
    """Whether an observable holds these numbers as epochs or serials, however unlikely that is."""
    if times.form not in _LIKELY or not len(known := times.written[times.valid]):
        return False
    if np.isin(stored, known).any():
        return True
    first, last = stored[0] - _YEAR, stored[1] + _YEAR
    on_its_day = stored[1] < _LIKELY["serial"][1] and any(
        first <= day * DAY <= last for day in days_stated(table)
    )
    return first <= int(known.max()) and int(known.min()) <= last and not on_its_day


def in_words(unit: str) -> str:
    return (
        "packed digits"
        if unit.startswith("hhmm")
        else f"{UNIT_WORDS.get(unit, unit)} after midnight"
    )


def _which(table: Table, name: str, found: list[Times]) -> InputError:
    row = int(np.argmax(np.logical_and.reduce([times.valid for times in found])))
    choices = []
    for times in found:
        shown = Clock(Stamps.WALL).text(int(times.written[row]) if times.valid[row] else 0)
        shown = shown[11:19] if times.unit else shown[:10]
        choices.append(f"--time-unit {times.unit or times.form} for {shown}")
    cell = quoted(table.columns[name][row])
    return InputError(
        f"{table.origin}: {cell} in {name} can be read in more than one way. "
        f"Give {', or '.join(choices)}."
    )


def times_within_dates(table: Table, name: str, counted: Counted, first_reading: bool) -> Times:
    """The times of day in numbers that stand beside a column of dates. NAT if it is not clear."""
    whole = counted[0]
    largest = whole.max(initial=0)
    plain = "hhmm" if largest <= 2400 else "hhmmss"
    is_plain = not ((of_day(counted, plain) == NAT) & (whole != NAT)).any()
    units = units_of_day(table, name, counted)
    if is_plain and not 0 < largest <= 24 and not np.any(counted[1]):
        in_doubt = first_reading and units == ["s"] and sample_of(whole)[0] >= 7 * 3600
        units = ["s", plain] if in_doubt else [plain]
    found = [Times(of_day(counted, unit), "clock", unit=unit) for unit in units]
    if len(found) > 1:
        raise _which(table, name, found)
    return found[0] if found else Times(np.full(len(whole), NAT), "count")
