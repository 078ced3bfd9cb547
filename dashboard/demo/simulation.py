"""Runs the simulated exchange, and returns its tables together with the truth."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.random import Generator

from dashboard.demo import daily_stories
from dashboard.demo.days import Days, ordinary_days
from dashboard.demo.minutes import Minutes, expected_minutes, observe
from dashboard.demo.stories import STORIES, plant

TOTAL = "All.All"


@dataclass(frozen=True)
class Observable:
    rows: pd.DataFrame  # columns: Time, those of the key, and one for each series
    key: list[str]
    units: dict[str, str]  # by series


@dataclass(frozen=True)
class Simulation:
    observables: dict[str, Observable]
    truth: pd.DataFrame  # a row for each `daily_stories.Planted`; the minutes' is `STORIES`


def simulate(seed: int = 2017) -> Simulation:
    # A stream each, so that a change to the minutes leaves the days as they are.
    by_day, by_minute = np.random.default_rng(seed).spawn(2)
    days = ordinary_days(by_day)
    planted = daily_stories.plant_all(days, by_day)
    observables = _intraday(_eventful_minutes(by_minute)) | _daily(days)
    return Simulation(observables, pd.DataFrame(planted).astype(str))


def _eventful_minutes(random: Generator) -> Minutes:
    expected = expected_minutes(random)
    for story in STORIES:
        plant(story, expected)
    return observe(expected, random)


def _intraday(minutes: Minutes) -> dict[str, Observable]:
    return {
        "OrderFlow": _observable(Orders=minutes.orders, Rejects=minutes.rejects),
        "Latency": _observable(Median=minutes.median, P99=minutes.p99),
        "GatewayLatency": _observable(Messages=minutes.messages, P99=minutes.gateway_p99),
    }


def _daily(days: Days) -> dict[str, Observable]:
    orders, trades = _with_sum(days.orders), _with_sum(days.trades)
    return {
        "Orders": _observable(Count=orders, OrderToTrade=(orders / trades).round(2)),
        "Trades": _observable(Count=trades, Volume=_with_sum(days.trades * days.lot_size)),
        "OrderLatency": _observable(Median=_with_mean(days.median), P99=_with_mean(days.p99)),
    }


def _with_sum(counts: pd.DataFrame) -> pd.DataFrame:
    whole = counts.round()
    return _split_names(whole.assign(**{TOTAL: whole.sum(axis="columns")}))


def _with_mean(latencies: pd.DataFrame) -> pd.DataFrame:
    return _split_names(latencies.assign(**{TOTAL: latencies.mean(axis="columns")}).round(1))


def _split_names(daily: pd.DataFrame) -> pd.DataFrame:
    levels = daily.columns.str.split(".", expand=True).set_names(["Gateway", "Member"])
    return daily.set_axis(levels, axis="columns")


def _observable(**series: pd.DataFrame) -> Observable:
    """From a table for each series, all with the same times as rows and frames as columns."""
    first = next(iter(series.values()))
    frames = first.columns.to_frame(index=False)
    cells = pd.DataFrame({"Time": first.index}).merge(frames, how="cross")
    rows = cells.assign(**{name: wide.to_numpy().ravel() for name, wide in series.items()})
    units = {name: "µs" for name in series if name in ("Median", "P99")}
    return Observable(rows.dropna(how="all", subset=list(series)), list(frames), units)
