"""The filters, as one type for the Python API, the command line and the URL."""

import math
import re
from calendar import monthrange
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from enum import StrEnum
from typing import Any, NamedTuple, TypeVar
from urllib.parse import parse_qs, urlencode

import numpy as np

from engine.core.arrays import Bools, Ints
from engine.core.dimensions import scope_terms
from engine.core.errors import InputError, suggest
from engine.core.patterns import NameFilter, check_pattern
from engine.core.time.clock import DAY, SECOND, Clock, Stamps
from engine.core.vocabulary import Direction, Kind

EARLIEST, LATEST = -(2**63) + 1, 2**63 - 1
_TIME_OF_DAY = re.compile(r"([01]?\d|2[0-3]):([0-5]\d)(?::([0-5]\d)(?:\.(\d{1,9}))?)?")
_MONTH_OR_YEAR = re.compile(r"([12]\d{3})(?:-(0[1-9]|1[0-2]))?")
_Choice = TypeVar("_Choice", bound=StrEnum)


class FrameRule(NamedTuple):
    """Judges frames by one series: at one time, or over all times."""

    amount: float
    series: str
    time: str | None = None


@dataclass(frozen=True)
class TimeWindow:
    """A selection's times on one clock. Both ends are included."""

    clock: Clock
    first: int = EARLIEST
    last: int = LATEST
    hours: tuple[int, int] | None = None  # nanoseconds after local midnight, on every day

    def contains(self, time: Ints) -> Bools:
        """Whether each time lies in the window.

        Args:
            time: in nanoseconds.
        """
        inside = (time >= self.first) & (time <= self.last)
        if self.hours is None:
            return inside
        start, end = self.hours
        of_day = self.clock.local(time) % DAY
        combine = np.logical_and if start <= end else np.logical_or
        return inside & combine(of_day >= start, of_day <= end)


