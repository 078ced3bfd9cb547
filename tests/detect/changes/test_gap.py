import numpy as np
import pytest

from engine.core.time.calendars import is_open
from engine.core.time.clock import DAY, HOUR, MINUTE, SECOND
from engine.core.time.schedule import KnownEvent, Schedule
from engine.core.time.sessions import weekday
from engine.detect.pipeline import Context
from tests.support.series import DAILY, INTRADAY, MONDAY, every, found, noise

XETR = Schedule(calendar="XETR")


def gaps(time, context, value=None):
    value = noise(len(time)) if value is None else value
    return found(value, time, context).query("kind == 'gap'")


def sessions(step, days, clock, start=MONDAY):
    time = start + np.arange(days * DAY // step) * step
    return time[is_open(time, clock, XETR)]


@pytest.mark.parametrize("schedule", [XETR, Schedule()], ids=["calendar", "none"])
@pytest.mark.parametrize("start", [MONDAY, MONDAY + 4 * DAY])
@pytest.mark.parametrize(("step", "days"), [(DAY, 1500), (HOUR, 740), (5 * MINUTE, 370)])
def test_nights_weekends_and_holidays_are_no_gaps(step, days, start, schedule):
    clock = (DAILY if step == DAY else INTRADAY).clock
    assert gaps(sessions(step, days, clock, start), Context(clock, schedule)).empty


@pytest.mark.parametrize("schedule", [XETR, Schedule()], ids=["calendar", "none"])
@pytest.mark.parametrize(("step", "missing"), [(DAY, 5), (5 * MINUTE, 40)])
def test_a_feed_that_goes_silent_alerts_when_it_returns(step, missing, schedule):
    clock = (DAILY if step == DAY else INTRADAY).clock
    time = sessions(step, 400 if step == DAY else 20, clock)
    first = 200 if step == DAY else 102 * 7 + 10
    (gap,) = gaps(
        np.delete(time, slice(first, first + missing)), Context(clock, schedule)
    ).itertuples()
    assert gap.alert
    assert (gap.since, gap.time, gap.until) == tuple(time[[first - 1, *[first + missing] * 2]])


def test_a_short_silence_is_listed_but_does_not_alert():
    time = np.delete(every(MINUTE, 900), [300, 400, 401, 402, 403, 404])
    assert gaps(time, INTRADAY)[["row", "alert"]].values.tolist() == [[399, False]]


def test_a_silence_that_keeps_coming_becomes_a_habit():
    time = every(MINUTE, 6000)
    assert len(gaps(time[np.arange(6000) % 600 < 540], INTRADAY)) <= 2


def test_a_known_event_excuses_a_silence():
    time = every(MINUTE, 5000)
    window = {"start": INTRADAY.clock.text(time[3000]), "end": INTRADAY.clock.text(time[3119])}
    context = Context(INTRADAY.clock, Schedule(), [KnownEvent(name="Maintenance", **window)])
    time = np.delete(time, slice(3000, 3120))
    assert len(gaps(time, INTRADAY)) == 1
    assert gaps(time, context).empty


@pytest.mark.parametrize("seed", range(5))
def test_series_that_are_sparse_by_habit_have_no_gaps(seed):
    random = np.random.default_rng(seed)
    days = every(DAY, 3000)
    now_and_then = days[(weekday(days // DAY) < 5) & (random.random(3000) < 0.3)]
    arrivals = MONDAY + np.cumsum(random.exponential(60 * SECOND, 3000)).astype(np.int64)
    assert gaps(now_and_then, DAILY).empty
    assert gaps(arrivals, INTRADAY).empty
    assert gaps(days, DAILY, random.poisson(0.05, 3000)).empty
    assert gaps(days, DAILY, np.repeat(noise(600, seed=seed), 5)).empty


def test_a_frozen_value_spans_its_run():
    value, time = noise(900), every(MINUTE, 900)
    value[500:700] = value[500]
    (gap,) = gaps(time, INTRADAY, value).itertuples()
    assert (gap.since, gap.until, gap.detectors, gap.alert) == (
        time[500],
        time[699],
        "frozen",
        True,
    )
