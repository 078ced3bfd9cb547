"""The difference of two time columns, without the rounding that floats would bring."""

import numpy as np

from engine.core.arrays import Floats, Ints
from engine.core.errors import InputError
from engine.core.time.durations import UNITS
from engine.ingest.cells.times import NAT, Times, epoch_units, parse_times, whole_and_billionths
from engine.ingest.notes import Notes
from engine.ingest.settings import ReadingSettings
from engine.ingest.table import Table


def difference(
    table: Table, later: str, earlier: str, source: ReadingSettings, notes: Notes
) -> Floats | None:
    """The latency between two columns of times.

    Counts of one unit keep it; other times give milliseconds. None for ordinary numbers.
    """
    columns = table.columns[later], table.columns[earlier]
    first, second = map(whole_and_billionths, columns)
    if first and second:
        units = {_usual_unit(first[0]), _usual_unit(second[0])}
        if 0 in units:
            return None
        if len(units) == 1:
            known = (first[0] > 0) & (second[0] > 0)  # systems write 0 for "never happened"
            return np.where(known, first[0] - second[0] + (first[1] - second[1]) / 1e9, np.nan)
    end, start = (parse_times(column, table.origin, source.date_order) for column in columns)
    known = end.valid & start.valid
    if not known.any():
        return None
    if (end.offset is None) != (start.offset is None):
        raise InputError(
            f"Only one of {later} and {earlier} in {table.origin} has a time zone. "
            "Choose two columns on the same clock."
        )
    notes.say(f"{later} minus {earlier} is in milliseconds.", table.origin)
    return np.where(known, (_on_one_clock(end) - _on_one_clock(start)) / UNITS["ms"], np.nan)


def _usual_unit(whole: Ints) -> int:
    known = whole[whole > 0]
    return int(epoch_units(np.sort(known[:1001])[len(known[:1001]) // 2])) if len(known) else 0


def _on_one_clock(times: Times) -> Ints:
    offset = 0 if times.offset is None else times.offset
    return times.written - np.where(offset == NAT, 0, offset)
