"""Rows that were due and did not come.

A row is due at each step of a series' pace after its last one, unless the timetable is closed or
the series usually pauses then. With `habit` the third longest of its recent silences, a silence

    is listed from   max(min_points, BEYOND_HABIT * habit) missing rows, once it is over;
    alerts from      max(that, ALERT_ROWS) missing rows, at the time of the last of them.

Both depend only on the rows before it, so an alert is the same while it lasts and afterwards.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from engine.core.arrays import Ints
from engine.core.batch import SeriesBatch
from engine.core.results.findings import FINDINGS, REVISIONS
from engine.core.time.clock import DAY, HOUR, MINUTE, Clock
from engine.core.time.durations import in_words
from engine.core.vocabulary import Direction, Kind
from engine.detect import pauses
from engine.detect.kernel import in_place, step
from engine.detect.memory import Memory, Records
from engine.detect.opening import Opening, next_edge, opening_of, wall_time
from engine.detect.pauses import (
    SLOT,
    begin,
    daily_pauses,
    knows_weekday,
    note_pause,
    note_row,
    takes_days_off,
    weekly_pauses,
)
from engine.detect.resuming import Judged
from engine.detect.settings import DetectionSettings
from engine.detect.timetable import Timetable

ALERT_ROWS = 10  # missing rows at which a feed that never misses one alerts
UNEVEN_ROWS = 40  # the same for rows that come at no steady pace
NIGHT = 6 * HOUR  # a steady feed alerts after this long, however few rows that is
BEYOND_HABIT = 4.0  # times the third longest silence, so that two outages set no habit
HALF_LIFE = 4000  # rows after which a silence counts as half as long
HOLIDAYS = 3  # working days in a row that may be holidays, where no calendar says
CHANCE = 3e-6  # of more days off in a row than are allowed to a series that often takes one
LUNCH = (11 * HOUR + 30 * MINUTE, 14 * HOUR + 30 * MINUTE)  # exchanges' breaks lie within this
STRAY_DAYS = 3650  # a longer step comes of a wrong stamp
ALERT_SEVERITY = 70.0  # above the 60 from which `watch` sends
MISSING = "missing"  # in the column `detectors`, which tells a silence from a frozen value
_STEPS = 15  # the pace is the median of so many; nothing is judged before it is known

_FEED = np.dtype(
    [
        *((name, np.int64) for name in ("rows", "first", "last", "pace", "uneven", "faded_at")),
        ("absences", np.int64),  # silences that passed for holidays
        ("steps", np.int64, (_STEPS,)),
        ("longest", np.float64, (3,)),  # silences, in nanoseconds that were due, longest first
    ]
)
_SILENCE = np.dtype(
    [*((name, np.int64) for name in ("series", "time", "since", "until")), ("share", np.float64)]
)  # `share` is of the alert limit


def find_silences(
    batch: SeriesBatch, memory: Memory, settings: DetectionSettings, timetable: Timetable
) -> Judged:
    """The silences that these rows end. The batch holds new rows, and only those that count."""
    if not (settings.gap.enabled and len(batch.time)):
        return Judged.concat([])
    feeds, diaries = _parts(memory)
    first = feeds["last"][(feeds["rows"] > 0) & (batch.lengths > 0)].min(initial=batch.time.min())
    keys, found = batch.keys, np.empty(len(batch.time), _SILENCE)
    opening = opening_of(keys, int(first), int(batch.time.max()), timetable)
    count = _follow(found, feeds, diaries, batch.offsets, batch.time, opening, _rule(settings))
    return _judged(found[:count], keys, settings)


def overdue_silences(
    keys: Sequence[tuple[str, str]],
    memory: Memory,
    horizon: int,
    settings: DetectionSettings,
    timetable: Timetable,
) -> Judged:
    """The silences that have alerted by the horizon and still last. The memory stays as it is."""
    if not (settings.gap.enabled and settings.alerts.enabled):
        return Judged.concat([])
    feeds, diaries = _parts(memory)
    last = feeds["last"]
    is_late = (feeds["rows"] > _STEPS) & (horizon // DAY - last // DAY <= STRAY_DAYS)
    late = np.flatnonzero(is_late & (horizon - last > 1.5 * feeds["pace"]))
    if not len(late):
        return Judged.concat([])
    found = np.empty(len(late), _SILENCE)
    opening = opening_of(keys, int(last[late].min()), horizon, timetable)
    stop = horizon if timetable.unfinished else horizon + 1
    count = _overdue(found, feeds, diaries, late, horizon, stop, opening, _rule(settings))
    return _judged(found[:count], keys, settings)


def all_silences(
    batch: SeriesBatch, horizon: int, settings: DetectionSettings, timetable: Timetable
) -> pa.Table:
    """The silences of whole series as they are stored, whether they are over or still last."""
    is_ready = batch.time < horizon if timetable.unfinished else True
    batch, memory = (
        batch.where(timetable.counted(batch, settings.alerts.enabled) & is_ready),
        Memory(len(batch)),
    )
    ended = find_silences(batch, memory, settings, timetable)
    lasting = overdue_silences(batch.keys, memory, horizon, settings, timetable)
    return Judged.concat([ended, lasting]).findings


def silence_sentence(row: Mapping[str, Any], clock: Clock) -> str:
    """Why a silence among the findings is an alert, or why it is only listed."""
    since, until = clock.readable(row["since"]), clock.readable(row["until"])
    what = f"Silent for {in_words(int(row['until'] - row['since']))}, from {since} to {until}."
    if row["severity"] >= ALERT_SEVERITY:
        when = clock.readable(row["time"])
        return f"{what} By {when} far more rows were missing than is usual for this series."
    if row["alert"]:
        return f"{what} That is unusual for this series."
    return f"{what} That is unusual for this series, but not enough for an alert."


def _parts(memory: Memory) -> tuple[Records, Records]:
    return memory.part("silence.feed", _FEED), memory.part("silence.diary", pauses.DIARY)


def _rule(settings: DetectionSettings) -> tuple[float, float]:
    """The fewest missing rows that make a gap, and the factor on the limits."""
    return float(settings.gap.min_points), settings.sensitivity**-0.5


def _judged(found: Records, keys: Sequence[tuple[str, str]], settings: DetectionSettings) -> Judged:
    share, count = found["share"], len(found)
    urgency = share if settings.alerts.enabled else 1 + share
    severity = np.where(share < 1, np.round(100 * urgency / (1 + urgency), 1), ALERT_SEVERITY)
    nothing = np.full(count, np.nan)
    columns = [
        *([keys[series][part] for series in found["series"]] for part in range(2)),
        *(found["time"], [Kind.GAP.value] * count, [Direction.DOWN.value] * count),
        *(nothing, nothing, severity, urgency >= 1, found["since"], found["until"]),
        [MISSING] * count,
    ]
    return Judged(pa.table(columns, schema=FINDINGS), REVISIONS.empty_table())


@in_place
def _follow(
    found: Records,
    feeds: Records,
    diaries: Records,
    offsets: Ints,
    time: Ints,
    opening: Opening,
    rule: tuple[float, float],
) -> int:
    count = 0
    for series in range(len(feeds)):
        feed, diary = feeds[series], diaries[series]
        for now in time[offsets[series] : offsets[series + 1]]:
            wall = wall_time(opening, now)
            if not feed.rows or now // DAY - feed.last // DAY > STRAY_DAYS:
                _start(feed, now)
                begin(diary, wall)
                continue
            gap = now - feed.last
            if feed.pace and gap > 1.5 * feed.pace:
                listed, limit = _limits(feed, rule)
                missed, known, is_absence = _missed(feed, diary, series, now, limit, opening)
                feed.absences += is_absence
                if missed >= listed and feed.rows > _STEPS:
                    share = missed / limit
                    if _may_be_lunch(feed, now, wall):
                        share = min(share, 1 - 1 / ALERT_ROWS)
                    _record(found[count], series, known, feed.last, now, share)
                    count += 1
                note_row(diary, wall)
                if gap - feed.pace > BEYOND_HABIT * feed.longest[2]:
                    note_pause(diary, wall_time(opening, feed.last + feed.pace), wall - 1)
                _note_silence(feed, min(missed, 2 * limit) * feed.pace)
            else:
                note_row(diary, wall)
            _note_step(feed, now)
    return count


@in_place
def _overdue(
    found: Records,
    feeds: Records,
    diaries: Records,
    late: Ints,
    horizon: int,
    stop: int,
    opening: Opening,
    rule: tuple[float, float],
) -> int:
    count = 0
    for series in late:
        feed = feeds[series]
        _, limit = _limits(feed, rule)
        _, known, _ = _missed(feed, diaries[series], series, stop, limit, opening)
        if known < stop:
            _record(found[count], series, known, feed.last, horizon, 1.0)
            count += 1
    return count


@step
def _limits(feed: Any, rule: tuple[float, float]) -> tuple[float, float]:
    """The missing rows from which a silence is listed, and from which it alerts."""
    min_points, factor = rule
    habit = feed.longest[2] * _fading(feed) / feed.pace
    if feed.uneven:  # such rows come in bursts, so their silences have a long tail
        unusual = max(2 * BEYOND_HABIT * habit, UNEVEN_ROWS)
    else:  # whole rows understate a small habit
        unusual = BEYOND_HABIT * (habit + min(habit, 1))
    worth_an_alert = max(unusual, min(ALERT_ROWS, NIGHT / feed.pace))
    return max(min_points, factor * unusual), max(min_points, factor * worth_an_alert)


@step
def _missed(
    feed: Any, diary: Any, series: int, stop: int, limit: float, opening: Opening
) -> tuple[int, int, bool]:
    """Count the rows that were due before `stop`, up to twice the limit.

    Returns their number if a row comes at `stop`; the time at which those that are missing for
    sure, whatever comes, reach the limit, or else `stop`; and whether days passed for holidays.
    """
    pace, time, known, needed = feed.pace, feed.last + feed.pace, stop, int(np.ceil(limit))
    sure = on_first_day = on_holidays = on_this_day = holidays = 0
    daily, day = daily_pauses(diary, wall_time(opening, feed.last)), diary.today
    paused, doubtful = daily | weekly_pauses(diary, day), False
    allowed = _holidays_allowed(feed)
    has_days = pace < 1.5 * DAY  # slower series have no nights or weekends
    while time < stop and sure < 2 * limit:
        is_open, edge = next_edge(opening, series, time, stop)
        wall = wall_time(opening, time)
        if is_open:
            edge = min(edge, time + SLOT - wall % SLOT)
        rows = (edge - time + pace - 1) // pace
        if is_open and has_days and wall // DAY > day:
            day, on_this_day = wall // DAY, 0
            paused = daily | weekly_pauses(diary, day)
            doubtful = not opening.holidays_known[day - opening.first_day] and takes_days_off(diary)
        if is_open and time < feed.first + DAY:
            on_first_day += rows  # which hours it keeps is not known yet
        elif is_open and not (has_days and paused >> wall % DAY // SLOT & 1):
            if doubtful and not on_this_day and knows_weekday(diary, day):
                holidays += 1
            on_this_day += rows
            if doubtful and holidays <= allowed:
                on_holidays += rows if knows_weekday(diary, day) else 0
            else:
                if holidays > allowed:
                    sure, on_holidays = sure + on_holidays, 0
                if known == stop and sure + rows >= needed:
                    known = time + max(needed - sure - 1, 0) * pace
                sure += rows
        time += rows * pace
    # A day on which rows return is no holiday, and a short pause is no night.
    is_late = doubtful and holidays <= allowed and wall_time(opening, stop) // DAY == day
    on_return = (on_this_day if is_late else 0) + (on_first_day if stop - feed.last < NIGHT else 0)
    return sure + on_return, known, on_holidays > 0


@step
def _holidays_allowed(feed: Any) -> int:
    if feed.absences <= 2:
        return HOLIDAYS
    return max(HOLIDAYS, int(np.log(CHANCE) / np.log((feed.absences - 2) / feed.rows)))


@step
def _may_be_lunch(feed: Any, now: int, wall: int) -> bool:
    """On a series' first day, a break at midday cannot be told from an outage."""
    start = wall % DAY - (now - feed.last - feed.pace)
    return now < feed.first + DAY and start >= LUNCH[0] and wall % DAY <= LUNCH[1]


