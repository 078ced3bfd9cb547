"""Everyday situations of a trading system, simulated, each with what must and must not alert.

    python -m benchmarks.yardstick.situations [-v] [PART_OF_A_NAME ...]

runs each through `engine.scan` with the defaults, on three seeds.
"""

import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator

from engine import scan

Time = str | pd.Timestamp
Check = Callable[[pd.DataFrame], object]


@dataclass
class Case:
    """Simulated rows, and what their alerts must be like."""

    data: pd.Series | pd.DataFrame  # a Series on a time index, or long columns t, key, v
    must: list[tuple[Time, Time]] = field(default_factory=list)  # an alert in each span
    never: list[tuple[Time, Time]] = field(default_factory=list)  # no alert in any span
    check: Check | None = None  # alerts -> a complaint, or something false
    options: dict[str, Any] = field(default_factory=dict)  # for `scan`
    spare: int = 0  # alerts forgiven in `never`, as chance over a long span


Situation = Callable[[Generator], Case]
CASES: list[Situation] = []


def case(function: Situation) -> Situation:
    CASES.append(function)
    return function


# Building blocks. Intraday data starts on Monday 2024-04-01; the last day of 20 is Friday 04-26.

END = "2200"


def sessions(
    days: int = 20,
    start: str = "2024-04-01",
    hours: tuple[str, str] = ("09:00", "17:29"),
    step: str = "1min",
) -> pd.DatetimeIndex:
    """Weekday stamps within the given hours."""
    dates = pd.bdate_range(start, periods=days)
    times = pd.date_range(dates[0], dates[-1] + pd.Timedelta("1D"), freq=step, inclusive="left")
    return times[times.day_of_week < 5].to_series().between_time(*hours).index


def clock(days: int = 21, step: str = "5min", start: str = "2024-04-01") -> pd.DatetimeIndex:
    """Stamps round the clock."""
    return pd.date_range(start, pd.Timestamp(start) + pd.Timedelta(days=days), freq=step)[:-1]


def orders(
    rng: Generator, times: pd.DatetimeIndex, level: float = 1000, noise: float = 0.1
) -> pd.Series:
    """Counts that are twice as high at both ends of the session as in its middle."""
    hour = np.asarray(times.hour + times.minute / 60)
    place = (hour - hour.min()) / (hour.max() - hour.min())
    rate = level * (1 + (2 * place - 1) ** 2) * rng.lognormal(0, noise, len(times))
    return pd.Series(rng.poisson(rate).astype(float), times)


def noisy(rng: Generator, times: pd.DatetimeIndex, level: float, noise: float) -> pd.Series:
    return pd.Series(level * rng.lognormal(0, noise, len(times)), times)


def weekdays(count: int = 500) -> pd.DatetimeIndex:
    """Dates from Monday to Friday. 500 of them end on 2024-11-29."""
    return pd.bdate_range("2023-01-02", periods=count)


def long(**frames: pd.Series) -> pd.DataFrame:
    parts = [pd.DataFrame({"t": s.index, "key": k, "v": s.to_numpy()}) for k, s in frames.items()]
    return pd.concat(parts, ignore_index=True)


def between(alerts: pd.DataFrame, start: Time, end: Time) -> pd.DataFrame:
    return alerts[(alerts.time >= pd.Timestamp(start)) & (alerts.time <= pd.Timestamp(end))]


def worst(alerts: pd.DataFrame, start: Time, end: Time) -> float:
    return max(between(alerts, start, end).severity, default=0)


# Controls


@case
def control_quiet_orders(rng: Generator) -> Case:
    return Case(orders(rng, sessions()), never=[("2024-04-08", END)])


@case
def control_daily_spike(rng: Generator) -> Case:
    s = noisy(rng, weekdays(), 1000, 0.1)
    s["2024-10-08"] *= 3
    return Case(s, must=[("2024-10-08", "2024-10-08")])


# Outages


@case
def outage_of_three_hours(rng: Generator) -> Case:
    """One alert at the start, and none for the recovery or on the next days."""
    s = orders(rng, sessions())
    s["2024-04-23 11:00":"2024-04-23 13:59"] = 0
    return Case(s, [("2024-04-23 11:00", "2024-04-23 11:02")], [("2024-04-23 14:00", END)])


