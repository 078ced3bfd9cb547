"""One column as times: typed, written out, or as epochs and serial numbers."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from engine.core.arrays import Bools, Ints
from engine.core.time.clock import DAY, HOUR, MINUTE, SECOND
from engine.core.time.durations import UNITS
from engine.ingest.cells import dates, machine_stamps, spans, text
from engine.ingest.cells.text import Column, flags
from engine.ingest.settings import DateOrder

NAT = np.iinfo(np.int64).min
STAMP = (
    r"(?i)^(?:(?P<date>.*?)(?:[TD]|[ ,_:@-]+))??(?P<hour>\d{1,2}):(?P<minute>\d\d)"
    r"(?::(?P<second>\d\d)(?:[.,:](?P<fraction>\d{1,12}))?)? ?(?:(?P<half>[ap])\.? ?m\.?)?"
    r" ?(?P<zone>[a-z]{1,5})? ?(?:(?P<sign>[-+])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?"
    r"(?: (?:[a-z]{3,5}|\(.*\))|\[.*\])?(?P<year> \d{4})?$"
)
RESPELLINGS = (
    (r"^(\d{8}|\d{4}-\d\d-\d\d)[T _-](\d\d)[.-]?(\d\d)[.-]?(\d\d)", r"\1 \2:\3:\4"),
    (r"^(\d\S{5,} \d\d?)\.(\d\d)\.(\d\d)", r"\1:\2:\3"),  # Oracle's 20-JUL-17 14.30.05
    (r"^(\d.*:\d\d) (?:-|to) \d.*:\d\d$", r"\1"),  # an interval counts from its start
    (r"^(\d{4}\.\d\d\.\d\d)[Dd]$", r"\1"),  # kdb+ marks a date, a month and a timespan
    (r"^(\d{4})\.(\d\d)m$", r"\1-\2"),
    (r"^0D(\d\d?:)", r"\1"),
)
_ZONES = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "mez": 1, "cest": 2}
_ZONES |= {"mesz": 2, "eet": 2, "eest": 3, "hkt": 8, "sgt": 8, "jst": 9, "est": -5, "edt": -4}
_ZONES |= {"mst": -7, "mdt": -6, "pst": -8, "pdt": -7}  # CST and IST have several meanings
_SERIAL_OF_1970 = 25_569
_LAST_SECOND = 9_200_000_000

Form = Literal["stamp", "clock", "epoch", "digits", "period", "serial", "count", "elapsed"]
Counted = tuple[Ints, Ints | int]
"""Numbers as their whole parts, with NAT for none, and their billionths."""


@dataclass(frozen=True)
class Times:
    written: Ints  # nanoseconds on the clock that was written; NAT where there is no time
    form: Form = "stamp"
    offset: Ints | int | None = None  # from UTC; NAT where a cell names none
    order: DateOrder | None = None  # set if some cell depended on it
    unit: str | None = None  # set if guessed from the numbers; as `time_unit` it reads the same
    day: str | None = None  # set if the cells have none; as `date` it reads the same
    footer: tuple[int, ...] = ()  # the rows that state the day, and so lack no time

    @property
    def valid(self) -> Bools:
        return self.written != NAT

    def take(self, rows: Ints) -> "Times":
        offset = self.offset[rows] if isinstance(self.offset, np.ndarray) else self.offset
        return replace(self, written=self.written[rows], offset=offset)


def parse_times(
    column: Column, origin: str, order: DateOrder | None = None, unit: str | None = None
) -> Times:
    if pa.types.is_temporal(column.type):
        return _typed(column)
    if not (text.is_text(column) or text.is_number(column)):
        return Times(np.full(len(column), NAT))
    if (counted := whole_and_billionths(column)) is not None:
        return from_numbers(*counted, unit)
    if (stamps := text.try_cast(column, pa.timestamp("ns"))) is not None:
        return _typed(stamps)
    if (zoned := _iso_with_offsets(column)) is not None:
        return zoned
    return _from_machine(column, origin, order) or _from_any_text(column, origin, order)


def _from_any_text(column: Column, origin: str, order: DateOrder | None) -> Times:
    cells, codes = text.distinct(column)
    return _from_text(text.normalised(cells), origin, order).take(codes)


def _from_machine(column: Column, origin: str, order: DateOrder | None) -> Times | None:
    """The quick way for most cells. None if the few others change what the column is."""
    if (spelling := machine_stamps.spelling_of(column)) is None:
        return None
    stamps = machine_stamps.stamps_in(column, spelling)
    times = replace(_typed(stamps), form="stamp" if spelling.dated else "clock")
    if stamps.null_count == column.null_count:
        return times
    odd = ~times.valid & flags(column.is_valid())
    rest = _from_any_text(column.filter(odd), origin, order)
    if rest.valid.any() and (rest.form != times.form or rest.offset is not None):
        return None
    written = times.written.copy()
    written[odd] = rest.written
    return replace(times, written=written, order=rest.order)


def _iso_with_offsets(column: Column) -> Times | None:
    """The quick way, if every cell is ISO 8601 and ends in Z or in an offset such as +01:00."""
    if (stamps := text.try_cast(column, pa.timestamp("ns", "UTC"))) is None:
        return None
    instants = _typed(stamps)
    if pc.all(pc.ends_with(column, "Z")).as_py():
        return instants
    endings, codes = text.distinct(pc.utf8_slice_codeunits(column, -6))
    if not text.matching(endings.drop_null(), r"^[-+]\d\d:\d\d$").all():
        return None
    signed = [ending or "+00:00" for ending in endings.to_pylist()]
    offset = np.array([int(s[:3]) * HOUR + int(s[0] + s[4:]) * MINUTE for s in signed])[codes]
    return Times(instants.written + offset, offset=offset)


def whole_and_billionths(column: Column) -> Counted | None:
    """Numbers without the rounding of floats, or None if most cells are not numbers."""
    if not (text.is_text(column) or text.is_number(column)):
        return None
    if not pa.types.is_floating(column.type):
        if (whole := text.try_cast(column, pa.int64())) is not None:
            return np.asarray(whole.fill_null(NAT).to_numpy()), 0
        glance = text.normalised(text.spread(column, 200).combine_chunks())
        numeric = text.matching(glance, r"^-?\d+([.,]\d*)?([eE][-+]?\d+|[ijf])?$")
        if 2 * numeric.sum() <= (~text.is_missing(glance)).sum():
            return None
    cells = text.by_chunks(text.as_text, column)
    whole, billionths = _plain_decimals(cells)
    if (odd := (whole == NAT) & flags(cells.is_valid())).any():
        whole[odd], billionths[odd] = _any_decimals(cells.filter(odd))
    return whole, billionths


def _plain_decimals(cells: Column) -> tuple[Ints, Ints]:
    """The quick way, for cells of digits with at most a point. The others get NAT."""

    def split(piece: Column) -> Column:
        point, length = pc.find_substring(piece, "."), pc.binary_length(piece)
        pointed = pc.greater_equal(point, 0)
        digits = pc.replace_substring(piece, ".", "", max_replacements=1)
        short = pc.less_equal(length, 18)
        epoch = pc.and_(pc.less_equal(length, pc.if_else(pointed, 20, 19)), pc.less(digits, "9"))
        plain = pc.and_(pc.ascii_is_decimal(digits), pc.or_(short, epoch))
        number = pc.if_else(plain, digits, None).cast(pa.int64()).fill_null(NAT)
        places = pc.if_else(pointed, pc.subtract(pc.subtract(length, point), 1), 0).fill_null(0)
        return pc.make_struct(number, places, field_names=["number", "places"])

    if not len(cells):
        return np.zeros(0, dtype=np.int64), np.zeros(0, dtype=np.int64)
    parts = text.by_chunks(split, cells).flatten()
    number, places = (part.to_numpy() for part in parts)
    powers = 10 ** np.arange(19)
    plain = (number != NAT) & (places < 19)
    places = np.where(plain, places, 0)
    whole, rest = np.divmod(number, powers[places])
    rest *= powers[np.maximum(9 - places, 0)]
    if places.max() > 9:
        rest //= powers[np.maximum(places - 9, 0)]
    return np.where(plain, whole, NAT), rest


def _any_decimals(column: Column) -> tuple[Ints, Ints]:
    cells, codes = text.distinct(column)
    parts = pc.extract_regex(
        text.normalised(cells),
        r"^(?P<sign>-?)(?P<whole>\d{1,19})(?:[.,](?P<rest>\d{0,30}))?(?:[eE]\+?(?P<power>-?\d\d?))?"
        r"[ijf]?$",
    )
    pairs = np.array([_shifted(cell) for cell in parts.to_pylist()], dtype=np.int64).reshape(-1, 2)
    return pairs[codes, 0], pairs[codes, 1]


def _shifted(cell: dict[str, str] | None) -> tuple[int, int]:
    if cell is None:
        return NAT, 0
    digits, power = int(cell["sign"] + cell["whole"] + cell["rest"]), int(cell["power"] or 0)
    power += 9 - len(cell["rest"])
    whole, rest = divmod(digits * 10**power if power >= 0 else digits // 10**-power, SECOND)
    return (whole, rest) if abs(whole) < 2**63 else (NAT, 0)


def epoch_units(whole: Ints) -> Ints:
    """Nanoseconds in the unit that puts each number between 1973 and 2261, or else 0."""
    bounds = [bound * 1000**step for step in range(4) for bound in (10**8, _LAST_SECOND)]
    units = np.array([0, SECOND, 0, 10**6, 0, 10**3, 0, 1, 0])
    return units[np.searchsorted(bounds, whole, side="right")]


def scaled(whole: Ints, billionths: Ints | int, unit: Ints | int) -> Ints:
    fits = (
        (whole != NAT) & (unit > 0) & (np.abs(whole) < _LAST_SECOND * SECOND // np.maximum(unit, 1))
    )
    rest = np.rint(billionths * (unit / SECOND)).astype(np.int64)
    return np.where(fits, whole * unit + rest, NAT)


def from_numbers(whole: Ints, billionths: Ints | int, unit: str | None) -> Times:
    if unit == "serial":
        return Times(_from_serials(whole, billionths), "serial")
    if unit and unit not in UNITS:  # such numbers need a day or a start
        return Times(np.full(len(whole), NAT), "count")
    if unit:
        return Times(scaled(whole, billionths, UNITS[unit]), "epoch", None if unit == "d" else 0)
    known = whole[:: len(whole) // 1000 + 1]
    known = np.sort(known[known > 0])
    typical = int(known[len(known) // 2]) if len(known) else 0
    width = len(str(typical))
    if width in (4, 6, 8, 10, 12, 14, 17) and not np.any(billionths):
        distinct = np.unique(known)
        dated = (_from_digits(distinct, width) != NAT).mean()
        if dated == 1 or (dated > 0.5 and width != 10):
            return Times(_from_digits(whole, width), "period" if width < 8 else "digits")
    if 10_000 <= typical < 80_000:
        return Times(_from_serials(whole, billionths), "serial")
    if typical < 10**8:
        return Times(np.full(len(whole), NAT), "count")
    return Times(scaled(whole, billionths, epoch_units(whole)), "epoch", 0)


def _from_serials(days: Ints, billionths: Ints | int) -> Ints:
    """The time of day is a rounded fraction, so it is put on whole seconds if it may be."""
    clock = np.asarray(billionths) * (DAY // SECOND)
    last_digit = next(10**zeros for zeros in range(9, -1, -1) if not np.any(billionths % 10**zeros))
    error = max(last_digit * DAY // SECOND // 2, UNITS["ms"] // 2)
    on_seconds = np.all(np.abs((clock + SECOND // 2) % SECOND - SECOND // 2) <= error)
    step = SECOND if on_seconds else UNITS["ms"]
    time = (days - _SERIAL_OF_1970) * DAY + (clock + step // 2) // step * step
    return np.where((days > 60) & (days < 130_000), time, NAT)


def _from_digits(number: Ints, width: int) -> Ints:
    """The times in numbers such as 2017, 201707 and 20170720, down to milliseconds."""
    full = number * 10 ** (17 - width) + {4: 101 * 10**9, 6: 10**9}.get(width, 0)
    day, clock = np.divmod(full, 10**9)
    time = from_calendar(day // 10_000, day // 100 % 100, day % 100)
    of_day = clock_digits(clock // 1000)
    good = (time != NAT) & (of_day != NAT) & (number > 0) & (number < 10**width)
    good &= (day >= 1700_00_00) & (day < 2101_00_00)
    return np.where(good, time + of_day + clock % 1000 * UNITS["ms"], NAT)


def clock_digits(number: Ints) -> Ints:
    """The times of day in numbers such as 93000, which is half past nine."""
    hour, minute, second = number // 10_000, number // 100 % 100, number % 100
    good = (number >= 0) & (number <= 24_00_00) & (minute < 60) & (second < 60)
    return np.where(good, hour * HOUR + minute * MINUTE + second * SECOND, NAT)


def from_calendar(year: Ints, month: Ints, day: Ints) -> Ints:
    good = (year >= 1678) & (year <= 2261) & (month >= 1) & (month <= 12) & (day >= 1)
    months = np.where(good, (year - 1970) * 12 + month - 1, 0).astype("M8[M]")
    first, following = (start.astype("M8[D]").view(np.int64) for start in (months, months + 1))
    return np.where(good & (day <= following - first), (first + day - 1) * DAY, NAT)


def _typed(column: Column) -> Times:
    kind = column.type
    if pa.types.is_date(kind):
        column = column.cast(pa.timestamp("ms"))
    if pa.types.is_time32(kind):
        column = column.cast(pa.time64("us"))
    counts = np.asarray(column.cast(pa.int64()).fill_null(NAT).to_numpy())
    unit = UNITS[column.type.unit]
    time = counts if unit == 1 else scaled(counts, 0, unit)
    if pa.types.is_time(kind) or pa.types.is_duration(kind):
        return Times(time, "clock")
    if getattr(kind, "tz", None) in (None, "UTC"):
        return Times(time, offset=0 if getattr(kind, "tz", None) else None)
    zoned = pa.array(time, pa.timestamp("ns", kind.tz), mask=time == NAT).to_pandas()
    local = zoned.dt.tz_localize(None).to_numpy().view(np.int64)
    return Times(local, offset=local - time)


def _from_text(cells: pa.Array, origin: str, order: DateOrder | None) -> Times:
    for odd, usual in RESPELLINGS:
        cells = pc.replace_substring_regex(cells, odd, usual)
    parts = pc.extract_regex(cells, STAMP)
    timed = flags(parts.is_valid())
    clock = np.where(timed, _clock(parts), 0)
    dated = pc.binary_join_element_wise(_part(parts, "date"), _part(parts, "year"), "")
    found, codes = text.distinct(pa.chunked_array([pc.if_else(timed, dated, cells)]))
    written = found.to_pylist()
    order = order or dates.settle_order(written, origin)
    days = [dates.day_of(cell, order) for cell in written]
    if all(day is None for day in days):
        undated = timed & flags(pc.equal(dated, ""))
        length, is_span = spans.lengths(cells)
        time = np.where(undated, clock, np.where(is_span, length, NAT))
        return Times(time, "clock", _offsets(parts, undated))
    midnight = np.array([NAT if day is None else day * DAY for day in days])[codes]
    good = (midnight != NAT) & (clock != NAT)
    needed = any(found and None not in found for found in map(dates.readings, written))
    time = np.where(good, midnight + clock, NAT)
    return Times(time, "stamp", _offsets(parts, good), order if needed else None)


def _part(parts: pa.Array, name: str) -> pa.Array:
    return pc.struct_field(parts, name).fill_null("")


def _number(digits: pa.Array) -> Ints:
    return np.array(pc.utf8_lpad(digits, 1, "0").cast(pa.int64()))


def _clock(parts: pa.Array) -> Ints:
    hour, minute, second = (_number(_part(parts, name)) for name in ("hour", "minute", "second"))
    half = pc.ascii_lower(_part(parts, "half"))
    halved = flags(pc.not_equal(half, "")) & (hour <= 12)
    hour = np.where(halved, hour % 12 + 12 * flags(pc.equal(half, "p")), hour)
    fraction = pc.utf8_slice_codeunits(pc.utf8_rpad(_part(parts, "fraction"), 9, "0"), 0, 9)
    clock = hour * HOUR + minute * MINUTE + second * SECOND + _number(fraction)
    return np.where((clock <= DAY) & (minute < 60) & (second <= 60), clock, NAT)


def _offsets(parts: pa.Array, good: Bools) -> Ints | None:
    zones, codes = text.distinct(pa.chunked_array([pc.ascii_lower(_part(parts, "zone"))]))
    named = [_ZONES[zone] * HOUR if zone in _ZONES else NAT for zone in zones.to_pylist()]
    size = _number(_part(parts, "hours")) * HOUR + _number(_part(parts, "minutes")) * MINUTE
    sign = _part(parts, "sign")
    signed = np.where(flags(pc.equal(sign, "-")), -size, size)
    offsets = np.where(flags(pc.equal(sign, "")), np.array(named, dtype=np.int64)[codes], signed)
    return offsets if (offsets[good] != NAT).any() else None
