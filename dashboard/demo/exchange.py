"""An uneventful simulated exchange: its members, its rhythms and its noise."""

from dataclasses import dataclass
from string import ascii_uppercase

import exchange_calendars
import numpy as np
import pandas as pd
from numpy.random import Generator

from engine.core.arrays import Floats

CALENDAR = "XETR"
ZONE = "Europe/Berlin"
FIRST_DAY, LAST_DAY = "2015-07-01", "2017-07-28"
FIRST_INTRADAY = "2017-07-17"
GATEWAYS = ("GW1", "GW2", "GW3", "GW4")
_LETTERS = [*ascii_uppercase, *(f"A{letter}" for letter in ascii_uppercase[:14])]
MEMBERS = tuple(f"{GATEWAYS[i // 10]}.MEMBER{letter}" for i, letter in enumerate(_LETTERS))

_WEEKDAYS = np.array([0.88, 1.0, 1.03, 1.07, 0.98])
_MONTHLY_EXPIRY, _QUARTERLY_EXPIRY = 1.25, 1.9
_AFTER_HOLIDAY, _YEAR_END = 1.12, 0.8
_SESSION_MINUTES = 510  # 09:00 to 17:30


@dataclass
class Days:
    """A row per trading day and a column per member. Latencies are in microseconds."""

    orders: pd.DataFrame
    trades: pd.DataFrame
    lot_size: pd.DataFrame
    median: pd.DataFrame
    p99: pd.DataFrame


@dataclass
class Minutes:
    """A row per trading minute and a column per gateway."""

    messages: pd.DataFrame
    median: pd.DataFrame
    p99: pd.DataFrame


def trading_days() -> pd.DatetimeIndex:
    return exchange_calendars.get_calendar(CALENDAR, start=FIRST_DAY, end=LAST_DAY).sessions


def is_expiry(days: pd.DatetimeIndex) -> np.ndarray:
    """The third Friday of each month."""
    return np.asarray((days.day_of_week == 4) & (days.day >= 15) & (days.day <= 21))


def ordinary_days(random: Generator) -> Days:
    days = trading_days()
    shape = (len(days), len(MEMBERS))

    def table(level: Floats, noise: float) -> pd.DataFrame:
        return pd.DataFrame(level * random.lognormal(0, noise, shape), days, list(MEMBERS))

    def per_member(typical: float, spread: float) -> Floats:
        return typical * random.lognormal(0, spread, len(MEMBERS))

    market = _rhythm(days)[:, None] * _wander(random, (len(days), 1), 0.025)
    activity = per_member(9_000, 0.7) * market * _wander(random, shape, 0.03)
    trades = table(activity, 0.06)
    median = table(per_member(210, 0.15), 0.02)
    return Days(
        orders=table(trades.to_numpy() * per_member(14, 0.35), 0.045),
        trades=trades,
        lot_size=table(per_member(320, 0.4), 0.05),
        median=median,
        p99=table(median.to_numpy() * per_member(4.2, 0.12), 0.05),
    )


def ordinary_minutes(random: Generator) -> Minutes:
    days = trading_days()
    days = days[days >= FIRST_INTRADAY]
    minute = np.tile(np.arange(_SESSION_MINUTES), len(days))
    local = days.repeat(_SESSION_MINUTES) + pd.to_timedelta(9 * 60 + minute, unit="min")
    shape = (len(local), len(GATEWAYS))

    def table(level: Floats, noise: float) -> pd.DataFrame:
        values = level * random.lognormal(0, noise, shape)
        return pd.DataFrame(values, local.tz_localize(ZONE), list(GATEWAYS))

    # Busy after the open, quiet at lunch, and busy again from New York's open to the close.
    profile = 0.7 + 0.9 * np.exp(-minute / 50) + 0.55 / (1 + np.exp((390 - minute) / 12))
    load = profile[:, None] * np.array([3_400, 3_000, 3_800, 2_600]) * _wander(random, shape, 0.05)
    median = np.array([205.0, 198.0, 216.0, 224.0])
    return Minutes(table(load, 0.1), table(median, 0.025), table(median * 4.1, 0.06))


def _rhythm(days: pd.DatetimeIndex) -> Floats:
    """How busy each day is, from its place in the calendar alone."""
    expiry = np.where(days.month % 3 == 0, _QUARTERLY_EXPIRY, _MONTHLY_EXPIRY)
    dates = days.to_numpy().astype("M8[D]")
    after_holiday = np.append(False, np.busday_count(dates[:-1], dates[1:]) > 1)
    return (
        _WEEKDAYS[days.day_of_week]
        * np.where(is_expiry(days), expiry, 1)
        * np.where(after_holiday, _AFTER_HOLIDAY, 1)
        * np.where((days.month == 12) & (days.day > 24), _YEAR_END, 1)
    )


def _wander(random: Generator, shape: tuple[int, int], step: float) -> Floats:
    """Factors near 1 that remember their past: an AR(1) process in the logarithm."""
    level = random.normal(0, step, shape)
    for row in range(1, len(level)):
        level[row] += 0.7 * level[row - 1]
    return np.exp(level)