@case
def slowdown_of_three_hours(rng: Generator) -> Case:
    """One alert at the start, and none for noise within it or for the recovery."""
    s = noisy(rng, sessions(), 2, 0.1)
    s["2024-04-23 11:00":"2024-04-23 13:59"] *= 5
    return Case(s, [("2024-04-23 11:00", "2024-04-23 11:02")], [("2024-04-23 11:03", END)])


@case
def outage_keeps_its_length(rng: Generator) -> Case:
    """The alert of a three-hour outage should span it."""

    def check(alerts: pd.DataFrame) -> object:
        until = between(alerts, "2024-04-23 11:00", "2024-04-23 14:00").until.max()
        return pd.Timestamp(until) < pd.Timestamp("2024-04-23 13:45") and f"ends {until}"

    return Case(outage_of_three_hours(rng).data, check=check)


@case
def second_outage_next_day(rng: Generator) -> Case:
    s = orders(rng, sessions())
    s["2024-04-23 11:00":"2024-04-23 13:59"] = 0
    s["2024-04-24 15:00":"2024-04-24 15:29"] = 0
    return Case(s, [("2024-04-24 15:00", "2024-04-24 15:02")])


@case
def outage_three_mornings_running(rng: Generator) -> Case:
    """The third outage at the same hour is still an outage."""
    s = orders(rng, sessions())
    days = ["2024-04-23", "2024-04-24", "2024-04-25"]
    for day in days:
        s[f"{day} 10:00" : f"{day} 10:19"] = 0
    return Case(s, [(f"{day} 10:00", f"{day} 10:19") for day in days])


@case
def second_daily_outage_two_weeks_later(rng: Generator) -> Case:
    s = noisy(rng, weekdays(), 1000, 0.1)
    s[["2024-10-08", "2024-10-22"]] = 0
    return Case(s, [("2024-10-08", "2024-10-08"), ("2024-10-22", "2024-10-22")])


@case
def daily_outage_a_week_after_a_spike(rng: Generator) -> Case:
    s = noisy(rng, weekdays(), 1000, 0.1)
    s["2024-10-08"] *= 6
    s["2024-10-15"] = 0
    return Case(s, [("2024-10-15", "2024-10-15")])


@case
def outage_where_nights_are_zero(rng: Generator) -> Case:
    """The feed writes zeros outside the session."""
    times = clock(26, "1min")
    s = orders(rng, sessions(), noise=0.2).reindex(times, fill_value=0)
    s["2024-04-23 12:00":"2024-04-23 12:19"] = 0
    return Case(s, [("2024-04-23 12:00", "2024-04-23 12:05")])


@case
def near_outage_in_noisy_orders(rng: Generator) -> Case:
    """Bursty orders fall by 98% for twenty minutes."""
    s = orders(rng, sessions(), noise=0.5)
    s["2024-04-23 12:00":"2024-04-23 12:19"] *= 0.02
    return Case(s.round(), [("2024-04-23 12:00", "2024-04-23 12:20")])


@case
def low_count_drops_to_zero(rng: Generator) -> Case:
    """Five a minute, then none for an hour."""
    times = sessions()
    s = pd.Series(rng.poisson(5, len(times)), times)
    s["2024-04-23 11:00":"2024-04-23 11:59"] = 0
    return Case(s, [("2024-04-23 11:00", "2024-04-23 11:15")])


@case
def low_daily_count_drops_to_zero(rng: Generator) -> Case:
    """Twenty a day, then none for three days."""
    s = pd.Series(rng.poisson(20, 500), weekdays())
    s["2024-10-08":"2024-10-10"] = 0
    return Case(s, [("2024-10-08", "2024-10-10")])


@case
def rows_missing_for_twenty_minutes(rng: Generator) -> Case:
    """A busy feed that has never missed a minute."""
    s = orders(rng, sessions())
    s = s.drop(s["2024-04-23 11:00":"2024-04-23 11:19"].index)
    return Case(s, [("2024-04-23 11:00", "2024-04-23 11:20")])


@case
def member_silent_now(rng: Generator) -> Case:
    """One of three members stopped two days before the others' last row."""
    a, b, c = (orders(rng, sessions()) for _ in range(3))
    return Case(
        long(A=a, B=b, C=c[:"2024-04-24 11:00"]), [("2024-04-24 11:01", "2024-04-24 11:15")]
    )


@case
def member_appears(rng: Generator) -> Case:
    times = weekdays()
    data = long(OLD=noisy(rng, times, 1000, 0.1), NEW=noisy(rng, times[-40:], 800, 0.1))
    return Case(data, never=[("2024-10-01", END)])


