import numpy as np
import pandas as pd
import pytest

from engine.core.batch import SeriesBatch
from engine.core.time.calendars import is_open
from engine.core.time.clock import DAY, HOUR, MINUTE, SECOND, WEEK, Clock, Stamps
from engine.core.time.schedule import KnownEvent, Schedule
from engine.core.time.sessions import weekday
from engine.detect.memory import Memory
from engine.detect.resuming import Judged
from engine.detect.settings import DetectionSettings
from engine.detect.silence import all_silences, find_silences, overdue_silences, silence_sentence
from engine.detect.timetable import Timetable
from tests.support.series import MONDAY, every

DATES, WALL = Clock(Stamps.DATES), Clock(Stamps.WALL)
BERLIN = Clock(Stamps.INSTANTS, "Europe/Berlin")
XETR, NONE = Schedule(calendar="XETR"), Schedule()
PLAIN = Timetable(WALL, NONE)
either_schedule = pytest.mark.parametrize("schedule", [XETR, NONE], ids=["calendar", "none"])


def batch_of(*times):
    each = [SeriesBatch.single(np.ones(len(time)), time, f"F{n}") for n, time in enumerate(times)]
    return SeriesBatch.concat(each)


def silences(time, timetable=PLAIN, horizon=None, **settings):
    horizon = time[-1] if horizon is None else horizon
    found = all_silences(batch_of(time), horizon, DetectionSettings(**settings), timetable)
    return found.to_pandas()


