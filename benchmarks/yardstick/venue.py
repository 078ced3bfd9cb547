"""A simulated exchange, by the minute, with planted faults, and a scorer for incident lists.

    rows, faults = simulate(seed=1)      # rows: Time, Gateway, Member, Product and four series
    score(rows, faults, incidents)       # incidents: the table of `tapewatch incidents`

Normal life is lively on purpose: members of very different sizes, an activity that the whole
market shares, news bursts, latency that rises with load, and lone slow orders.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.signal import lfilter

MINUTES = 510  # 09:00 to 17:29
LEARNING = 10  # sessions with no fault, which are not scored
GRACE = pd.Timedelta("5min")
KEYS = ["Gateway", "Member", "Product"]
SERIES = ["Orders", "Rejects", "Median", "P99"]


@dataclass(frozen=True)
class Fault:
    """Something that was planted in the rows."""

    name: str
    scope: dict[str, str]  # {"Gateway": "GW2", "Product": "OPT"}; empty for news, which is no fault
    series: tuple[str, ...]
    start: pd.Timestamp
    end: pd.Timestamp  # its last minute


# name: the dimensions of its scope, the series it touches, the factor's range, the minutes' range
KINDS = {
    "slow gateway": (["Gateway"], ("Median", "P99"), (1.3, 2.5), (10, 120)),
    "slow tail": (["Gateway"], ("P99",), (1.8, 3.0), (20, 90)),
    "slow product on a gateway": (["Gateway", "Product"], ("Median", "P99"), (1.4, 2.0), (20, 90)),
    "slow member": (["Member"], ("Median", "P99"), (1.5, 3.0), (20, 120)),
    "gateway down": (["Gateway"], ("Orders",), (0, 0), (5, 40)),
    "gateway loses orders": (["Gateway"], ("Orders",), (0.35, 0.5), (20, 90)),
    "product halted": (["Product"], ("Orders",), (0, 0), (5, 30)),
    "member silent": (["Member"], ("Orders",), (0, 0), (30, 180)),
    "runaway member": (["Member", "Product"], ("Orders",), (8, 20), (5, 30)),
    "rejects in a product": (["Product"], ("Rejects",), (5, 12), (10, 60)),
}


def wander(
    rng: np.random.Generator, shape: tuple[int, ...], minutes: float, size: float
) -> np.ndarray:
    """Autoregressive noise along the last axis, with this memory and deviation."""
    keep = np.exp(-1 / minutes)
    return lfilter([size * np.sqrt(1 - keep**2)], [1, -keep], rng.normal(size=shape), axis=-1)


def frames_of(rng: np.random.Generator, gateways: int, members: int) -> pd.DataFrame:
    """Each member trades some products on one or two gateways. `rate` is in orders a minute."""
    products = {"EQ": 1.0, "FUT": 1.5, "OPT": 0.7, "ETF": 0.4}
    rows = []
    for member in range(members):
        size = np.exp(rng.normal(3.2, 1.5))
        traded = rng.choice(list(products), rng.integers(2, 5), replace=False)
        for gateway in rng.choice(gateways, rng.integers(1, 3), replace=False):
            for product in traded:
                rate = size * products[product] * np.exp(rng.normal(0, 0.5))
                rows.append((f"GW{gateway + 1}", f"M{member + 1:03}", str(product), rate))
    return pd.DataFrame(rows, columns=[*KEYS, "rate"])


def plan(
    rng: np.random.Generator, frames: pd.DataFrame, time: pd.DatetimeIndex
) -> list[tuple[Fault, float]]:
    """A fault in each half of each scored session, in turn of every kind, on frames that matter."""
    busy = frames[frames.rate > frames.rate.quantile(0.7)]
    halves = np.arange(2 * LEARNING, 2 * len(time) // MINUTES)
    planned = []
    for half, name in zip(
        halves, rng.permutation(np.resize(list(KINDS), len(halves))), strict=True
    ):
        dimensions, series, factors, lengths = KINDS[name]
        length = rng.integers(*lengths)
        first = half * (MINUTES // 2) + rng.integers(15, MINUTES // 2 - length - 15)
        scope = busy.iloc[rng.integers(len(busy))][dimensions].to_dict()
        planned.append(
            (
                Fault(str(name), scope, series, time[first], time[first + length - 1]),
                rng.uniform(*factors),
            )
        )
    return planned


def simulate(
    seed: int,
    sessions: int = 25,
    gateways: int = 6,
    members: int = 45,
    noise: float = 1.0,
    faults: bool = True,
) -> tuple[pd.DataFrame, list[Fault]]:
    """The rows, and what was planted in them. A minute with no order has no latency."""
    rng = np.random.default_rng(seed)
    days = pd.bdate_range("2025-05-05", periods=sessions)
    time = pd.DatetimeIndex(
        (
            days.to_numpy()[:, None]
            + pd.timedelta_range("9h", periods=MINUTES, freq="min").to_numpy()
        ).ravel()
    )
    frames = frames_of(rng, gateways, members)
    n, t = len(frames), len(time)
    codes = {key: pd.factorize(frames[key])[0] for key in KEYS}

    def shared(key: str, minutes: float, size: float) -> np.ndarray:
        return wander(rng, (codes[key].max() + 1, t), minutes, size * noise)[codes[key]]

    minute = np.arange(t) % MINUTES
    shape = (
        0.7
        + 2.0 * np.exp(-minute / 25)
        + 0.9 * np.exp((minute - MINUTES) / 40)
        + 0.5 * (minute >= 390)
    )
    market = shape * np.exp(wander(rng, (t,), 600, 0.25) + wander(rng, (t,), 5, 0.18))
    planted = []
    for first in np.sort(rng.choice(t - 30, sessions // 3, replace=False)):
        market[first : first + 30] *= 1 + rng.uniform(1.5, 4) * np.exp(-np.arange(30) / 5)
        planted.append(Fault("news", {}, tuple(SERIES), time[first], time[first + 29]))

    own = (
        shared("Member", 400, 0.25)
        + shared("Member", 8, 0.15)
        + shared("Product", 30, 0.1)
        + wander(rng, (n, t), 3, 0.2 * noise)
    )
    follows = rng.uniform(0.7, 1.2, (n, 1))
    factor = {name: np.ones((n, t)) for name in SERIES}
    for fault, size in plan(np.random.default_rng([seed, 1]), frames, time) if faults else []:
        hit = np.flatnonzero((frames[list(fault.scope)] == pd.Series(fault.scope)).all(axis=1))
        span = slice(time.get_loc(fault.start), time.get_loc(fault.end) + 1)
        for name in fault.series:
            factor[name][hit, span] *= size
        planted.append(fault)

    orders = rng.poisson(
        frames.rate.to_numpy()[:, None] * market**follows * np.exp(own) * factor["Orders"]
    )
    rejects = rng.binomial(
        orders, np.minimum(np.exp(rng.normal(-5.3, 0.7, (n, 1))) * factor["Rejects"], 1)
    )
    base = 180 * np.exp(
        rng.normal(0, 0.15, gateways)[codes["Gateway"]]
        + rng.normal(0, 0.25, members)[codes["Member"]]
    )
    typical = base[:, None] * market**0.08 * np.exp(shared("Gateway", 120, 0.025))
    few = 1 / np.sqrt(np.maximum(orders, 1))
    median = typical * np.exp(rng.normal(0, 1, (n, t)) * (0.015 * noise + 0.3 * few))
    tail = (
        2.2
        * (1 - few)
        * market**0.15
        * np.exp(rng.standard_t(5, (n, t)).clip(-8, 8) * (0.08 * noise + 0.5 * few).clip(max=0.2))
    )
    p99 = median * (1 + tail)
    values = {
        "Orders": orders,
        "Rejects": rejects,
        "Median": np.where(orders > 0, median * factor["Median"], np.nan).round(1),
        "P99": np.where(orders > 0, p99 * factor["P99"], np.nan).round(1),
    }
    rows = pd.DataFrame(
        {"Time": np.repeat(time, n)}
        | {key: pd.Categorical(np.tile(frames[key], t)) for key in KEYS}
        | {name: value.T.ravel() for name, value in values.items()}
    )
    return rows, sorted(planted, key=lambda fault: fault.start)


def covered(frames: pd.DataFrame, scope: dict[str, str]) -> frozenset[int]:
    """The numbers of the frames that lie in a scope."""
    hit = np.ones(len(frames), bool)
    for key, name in scope.items():
        hit &= frames[key] == name
    return frozenset(np.flatnonzero(hit))


def scope_of(incident: pd.Series) -> dict[str, str]:
    """An incident's scope: from its `scope` if the table has one, or else from its lead `frame`.

    `scope` reads "Gateway=GW2, Product=OPT", and is empty for the whole market.
    """
    if "scope" in incident:
        text = incident.scope if isinstance(incident.scope, str) else ""
        return dict(part.split("=", 1) for part in text.split(", ") if "=" in part)
    return {
        key: name
        for key, name in zip(KEYS, incident.frame.split("."), strict=False)
        if name != "All"
    }


def score(rows: pd.DataFrame, planted: list[Fault], incidents: pd.DataFrame) -> dict[str, float]:
    """How well a list of incidents tells of the planted faults.

    An incident tells of a fault if it opens while the fault lasts, and most of one's frames are
    the other's. The first such incident finds the fault. It names it if their frames are the same,
    and times its end if `ended` is within 5 minutes. One incident during news is free. Every other
    one is needless.
    """
    frames = rows[KEYS].drop_duplicates().astype(str).reset_index(drop=True)
    days = rows.Time.dt.normalize().unique()
    listed = incidents.assign(time=pd.to_datetime(incidents.time.astype(str).str[:19]))
    listed = listed[listed.time >= days[LEARNING]].sort_values("time")
    scopes = {number: covered(frames, scope_of(row)) for number, row in listed.iterrows()}
    delays, named, timed = [], 0, 0
    faults = [fault for fault in planted if fault.scope]
    for fault in faults + [news for news in planted if not news.scope]:
        truth = covered(frames, fault.scope)
        during = listed.index[
            listed.time.between(fault.start - pd.Timedelta("2min"), fault.end + GRACE)
        ]
        told = [
            n
            for n in during
            if n in scopes and 2 * len(scopes[n] & truth) > min(len(scopes[n]), len(truth))
        ]
        if not told:
            continue
        frames_told = scopes.pop(told[0])
        if fault.scope:
            first = listed.loc[told[0]]
            delays.append(max((first.time - fault.start) / pd.Timedelta("1min"), 0))
            named += frames_told == truth
            ended = pd.to_datetime(str(first.get("ended"))[:19], errors="coerce")
            timed += bool(pd.notna(ended) and abs(ended - fault.end) <= GRACE)
    found, needless, total = len(delays), len(scopes), max(len(faults), 1)
    return {
        "f1": 2 * found / (found + needless + total),
        "recall": found / total,
        "needless_per_session": needless / (len(days) - LEARNING),
        "median_delay_minutes": float(np.median(delays)) if delays else np.nan,
        "named": named / total,
        "end_timed": timed / total,
    }
