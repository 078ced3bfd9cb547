"""Runs the simulated exchange, and returns its tables together with the truth."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from dashboard.demo import stories
from dashboard.demo.exchange import ordinary_days, ordinary_minutes

TOTAL = "All.All"


@dataclass(frozen=True)
class Simulation:
    observables: dict[str, pd.DataFrame]  # columns: time, frame, and one for each series
    truth: pd.DataFrame  # a row for each `stories.Planted`


def simulate(seed: int = 2017) -> Simulation:
    random = np.random.default_rng(seed)
    days, minutes = ordinary_days(random), ordinary_minutes(random)
    stories.saturation(minutes)
    planted = [
        *stories.market_wide_day(days),
        *stories.follower(days, random),
        *stories.shared_line(days, random),
        *stories.latency_creep(days),
        *stories.ratio_step(days),
        *stories.gateway_outage(days, minutes),
        *stories.silent_feed(days),
        *stories.oversized_trades(days),
    ]
    orders, trades = _with_sum(days.orders), _with_sum(days.trades)
    observables = {
        "Orders": _long(Count=orders, OrderToTrade=(orders / trades).round(2)),
        "Trades": _long(Count=trades, Volume=_with_sum(days.trades * days.lot_size)),
        "OrderLatency": _long(Median=_with_mean(days.median), P99=_with_mean(days.p99)),
        "GatewayLatency": _long(
            Messages=minutes.messages.round(),
            Median=minutes.median.round(1),
            P99=minutes.p99.round(1),
        ),
    }
    return Simulation(observables, pd.DataFrame(planted).astype(str))


def _with_sum(counts: pd.DataFrame) -> pd.DataFrame:
    whole = counts.round()
    return whole.assign(**{TOTAL: whole.sum(axis="columns")})


def _with_mean(latencies: pd.DataFrame) -> pd.DataFrame:
    return latencies.assign(**{TOTAL: latencies.mean(axis="columns")}).round(1)


def _long(**series: pd.DataFrame) -> pd.DataFrame:
    table = pd.DataFrame({name: wide.stack() for name, wide in series.items()})
    return table.dropna(how="all").rename_axis(["time", "frame"]).reset_index()
