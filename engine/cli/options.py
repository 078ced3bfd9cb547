"""Flags that several commands share, declared once as groups."""

import inspect
import tomllib
from collections.abc import Callable
from dataclasses import asdict, dataclass, is_dataclass
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Option

from engine.core.errors import InputError

if TYPE_CHECKING:
    from engine.core.selection import Selection
    from engine.workspace import Workspace


def open_workspace(ctx: typer.Context, *, live: bool = False) -> "Workspace":
    """The command's workspace. Unless it is `live`, the command sees one state of it."""
    from engine.workspace import Workspace

    workspace = Workspace(ctx.obj or Path())
    if not live:
        ctx.with_resource(workspace.snapshot())
    return workspace


def with_flag_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Turn each dataclass parameter of a command into one flag for each of its fields."""
    parameters = inspect.signature(command).parameters.values()
    groups: dict[str, Any] = {
        p.name: p.annotation for p in parameters if is_dataclass(p.annotation)
    }
    flags = {name: inspect.signature(group).parameters for name, group in groups.items()}

    @wraps(command)
    def with_groups(**given: Any) -> None:
        for name, group in groups.items():
            given[name] = group(**{field: given.pop(field) for field in flags[name]})
        command(**given)

    flat = [
        one.replace(kind=inspect.Parameter.KEYWORD_ONLY)
        for parameter in parameters
        for one in (flags[parameter.name].values() if parameter.name in groups else [parameter])
    ]
    with_groups.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    with_groups.__annotations__ = {one.name: one.annotation for one in flat}
    return with_groups


def _writable(output: Path | None) -> Path | None:
    """Check the output file before the work, so that none is done in vain."""
    if output:
        from engine.core.output.export import check_format

        check_format(output.name)
        if not output.resolve().parent.is_dir():
            raise InputError(f"There is no folder {output.parent}. Create it, or write elsewhere.")
    return output


Output = Annotated[
    Path | None,
    Option(
        "--output",
        "-o",
        metavar="FILE",
        callback=_writable,
        help="Write to a .csv, .xlsx, .parquet or .json file.",
    ),
]


def flag(metavar: str, meaning: str, *names: str) -> Any:
    return Option(*names, metavar=metavar, help=meaning)


Repeatable = list[str] | None


@dataclass(frozen=True)
class Selecting:
    observable: Annotated[Repeatable, flag("REGEX", "Only these observables.", "--observable")] = (
        None
    )
    frame: Annotated[Repeatable, flag("REGEX", "Only these frames.", "--frame")] = None
    series: Annotated[Repeatable, flag("REGEX", "Only these series.", "--series")] = None
    time_from: Annotated[
        str | None, flag("TIME", "From this date, time, or hh:mm:ss of each day.", "--from")
    ] = None
    time_to: Annotated[str | None, flag("TIME", "Up to and with this one.", "--to")] = None
    scope: Annotated[
        Repeatable, flag("SCOPE", "Only these frames: Gateway=GW2,Product=FUT.", "--scope")
    ] = None

    def selection(self, **more: Any) -> "Selection":
        from engine.core.selection import Selection

        names = {name: any_of(getattr(self, name)) for name in ("observable", "frame", "series")}
        filters: dict[str, Any] = (
            asdict(self) | names | {"scope": ",".join(self.scope or ())} | more
        )
        return Selection(**filters)


@dataclass(frozen=True)
class SelectingAnomalies(Selecting):
    kinds: Annotated[
        Repeatable,
        flag("KIND,...", "pulse, mean_change, trend, pattern, gap, relation or limit.", "--kind"),
    ] = None
    direction: Annotated[str | None, flag("WAY", "up or down.", "--direction")] = None
    min_severity: Annotated[float, flag("N", "The least severity, 0 to 100.")] = 0
    alerts_only: Annotated[bool, Option("--alerts-only", help="Only alerts.")] = False

    def selection(self, **more: Any) -> "Selection":
        return super().selection(kinds=_names(self.kinds or []), **more)


@dataclass(frozen=True)
class ReadingFlags:
    time: Annotated[
        Repeatable, flag("COL[,COL]", "The time column, or date and time.", "--time")
    ] = None
    key: Annotated[Repeatable, flag("COL[,COL]", "The columns that name the frame.", "--key")] = (
        None
    )
    values: Annotated[Repeatable, flag("COL,...", "The columns to monitor.", "--values")] = None
    bucket: Annotated[
        str | None, flag("LENGTH", "Treat rows as events, and count them per 1min, say.")
    ] = None
    minus: Annotated[
        str | None, flag("COL", "Subtract this from the --values column, for a latency.", "--minus")
    ] = None
    statistics: Annotated[
        Repeatable, flag("A,B", "Of each bucket, besides Count: Sum, Mean, Median, Max, P99, ...")
    ] = None
    timezone: Annotated[str | None, flag("ZONE", "The zone of stamps with no offset.")] = None
    calendar: Annotated[str | None, flag("CODE", "An exchange calendar, such as XETR.")] = None
    preset: Annotated[
        Repeatable, flag("NAME,...", "classic, daily, intraday, offline or transactions.")
    ] = None
    duplicates: Annotated[str | None, flag("RULE", "For a repeated stamp: last, sum or mean.")] = (
        None
    )
    delimiter: Annotated[str | None, flag("CHAR", "What separates cells.")] = None
    decimal: Annotated[str | None, flag("CHAR", "The decimal mark: a point or a comma.")] = None
    encoding: Annotated[str | None, flag("NAME", "The text encoding, such as cp1252.")] = None
    date: Annotated[
        str | None, flag("DATE", "The day of rows that have only a time of day.", "--date")
    ] = None
    date_order: Annotated[str | None, flag("ORDER", "For 03/04/2020: dmy or mdy.")] = None
    time_unit: Annotated[
        str | None, flag("UNIT", "Of a time in numbers: s, ms, hhmmss+3, 5min.")
    ] = None
    data_type: Annotated[str | None, flag("TYPE", "daily or intraday.")] = None
    sheet: Annotated[str | None, flag("NAME", "The sheet of a workbook.")] = None
    header_line: Annotated[int | None, flag("N", "The line of column names; 0 for none.")] = None
    series_column: Annotated[str | None, flag("COL", "The column that names the series.")] = None
    wide: Annotated[bool | None, Option("--wide", help="Make each value column a frame.")] = None
    keep_strays: Annotated[
        bool | None, Option("--keep-strays", help="Keep rows stamped far from all others.")
    ] = None
    settings: Annotated[
        Repeatable,
        flag("KEY=VALUE", "Any setting of an observable: detection.sensitivity=2.", "--set"),
    ] = None

    def options(self) -> dict[str, Any]:
        """The flags as the keyword arguments of `scan` and `add`."""
        from engine.settings import merge, observable_table

        options = {name: value for name, value in asdict(self).items() if value is not None}
        for role in {"time", "key", "values", "statistics", "preset"} & options.keys():
            options[role] = _names(options[role])
        for assignment in options.pop("settings", ()):
            options = merge(options, _nested(assignment))
        return observable_table(options)


def any_of(patterns: Repeatable) -> str | None:
    """One pattern for a flag that may have been given several times."""
    from engine.core.patterns import check_pattern

    if not patterns or len(patterns) == 1:
        return patterns[0] if patterns else None
    return "|".join(f"(?:{check_pattern(pattern)})" for pattern in patterns)


def _names(texts: list[str]) -> list[str]:
    """The names in lists with commas.

    A name with a comma in it goes in double quotes, as in CSV.
    """
    import csv

    rows = (next(csv.reader([text], skipinitialspace=True), []) for text in texts)
    return [name.strip() for row in rows for name in row]


def _nested(assignment: str) -> dict[str, Any]:
    key, is_assignment, text = assignment.partition("=")
    if not is_assignment:
        raise InputError(f"--set {assignment} has no value. Write it as --set KEY=VALUE.")
    try:
        value = tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        value = text  # a word without quotes
    for name in reversed(key.strip().split(".")):
        value = {name: value}
    return value
