"""What happens in the simulated minutes. One table both plants the stories and is their truth."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from dashboard.demo.minutes import LAST_SESSION, NEWEST, Minutes

OUTAGE_DAY = "2017-07-27"

ORDERS, REJECTS = ("OrderFlow", "Orders"), ("OrderFlow", "Rejects")
MEDIAN, P99 = ("Latency", "Median"), ("Latency", "P99")
MESSAGES, GATEWAY_P99 = ("GatewayLatency", "Messages"), ("GatewayLatency", "P99")


@dataclass(frozen=True)
class Story:
    """Something that really happens, from `since` to `until` inclusive, in the exchange's zone.

    Rejects are a share of the orders, so they also move in each story that moves the orders.
    """

    name: str
    scope: Mapping[str, str]  # in the key's order; empty for the whole market
    factors: Mapping[tuple[str, str], float]  # by observable and series
    since: str
    until: str
    fades: bool = False  # whether the factors fall back towards 1 as it goes on

    @property
    def is_ongoing(self) -> bool:
        return self.until == NEWEST

    def covers(self, frames: pd.Index) -> np.ndarray:
        """Which of these frames, whose levels are named by dimension, are in the scope."""
        inside = np.ones(len(frames), bool)
        for dimension, name in self.scope.items():
            inside &= frames.get_level_values(dimension) == name
        return inside


STORIES = (
    Story(
        "news burst",
        {},
        {ORDERS: 4.5, MESSAGES: 4.5},
        since="2017-07-26 14:30",
        until="2017-07-26 14:44",
        fades=True,
    ),
    Story(
        "gateway outage",
        {"Gateway": "GW3"},
        {ORDERS: 0.08, MEDIAN: 3, P99: 6, MESSAGES: 0.08, GATEWAY_P99: 6},
        since=f"{OUTAGE_DAY} 09:42",
        until=f"{OUTAGE_DAY} 10:25",
    ),
    Story(
        "runaway member",
        {"Member": "MEMBERK", "Product": "FUT"},
        {ORDERS: 14},
        since="2017-07-27 15:05",
        until="2017-07-27 15:22",
    ),
    # Within the noise of each frame, and plain in all of them together.
    Story(
        "slightly slow gateway",
        {"Gateway": "GW4"},
        {MEDIAN: 1.25, P99: 1.25},
        since="2017-07-28 10:40",
        until="2017-07-28 11:24",
    ),
    # The next two overlap in time and share no frame.
    Story(
        "silent member",
        {"Member": "MEMBERB"},
        {ORDERS: 0},
        since="2017-07-28 14:10",
        until="2017-07-28 14:54",
    ),
    Story(
        "slow product on a gateway",
        {"Gateway": "GW2", "Product": "FUT"},
        {MEDIAN: 2.4, P99: 2.4},
        since="2017-07-28 14:12",
        until="2017-07-28 14:46",
    ),
    Story(
        "rejects in a product",
        {"Product": "OPT"},
        {REJECTS: 12},
        since=f"{LAST_SESSION} 09:50",
        until=f"{LAST_SESSION} 10:19",
    ),
    Story(
        "halted product",
        {"Product": "EQ"},
        {ORDERS: 0},
        since=f"{LAST_SESSION} 11:12",
        until=f"{LAST_SESSION} 11:24",
    ),
    Story("slow tail", {"Gateway": "GW1"}, {P99: 3}, since=f"{LAST_SESSION} 12:48", until=NEWEST),
)


def plant(story: Story, expected: Minutes) -> None:
    tables = {
        ORDERS: expected.orders,
        REJECTS: expected.rejects,
        MEDIAN: expected.median,
        P99: expected.p99,
        MESSAGES: expected.messages,
        GATEWAY_P99: expected.gateway_p99,
    }
    for series, factor in story.factors.items():
        table = tables[series]
        times = table.loc[story.since : story.until].index
        strength = np.linspace(1, 0.2 if story.fades else 1, len(times))
        table.loc[times, story.covers(table.columns)] *= factor ** strength[:, None]
