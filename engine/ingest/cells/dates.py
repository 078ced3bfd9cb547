"""Dates as people write them: 2017-07-20, 20.07.17, Jul 20, 2017 and 2017-Q3."""

import re
from collections.abc import Sequence
from datetime import date
from functools import lru_cache

from engine.ingest.cells.numbers import Ambiguous
from engine.ingest.settings import DateOrder

_MONTH_NAMES = (  # English, German, French, Spanish, Italian, Portuguese and Dutch
    "january januar jänner janvier enero gennaio janeiro januari",
    "february februar février fevrier febrero febbraio fevereiro februari",
    "march märz maerz mrz mars marzo março maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august août aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember décembre decembre diciembre dicembre dezembro",
)
_MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in (3, 4, None)
}
_WEEKDAY = re.compile(
    r"^(?:(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?|mo|di|mi|do|fr|sa|so"
    r"|montag|dienstag|mittwoch|donnerstag|freitag|samstag|sonntag)\b[., ]*"
)
_FILLER = re.compile(r"(?<=\d)(?:st|nd|rd|th)\b|\b(?:de|of|at|um)\b")
_TOKENS = re.compile(r"[0-9]+|[^\W\d_]+")
_SHAPE = re.compile(r"[\w ,./-]{4,40}")
_NUMERIC = re.compile(r"[0-9]{1,4}([-/. ]) ?[0-9]{1,2}\1 ?[0-9]{1,4}\.?")
_DATE_IN_TEXT = re.compile(
    r"(?<![\d:])(?<!\d\.)(?:"
    r"(?P<iso>(?:19|20)\d\d(?P<mark>[-_./]?)[01]\d(?P=mark)[0-3]\d)(?:[0-2]\d[0-5]\d(?:\d\d)?)?"
    r"|(?P<packed>\d{4}(?:19|20)\d\d)"
    r"|\d\d?(?P<slash>[-/_])\d\d?(?P=slash)(?:\d\d){1,2}|\d\d?\.\d\d?\.\d{4}|\d\d\.\d\d\.\d\d"
    r"|\d{4}[-/]\d\d?[-/]\d\d?|\d{4}[-_ ]?MONTH[-_ ]?\d\d?"
    r"|\d\d?(?:st|nd|rd|th|\.)?[-_ ]?MONTH[.,]?[-_ ]?(?:\d\d){1,2}"
    r"|(?<![^\W\d_])MONTH\.?[-_ ]?\d\d?(?:st|nd|rd|th)?(?:, ?|[-_ ])\d{4}"
    r")(?![\d:]\d|\d)".replace("MONTH", f"(?:{'|'.join(_MONTHS)})")
)
_EPOCH = date(1970, 1, 1).toordinal()
_ORDERS: tuple[DateOrder, ...] = ("dmy", "mdy", "ymd")

Readings = dict[DateOrder | None, int]
"""Days since 1970 in each order that makes a date, or under None if no order is needed."""


@lru_cache(maxsize=50_000)
def readings(cell: str) -> Readings:
    words = re.sub("[年月]", "-", cell.lower()).removesuffix("日")
    words = _FILLER.sub(" ", _WEEKDAY.sub("", words)).strip(" ,")
    if not _SHAPE.fullmatch(words):
        return {}
    tokens = _TOKENS.findall(words)
    if not _NUMERIC.fullmatch(words) or len(tokens[0]) == 4:
        day = _plain_date(words, tokens)
        return {} if day is None else {None: day}
    a, b, c = tokens
    days = (_day(c, b, a), _day(c, a, b), _day(a, b, c))
    return {order: day for order, day in zip(_ORDERS, days, strict=True) if day is not None}