@step
def _record(silence: Any, series: int, time: int, since: int, until: int, share: float) -> None:
    silence.series, silence.time, silence.share = series, time, share
    silence.since, silence.until = since, until


@step
def _start(feed: Any, now: int) -> None:
    feed.rows, feed.first, feed.last = 1, now, now
    feed.pace = feed.uneven = feed.faded_at = feed.absences = 0
    feed.longest[0] = feed.longest[1] = feed.longest[2] = 0.0


@step
def _fading(feed: Any) -> float:
    return 0.5 ** ((feed.rows - feed.faded_at) / HALF_LIFE)


@step
def _note_silence(feed: Any, length: float) -> None:
    fading, feed.faded_at = _fading(feed), feed.rows
    for rank in range(len(feed.longest)):
        earlier = fading * feed.longest[rank]
        feed.longest[rank], length = max(earlier, length), min(earlier, length)


@step
def _note_step(feed: Any, now: int) -> None:
    """The pace is always a step that was seen, so that due times lie on the series' own grid."""
    steps, place, gap = feed.steps, (feed.rows - 1) % _STEPS, now - feed.last
    while place and steps[place - 1] > gap:
        steps[place] = steps[place - 1]
        place -= 1
    steps[place] = gap
    if feed.rows < _STEPS:
        feed.pace = steps[(feed.rows - 1) // 2]
    elif feed.rows % _STEPS == 0:
        feed.pace = steps[_STEPS // 2]
        # Weekends and holidays lengthen up to a third of a steady daily series' steps.
        feed.uneven = steps[2 * _STEPS // 3 - 1] > 1.25 * steps[1]
    feed.rows, feed.last = feed.rows + 1, now
