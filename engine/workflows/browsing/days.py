"""Sets a day against the day before, and against the same weekday's usual range."""

from dataclasses import replace

import numpy as np
import pandas as pd

from engine.core.arrays import Floats, Ints
from engine.core.errors import InputError
from engine.core.output.words import count
from engine.core.results.lines import DayOnDay
from engine.core.selection import Selection
from engine.core.time.clock import DAY, WEEK, Clock, Stamps
from engine.workflows.browsing.pooling import INSIDE, Pool
from engine.workflows.site.snapshot import Snapshot, remembered

_WEEKS = 6
_FEWEST_DAYS = 3  # that make a range
_ENOUGH_TO_TRIM = 5  # with so many, the lowest and the highest may be incidents and are left out
_DAILY_ROWS = 20
_MOST_POINTS = 1_500
_DATES = Clock(Stamps.DATES)


@remembered()
def day_on_day(snapshot: Snapshot, observable: str, series: str, selection: Selection) -> DayOnDay:
    """Of the last day that has rows, up to the selection's end."""
    pool = Pool.of(snapshot, observable, series, selection, rest=False)
    outline, end = pool.outline, pool.scope.last
    times = np.append(outline.times, outline.newest)
    if not len(times := times[times <= end]):
        first = outline.clock.readable(outline.oldest)
        raise InputError(f"{observable} has no rows before {first}. Choose a later day.")
    recent = times[times > times[-1] - (_WEEKS + 1) * WEEK]
    if outline.clock.daily:
        return _of_dates(pool, np.unique(times)[-_DAILY_ROWS - 1 :])
    return _of_one_day(pool, np.unique(outline.clock.local(recent) // DAY * DAY))


def _of_one_day(pool: Pool, days: Ints) -> DayOnDay:
    clock, (*earlier, today) = pool.outline.clock, days.tolist()
    usual, noun = [day for day in earlier if (today - day) % WEEK == 0], _weekday(today)
    if len(usual) < _FEWEST_DAYS:
        usual, noun = earlier[-_WEEKS:], "day"
    rows = pd.DataFrame({day: _day(pool, day) for day in {today, *earlier[-1:], *usual}})
    rows = rows.sort_index()
    if len(rows) > _MOST_POINTS:
        stretch = np.arange(len(rows)) * _MOST_POINTS // len(rows)
        starts = rows.index.to_series().groupby(stretch).first()
        rows = rows.groupby(stretch).mean().set_axis(starts)
    time = (today + rows.index.to_numpy(np.int64)).view("M8[ns]")
    if clock.zoned:
        index = pd.DatetimeIndex(time)
        summer = np.ones(len(index), dtype=bool)
        time = index.tz_localize(clock.zone, summer, "shift_forward").to_numpy("M8[ns]")
    line = pool.line(INSIDE, time.view(np.int64), rows[today].to_numpy(), len(rows))
    return DayOnDay(
        replace(line, frame=None),  # its times are those of all the days
        rows[earlier[-1]].to_numpy() if earlier else np.full(len(rows), np.nan),
        f"{_weekday(earlier[-1])[:3]} {_DATES.text(earlier[-1])}" if earlier else "",
        *_usual_range(rows[usual].to_numpy(float)),
        count(len(usual), f"earlier {noun}"),
    )


def _day(pool: Pool, day: int) -> pd.Series:
    """A day's values by the time on the wall clock, which lines days up across a clock change."""
    clock, date, step = pool.outline.clock, _DATES.text(day), min(pool.outline.step, DAY)
    time, (value,) = pool.read(clock.parse(date), clock.parse_end(date))
    return pd.Series(value).groupby(clock.local(time) % DAY // step * step).mean()


def _of_dates(pool: Pool, dates: Ints) -> DayOnDay:
    time, (value,) = pool.read(int(dates[0]) - _WEEKS * WEEK, int(dates[-1]))
    known, shown = pd.Series(value, time), dates[-_DAILY_ROWS:]
    weeks = [known.reindex(shown - back * WEEK).to_numpy() for back in range(1, _WEEKS + 1)]
    return DayOnDay(
        pool.line(INSIDE, shown, known.reindex(shown).to_numpy(), len(shown)),
        known.reindex(dates).shift().to_numpy()[-len(shown) :],
        "The row before",
        *_usual_range(np.column_stack(weeks)),
        f"the same weekday in {_WEEKS} weeks",
    )


def _usual_range(values: Floats) -> tuple[Floats, Floats]:
    """Each row's lowest and highest; of enough values, the second lowest and second highest."""
    known, rows = np.isfinite(values).sum(axis=1), np.arange(len(values))
    ordered = np.sort(np.column_stack([values, np.full(len(values), np.nan)]), axis=1)
    ordered[known < _FEWEST_DAYS] = np.nan
    trimmed = (known >= _ENOUGH_TO_TRIM).astype(int)
    return ordered[rows, trimmed], ordered[rows, known - 1 - trimmed]


def _weekday(day: int) -> str:
    return pd.Timestamp(day).day_name()
