"""What a SQL column holds, how to select it so that nothing is lost, and how to match an ID."""

from collections.abc import Sequence
from datetime import datetime
from decimal import Decimal, InvalidOperation
from enum import Enum, auto
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import sqlalchemy as sa
from sqlalchemy.dialects import mysql

from engine.core.sql.servers import MYSQL, POSTGRESQL, SQLITE
from engine.ingest.cells.text import EXACT, Column, python_column, text_column


class Holds(Enum):
    TEXT = auto()
    INTEGERS = auto()
    NUMBERS = auto()
    SINGLES = auto()  # floats of 4 bytes, which servers round as they send them
    MONEY = auto()  # sent with a currency sign, in the server's locale
    INSTANTS = auto()  # MySQL's TIMESTAMP, which the session asks for in UTC
    OPEN_TIMES = auto()  # PostgreSQL's dates and stamps, which may be infinite
    PRINTED = auto()  # read as PostgreSQL prints it: Python would drop a zone, or refuse 24:00
    CUSTOM = auto()  # an enum, or an extension's type such as citext; also read as printed
    OTHER = auto()


# By the type codes in a result's heading, which also sees through views and domains.
_BY_CODE = {
    MYSQL: {
        **dict.fromkeys((15, 247, 248, 249, 250, 251, 252, 253, 254), Holds.TEXT),
        **dict.fromkeys((1, 2, 3, 8, 9), Holds.INTEGERS),
        **dict.fromkeys((0, 5, 246), Holds.NUMBERS),  # DECIMAL and DOUBLE
        4: Holds.SINGLES,
        7: Holds.INSTANTS,
    },
    POSTGRESQL: {
        **dict.fromkeys((19, 25, 1042, 1043), Holds.TEXT),
        **dict.fromkeys((20, 21, 23), Holds.INTEGERS),
        **dict.fromkeys((701, 1700), Holds.NUMBERS),  # double precision and numeric
        **dict.fromkeys((1082, 1114, 1184), Holds.OPEN_TIMES),
        **dict.fromkeys((16, 17, 1186), Holds.OTHER),  # boolean, bytea and interval
        700: Holds.SINGLES,
        790: Holds.MONEY,
    },
}
_NUMERIC = (Holds.INTEGERS, Holds.NUMBERS, Holds.SINGLES, Holds.MONEY)
_FIRST_CUSTOM_TYPE = 16384
_EARLIEST, _LATEST = sa.text("'0001-01-03'"), sa.text("'9999-12-29'")  # for Python, in any zone


def holds_by_code(dialect: str, code: Any) -> Holds:
    if dialect == POSTGRESQL:
        unlisted = Holds.CUSTOM if code >= _FIRST_CUSTOM_TYPE else Holds.PRINTED
        return _BY_CODE[dialect].get(code, unlisted)
    return _BY_CODE[dialect].get(code, Holds.OTHER)


def holds_by_type(declared: Any) -> Holds:
    if isinstance(declared, sa.String):
        return Holds.TEXT
    if isinstance(declared, sa.Integer):
        return Holds.INTEGERS
    return Holds.NUMBERS if isinstance(declared, sa.Numeric | sa.Float) else Holds.OTHER


def selected(column: sa.ColumnElement[Any], holds: Holds, dialect: str) -> sa.ColumnElement[Any]:
    """The expression whose cells reach Python whole."""
    match holds:
        case Holds.SINGLES if dialect == MYSQL:
            return column + sa.literal_column("0e0")
        case Holds.SINGLES:
            return sa.cast(column, sa.Double)
        case Holds.MONEY:
            return sa.cast(column, sa.Numeric)
        case Holds.OPEN_TIMES:
            return sa.case((column.between(_EARLIEST, _LATEST), column))
        case Holds.PRINTED | Holds.CUSTOM:
            return sa.func.nullif(sa.func.concat(column), sa.literal_column("''"))
    return column


def column_of(cells: Sequence[Any], holds: Holds) -> Column:
    if holds is Holds.INSTANTS:
        stamps = [cell if isinstance(cell, datetime) else None for cell in cells]
        return pa.chunked_array([stamps], pa.timestamp("us", "UTC"))
    if holds is Holds.SINGLES:
        return _as_entered(pa.chunked_array([cells], pa.float64()))
    is_decimal = set(map(type, cells)) - {type(None)} == {Decimal}
    column = text_column(list(map(_decimal_text, cells))) if is_decimal else python_column(cells)
    is_empty = holds in _NUMERIC and column.null_count == len(column)
    return column.cast(pa.int64()) if is_empty else column


def _as_entered(singles: Column) -> Column:
    """Whole numbers as they are, and fractions in their fewest digits: 0.1, not 0.10000000149."""
    shortest = singles.cast(pa.float32()).cast(pa.string()).cast(pa.float64())
    return pc.if_else(pc.equal(pc.floor(singles), singles), singles, shortest)


def _decimal_text(cell: Decimal | None) -> str:
    """As text, since a stamp with nanoseconds has more digits than a float."""
    if cell is None or cell.is_nan():
        return ""
    written = f"{cell:f}"
    return written + EXACT if "." in written else written


def same_id(
    column: sa.ColumnElement[Any], holds: Holds, dialect: str, given: int | str
) -> sa.ColumnElement[bool]:
    """The server's own test for an ID, which can use an index but may ignore case and accents.

    Raises ValueError for what is no number where one is needed: to MySQL, 'abc' equals 0.
    """
    if holds is Holds.INTEGERS:
        return column == int(given)
    if dialect == POSTGRESQL:
        return column == sa.type_coerce(str(given), _OfTheColumn())
    if dialect == MYSQL and holds in _NUMERIC:
        try:
            number = Decimal(given)
        except InvalidOperation:
            raise ValueError(given) from None
        return column == number
    return column == (str(given) if holds is Holds.TEXT else given)


def same_letters(
    column: sa.ColumnElement[Any], dialect: str, given: int | str
) -> sa.ColumnElement[bool]:
    """Whether a column of text holds just this ID, whatever its collation."""
    if dialect == MYSQL:
        as_utf8 = sa.cast(column, mysql.CHAR(charset="utf8mb4"))
        return sa.func.hex(as_utf8) == str(given).encode().hex().upper()
    if dialect == POSTGRESQL:
        return sa.cast(column, sa.Text).collate("C") == str(given)
    return column.collate("BINARY") == str(given) if dialect == SQLITE else sa.true()


class _OfTheColumn(sa.types.UserDefinedType[str]):
    """Sent with no type, so that PostgreSQL reads it as a uuid, a number or an enum as needed."""

    cache_ok = True