def sessions(step, days, clock=WALL, start=MONDAY, schedule=XETR):
    time = start + np.arange(days * DAY // step) * step
    return time[is_open(time, clock, schedule)]


def at(text):
    return pd.Timestamp(text).value


def without(time, *spans):
    for first, last in spans:
        time = time[(time < at(first)) | (time > at(last))]
    return time


def alert_times(found):
    return [WALL.readable(time) for time in found.query("alert")["time"]]


@either_schedule
@pytest.mark.parametrize("start", [0, 4 * DAY, 4 * DAY + 15 * HOUR])
@pytest.mark.parametrize(("step", "days"), [(DAY, 1500), (HOUR, 350), (MINUTE, 350)])
def test_nights_weekends_and_holidays_are_no_silences(step, days, start, schedule):
    clock = DATES if step == DAY else BERLIN
    time = sessions(step, days, clock, MONDAY + start // step * step)
    assert silences(time, Timetable(clock, schedule)).empty


def test_only_a_calendar_knows_an_early_close():
    time = sessions(MINUTE, 40, start=at("2021-12-01"))
    assert silences(time, Timetable(WALL, XETR)).empty
    assert alert_times(silences(time)) == ["2021-12-30 14:09"]


@pytest.mark.parametrize("knows", [True, False])
@pytest.mark.parametrize("calendar", ["XTKS", "XHKG", "XSAU", "XBOM"])
def test_lunch_breaks_and_other_weeks_raise_no_alert(calendar, knows):
    schedule = Schedule(calendar=calendar)
    time = sessions(MINUTE, 45, start=at("2019-06-17"), schedule=schedule)
    assert alert_times(silences(time, Timetable(WALL, schedule if knows else NONE))) == []


def test_holidays_past_a_calendars_record_are_allowed_for():
    timetable = Timetable(DATES, Schedule(calendar="XBOM"))
    for year, alerts in [(2021, 1), (2071, 0)]:
        days = pd.bdate_range(f"{year}-01-01", f"{year}-07-05").as_unit("ns").asi8
        days = days[timetable.counted(batch_of(days))]
        assert len(silences(np.delete(days, [-9, -8, -7]), timetable)) == alerts


def test_a_change_of_the_clocks_is_no_silence():
    time = at("2024-03-20") + np.arange(230 * 288) * 5 * MINUTE
    assert silences(time, Timetable(BERLIN, NONE)).empty


@either_schedule
def test_a_busy_feed_alerts_at_its_tenth_missing_row(schedule):
    time = without(sessions(MINUTE, 20), ("2015-01-14 11:00", "2015-01-14 11:19"))
    (row,) = silences(time, Timetable(WALL, schedule)).to_dict("records")
    assert [row[name] for name in ("since", "time", "until")] == [
        at(f"2015-01-14 {when}") for when in ("10:59", "11:09", "11:20")
    ]
    assert (row["kind"], row["direction"], row["detectors"]) == ("gap", "down", "missing")
    assert row["alert"]
    assert row["severity"] >= 60
    assert np.isnan([row["value"], row["expected"]]).all()
    assert "21 minutes, from 2015-01-14 10:59 to 2015-01-14 11:20" in silence_sentence(row, WALL)


def test_closed_hours_do_not_count_towards_an_alert():
    time = without(sessions(MINUTE, 30), ("2015-01-23 17:26", "2015-01-26 12:00"))
    assert alert_times(silences(time, Timetable(WALL, XETR))) == ["2015-01-26 09:05"]


def test_with_no_calendar_a_late_start_is_known_once_it_proves_to_be_no_holiday():
    time = without(sessions(MINUTE, 30), ("2015-01-27 09:00", "2015-01-27 09:59"))
    assert alert_times(silences(time)) == ["2015-01-27 10:00"]


@pytest.mark.parametrize(("schedule", "known"), [(XETR, "2015-10-14"), (NONE, "2015-10-15")])
def test_daily_rows_alert_at_the_third_missing_session_or_after_holidays(schedule, known):
    time = without(sessions(DAY, 400, DATES), ("2015-10-12", "2015-10-16"))
    assert silences(time, Timetable(DATES, schedule))["time"].tolist() == [at(known)]


def test_a_short_silence_is_listed_once_it_is_over():
    time = every(MINUTE, 3000)
    gapped = np.delete(time, [2000, *range(2400, 2405)])
    (row,) = silences(gapped).itertuples()
    assert (row.time, row.alert, row.severity) == (time[2405], False, 33.3)
    assert silences(time[:2400], horizon=time[2404]).empty


def test_an_outage_on_the_first_day_alerts_when_it_is_over():
    time = every(MINUTE, 600)
    (row,) = silences(np.delete(time, range(300, 360))).itertuples()
    assert (row.time, row.alert) == (time[360], True)


@pytest.mark.parametrize(("sensitivity", "rows"), [(0.25, 20), (1, 10), (4, 5)])
def test_sensitivity_divides_the_limit_by_its_root(sensitivity, rows):
    time = every(MINUTE, 3000)
    found = silences(time[:2000], horizon=time[-1], sensitivity=sensitivity)
    assert found["time"].tolist() == [time[1999 + rows]]


def test_with_alerts_off_every_listed_silence_alerts_and_none_is_overdue():
    time = every(MINUTE, 3000)
    gapped = np.delete(time, range(2400, 2405))[:-100]
    found = silences(gapped, horizon=time[-1], alerts={"enabled": False})
    assert found[["time", "alert"]].values.tolist() == [[time[2405], True]]
    assert silences(gapped, horizon=time[-1], gap={"enabled": False}).empty


@pytest.mark.parametrize("period", [DAY, WEEK], ids=["nightly", "weekly"])
def test_a_pause_is_a_habit_after_three_times(period):
    time = every(MINUTE, 70 * 1440)
    since = time - (MONDAY + 15 * DAY + 2 * HOUR)
    found = silences(time[(since < 0) | (since % period >= 3 * HOUR)])
    assert found["alert"].tolist() == [True] * 3


def test_two_outages_mute_nothing():
    days = [f"2015-01-{day}" for day in (20, 21, 22)]
    spans = [(f"{day} 10:00", f"{day} 15:00") for day in days[:2]]
    time = without(sessions(MINUTE, 30), *spans, (f"{days[2]} 10:00", f"{days[2]} 10:11"))
    assert alert_times(silences(time)) == [f"{day} 10:09" for day in days]


def test_a_known_event_excuses_only_its_own_frames_and_times():
    time = without(every(MINUTE, 5000), ("2015-01-07 02:00", "2015-01-07 04:29"))
    event = KnownEvent(name="Work", start="2015-01-07 02:00", end="2015-01-07 03:59", frame="F0")
    timetable = Timetable(WALL, NONE, [event])
    found = all_silences(batch_of(time, time), time[-1], DetectionSettings(), timetable)
    assert alert_times(found.to_pandas()) == ["2015-01-07 04:09", "2015-01-07 02:09"]


def test_rows_of_a_closing_auction_bring_no_silence():
    time = sessions(MINUTE, 30)
    time = np.union1d(time, np.unique(time // DAY)[::2] * DAY + 17 * HOUR + 44 * MINUTE)
    judged = find_silences(batch_of(time), Memory(1), DetectionSettings(), Timetable(WALL, XETR))
    assert not len(judged.findings)


@pytest.mark.parametrize("stray", ["1970-01-01", "2099-01-01"])
def test_a_stray_stamp_is_no_silence(stray):
    time = sessions(MINUTE, 10)
    assert silences(np.union1d(time, [at(stray)])).empty
    assert silences(time, horizon=max(at(stray), time[-1])).empty


SPARSE = {
    "arrivals": lambda random: MONDAY + np.cumsum(random.exponential(60 * SECOND, 2000)),
    "rare arrivals": lambda random: MONDAY + np.cumsum(random.exponential(5 * HOUR, 2000)),
    "thin minutes": lambda random: (t := sessions(MINUTE, 30))[random.random(len(t)) < 0.2],
    "most minutes": lambda random: (t := sessions(MINUTE, 9))[random.random(len(t)) < 0.8],
    "some weekdays": lambda random: (t := every(DAY, 9000))[
        (weekday(t // DAY) < 5) & (random.random(len(t)) < 0.3)
    ],
    "most weekdays": lambda random: (t := every(DAY, 3000))[
        (weekday(t // DAY) < 5) & (random.random(len(t)) < 0.9)
    ],
    "month ends": lambda _: pd.date_range("1990", periods=400, freq="BME").as_unit("ns").asi8,
}


@pytest.mark.parametrize("name", SPARSE)
def test_sparse_series_are_not_silent(name):
    batch = batch_of(*(SPARSE[name](np.random.default_rng(seed)) for seed in range(50)))
    found = find_silences(batch, Memory(50), DetectionSettings(), PLAIN).findings
    assert sum(found["alert"].to_pylist()) <= 0.1 * len(batch.time) / 2000


def holed(random, step, clock):
    time = sessions(step, 400 if step == DAY else 45, clock, at("2024-03-01"))
    for length in (2, 4, 12, 30, len(time) // 9):
        first = random.integers(len(time) - length - 1)
        time = np.delete(time, slice(first, first + length))
    return time


@either_schedule
@pytest.mark.parametrize("step", [DAY, HOUR, 5 * MINUTE])
@pytest.mark.parametrize("seed", range(4))
def test_any_split_gives_the_same_rows_and_only_until_moves(seed, step, schedule):
    random, clock = np.random.default_rng(seed), DATES if step == DAY else BERLIN
    event = KnownEvent(name="Work", start="2024-03-19", frame="F1")
    timetable, settings = Timetable(clock, schedule, [event]), DetectionSettings()
    batch = batch_of(*(holed(random, step, clock) for _ in range(3)))
    batch = batch.where(timetable.counted(batch))
    whole = find_silences(batch, Memory(3), settings, timetable).findings.to_pandas()

    memory, calls, seen = Memory(3), [], -1
    for horizon in [*np.sort(random.choice(batch.time, 60)), batch.time.max()]:
        new = batch.where((batch.time > seen) & (batch.time <= horizon))
        calls.append(find_silences(new, memory, settings, timetable))
        seen = horizon
        overdue = overdue_silences(batch.keys, memory, horizon, settings, timetable).findings
        lasting = whole.query("time <= @horizon < until").assign(until=horizon)
        lasting = lasting.reset_index(drop=True)
        if horizon < batch.time[batch.offsets[1:] - 1].min():
            pd.testing.assert_frame_equal(overdue.to_pandas(), lasting, check_dtype=False)
    pieces = Judged.concat(calls).findings.to_pandas()
    assert whole["alert"].any()
    pd.testing.assert_frame_equal(pieces.sort_values(["frame", "time"], ignore_index=True), whole)


def test_a_bucket_that_may_still_fill_is_not_missing():
    time = every(MINUTE, 3000)
    unfinished = Timetable(WALL, NONE, unfinished=True)
    counts = [len(silences(time[:2000], unfinished, time[row])) for row in (2009, 2010)]
    assert counts == [0, 1]
