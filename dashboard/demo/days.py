"""Two uneventful years of the simulated exchange, by the day: its rhythms and its noise."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.random import Generator

from dashboard.demo.exchange import GATEWAY_LATENCY, SESSION_MINUTES, order_rates, sessions
from dashboard.demo.noise import wander
from engine.core.arrays import Floats

FIRST_DAY, LAST_DAY = "2015-07-01", "2017-07-28"

_WEEKDAYS = np.array([0.88, 1.0, 1.03, 1.07, 0.98])
_MONTHLY_EXPIRY, _QUARTERLY_EXPIRY = 1.25, 1.9
_AFTER_HOLIDAY, _YEAR_END = 1.12, 0.8


@dataclass
class Days:
    """A row per trading day and a column per frame, such as GW1.MEMBERA. Latencies are in µs."""

    orders: pd.DataFrame
    trades: pd.DataFrame
    lot_size: pd.DataFrame
    median: pd.DataFrame
    p99: pd.DataFrame


def is_expiry(days: pd.DatetimeIndex) -> np.ndarray:
    """The third Friday of each month."""
    return np.asarray((days.day_of_week == 4) & (days.day >= 15) & (days.day <= 21))


def is_year_end(days: pd.DatetimeIndex) -> np.ndarray:
    return np.asarray((days.month == 12) & (days.day > 24))


def ordinary_days(random: Generator) -> Days:
    days = sessions(FIRST_DAY, LAST_DAY)
    rates = order_rates().groupby(["Gateway", "Member"]).sum()
    frames = [".".join(key) for key in rates.index]
    shape = (len(days), len(frames))

    def table(level: Floats, noise: float) -> pd.DataFrame:
        return pd.DataFrame(level * random.lognormal(0, noise, shape), days, frames)

    def per_frame(typical: Floats | float, spread: float) -> Floats:
        return typical * random.lognormal(0, spread, len(frames))

    market = _rhythm(days)[:, None] * wander(random, (len(days), 1), 0.035, memory=3)
    activity = market * wander(random, shape, 0.04, memory=3)
    orders_per_trade = per_frame(14, 0.35)
    trades = table(rates.to_numpy() * SESSION_MINUTES * activity / orders_per_trade, 0.06)
    latency = rates.index.get_level_values("Gateway").map(GATEWAY_LATENCY).to_numpy()
    median = table(per_frame(latency, 0.15), 0.02)
    return Days(
        orders=table(trades.to_numpy() * orders_per_trade, 0.045),
        trades=trades,
        lot_size=table(per_frame(320, 0.4), 0.05),
        median=median,
        p99=table(median.to_numpy() * per_frame(4.2, 0.12), 0.05),
    )


def _rhythm(days: pd.DatetimeIndex) -> Floats:
    """How busy each day is, from its place in the calendar alone."""
    expiry = np.where(days.month % 3 == 0, _QUARTERLY_EXPIRY, _MONTHLY_EXPIRY)
    dates = days.to_numpy().astype("M8[D]")
    after_holiday = np.append(False, np.busday_count(dates[:-1], dates[1:]) > 1)
    return (
        _WEEKDAYS[days.day_of_week]
        * np.where(is_expiry(days), expiry, 1)
        * np.where(after_holiday, _AFTER_HOLIDAY, 1)
        * np.where(is_year_end(days), _YEAR_END, 1)
    )