# Earlier events that hide later ones


@case
def huge_spike_then_real_one(rng: Generator) -> Case:
    s = noisy(rng, sessions(), 2, 0.1)
    s["2024-04-16 10:00"] = 2000
    s["2024-04-23 14:00":"2024-04-23 14:04"] = 8
    return Case(s, [("2024-04-23 14:00", "2024-04-23 14:04")])


@case
def lasting_shift_alone(rng: Generator) -> Case:
    """Latency rises 40% for good."""
    s = noisy(rng, sessions(), 2, 0.1)
    s["2024-04-23 11:00":] *= 1.4
    return Case(s, [("2024-04-23 11:00", "2024-04-23 12:00")])


@case
def lasting_shift_after_old_incident(rng: Generator) -> Case:
    """The same rise, two weeks after half an hour at five times the level."""
    s = noisy(rng, sessions(), 2, 0.1)
    s["2024-04-09 14:00":"2024-04-09 14:29"] *= 5
    s["2024-04-23 11:00":] *= 1.4
    return Case(s, [("2024-04-23 11:00", END)])


@case
def small_blip_then_outage(rng: Generator) -> Case:
    """An outage that starts five minutes after a spike is news."""
    s = orders(rng, sessions())
    s["2024-04-23 10:55"] *= 8
    s["2024-04-23 11:00":"2024-04-23 11:19"] = 0
    return Case(s, [("2024-04-23 11:00", "2024-04-23 11:20")])


# Slow and subtle changes


@case
def daily_latency_creep(rng: Generator) -> Case:
    """Doubles over 120 days; must alert before it is up by half."""
    s = noisy(rng, weekdays(), 2, 0.05)
    s.iloc[-120:] *= np.linspace(1, 2, 120)
    return Case(s, [(s.index[-120], s.index[-60])])


@case
def minute_latency_creep(rng: Generator) -> Case:
    """Doubles over five sessions; must alert before it is up by half."""
    s = noisy(rng, sessions(), 2, 0.1)
    s.iloc[-2550:] *= np.linspace(1, 2, 2550)
    return Case(s, [(s.index[-2550], s.index[-1275])])


def sent(start: Time) -> Check:
    """A check that some alert reaches severity 60, from which `watch` sends."""
    return lambda alerts: (top := worst(alerts, start, END)) < 60 and f"severity {top}"


@case
def creep_reaches_a_message(rng: Generator) -> Case:
    return Case(minute_latency_creep(rng).data, check=sent("2024-04-22"))


@case
def lasting_shift_reaches_a_message(rng: Generator) -> Case:
    return Case(lasting_shift_alone(rng).data, check=sent("2024-04-23 11:00"))


@case
def low_count_outage_reaches_a_message(rng: Generator) -> Case:
    return Case(low_count_drops_to_zero(rng).data, check=sent("2024-04-23 11:00"))


@case
def jitter_triples(rng: Generator) -> Case:
    times = sessions()
    scatter = np.where(times >= "2024-04-23 11:00", 0.6, 0.2)
    s = pd.Series(rng.normal(5, scatter), times)
    return Case(s, [("2024-04-23 11:00", "2024-04-23 13:00")])


@case
def frozen_value(rng: Generator) -> Case:
    s = noisy(rng, sessions(), 2, 0.1)
    s["2024-04-23 11:00":"2024-04-23 13:59"] = s["2024-04-23 10:59"]
    return Case(s, [("2024-04-23 11:00", "2024-04-23 11:45")])


# Counters


@case
def counter_with_daily_reset(rng: Generator) -> Case:
    s = orders(rng, sessions())
    return Case(s.groupby(s.index.date).cumsum(), never=[("2024-04-08", END)])


@case
def counter_restarts(rng: Generator) -> Case:
    """Traffic is steady; only the counter starts again."""
    times = clock()
    s = pd.Series(rng.poisson(1000, len(times)), times)
    runs = np.searchsorted(pd.to_datetime(["2024-04-10 03:00", "2024-04-17 22:00"]), times, "right")
    return Case(s.groupby(runs).cumsum(), never=[("2024-04-04", END)])


@case
def counter_burst(rng: Generator) -> Case:
    """Ten times the traffic for a quarter of an hour, in a counter that resets daily."""
    s = orders(rng, sessions())
    s["2024-04-23 14:00":"2024-04-23 14:14"] *= 10
    return Case(s.groupby(s.index.date).cumsum(), [("2024-04-23 14:00", "2024-04-23 14:15")])


