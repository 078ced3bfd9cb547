"""Numbers as people write them: 1.234,5 and $1,234.50 and 69.17M and (12)."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from engine.core.arrays import Bools, Floats
from engine.core.errors import InputError
from engine.ingest.cells import spans, text
from engine.ingest.cells.text import EXACT, Column, flags, matching

_CURRENCY = r"(?:[A-Z]{0,2}\p{Sc}|(?:EUR|USD|GBP|CHF|JPY|INR|Rs\.?) )"
NUMBER = (
    rf"^(?P<open>\()?(?P<sign>[-+–])? ?{_CURRENCY}? ?(?P<inner>[-+(])?"
    r"(?P<digits>\d(?:[\d.,'’ ]*\d)?\.?|[.,]\d+)(?P<exponent>[eE][-+]?\d{1,3})?"
    r" ?(?P<unit>[\pL%°\p{Sc}][\pL/.\p{Sc}]{0,7})?(?: ?\p{Sc})?(?P<close>[)-])?$"
)
_WRITTEN_WITH = {  # by decimal mark; the groups of two are India's
    ".": r"^(\d*|[1-9]\d{0,2}([,'’ ]\d{3})+|[1-9]\d?(,\d\d)+,\d{3})(\.\d*)?$",
    ",": r"^(\d*|[1-9]\d{0,2}([.'’ ]\d{3})+)(,\d+)?$",
}
_POWERS = {"K": 3, "k": 3, "Tsd": 3, "M": 6, "Mio": 6, "Mil": 6, "mn": 6}
_POWERS |= {"B": 9, "Bn": 9, "bn": 9, "Bil": 9, "Mrd": 9, "T": 12}
_KDB_TYPES = ("i", "j", "f")  # as in 40j; h and e could be units
_SCALES = (  # dashboards export each cell in the unit that suits its size
    {"ns": 1.0, "us": 1e3, "μs": 1e3, "ms": 1e6, "s": 1e9, "min": 6e10, "mins": 6e10},
    {"B": 1.0, "KiB": 2.0**10, "MiB": 2.0**20, "GiB": 2.0**30, "TiB": 2.0**40}
    | {"kB": 1e3, "KB": 1e3, "MB": 1e6, "GB": 1e9, "TB": 1e12},
)


class Ambiguous(InputError):
    """This table alone cannot settle an option, though others of its source may."""


@dataclass(frozen=True)
class DecimalVotes:
    """How many cells can have only one decimal mark, and how many could have either."""

    point: int = 0
    comma: int = 0
    either: int = 0
    example: str = ""


@dataclass(frozen=True)
class Numbers:
    values: Floats  # NaN where missing or stray
    strays: Bools | None = None
    unit: str = ""  # set if cells in several units were converted to this one


class NumberColumn:
    """A column whose numbers can be had once the decimal mark is known."""

    def __init__(self, column: Column) -> None:
        self._column = column
        self._plain = _plain_numbers(column)

    @property
    def is_plain(self) -> bool:
        return self._plain is not None

    @cached_property
    def _written(self) -> "_Written":
        return _Written(self._column)

    @cached_property
    def evidence(self) -> DecimalVotes:
        if not text.is_text(self._column):
            return DecimalVotes()
        if self.is_plain:
            glance = _Written(text.spread(self._column, 1000)).evidence()
            if glance.point > glance.either or not (glance.point or glance.either):
                return glance
        return self._written.evidence()

    @property
    def has_small_integers(self) -> bool:
        return bool(matching(self._written.digits, r"^[1-9]\d{0,2}$").any())

    def numbers(self, decimal: str, strict: bool = False) -> Numbers:
        own = self.evidence if decimal == "," or not self.is_plain else DecimalVotes()
        other, against = (".", own.point) if decimal == "," else (",", own.comma)
        if not strict and 2 * against > own.point + own.comma + own.either:
            decimal = other  # a column pasted in from elsewhere
        if self._plain is not None and (decimal == "." or not (own.point or own.either)):
            return _finite(self._plain)
        return self._written.numbers(decimal)


def settle_decimal(columns: Mapping[str, NumberColumn], origin: str, delimiter: str | None) -> str:
    """The decimal mark of a whole table, or "" if no cell depends on it."""
    if delimiter != ";" and all(column.is_plain for column in columns.values()):
        return "."
    point = sum(column.evidence.point for column in columns.values())
    comma = sum(column.evidence.comma for column in columns.values())
    if point or comma:
        return "," if comma > point else "."
    for name, column in columns.items():
        example = column.evidence.example
        # 987 beside 1.234 suggests thousands. Where commas part the cells, they mark no decimals.
        doubtful = "," in example or (example and delimiter == ";" and column.has_small_integers)
        if doubtful and delimiter != ",":
            raise Ambiguous(
                f"{origin}: {example!r} in {name} may have decimals or thousands. "
                "Name the decimal mark with --decimal . or --decimal ,"
            )
    return ""


def number_share(column: Column) -> float:
    """The share of numbers among the cells that are not missing. NaN if all are missing."""
    if not text.is_text(column):
        return float(text.is_number(column) or pa.types.is_duration(column.type))
    if column.null_count == len(column):
        return np.nan
    if text.try_cast(column, pa.float64()) is not None or spans.are_short(column):
        return 1.0
    written = _Written(column)
    either = np.fmax(written.numbers(".").values, written.numbers(",").values)
    present = written.counts[~written.missing].sum()
    return float(np.isfinite(either).sum() / present) if present else np.nan


def _plain_numbers(column: Column) -> Floats | None:
    if pa.types.is_duration(column.type):
        return np.array(column.to_numpy() / np.timedelta64(1, "ms"))
    if text.is_number(column) or pa.types.is_boolean(column.type):
        return np.asarray(column.cast(pa.float64(), safe=False).to_numpy())
    column = text.as_text(column)
    numbers = text.try_cast(column, pa.float64())
    if numbers is None and spans.are_spans(column):
        length, is_span = spans.lengths(column)
        stray = ~is_span & flags(column.is_valid()) & ~text.is_missing(column)
        return np.where(is_span, length / 1e6, np.where(stray, np.inf, np.nan))  # inf is reported
    if numbers is None:
        trimmed = pc.ascii_trim_whitespace(column)
        known = pa.array(["", "null", "NULL", "NA", "N/A", "-", ".", "0N", "0n"], column.type)
        numbers = text.try_cast(pc.if_else(pc.is_in(trimmed, known), None, trimmed), pa.float64())
    return None if numbers is None else np.asarray(numbers.to_numpy())


def _finite(values: Floats) -> Numbers:
    infinite = np.isinf(values)
    if not infinite.any():
        return Numbers(values)
    return Numbers(np.where(infinite, np.nan, values), infinite)


def _is_no_word(unit: str | None) -> bool:
    return unit in _KDB_TYPES or not (unit or "").strip("%$€£¥₹")


class _Written:
    """A column's distinct cells, taken apart."""

    def __init__(self, column: Column) -> None:
        cells, self.codes = text.distinct(column)
        self.cells = text.normalised(cells)
        self.counts = np.bincount(self.codes, minlength=len(cells))
        self.missing = text.is_missing(self.cells)
        self.parts = pc.extract_regex(self.cells, NUMBER)
        self.digits = self._part("digits")
        self.exact = flags(pc.equal(self._part("exponent"), EXACT))
        self.fits = {mark: matching(self.digits, form) for mark, form in _WRITTEN_WITH.items()}

    def _part(self, name: str) -> pa.Array:
        return pc.struct_field(self.parts, name)

    def _is(self, name: str, *marks: str) -> Bools:
        return flags(pc.is_in(self._part(name), pa.array(marks)))

    def evidence(self) -> DecimalVotes:
        point, comma = self.fits["."] & ~self.exact, self.fits[","] & ~self.exact
        either = point & comma & matching(self.digits, "[.,]")
        return DecimalVotes(
            int(self.counts[point & ~comma].sum()),
            int(self.counts[comma & ~point].sum()),
            int(self.counts[either].sum()),
            self.cells[int(either.argmax())].as_py() if either.any() else "",
        )

    def numbers(self, decimal: str) -> Numbers:
        digits = self.digits
        if decimal == ",":
            swapped = pc.replace_substring(pc.replace_substring(digits, ".", ""), ",", ".")
            digits = pc.if_else(self.exact, digits, swapped)
        digits = pc.replace_substring_regex(digits, "[,'’ ]", "")
        powers, factors, unit = self._units()
        exponent = self._part("exponent")
        bracketed = self._is("open", "(") | self._is("inner", "(")
        good = np.where(self.exact, self.fits["."], self.fits[decimal])
        good &= (bracketed == self._is("close", ")")) & (self._is("exponent", "") | (powers == 0))
        # As an exponent, since 69.17 * 1e6 is not quite 69170000.
        exponent = pc.if_else(powers > 0, pa.array(np.char.add("e", powers.astype(str))), exponent)
        written = pc.if_else(good, pc.binary_join_element_wise(digits, exponent, ""), None)
        values = np.array(written.cast(pa.float64())) * factors
        negative = self._is("sign", "-", "–") | self._is("inner", "-") | self._is("close", "-")
        values = np.where(
            np.isfinite(values), np.where(negative | bracketed, -values, values), np.nan
        )
        return Numbers(values[self.codes], (np.isnan(values) & ~self.missing)[self.codes], unit)

    def _units(self) -> tuple[np.ndarray, Floats, str]:
        """Each cell's power of ten, and a factor, which is NaN after a word that is no unit."""
        found, codes = text.distinct(pa.chunked_array([self._part("unit")]))
        units = [unit and unit.rstrip(".") for unit in found.to_pylist()]
        counts = np.bincount(codes, self.counts * ~self.missing, minlength=len(units))
        words = {unit for unit in units if unit}
        powers = [_POWERS.get(unit, 0) for unit in units]
        for scale in _SCALES:
            if len(words & set(scale)) > 1:
                base = max(words & set(scale), key=lambda u: (counts[units.index(u)], u))
                ratios = [scale.get(unit, np.nan) / scale[base] for unit in units]
                return np.zeros(len(codes), dtype=int), np.array(ratios)[codes], base
        factors = [
            1.0 if power or _is_no_word(unit) or 2 * count > counts.sum() else np.nan
            for unit, power, count in zip(units, powers, counts, strict=True)
        ]
        return np.array(powers, dtype=int)[codes], np.array(factors)[codes], ""
