"""The statements that read one observable's rows. Names are quoted and values are bound."""

from collections.abc import Iterator, Sequence
from typing import Any

import sqlalchemy as sa

from engine.core.errors import InputError, suggest
from engine.core.sql.servers import MYSQL, POSTGRESQL, code_of
from engine.ingest.notes import quoted
from engine.ingest.sql import column_types
from engine.ingest.sql.column_types import Holds
from engine.ingest.sql.settings import SqlSettings
from engine.ingest.table import Table, find_name

SAMPLE_ROWS = 5000
BATCH_ROWS = 50_000
_MIXED_COLLATIONS = 1267  # MySQL's error for an ID with letters that the column cannot hold
_IS_PLAIN = sa.text(
    "SELECT relkind = 'r' AND NOT relhassubclass FROM pg_class WHERE oid = to_regclass(:name)"
)


class SqlTable:
    """The rows of a table or view that belong to one source."""

    def __init__(self, connection: sa.Connection, name: str, source: SqlSettings) -> None:
        self._connection, self._dialect = connection, connection.dialect.name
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
        codes = [column[1] for column in heading.cursor.description]
        heading.close()
        for column in self.columns:
            self._table.append_column(sa.column(sa.quoted_name(column, True)))
        if self._dialect in (MYSQL, POSTGRESQL):
            holds = [column_types.holds_by_code(self._dialect, code) for code in codes]
        else:
            declared = {c["name"]: c["type"] for c in inspector.get_columns(table, schema)}
            holds = [column_types.holds_by_type(declared.get(name)) for name in self.columns]
        self._holds = dict(zip(self.columns, holds, strict=True))
        primary_key = inspector.get_pk_constraint(table, schema)["constrained_columns"]
        self._primary_key = [column for column in primary_key if column in self.columns]
        self._has_places = not self._primary_key and self._is_plain_postgresql_table()
        self._conditions: list[sa.ColumnElement[bool]] = []
        self._id_column = None if source.id is None else self.require(source.id_column)
        if self._id_column and source.id is not None:
            self._conditions = self._id_conditions(self._id_column, source.id)
            self.columns.remove(self._id_column)

    def _is_plain_postgresql_table(self) -> bool:
        """Whether its rows have a place on disk, `ctid`, which mostly follows their arrival."""
        if self._dialect != POSTGRESQL:
            return False
        name = self._connection.dialect.identifier_preparer.format_table(self._table)
        return bool(self._connection.scalar(_IS_PLAIN, {"name": name}))

    def _id_conditions(self, name: str, given: int | str) -> list[sa.ColumnElement[bool]]:
        column, holds = self._table.c[name], self._holds[name]
        try:
            same = column_types.same_id(column, holds, self._dialect, given)
            self._connection.execute(sa.select(column).where(same).limit(0)).close()
        except (ValueError, OverflowError, sa.exc.DBAPIError) as error:
            if isinstance(error, sa.exc.DBAPIError) and not _is_about_a_value(error):
                raise
            kind = "holds whole numbers, and " if holds is Holds.INTEGERS else ""
            raise InputError(f"{name} {kind}cannot hold {quoted(given)}. Check the id.") from None
        if holds in (Holds.TEXT, Holds.CUSTOM):
            return [same, column_types.same_letters(column, self._dialect, given)]
        return [same]

    def similar_id(self) -> str | None:
        """An ID that the server takes for the source's own, as it may GW for gw."""
        if not self._id_column:
            return None
        query = sa.select(self._selected(self._id_column)).where(self._conditions[0]).limit(1)
        found: str | None = self._connection.scalar(query)
        return found

    def require(self, wanted: str) -> str:
        if (name := find_name(wanted, self.columns)) is None:
            remedy = suggest(wanted, self.columns)
            raise InputError(f"{self.origin} has no column {quoted(wanted)}. {remedy}")
        return name

    def sample(self, columns: Sequence[str], latest_by: str | None = None) -> Table:
        query = self._select(columns).limit(SAMPLE_ROWS)
        if latest_by:
            time = self._table.c[latest_by]
            query = query.where(self._selected(latest_by).is_not(None)).order_by(time.desc())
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
        if self._has_places:
            query = query.order_by(sa.column("ctid"))
        result = self._connection.execute(query, execution_options={"stream_results": True})
        return result.partitions(BATCH_ROWS)

    def table_of(self, columns: Sequence[str], rows: Sequence[Any]) -> Table:
        cells = list(zip(*rows, strict=True)) or [()] * len(columns)
        named = {
            name: column_types.column_of(column, self._holds[name])
            for name, column in zip(columns, cells, strict=True)
        }
        return Table(self.origin, self.name, named)

    def _selected(self, name: str) -> sa.ColumnElement[Any]:
        return column_types.selected(self._table.c[name], self._holds[name], self._dialect)

    def _select(self, columns: Sequence[str]) -> sa.Select:
        return sa.select(*map(self._selected, columns)).where(*self._conditions)


def _is_about_a_value(error: sa.exc.DBAPIError) -> bool:
    return isinstance(error, sa.exc.DataError) or code_of(error) == _MIXED_COLLATIONS


def _locate(inspector: sa.Inspector, name: str) -> tuple[str | None, str]:
    """The schema and the table that a name means.

    A dot parts the schema from the table, unless a table has it in its name. Case matters only
    where it tells two names apart.
    """
    schema, table = None, name
    if "." in name and not (inspector.default_schema_name and inspector.has_table(name)):
        wanted, table = name.split(".", 1)
        schemas = inspector.get_schema_names()
        if (schema := _find(wanted, schemas)) is None:
            remedy = suggest(wanted, schemas)
            raise InputError(f"The database has no schema {quoted(wanted)}. {remedy}")
    if schema is None and inspector.default_schema_name is None:
        if inspector.dialect.name == POSTGRESQL:
            raise InputError("This user has no default schema. Give the table as schema.table.")
        raise InputError("The URL names no database. End it with the database's name.")
    if inspector.has_table(table, schema):
        return schema, table
    tables = [*inspector.get_table_names(schema), *inspector.get_view_names(schema)]
    if inspector.dialect.name == POSTGRESQL:
        tables += inspector.get_materialized_view_names(schema)
    if (found := _find(table, tables)) is None:
        raise InputError(f"The database has no table {quoted(name)}. {suggest(table, tables)}")
    return schema, found


def _find(wanted: str, names: Sequence[str]) -> str | None:
    """Quotes around a name, as SQL has them, are no part of it."""
    if wanted in names or (wanted := wanted.strip('"`')) in names:
        return wanted
    alike = [name for name in names if name.lower() == wanted.lower()]
    return alike[0] if len(alike) == 1 else None