@case
def counter_stalls(rng: Generator) -> Case:
    s = orders(rng, sessions())
    s["2024-04-23 14:00":"2024-04-23 14:19"] = 0
    return Case(s.groupby(s.index.date).cumsum(), [("2024-04-23 14:00", "2024-04-23 14:20")])


# Small numbers and bounded ones


@case
def availability_first_dip(rng: Generator) -> Case:
    """Always 100, then 99.2 for an hour."""
    s = pd.Series(100.0, clock())
    s["2024-04-18 11:00":"2024-04-18 11:55"] = 99.2 + rng.normal(0, 0.05, 12).round(2)
    return Case(s, [("2024-04-18 11:00", "2024-04-18 12:00")])


@case
def availability_with_small_blips(rng: Generator) -> Case:
    """99.99 now and then is no news; 99.2 is."""
    times = clock()
    s = pd.Series(100 - 0.01 * rng.poisson(0.02, len(times)), times)
    s["2024-04-18 11:00":"2024-04-18 11:55"] = 99.2
    never = [("2024-04-04", "2024-04-18 10:55")]
    return Case(s, [("2024-04-18 11:00", "2024-04-18 11:05")], never, spare=1)


@case
def rare_single_errors(rng: Generator) -> Case:
    """One error about every other day, counted by the minute."""
    times = sessions(40)
    s = pd.Series(rng.poisson(0.001, len(times)), times)
    return Case(s, never=[("2024-04-15", END)])


@case
def rare_errors_then_burst(rng: Generator) -> Case:
    times = sessions()
    s = pd.Series(rng.poisson(0.02, len(times)), times)
    s["2024-04-23 11:00":"2024-04-23 11:04"] = 30
    never = [("2024-04-08", "2024-04-23 10:59")]
    return Case(s, [("2024-04-23 11:00", "2024-04-23 11:01")], never, spare=1)


@case
def tiny_member_outranks_big_one(rng: Generator) -> Case:
    """Two more orders from an idle member, against the loss of 600,000 from the largest."""
    times = weekdays()
    big, tiny = noisy(rng, times, 1e6, 0.1), pd.Series(0.0, times)
    big["2024-10-08"] *= 0.4
    tiny["2024-10-08"] = 2

    def check(alerts: pd.DataFrame) -> object:
        top = between(alerts, "2024-10-08", "2024-10-08").groupby("frame").severity.max()
        return top.get("TINY", 0) >= top.get("BIG", 0) and f"severities {top.to_dict()}"

    return Case(long(BIG=big, TINY=tiny), check=check)


@case
def day_of_nothing_in_noisy_volume(rng: Generator) -> Case:
    """About a million a day and never near zero, then 0."""
    s = noisy(rng, weekdays(), 1e6, 0.4)
    s["2024-10-08"] = 0
    return Case(s, [("2024-10-08", "2024-10-08")])


@case
def error_rate_at_quiet_hours(rng: Generator) -> Case:
    """A steady 1% of failures, which is erratic at night when requests are few."""
    times = clock(28)
    requests = 1 + rng.poisson(np.where((times.hour >= 8) & (times.hour < 18), 2000, 5))
    s = pd.Series(100 * rng.binomial(requests, 0.01) / requests, times)
    s["2024-04-23 11:00":"2024-04-23 11:55"] *= 10
    return Case(s, [("2024-04-23 11:00", "2024-04-23 12:00")])


# Rhythms and calendars


@case
def month_end_volume(rng: Generator) -> Case:
    """Three times the volume on each month's last weekday; a year is enough to learn it."""
    s = noisy(rng, weekdays(), 1000, 0.1)
    s[(s.index + pd.offsets.BDay()).month != s.index.month] *= 3
    return Case(s, never=[("2024-01-01", END)])


@case
def mid_month_spike_alone(rng: Generator) -> Case:
    s = noisy(rng, weekdays(), 1000, 0.1)
    s["2024-10-15"] *= 4
    return Case(s, [("2024-10-15", "2024-10-15")])


@case
def mid_month_spike_among_month_ends(rng: Generator) -> Case:
    """Four times the volume on an ordinary day, which is more than a month end has."""
    s = month_end_volume(rng).data
    s["2024-10-15"] *= 4
    return Case(s, [("2024-10-15", "2024-10-15")])


