"""Says a time in the terms of a SQL column, so that the database can filter and sort by it."""

from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np
import pyarrow as pa

from engine.core.time.clock import DAY, HOUR, SECOND, Clock
from engine.core.time.durations import UNITS
from engine.ingest.cells import text
from engine.ingest.cells.text import Column
from engine.ingest.cells.times import epoch_units, parse_times, whole_and_billionths

Bound = Callable[[int, int], Any]
"""From a time and a side, -1 or 1, to a cell that lies safely on that side of it."""

_SORTABLE_TEXT = r"^\d{4}-\d\d-\d\d([T ]\d\d:[\d:.]+(Z|\+00(:?00)?)?)?$"


def bound_for(column: Column, clock: Clock, unit: str | None, coarse: bool) -> Bound | None:
    """A function that turns a time into a value to compare the column with.

    None if the column's order is not that of time. A `coarse` one may lag or lead by a day.
    """
    cells = column.drop_null()
    slack = 2 * DAY if coarse or clock.daily else 0

    def moment(time: int, side: int, margin: int) -> datetime:
        return datetime(1970, 1, 1) + timedelta(seconds=(time + side * margin) // SECOND + side)

    def shown(time: int) -> int:
        return int(clock.local(np.array([time]))[0])

    def local(time: int, side: int) -> datetime:
        """Near a change of the clocks, a local time may lie an hour out of order."""
        is_near = clock.zoned and shown(time + 2 * HOUR) - shown(time - 2 * HOUR) != 4 * HOUR
        return moment(shown(time), side, slack + is_near * HOUR)

    if pa.types.is_timestamp(cells.type):
        if cells.type.tz:  # MySQL's driver drops the zone, but there the session's is UTC
            return lambda time, side: moment(time, side, slack).replace(tzinfo=UTC)
        return local
    if pa.types.is_date(cells.type):
        return lambda time, side: moment(time, side, 2 * DAY).date()
    if text.is_text(cells) and len(cells) and text.matching(cells, _SORTABLE_TEXT).all():
        if text.matching(cells, r"^.{10} [\d:.]+$").all():
            return lambda time, side: local(time, side).isoformat(" ")
        if text.matching(cells, r"^.{10}T[\d:.]+$").all():
            return lambda time, side: local(time, side).isoformat()
        if text.matching(cells, r"^.{10}T.*[Z+]").all():
            return lambda time, side: moment(time, side, slack).isoformat()
        return lambda time, side: moment(time, side, 2 * DAY).date().isoformat()
    counted = whole_and_billionths(cells)
    if counted is None or not (counted[0] > 0).any():
        return None
    typical = np.sort(counted[0][counted[0] > 0])[(counted[0] > 0).sum() // 2]
    form = parse_times(cells, "", unit=unit).form
    if form == "epoch":
        step = UNITS[unit] if unit else int(epoch_units(typical))
        return lambda time, side: min((time + side * slack) // step + side, 2**63 - 1)
    if form == "digits":
        width = len(str(typical))
        return lambda time, side: int(f"{moment(time, side, 2 * DAY):%Y%m%d}".ljust(width, "0"))
    return None
