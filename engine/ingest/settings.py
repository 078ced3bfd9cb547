"""How to understand an observable's rows, wherever they come from."""

import re
from contextlib import suppress
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, PrivateAttr, model_validator

from engine.core.settings.section import ANY_CASE, Section, listed, setting
from engine.core.time.clock import Clock, Stamps
from engine.core.time.durations import Bucket, Duration, nanoseconds
from engine.core.time.schedule import TimeText

NO_KEY = "none"
"""As `key`, says that no column is the key, where an empty `key` asks for a guess."""

DateOrder = Literal["dmy", "mdy", "ymd"]
TIME_UNITS = (
    *("ns", "us", "ms", "s", "min", "h", "d", "serial"),
    *("hhmm", "hhmmss", "hhmmss+3", "hhmmss+6", "hhmmss+9"),
)


def _time_unit(unit: str) -> str:
    with suppress(ValueError):
        if unit.lower() in TIME_UNITS or nanoseconds(unit):
            return unit.lower()
    raise ValueError(f"{unit!r} is no unit. Use {', '.join(TIME_UNITS)}, or a step such as 5min.")


def _in_no_zone(start: str) -> str:
    if re.search("[Z+-]", start.strip()[10:]):
        raise ValueError(f"{start!r} has an offset. Leave it out, and set timezone.")
    return start


def _names(given: Any) -> list[Any]:
    """A DataFrame's columns may be named by numbers."""
    return [str(name) if type(name) is int else name for name in listed(given)]


Names = Annotated[tuple[str, ...], BeforeValidator(_names)]


class ConnectionSettings(Section):
    """The database of every source that names none of its own."""

    url: str | None = setting(
        None,
        "A SQLAlchemy URL, such as mysql://reader@dbhost:3306/perfmon.",
        manual="SQLDefaultConnection",
        repr=False,
    )
    password_env: str | None = setting(None, "The environment variable that holds the password.")
    table: str | None = setting(None, "The table shared by the sources that give only an id.")


class TransactionSettings(Section):
    """Turns single transactions into a row per frame and bucket of time."""

    bucket: Bucket = setting(
        "1s", "The length of a bucket, from 1ms up.", manual="SamplingFrequency"
    )
    column: str | None = setting(
        None, "The column to measure. Unset, transactions are only counted.", manual="Observables"
    )
    minus: str | None = setting(None, "A column to subtract from it, which makes a latency.")
    statistics: Names = setting(
        (),
        "A series each: Count, Sum, Mean, Median, Min, Max, Std, or a percentile such as P99.9. "
        "Unset: Count, Mean, Median and P99.",
        manual="Statistics",
    )
    session_gap: Duration = setting(
        "2h", "A pause this long in all frames ends a session. Within one, empty buckets count 0."
    )

    @model_validator(mode="after")
    def _has_something_to_measure(self) -> "TransactionSettings":
        if self.minus and not self.column:
            raise ValueError("--minus needs a column to subtract from. Name it with --values.")
        return self

    @property
    def series(self) -> tuple[str, ...]:
        return self.statistics or (
            ("Count", "Mean", "Median", "P99") if self.column else ("Count",)
        )

    @property
    def width(self) -> int:
        return nanoseconds(self.bucket)

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(name for name in (self.column, self.minus) if name)


EVENT_OPTIONS = ("bucket", "minus", "statistics")


def with_event_options(source: dict[str, Any]) -> dict[str, Any]:
    """Move the loose options that treat rows as events into the table `transactions`."""
    rules = {key: source[key] for key in EVENT_OPTIONS if key in source}
    if not rules or not isinstance(table := source.get("transactions", {}), dict):
        return source
    if wanted := rules.get("statistics"):
        wanted = wanted.replace(",", " ").split() if isinstance(wanted, str) else listed(wanted)
        rules["statistics"] = ["Count", *(name for name in wanted if str(name).lower() != "count")]
    rest = {key: value for key, value in source.items() if key not in rules}
    return rest | {"transactions": table | rules}