@case
def first_of_month_volume(rng: Generator) -> Case:
    s = noisy(rng, pd.date_range("2023-01-01", "2024-11-30"), 1000, 0.1)
    s[s.index.day == 1] *= 3
    return Case(s, never=[("2024-01-01", END)])


@case
def weekly_data(rng: Generator) -> Case:
    s = noisy(rng, pd.date_range("2021-01-04", periods=200, freq="W-MON"), 5000, 0.08)
    s["2024-06-03"] *= 0.3
    never = [("2022", "2024-06-02"), ("2024-06-04", END)]
    return Case(s, [("2024-06-03", "2024-06-03")], never)


@case
def quiet_weekends(rng: Generator) -> Case:
    times = clock(42, "1h")
    s = noisy(rng, times, 200, 0.05) * np.where(times.day_of_week < 5, 1, 0.5)
    return Case(s, never=[("2024-04-22", END)])


def with_auctions(rng: Generator, days: int = 30) -> pd.Series:
    s = orders(rng, sessions(days))
    for stamp, factor in (("09:00", 8), ("13:00", 4), ("17:29", 20)):
        at = s.index.indexer_at_time(stamp)
        s.iloc[at] *= factor * rng.lognormal(0, 0.25, len(at))
    return s


@case
def auction_spikes(rng: Generator) -> Case:
    """Two weeks are enough to learn them."""
    return Case(with_auctions(rng), never=[("2024-04-15", END)], spare=2)


@case
def auctions_missing_all_day(rng: Generator) -> Case:
    s = with_auctions(rng)
    for stamp in ("09:00", "13:00", "17:29"):
        s[f"2024-05-07 {stamp}"] = s["2024-05-07 12:00"]
    return Case(s, [("2024-05-07 09:00", "2024-05-07 17:29")])


@case
def midday_burst_between_auctions(rng: Generator) -> Case:
    s = with_auctions(rng)
    s["2024-05-07 11:00":"2024-05-07 11:04"] *= 5
    return Case(s, [("2024-05-07 11:00", "2024-05-07 11:04")])


@case
def us_open_moves_in_march(rng: Generator) -> Case:
    """New York's open lifts Frankfurt's volume, an hour earlier from 11 to 28 March."""
    times = sessions(55, "2024-01-29")
    s = orders(rng, times)
    there = times.tz_localize("Europe/Berlin").tz_convert("America/New_York")
    since = np.asarray(there.hour * 60 + there.minute - 570)
    s *= 1 + np.where(since >= 0, 0.5 + 2 * np.exp(-np.abs(since) / 10), 0)
    options = {"calendar": "XETR", "timezone": "Europe/Berlin"}
    return Case(s, never=[("2024-03-11", END)], options=options)


@case
def overnight_session(rng: Generator) -> Case:
    """17:00 to 16:00 in Chicago, Sunday evening to Friday, across the March clock change."""
    t = clock(49, "5min", "2024-02-05")
    closed = (t.hour == 16) | (t.day_of_week == 5)
    closed |= ((t.day_of_week == 4) & (t.hour > 16)) | ((t.day_of_week == 6) & (t.hour < 17))
    t = t[~closed]
    s = noisy(rng, t, 300, 0.15) * np.where((t.hour >= 8) & (t.hour < 15), 6, 1)
    s["2024-03-19 22:00":"2024-03-19 22:25"] *= 10
    must = [("2024-03-19 22:00", "2024-03-19 22:10")]
    never = [("2024-02-26", "2024-03-19 21:55"), ("2024-03-20", END)]
    options = {"calendar": "CMES", "timezone": "America/Chicago"}
    return Case(s, must, never, options=options, spare=1)


@case
def tokyo_lunch_and_longer_day(rng: Generator) -> Case:
    """The close moved from 15:00 to 15:30 on 2024-11-05."""
    t = sessions(40, "2024-10-01", ("09:00", "15:29"))
    minute = t.hour * 60 + t.minute
    shut = ((minute >= 690) & (minute < 750)) | ((minute >= 900) & (t < "2024-11-05"))
    t = t[~shut & ~t.normalize().isin(pd.to_datetime(["2024-10-14", "2024-11-04"]))]
    s = orders(rng, t)
    s["2024-11-20 15:15"] *= 10
    must = [("2024-11-20 15:15", "2024-11-20 15:15")]
    options = {"calendar": "XTKS", "timezone": "Asia/Tokyo"}
    return Case(s, must, [("2024-10-08", "2024-11-20 15:14")], options=options, spare=1)