def settle_order(cells: Sequence[str], origin: str) -> DateOrder | None:
    """The order that makes dates of the most cells. None if no cell depends on it."""
    open_cells = {cell: found for cell in cells if (found := readings(cell)) and None not in found}
    if not open_cells:
        return None
    votes = {order: sum(order in found for found in open_cells.values()) for order in _ORDERS}
    best = [order for order in _ORDERS if votes[order] == max(votes.values())]
    if len(best) > 1 and "ymd" in best:
        best.remove("ymd")  # a short year comes last, unless it cannot
    only = {
        order: [cell for cell, found in open_cells.items() if order in found and other not in found]
        for order, other in zip(_ORDERS, ("mdy", "dmy"), strict=False)
    }
    if "ymd" not in best and only["dmy"] and only["mdy"]:
        raise Ambiguous(
            f"{origin} has both {only['dmy'][0]!r} and {only['mdy'][0]!r}. Write its dates one "
            "way, or keep those that fit with --date-order dmy or --date-order mdy."
        )
    if len(best) == 1:
        return best[0]
    if all("." in cell for cell in open_cells):
        return "dmy"  # nobody writes month.day.year
    for cell, found in open_cells.items():
        if found.get("dmy") != found.get("mdy"):
            raise Ambiguous(
                f"{origin}: {cell!r} may have the day or the month first, and no other date "
                "settles it. Say which with --date-order dmy or --date-order mdy."
            )
    return None


def day_of(cell: str, order: DateOrder | None) -> int | None:
    found = readings(cell)
    return found.get(None, found.get(order or "dmy"))


def month_of(name: str) -> int:
    """The number of the month that a word names, or 0."""
    return _MONTHS.get(name.lower().strip(" ."), 0)


def day_in_name(name: str) -> int | None:
    match = re.search(r"(?<!\d)((?:19|20)\d\d)[-_]?(\d\d)[-_]?(\d\d)(?!\d)", name)
    return _day(*match.groups()) if match else None


def dates_in(line: str) -> list[Readings]:
    """The dates in a title or a name."""
    found: list[Readings] = []
    for match in _DATE_IN_TEXT.finditer(line[:1000].lower()):
        written = (match["iso"] or match[0]).replace("_", "-")
        if packed := match["packed"]:
            written = f"{packed[:2]}/{packed[2:4]}/{packed[4:]}"
        days = readings(written)
        found.append({"dmy": days["dmy"]} if "." in written and "dmy" in days else days)
    return [days for days in found if days]


def _plain_date(words: str, tokens: list[str]) -> int | None:
    shape = "".join(
        ("Y" if len(token) == 4 else "n")
        if token.isdecimal()
        else "M"
        if token in _MONTHS
        else token
        for token in tokens
    )
    parts = [str(_MONTHS.get(token, token)) for token in tokens]
    match shape:
        case "Ynn" if _NUMERIC.fullmatch(words):
            return _day(*parts)
        case "YMn":
            return _day(*parts)
        case "nMY" | "nMn":
            return _day(parts[2], parts[1], parts[0])
        case "MnY" | "Mnn":
            return _day(parts[2], parts[0], parts[1])
        case "n" if len(words) == 8:
            return _day(words[:4], words[4:6], words[6:])
        case "YM" | "Ymn":
            return _day(parts[0], parts[-1], "1")
        case "Yn" if words[4] in "-/":
            return _day(parts[0], parts[1], "1")
        case "MY" | "Mn":
            return _day(parts[1], parts[0], "1")
        case "nY" if words[-5] in "-/":
            return _day(parts[1], parts[0], "1")
        case "Yqn" | "qnY":
            year, quarter = (parts[0], parts[2]) if shape == "Yqn" else (parts[2], parts[1])
            return _day(year, str(3 * int(quarter) - 2), "1")
        case "Ywn" if (fourth := _day(parts[0], "1", "4")) and 1 <= int(parts[2]) <= 53:
            return fourth - (fourth + 3) % 7 + 7 * (int(parts[2]) - 1)  # its Monday
    return None


def _day(year: str, month: str, day: str) -> int | None:
    if len(year) not in (2, 4) or len(day) > 2:
        return None
    full = int(year) + (0 if len(year) == 4 else 1900 if int(year) >= 69 else 2000)
    try:
        days = date(full, int(month), int(day)).toordinal() - _EPOCH
    except (ValueError, OverflowError):
        return None
    return days if 1678 <= full <= 2261 else None  # what nanoseconds in 64 bits can hold
