"""Nine uneventful sessions of the simulated exchange, by the minute."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.random import Generator

from dashboard.demo.exchange import GATEWAY_LATENCY, SESSION_MINUTES, ZONE, order_rates, sessions
from dashboard.demo.noise import wander
from engine.core.arrays import Floats

FIRST_SESSION, LAST_SESSION = "2017-07-19", "2017-07-31"
NEWEST = f"{LAST_SESSION} 13:14"
SATURATING_GATEWAY, SATURATION = "GW2", 3_600  # messages a minute


@dataclass
class Minutes:
    """A row per minute and a column per gateway, member and product. Latencies are in µs.

    The gateways' own two tables have a column per gateway. Their messages are mostly quotes, and
    their latency is only the time spent inside the gateway.
    """

    orders: pd.DataFrame
    rejects: pd.DataFrame
    median: pd.DataFrame
    p99: pd.DataFrame
    messages: pd.DataFrame
    gateway_p99: pd.DataFrame


def expected_minutes(random: Generator) -> Minutes:
    """The levels around which `observe` draws. Here `rejects` is a share of the orders."""
    times, rates = _trading_minutes(), order_rates()
    frames = rates.index

    def drift(columns: int, size: float, memory: float) -> Floats:
        return wander(random, (len(times), columns), size, memory)

    def drift_of(dimension: str, size: float, memory: float) -> Floats:
        codes, names = frames.get_level_values(dimension).factorize()
        return drift(len(names), size, memory)[:, codes]

    def per_frame(typical: Floats | float, spread: float) -> Floats:
        return typical * random.lognormal(0, spread, (1, len(frames)))

    market = _time_of_day(len(times))[:, None] * drift(1, 0.08, 400) * drift(1, 0.08, 6)
    own = drift_of("Member", 0.12, 300) * drift_of("Member", 0.1, 6) * drift(len(frames), 0.1, 2)
    orders = per_frame(rates.to_numpy(), 0.2) * market * own * drift_of("Product", 0.05, 30)
    rejects = np.repeat(per_frame(0.008, 0.4), len(times), axis=0)

    latency = frames.get_level_values("Gateway").map(GATEWAY_LATENCY).to_numpy()
    median = per_frame(latency, 0.15) * market**0.05 * drift(len(frames), 0.09, 20)

    gateways = pd.Index(list(GATEWAY_LATENCY), name="Gateway")
    messages = np.array([3_400, 3_000, 3_800, 2_600]) * market * drift(len(gateways), 0.1, 1)
    inside = 2 * np.array(list(GATEWAY_LATENCY.values())) * drift(len(gateways), 0.06, 0.3)
    return Minutes(
        orders=pd.DataFrame(orders, times, frames),
        rejects=pd.DataFrame(rejects, times, frames),
        median=pd.DataFrame(median, times, frames),
        p99=pd.DataFrame(median * per_frame(4.2, 0.12), times, frames),
        messages=pd.DataFrame(messages, times, gateways),
        gateway_p99=pd.DataFrame(inside, times, gateways),
    )


def observe(expected: Minutes, random: Generator) -> Minutes:
    """What is measured: whole counts, and latencies that are the noisier the fewer the orders."""
    orders = random.poisson(expected.orders)
    rejects = random.binomial(orders, expected.rejects)
    sampling = 1 / np.sqrt(np.where(orders > 0, orders, np.nan))  # no order, no latency

    def counts(values: np.ndarray) -> pd.DataFrame:
        return pd.DataFrame(values, expected.orders.index, expected.orders.columns)

    def measured(level: pd.DataFrame, noise: Floats) -> pd.DataFrame:
        return level * np.exp(noise * random.normal(size=orders.shape))

    median = measured(expected.median, 0.05 + 0.25 * sampling)
    p99 = measured(expected.p99, 0.1 + 0.3 * sampling).clip(lower=median)
    return Minutes(
        orders=counts(orders),
        rejects=counts(rejects),
        median=median.round(1),
        p99=p99.round(1),
        messages=expected.messages.round(),
        gateway_p99=_saturated(expected.gateway_p99, expected.messages).round(1),
    )


def _saturated(p99: pd.DataFrame, messages: pd.DataFrame) -> pd.DataFrame:
    """One gateway's tail latency follows its load, but only above a threshold."""
    excess = (messages[SATURATING_GATEWAY] / SATURATION - 1).clip(lower=0)
    return p99.assign(**{SATURATING_GATEWAY: p99[SATURATING_GATEWAY] * (1 + 0.9 * excess)})


def _trading_minutes() -> pd.DatetimeIndex:
    days = sessions(FIRST_SESSION, LAST_SESSION)
    minute = np.tile(np.arange(SESSION_MINUTES), len(days))
    local = days.repeat(SESSION_MINUTES) + pd.to_timedelta(9 * 60 + minute, unit="min")
    return local[local <= NEWEST].tz_localize(ZONE)


def _time_of_day(rows: int) -> Floats:
    """Busy after the open, quiet at lunch, and busy again from New York's open to the close."""
    minute = np.arange(rows) % SESSION_MINUTES
    return 0.7 + 0.9 * np.exp(-minute / 50) + 0.55 / (1 + np.exp((390 - minute) / 12))
