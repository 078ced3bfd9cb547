"""What happens in the simulated days. Each story changes the data and returns its truth."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.random import Generator

from dashboard.demo.days import LAST_DAY, Days, is_expiry, is_year_end
from engine.core.vocabulary import Direction, Kind

LEADER, FOLLOWER = "GW1.MEMBERE", "GW4.MEMBERAG"
SHARED_LINE = ("GW1.MEMBERH", "GW2.MEMBERP", "GW4.MEMBERAK")
_MARKET_WIDE_DAY = "2016-06-24"


@dataclass(frozen=True)
class Planted:
    """One anomaly that is really there. Dates are ISO 8601."""

    story: str
    observable: str
    frame: str
    series: str
    kind: Kind
    direction: Direction
    since: str
    until: str


def plant_all(days: Days, random: Generator) -> list[Planted]:
    return [
        *market_wide_day(days),
        *follower(days, random),
        *shared_line(days, random),
        *latency_creep(days),
        *ratio_step(days),
        *silent_feed(days),
        *oversized_trades(days),
    ]


def latency_creep(days: Days) -> list[Planted]:
    member, since = "GW1.MEMBERC", "2017-06-12"
    for table in (days.median, days.p99):
        table.loc[since:, member] *= np.linspace(1, 1.7, len(table.loc[since:]))
    where = ("OrderLatency", member, "Median")
    return [Planted("latency creep", *where, Kind.TREND, Direction.UP, since, LAST_DAY)]


def ratio_step(days: Days) -> list[Planted]:
    """A member sends far more orders for the same trades."""
    member, since = "GW2.MEMBERM", "2017-07-10"
    days.orders.loc[since:, member] *= 2.4
    where = ("Orders", member, "OrderToTrade")
    return [Planted("ratio step", *where, Kind.MEAN_CHANGE, Direction.UP, since, LAST_DAY)]


def silent_feed(days: Days) -> list[Planted]:
    """A member trades on, but its latency is not reported."""
    member, since, until = "GW4.MEMBERAJ", "2017-07-24", "2017-07-27"
    for table in (days.median, days.p99):
        table.loc[since:until, member] = np.nan
    where = ("OrderLatency", member, "Median")
    return [Planted("silent feed", *where, Kind.GAP, Direction.DOWN, since, until)]


def oversized_trades(days: Days) -> list[Planted]:
    member, day = "GW2.MEMBERR", "2017-07-27"
    days.lot_size.loc[day, member] *= 6
    return _pulses("oversized trades", "Trades", [member], "Volume", [day])


def market_wide_day(days: Days) -> list[Planted]:
    for table in (days.orders, days.trades):
        table.loc[_MARKET_WIDE_DAY] *= 2.8
    return _pulses("market-wide day", "Trades", ["All.All"], "Count", [_MARKET_WIDE_DAY])


def follower(days: Days, random: Generator) -> list[Planted]:
    """One member's bursts of orders are copied by another on the next trading day."""
    index = days.orders.index
    bursts = _scattered_days(index, random, 14)
    planted = []
    for member, rows in ((LEADER, bursts), (FOLLOWER, bursts + 1)):
        days.orders.loc[index[rows], member] *= random.uniform(2.2, 3.0, len(rows))
        planted += _pulses("follower", "Orders", [member], "Count", _dates(index[rows]))
    return planted


def shared_line(days: Days, random: Generator) -> list[Planted]:
    """Three members on different gateways rent one network line, which stalls now and then."""
    stalls = days.p99.index[_scattered_days(days.p99.index, random, 12)]
    days.p99.loc[stalls, list(SHARED_LINE)] *= random.uniform(1.9, 2.6, (len(stalls), 1))
    return _pulses("shared line", "OrderLatency", SHARED_LINE, "P99", _dates(stalls))


def _scattered_days(days: pd.DatetimeIndex, random: Generator, count: int) -> np.ndarray:
    """Row numbers weeks apart, of plain days that a plain day follows."""
    special = is_expiry(days) | is_year_end(days) | (days == _MARKET_WIDE_DAY)
    plain = np.flatnonzero(~special[:-1] & ~special[1:] & (days.day_of_week[:-1] < 4))
    stretches = np.array_split(plain[plain > 70], count)
    return np.array([random.choice(stretch[len(stretch) // 2 :]) for stretch in stretches])


def _dates(days: pd.DatetimeIndex) -> list[str]:
    return list(days.strftime("%Y-%m-%d"))


def _pulses(
    story: str, observable: str, frames: Iterable[str], series: str, dates: list[str]
) -> list[Planted]:
    return [
        Planted(story, observable, frame, series, Kind.PULSE, Direction.UP, date, date)
        for frame in frames
        for date in dates
    ]
