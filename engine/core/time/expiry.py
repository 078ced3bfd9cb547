"""The day of the month on which an exchange's index derivatives expire."""

import re
from dataclasses import dataclass

import numpy as np

from engine.core.arrays import Ints
from engine.core.time.exchanges import calendar_type

NO_EXPIRY = "none"
_USUAL = "third friday"

# From the contract terms of each market's main index future.
_TERMS = {
    "BVMF": "wednesday nearest the 15th of even months or after",  # Ibovespa
    "XASX": "third thursday",  # SPI 200
    "XBOM": "last thursday",  # Sensex
    "XHKG": "second last trading day",  # Hang Seng
    "XJSE": "third thursday",  # FTSE/JSE Top 40
    "XKRX": "second thursday",  # KOSPI 200
    "XSES": "second last trading day",  # MSCI Singapore
    "XSHG": "third friday or after",  # CSI 300
    "XTAI": "third wednesday or after",  # TAIEX
    "XTKS": "second friday",  # Nikkei 225, which settles on that day's opening prices
}
# Terms that held for a while: the first month, the last, and the rule.
_FORMER_TERMS = {
    "XBOM": (("2023-05", "2024-12", "last friday"), ("2025-01", "2025-08", "last tuesday")),
}

_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_PLACES = {"first": 0, "second": 1, "third": 2, "fourth": 3, "last": -1, "second last": -2}
_RULE = re.compile(
    rf"(?:(?P<place>{'|'.join(_PLACES)}) (?P<day>{'|'.join(_WEEKDAYS)}|trading day)"
    rf"|(?P<nearest>{'|'.join(_WEEKDAYS)}) nearest the 15th)"
    r"(?P<even> of even months)?(?P<after> or after)?"
)


@dataclass(frozen=True)
class Expiry:
    day: int
    quarterly: bool


def check_rule(words: str) -> str:
    """The rule in its one spelling."""
    rule = " ".join(words.lower().replace("-", " ").split())
    if rule != NO_EXPIRY and not _RULE.fullmatch(rule):
        raise ValueError(
            f"{words!r} is not an expiry rule. Write it as 'second friday', 'last thursday', "
            "'second last trading day' or 'none'."
        )
    return rule


def rule_of(calendar: str | None, month: np.datetime64) -> str:
    """The exchange's own rule in that month."""
    name = calendar_type(calendar).name if calendar else ""  # JPX is also XTKS
    for first, last, rule in _FORMER_TERMS.get(name, ()):
        if first <= str(month) <= last:
            return rule
    return _TERMS.get(name, _USUAL)


def expiry_in(month: np.datetime64, rule: str, open_days: Ints) -> Expiry | None:
    """A closed day gives way to the trading day before it, or with "or after" to the next."""
    terms, number = _RULE.fullmatch(rule), int(month.astype(np.int64)) % 12 + 1
    if terms is None or (terms["even"] and number % 2):
        return None
    dates = np.arange(month, month + 1, dtype="M8[D]")
    if terms["nearest"]:
        dates = dates[11:18]  # the 12th to the 18th
    if (name := terms["nearest"] or terms["day"]) in _WEEKDAYS:
        dates = dates[np.is_busday(dates, weekmask=name[:3].title())]
    else:
        dates = dates[np.isin(dates.astype(np.int64), open_days)]
    place = _PLACES[terms["place"] or "first"]
    if not -len(dates) <= place < len(dates):  # the exchange was shut for most of the month
        return None
    due = dates[place].astype(np.int64)
    days = open_days[open_days >= due][:1] if terms["after"] else open_days[open_days <= due][-1:]
    # Contracts of even months are all alike: no expiry among them is the larger, quarterly one.
    return Expiry(int(days[0]), number % 3 == 0 and not terms["even"]) if len(days) else None
