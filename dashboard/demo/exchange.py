"""The simulated exchange: its calendar, and who trades what through which gateway."""

from typing import NamedTuple

import exchange_calendars
import pandas as pd

CALENDAR = "XETR"
ZONE = "Europe/Berlin"
SESSION_MINUTES = 510  # 09:00 to 17:30
DIMENSIONS = ("Gateway", "Member", "Product")
GATEWAY_LATENCY = {"GW1": 205.0, "GW2": 198.0, "GW3": 216.0, "GW4": 224.0}  # median, in µs
PRODUCT_WEIGHT = {"EQ": 1.0, "FUT": 1.2, "OPT": 0.7, "ETF": 0.4}


class Member(NamedTuple):
    name: str
    size: int  # orders a minute, on each of its gateways, in a product of weight 1
    gateways: str
    products: str


# Some members use two gateways, so that a member is not merely a part of one gateway.
MEMBERS = (
    Member("MEMBERA", 420, "GW1 GW2", "EQ FUT OPT ETF"),
    Member("MEMBERB", 130, "GW1 GW3", "EQ FUT ETF"),
    Member("MEMBERC", 45, "GW1", "EQ OPT ETF"),
    Member("MEMBERD", 4, "GW1", "EQ ETF"),
    Member("MEMBERE", 90, "GW1", "EQ FUT OPT"),
    Member("MEMBERH", 22, "GW1", "FUT OPT"),
    Member("MEMBERK", 60, "GW2 GW4", "EQ FUT OPT"),
    Member("MEMBERL", 8, "GW2", "EQ FUT"),
    Member("MEMBERM", 160, "GW2", "EQ FUT OPT"),
    Member("MEMBERP", 35, "GW2", "EQ FUT ETF"),
    Member("MEMBERR", 15, "GW2", "EQ OPT ETF"),
    Member("MEMBERU", 260, "GW3 GW4", "EQ FUT OPT ETF"),
    Member("MEMBERV", 75, "GW3", "EQ FUT OPT"),
    Member("MEMBERW", 2, "GW3", "EQ FUT"),
    Member("MEMBERX", 28, "GW3", "EQ OPT ETF"),
    Member("MEMBERY", 12, "GW3", "FUT OPT"),
    Member("MEMBERAA", 190, "GW3", "EQ FUT OPT"),
    Member("MEMBERAE", 6, "GW4", "EQ ETF"),
    Member("MEMBERAG", 110, "GW4", "EQ FUT OPT"),
    Member("MEMBERAH", 18, "GW4", "EQ FUT ETF"),
    Member("MEMBERAJ", 50, "GW4", "EQ OPT ETF"),
    Member("MEMBERAK", 30, "GW4", "FUT OPT"),
)


def order_rates() -> pd.Series:
    """Orders in a typical minute, by gateway, member and product."""
    rates = {
        (gateway, member.name, product): member.size * PRODUCT_WEIGHT[product]
        for member in MEMBERS
        for gateway in member.gateways.split()
        for product in member.products.split()
    }
    return pd.Series(rates).rename_axis(list(DIMENSIONS)).sort_index()


def sessions(first: str, last: str) -> pd.DatetimeIndex:
    return exchange_calendars.get_calendar(CALENDAR, start=first, end=last).sessions