class ReadingSettings(Section):
    """The keys that every kind of source has. Each kind adds its own in a subclass."""

    start: TimeText | None = setting(None, "The first time to read.", manual="sqlStartDate")
    end: TimeText | None = setting(None, "The last time to read.", manual="sqlEndDate")

    time: Names = setting(
        (),
        "The time column, or a date and a time, or a coarse and a fine stamp. Unset, guessed.",
        manual="TimeStampColumn, TimestampColumns",
    )
    key: Names = setting(
        (),
        "The columns that name the frame, joined with dots, or 'none'. Unset, guessed.",
        manual="IdentifierColumn",
    )
    values: Names = setting((), "The columns to watch. Unset, guessed.", manual="ValueColumns")
    series_column: str | None = setting(None, "A column that names the series of each row.")
    wide: bool = setting(False, "Make each value column a frame, with one series called value.")
    duplicates: Literal["last", "sum", "mean"] = setting(
        "last", "What to make of rows that share a frame and a time."
    )
    keep_strays: bool = setting(
        False, "Keep the few rows whose stamps lie far from all others, such as 1970-01-01."
    )
    data_type: Annotated[Literal["daily", "intraday"] | None, ANY_CASE] = setting(
        None, "Keep only dates, or keep times even at midnight. Unset, guessed.", manual="DataType"
    )

    decimal: Literal[".", ","] | None = setting(None, "The decimal mark. Unset, guessed.")
    date: Annotated[TimeText, AfterValidator(_in_no_zone)] | None = setting(
        None,
        "The day of rows that have only a time of day, or the time at which a counter is 0. "
        "Unset, from the title or the name.",
    )
    date_order: DateOrder | None = setting(None, "How to read 03/04/20. Unset, guessed.")
    time_unit: Annotated[str, AfterValidator(_time_unit)] | None = setting(
        None,
        "What a time column of plain numbers counts: ns, us, ms, s, min, h, d, or a step such as "
        "5min. Or serial, for a spreadsheet's dates; or hhmm, hhmmss, hhmmss+3, hhmmss+6 or "
        "hhmmss+9, for packed digits. Unset, guessed.",
    )

    transactions: TransactionSettings | None = setting(
        None, "Set this when each row is one transaction.", manual="InputType = synthesized"
    )
    open_rows: bool = setting(
        False,
        "The rows of the newest time still grow, as today's totals do, and are judged only once a "
        "later row has come. That always holds for transactions.",
    )
    ratios: tuple[tuple[str, str], ...] = setting(
        (), 'Pairs of series: ["A", "B"] adds _AOverB.', manual="AddRatio"
    )
    ratios_to_aggregate: Names = setting(
        (),
        "Series to divide by the aggregate's: A adds _AOverTotalA.",
        manual="AddRatioToAggregate",
    )
    aggregate_key: str | None = setting(
        None, "The frame that holds the aggregate, such as All.All.", manual="AggregateStrKey"
    )
    level_totals: Names = setting(
        (), "Series to total at each level of the key: GW1.A adds to GW1.All and All.All."
    )

    _stored: tuple[int, int] | None = PrivateAttr(None)
    _trusts_titles: bool = PrivateAttr(True)

    @property
    def stored(self) -> tuple[int, int] | None:
        """The first and last time that the observable holds. They show how its times were read."""
        return self._stored

    @property
    def trusts_titles(self) -> bool:
        """False if the stored rows took their day from the file's name, whatever its title said."""
        return self._trusts_titles

    def continuing(self, first: int, last: int, trusts_titles: bool = True) -> Self:
        """These settings, for adding to an observable that has rows."""
        copy = self.model_copy()
        copy._stored, copy._trusts_titles = (first, last), trusts_titles
        return copy

    @property
    def has_open_rows(self) -> bool:
        return self.open_rows or self.transactions is not None

    @model_validator(mode="before")
    @classmethod
    def _measure_the_value_column(cls, given: Any) -> Any:
        rules = given.get("transactions") if isinstance(given, dict) else None
        rules = rules.model_dump() if isinstance(rules, TransactionSettings) else rules
        if isinstance(rules, dict) and not rules.get("column"):
            first = next(iter(_names(given.get("values"))), None)
            return given | {"transactions": rules | {"column": first}}
        return given

    @model_validator(mode="after")
    def _is_consistent(self) -> "ReadingSettings":
        if self.transactions and set(self.values) - set(self.transactions.columns):
            raise ValueError(
                "An observable measures one column of transactions, or the difference of two. "
                "Name one with --values, and add another observable for the next."
            )
        if self.ratios_to_aggregate and not self.aggregate_key:
            raise ValueError("ratios_to_aggregate needs a divisor. Set aggregate_key.")
        if self.transactions and (self.wide or self.series_column):
            raise ValueError("Transactions have one row each. Unset wide and series_column.")
        if self.wide and self.series_column:
            raise ValueError("A table is wide or has a series column. Unset one of the two.")
        clock = Clock(Stamps.INSTANTS)
        if self.start and self.end and clock.parse_end(self.end) < clock.parse(self.start):
            raise ValueError("The source ends before it starts. Swap start and end.")
        return self