@dataclass(frozen=True)
class Selection:
    """Which series, times and anomalies to look at. The default selects everything.

    Args:
        observable: a regular expression to search for, or a list of exact names.
        frame: the same, for frames.
        series: the same, for series.
        time_from: the first time: a year, month, date or time, or hh:mm:ss of every day.
        time_to: the last one, which is included.
        kinds: the kinds of anomaly; with none, all.
        direction: `up` or `down`.
        min_severity: the least severity, from 0 to 100.
        alerts_only: whether to keep only alerts.
        only_common_identifiers: whether to keep only the frames in `common_identifiers`.
        only_n_largest: `[5, "Count", time]` keeps the five frames with the largest Count at that
            time, or on average if it is None.
        only_longer_than: keeps the frames that have more points than this.
        only_more_than: `[10, "Count", time]` keeps the frames whose Count is more than 10 at that
            time, or reaches 10 at any time if it is None.
        trading_hours_only: whether to keep only the times at which the market is open.
        scope: keeps the frames with these values in their dimensions: `"Gateway=GW2, Product=FUT"`
            or `{"Gateway": ["GW1", "GW2"]}`. An observable without such a dimension is left out.
    """

    observable: NameFilter = None
    frame: NameFilter = None
    series: NameFilter = None
    time_from: str | date | None = None
    time_to: str | date | None = None
    kinds: Sequence[str] = ()
    direction: str | None = None
    min_severity: float = 0
    alerts_only: bool = False
    only_common_identifiers: bool = False
    only_n_largest: FrameRule | None = None
    only_longer_than: int | None = None
    only_more_than: FrameRule | None = None
    trading_hours_only: bool = False
    scope: str | Sequence[str] | Mapping[str, Any] = ()

    def __post_init__(self) -> None:
        kinds = [self.kinds] if isinstance(self.kinds, str) else self.kinds
        tidy = {
            "observable": _name_filter(self.observable),
            "frame": _name_filter(self.frame),
            "series": _name_filter(self.series),
            "time_from": _time_text(self.time_from),
            "time_to": _time_text(self.time_to, end=True),
            "kinds": tuple(_choice(Kind, kind) for kind in kinds),
            "direction": _choice(Direction, self.direction) if self.direction else None,
            "min_severity": _number("The least severity", self.min_severity, 0, 100),
            "only_common_identifiers": bool(self.only_common_identifiers),
            "only_n_largest": _frame_rule("only_n_largest", self.only_n_largest, least=1),
            "only_more_than": _frame_rule("only_more_than", self.only_more_than),
            "scope": scope_terms(self.scope),
        }
        if self.only_longer_than is not None:
            tidy["only_longer_than"] = int(_number("only_longer_than", self.only_longer_than, 0))
        for name, value in tidy.items():
            object.__setattr__(self, name, value)
        window = self.window(Clock(Stamps.INSTANTS))
        if window.first > window.last:
            raise InputError(
                f"The time range ends ({self.time_to}) before it starts ({self.time_from}). "
                "Swap the two."
            )

    @property
    def needs_store(self) -> bool:
        """Whether it has filters that only a workspace can work out."""
        rules = (self.only_n_largest, self.only_longer_than, self.only_more_than)
        by_rule = any(rule is not None for rule in rules)
        return by_rule or self.only_common_identifiers or self.trading_hours_only

    def but(self, **changes: Any) -> "Selection":
        """A copy with some filters changed.

        Args:
            changes: the new values, by the fields' names.
        """
        return replace(self, **changes)

    def window(self, clock: Clock) -> TimeWindow:
        """The selected times as nanoseconds on one clock.

        Args:
            clock: that of the observable.
        """
        start, end = _time_of_day(self.time_from), _time_of_day(self.time_to)
        # Dates pass a range of hours, but are not at any one time of day.
        by_hour = (start, end) != (None, None) and (not clock.daily or start == end)
        return TimeWindow(
            clock,
            clock.parse(self.time_from) if self.time_from and start is None else EARLIEST,
            clock.parse_end(self.time_to) if self.time_to and end is None else LATEST,
            (start or 0, DAY if end is None else end) if by_hour else None,
        )

    def to_query(self) -> str:
        """The URL query that `from_query` reads back. Defaults are left out."""
        query: dict[str, Any] = {}
        for name in ("observable", "frame", "series"):
            wanted = getattr(self, name)
            query[f"{name}_like" if isinstance(wanted, str) else name] = wanted
        query |= {key: getattr(self, name) for key, name in _PLAIN_KEYS.items()}
        query |= {key: int(getattr(self, name)) or None for key, name in _SWITCH_KEYS.items()}
        query |= {"where": self.scope, "kind": self.kinds}
        query["severity"] = f"{self.min_severity:g}" if self.min_severity else None
        for key, name in _RULE_KEYS.items():
            if rule := getattr(self, name):
                amount = repr(rule.amount).removesuffix(".0")
                query |= {key: amount, f"{key}_by": rule.series, f"{key}_at": rule.time}
        return urlencode({k: v for k, v in query.items() if v is not None}, doseq=True)

    @classmethod
    def from_query(cls, query: str) -> "Selection":
        """Read a URL query. Keys that are not filters belong to the page, and are passed over.

        Args:
            query: with or without its question mark.
        """
        lists = parse_qs(query.removeprefix("?"))
        last = {key: values[-1] for key, values in lists.items()}
        filters: dict[str, Any] = {name: last.get(key) for key, name in _PLAIN_KEYS.items()}
        for name in ("observable", "frame", "series"):
            filters[name] = lists.get(name) or last.get(f"{name}_like")
        for key, name in _SWITCH_KEYS.items():
            filters[name] = last.get(key, "0").lower() not in ("0", "false")
        for key, name in _RULE_KEYS.items():
            if key in last:
                filters[name] = (last[key], last.get(f"{key}_by"), last.get(f"{key}_at"))
        filters |= {"kinds": lists.get("kind", ()), "min_severity": last.get("severity", 0)}
        return cls(**filters, scope=lists.get("where", ()))


