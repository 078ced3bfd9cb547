"""What a column's name suggests about its role."""

import re
from collections.abc import Sequence
from functools import lru_cache


def _list(spaced: str) -> list[str]:
    return spaced.split()


_TIME_NAMES = frozenset(
    _list(
        "date datetime timestamp time ts datum zeit zeitstempel zeitpunkt uhrzeit fecha hora "
        "epoch unix dt ds period day tag week month monat quarter year jahr"
    )
)
_KEYS = _list("strkey key frame symbol ticker mnemonic identifier instrument isin")
_GROUPS = _list(
    "series name member gateway product market exchange venue host hostname instance server "
    "service sensor device station region country city pair contract account desk metric"
)
_INSTRUMENTS = _list("sym symbol ticker instrument instr security product contract pair ric")
_OWNERS = _list("member participant firm broker gateway gw measurement")
_QUALIFIERS = frozenset(_list("id code name key no nr root suffix"))
_EVENTS = frozenset(
    _list("order ord trade tr exec execution fill match deal event message msg request txn seq")
    + _list("transaction sequence seqnum tid orderid tradeid execid clordid uuid")
)
_SERIES = frozenset(_list("series metric variable measure statistic field indicator"))
_IDS = frozenset(_list("id uuid guid isin wkn cusip sedol seq sequence nr code zip table"))
_JOINED_ID = re.compile(
    r"(order|trade|security|instrument|member|user|product|account|session|row|record|event)id$"
)
_ROW_NUMBERS = frozenset({"", "index", "idx", "row", "no", "sno", "srno", "unnamed0", "level0"})
_LABELS = frozenset(_list("label labels anomaly isanomaly outlier isoutlier class"))
_UNIT_WORDS = {
    "ns": "ns nano nanos nanosecond nanoseconds nsec",
    "us": "us micro micros microsecond microseconds usec",
    "ms": "ms milli millis millisecond milliseconds msec",
    "s": "sec secs second seconds sekunde",
    "min": "minute minutes",
    "h": "hour hours hr stunde",
}
_CALENDAR = ("year jahr yr yyyy", "month monat mo mm", "day tag dy dd")
_PRICES = frozenset(_list("open high low close volume price bid ask count value mean sum"))


@lru_cache(maxsize=4096)
def words(name: str) -> tuple[str, ...]:
    """The words in a name: `tradeTime_ms` is trade, time and ms."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    return tuple(re.findall(r"[^\W\d_]+|\d+", spaced.lower()))


def _joined(name: str) -> str:
    return "".join(words(name))


def time_rank(name: str) -> int:
    """How surely a name is a time's: 2 for Date, 1 for trade_date, and otherwise 0."""
    if _joined(name) in _TIME_NAMES or _joined(name) == "data":
        return 2
    inside = re.search("date|datum|timestamp|time$", _joined(name))
    return int(bool(inside or _TIME_NAMES & set(words(name)) or words(name)[-1:] == ("at",)))


def key_rank(name: str) -> int:
    """A name's rank as a key.

    Lower is likelier to name a frame. Below `SURE_KEY` it does, whatever its cells are.
    """
    known = [*_KEYS, *_GROUPS]
    if _joined(name) in known:
        return known.index(_joined(name))
    return len(known) if set(words(name)) & set(known) else NO_KEY_RANK


SURE_KEY = len(_KEYS)
NO_KEY_RANK = len(_KEYS) + len(_GROUPS) + 1


def names_an_owner(name: str, *, numbers: bool) -> bool:
    """Whether a name says whose rows these are: an instrument's, a member's or a gateway's.

    A column of numbers needs the bare word or an id, since orders_per_member is a measurement.
    """
    stem = [word for word in words(name) if word not in _QUALIFIERS]
    last = stem[-1].removesuffix("id") if stem else ""
    is_bare = len(stem) == 1 or words(name)[-1:] == ("id",)
    return last in (*_INSTRUMENTS, *_OWNERS) and (is_bare or not numbers)


def describe_a_trade(columns: Sequence[str]) -> bool:
    endings = {word for name in columns for word in words(name)[-1:]}
    return bool(endings & {"price", "px"} and endings & {"size", "qty", "quantity", "shares"})


def is_suffix(name: str) -> bool:
    """As TAQ's SYM_SUFFIX, which is blank for most shares and tells BRK A from BRK B."""
    return words(name)[-1:] == ("suffix",)


def is_event_id(name: str) -> bool:
    ends_as_id = is_id(name) or words(name)[-1:] in (("no",), ("num",), ("number",), ("seqnum",))
    return _joined(name) in ("id", "tid") or (ends_as_id and bool(_EVENTS & set(words(name))))


def names_series(name: str) -> bool:
    return _joined(name) in _SERIES


def is_id(name: str) -> bool:
    return bool(_IDS & set(words(name)[-1:])) or bool(_JOINED_ID.search(_joined(name)))


def is_row_number(name: str) -> bool:
    return _joined(name) in _ROW_NUMBERS or name == "Column1"


def is_label(name: str) -> bool:
    return _joined(name) in _LABELS


def is_measure(name: str) -> bool:
    return bool(_PRICES & set(words(name)))


def unit_in(name: str) -> str | None:
    found = (unit for unit, known in _UNIT_WORDS.items() if set(known.split()) & set(words(name)))
    return next(found, None)


def calendar_part(name: str) -> int | None:
    """The part of a date that a name means: 0 for a year, 1 for a month and 2 for a day."""
    return next((i for i, known in enumerate(_CALENDAR) if _joined(name) in known.split()), None)


def says_utc(name: str) -> bool:
    return bool({"utc", "gmt"} & set(words(name))) and not re.search(r"[-+] ?0?[1-9]", name)