@case
def sunday_to_thursday_week(rng: Generator) -> Case:
    t = clock(42)
    t = t[~t.day_of_week.isin([4, 5]) & (t.hour >= 10) & (t.hour < 15)]
    return Case(orders(rng, t), never=[("2024-04-15", END)])


@case
def closing_auction_after_calendar_close(rng: Generator) -> Case:
    """Xetra's closing auction prints at 17:35; one of ten times its size must alert."""
    s = orders(rng, sessions(hours=("09:00", "17:35"), start="2024-06-03"))
    s.iloc[s.index.indexer_at_time("17:35")] *= 20
    s["2024-06-25 17:35"] *= 10
    options = {"calendar": "XETR", "timezone": "Europe/Berlin"}
    return Case(s, [("2024-06-25 17:35", "2024-06-25 17:35")], options=options)


# Young series and bad rows


@case
def five_days_of_minutes(rng: Generator) -> Case:
    s = orders(rng, sessions(5))
    s["2024-04-05 11:00":"2024-04-05 11:09"] *= 4
    return Case(s, [("2024-04-05 11:00", "2024-04-05 11:02")], [("2024-04-02", "2024-04-05 10:59")])


def with_stray_row(rng: Generator, stamp: str) -> Case:
    s = orders(rng, sessions())
    s["2024-04-23 11:00"] *= 8
    s[pd.Timestamp(stamp)] = 1000

    def check(alerts: pd.DataFrame) -> object:
        gaps = (alerts.kind == "gap").sum()
        return gaps and f"{gaps} false gaps"

    return Case(s, [("2024-04-23 11:00", "2024-04-23 11:00")], check=check)


@case
def row_from_1970(rng: Generator) -> Case:
    return with_stray_row(rng, "1970-01-01")


@case
def row_from_2099(rng: Generator) -> Case:
    return with_stray_row(rng, "2099-01-01")


@case
def unfinished_newest_bucket(rng: Generator) -> Case:
    """Raw trades, read 10 seconds into a one-minute bucket."""
    seconds = np.sort(rng.uniform(0, 300 * 60 + 10, 60_000))
    times = pd.Timestamp("2024-04-23 09:00") + pd.to_timedelta(seconds, "s")
    options = {"preset": "transactions", "transactions": {"bucket": "1min"}}
    return Case(pd.Series(1.0, times), never=[("2024-04-23 14:00", END)], options=options)


# The runner


def alerts_of(c: Case) -> pd.DataFrame:
    data = long(X=c.data) if isinstance(c.data, pd.Series) else c.data
    alerts = scan(data, time="t", key="key", alerts_only=True, **c.options)
    local = {
        name: pd.to_datetime(alerts[name].astype(str).str[:19], format="ISO8601")
        for name in ("time", "until")
    }
    return alerts.assign(**local)


def complaints(c: Case, alerts: pd.DataFrame) -> list[str]:
    found = [f"missed {start}" for start, end in c.must if between(alerts, start, end).empty]
    if (false := sum(len(between(alerts, *span)) for span in c.never)) > c.spare:
        found.append(f"{false} false")
    if c.check and (complaint := c.check(alerts)):
        found.append(str(complaint))
    return found


def run(
    cases: Sequence[Situation], seeds: Sequence[int] = (0, 1, 2), verbose: bool = False
) -> float:
    """Prints each failure, and returns the share of runs that hold."""
    held = 0
    for make in cases:
        for seed in seeds:
            c = make(np.random.default_rng(seed))
            alerts = alerts_of(c)
            found = complaints(c, alerts)
            held += not found
            if found:
                print(f"{make.__name__}, seed {seed}: {', '.join(found)}")
            if verbose:
                print(
                    alerts.tail(6)[
                        ["time", "frame", "kind", "value", "expected", "severity", "until"]
                    ]
                )
    return held / (len(cases) * len(seeds))


if __name__ == "__main__":
    parts = [word for word in sys.argv[1:] if word != "-v"]
    chosen = [make for make in CASES if not parts or any(part in make.__name__ for part in parts)]
    if not chosen:
        sys.exit("No situation has such a name. Give a part of one, such as outage.")
    share = run(chosen, verbose="-v" in sys.argv)
    print(f"{share:.0%} of the runs of {len(chosen)} situations hold")