def scope_title(selection: Selection) -> str:
    """The selected frames in words: "Gateway GW1 or GW2, Product FUT"."""
    values: dict[str, list[str]] = {}
    for name, _, value in (term.partition("=") for term in selection.scope):
        values.setdefault(name, []).append(value or "(none)")
    title = ", ".join(f"{name} {' or '.join(own)}" for name, own in values.items())
    by_rule = selection.but(trading_hours_only=False).needs_store
    if selection.frame is not None or by_rule:
        return f"Selected frames of {title}" if title else "Selected frames"
    return title or "All frames"


_PLAIN_KEYS = {
    "from": "time_from",
    "to": "time_to",
    "direction": "direction",
    "longer_than": "only_longer_than",
}
_SWITCH_KEYS = {
    "alerts": "alerts_only",
    "common": "only_common_identifiers",
    "trading_hours": "trading_hours_only",
}
_RULE_KEYS = {"largest": "only_n_largest", "more_than": "only_more_than"}


def _name_filter(wanted: Any) -> NameFilter:
    if isinstance(wanted, re.Pattern):
        wanted = f"(?i){wanted.pattern}" if wanted.flags & re.IGNORECASE else wanted.pattern
    if wanted is None or isinstance(wanted, str):
        return check_pattern(wanted) if wanted else None
    try:
        return tuple(map(str, wanted))
    except TypeError:
        raise InputError(
            f"{wanted!r} is not a filter. Give a regular expression or a list of names."
        ) from None


def _time_text(when: str | date | None, end: bool = False) -> str | None:
    """A month or a year stands for its first day, or as an `end` for its last."""
    if when is None:
        return None
    text = when.isoformat() if isinstance(when, date) else str(when).strip()
    if period := _MONTH_OR_YEAR.fullmatch(text):
        year, month = int(period[1]), int(period[2] or (12 if end else 1))
        return date(year, month, monthrange(year, month)[1] if end else 1).isoformat()
    return re.sub(r"^([12]\d{3})([01]\d)([0-3]\d)$", r"\1-\2-\3", text) or None


def _time_of_day(when: str | date | None) -> int | None:
    if not (match := _TIME_OF_DAY.fullmatch(str(when))):
        return None
    hours, minutes, seconds, fraction = match.groups("0")
    whole = (int(hours) * 60 + int(minutes)) * 60 + int(seconds)
    return whole * SECOND + int(fraction.ljust(9, "0"))


def _choice(choices: type[_Choice], word: str) -> _Choice:
    try:
        return choices(str(word).lower().replace("-", "_"))
    except ValueError:
        remedy = suggest(str(word), map(str, choices))
        raise InputError(f"{word!r} is not a {choices.__name__.lower()}. {remedy}") from None


def _number(name: str, given: Any, least: float = -math.inf, most: float = 1e18) -> float:
    try:
        number = float(given)
    except (TypeError, ValueError):
        number = math.nan
    if not (math.isfinite(number) and least <= number <= most):
        span = f" from {least:g}" if math.isfinite(least) else ""
        span += f" to {most:g}" if most < 1e18 else ""
        raise InputError(f"{name} must be a number{span}, not {given!r}.")
    return number


def _frame_rule(name: str, rule: Any, least: float = -math.inf) -> FrameRule | None:
    if rule is None:
        return None
    if not isinstance(rule, list | tuple) or len(rule) not in (2, 3) or not rule[1]:
        raise InputError(f"{name} needs a number, a series and a time or None: [5, 'Count', None].")
    time = str(rule[2]) if len(rule) == 3 and rule[2] else None
    Selection(time_from=time)  # refuses what is not a time
    return FrameRule(_number(name, rule[0], least), str(rule[1]), time)
