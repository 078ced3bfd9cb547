"""The statements that read one observable's rows. Names are quoted and values are bound."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Any

import pyarrow as pa
import sqlalchemy as sa

from engine.core.errors import InputError, suggest
from engine.ingest.cells.text import Column, python_column
from engine.ingest.notes import quoted
from engine.ingest.sql.connection import MYSQL
from engine.ingest.sql.settings import SqlSettings
from engine.ingest.table import Table, find_name

SAMPLE_ROWS = 5000
BATCH_ROWS = 50_000


class SqlTable:
    """The rows of a table or view that belong to one source."""

    def __init__(self, connection: sa.Connection, name: str, source: SqlSettings) -> None:
        self._connection = connection
        self.origin = f"Table {name}"
        inspector = sa.inspect(connection)
        schema, table = _locate(inspector, name)
        self.name = table
        self._table = sa.table(
            sa.quoted_name(table, True), schema=schema and sa.quoted_name(schema, True)
        )
        # Reflection garbles some names, which a query's own heading does not.
        heading = connection.execute(sa.select(sa.text("*")).select_from(self._table).limit(0))
        self.columns = list(heading.keys())
        heading.close()
        for column in self.columns:
            self._table.append_column(sa.column(sa.quoted_name(column, True)))
        self._types = {c["name"]: c["type"] for c in inspector.get_columns(table, schema)}
        primary_key = inspector.get_pk_constraint(table, schema)["constrained_columns"]
        self._primary_key = [column for column in primary_key if column in self.columns]
        self._conditions = []
        if source.id is not None:
            id_column = self.require(source.id_column)
            self._conditions.append(self._table.c[id_column] == self._id(source.id, id_column))
            self.columns.remove(id_column)

    def _id(self, given: int | str, name: str) -> int | str:
        """The ID in the column's type, since MySQL holds that the text 'abc' equals 0."""
        if isinstance(self._types.get(name), sa.String):
            return str(given)
        if not isinstance(self._types.get(name), sa.Integer):
            return given
        try:
            return int(given)
        except ValueError:
            raise InputError(
                f"{name} holds whole numbers, and {quoted(given)} is none. Check the id."
            ) from None

    def require(self, wanted: str) -> str:
        if (name := find_name(wanted, self.columns)) is None:
            remedy = suggest(wanted, self.columns)
            raise InputError(f"{self.origin} has no column {quoted(wanted)}. {remedy}")
        return name

    def sample(self, columns: Sequence[str], latest_by: str | None = None) -> Table:
        query = self._select(columns).limit(SAMPLE_ROWS)
        if latest_by:
            time = self._table.c[latest_by]
            query = query.where(time.is_not(None)).order_by(time.desc())
        return self.table_of(columns, self._connection.execute(query).all())

    def distinct(self, columns: Sequence[str], most: int) -> Table:
        query = self._select(columns).distinct().limit(most)
        return self.table_of(columns, self._connection.execute(query).all())

    def stream(
        self, columns: Sequence[str], order: Sequence[str], bounds: Sequence[tuple[str, Any, Any]]
    ) -> Iterator[Sequence[Any]]:
        """Batches of rows. `bounds` are columns, each with its least and greatest value or None."""
        query = self._select(columns)
        for name, least, greatest in bounds:
            if least is not None:
                query = query.where(self._table.c[name] >= least)
            if greatest is not None:
                query = query.where(self._table.c[name] <= greatest)
        # Of rows that share a frame and a time the last wins, so their order must be fixed.
        ties = [name for name in self._primary_key if name not in order]
        query = query.order_by(*(self._table.c[name] for name in [*order, *ties]))
        result = self._connection.execute(query, execution_options={"stream_results": True})
        return result.partitions(BATCH_ROWS)

    def table_of(self, columns: Sequence[str], rows: Sequence[Any]) -> Table:
        cells = list(zip(*rows, strict=True)) or [()] * len(columns)
        named = {
            name: self._column(name, column) for name, column in zip(columns, cells, strict=True)
        }
        return Table(self.origin, self.name, named)

    def _column(self, name: str, cells: Sequence[Any]) -> Column:
        kind = self._types.get(name)
        if isinstance(kind, sa.TIMESTAMP) and self._connection.dialect.name in MYSQL:
            # MySQL keeps these as instants, and the session asks for them in UTC.
            stamps = [cell if isinstance(cell, datetime) else None for cell in cells]
            return pa.chunked_array([stamps], pa.timestamp("us", "UTC"))
        column = python_column(cells)
        is_numeric = isinstance(kind, sa.Integer | sa.Numeric | sa.Float)
        return (
            column.cast(pa.int64()) if is_numeric and column.null_count == len(column) else column
        )

    def _select(self, columns: Sequence[str]) -> sa.Select:
        return sa.select(*(self._table.c[name] for name in columns)).where(*self._conditions)


def _locate(inspector: sa.Inspector, name: str) -> tuple[str | None, str]:
    """The schema and the table that a name means.

    A dot parts the schema from the table, unless a table has it in its name.
    """
    schema, table = None, name
    if "." in name and not (inspector.default_schema_name and inspector.has_table(name)):
        schema, table = name.split(".", 1)
        if schema not in (schemas := inspector.get_schema_names()):
            raise InputError(
                f"The database has no schema {quoted(schema)}. {suggest(schema, schemas)}"
            )
    if schema is None and inspector.default_schema_name is None:
        raise InputError("The URL names no database. End it with the database's name.")
    if not inspector.has_table(table, schema):
        tables = [*inspector.get_table_names(schema), *inspector.get_view_names(schema)]
        raise InputError(f"The database has no table {quoted(name)}. {suggest(table, tables)}")
    return schema, table
