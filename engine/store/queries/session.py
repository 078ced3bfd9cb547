"""Builds DuckDB queries over parts. Users' text is only ever passed as data."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any

import duckdb
import pyarrow as pa

from engine.core.errors import TapewatchError
from engine.store.queries.scope import Scope

_FILES_REMEMBERED = 500


class _Database:
    """The process's DuckDB database.

    In memory, and holding no data: opening one for each query would cost more than most do.
    """

    def __init__(self) -> None:
        offline = {"autoinstall_known_extensions": False, "autoload_known_extensions": False}
        self.connection = duckdb.connect(config={**offline, "temp_directory": ""})
        self.connection.execute("SET GLOBAL parquet_metadata_cache = true")  # parts never change
        self._files: set[str] = set()
        self._most_at_once = 0

    def note(self, paths: Sequence[str]) -> None:
        """It never forgets a file, even a deleted one, so in time a new one takes its place."""
        self._files.update(paths)
        self._most_at_once = max(self._most_at_once, len(paths))
        if len(self._files) > _FILES_REMEMBERED + 4 * self._most_at_once:
            _database.cache_clear()


@cache
def _database() -> _Database:
    return _Database()


@contextmanager
def _explaining_lack_of_memory() -> Iterator[None]:
    try:
        yield
    except (duckdb.Error, OSError) as error:  # Arrow passes a stream's errors on as OSError
        if "Out of Memory Error" not in str(error):
            raise
        raise TapewatchError(
            "Memory ran out in a query of the store. "
            "Select fewer series or a shorter time, or use a larger machine."
        ) from None


class SqlSession:
    """One reader's connection, with the tables and parameters that its SQL refers to."""

    def __init__(self) -> None:
        self._database = _database()
        self._cursor = self._database.connection.cursor()
        self._parameters: dict[str, Any] = {}
        self._tables = 0

    def value(self, value: Any) -> str:
        name = f"p{len(self._parameters)}_"
        self._parameters[name] = value
        return f"${name}"

    def table(self, table: pa.Table) -> str:
        self._tables += 1
        name = f"given_{self._tables}"
        self._cursor.register(name, table)
        return name

    def files(self, paths: Sequence[str], schema: pa.Schema) -> str:
        if not paths:
            return self.table(schema.empty_table())
        self._database.note(paths)
        # DuckDB reads these three as wildcards, and a workspace's folder may have them.
        literal = ["".join(f"[{c}]" if c in "[*?" else c for c in path) for path in paths]
        return f"read_parquet({self.value(literal)}, hive_partitioning = false)"

    def within(self, source: str, scope: Scope) -> str:
        """The rows of `source`, which has frame, series and time, that lie in the scope."""
        tests = [f"time BETWEEN {scope.first:d} AND {scope.last:d}"]
        for column, names in (("frame", scope.frames), ("series", scope.series)):
            if names is not None and len(names) == 1:
                tests.append(f"{column} = {self.value(names[0])}")
            elif names is not None:
                tests.append(self._among(column, pa.array(names, pa.string())))
        rows = f"SELECT * FROM {source} WHERE {' AND '.join(tests)}"
        if scope.keeps:
            times = self.fetch(f"SELECT DISTINCT time FROM ({rows})")["time"].to_numpy()
            rows += f" AND {self._among('time', pa.array(times[scope.keeps(times)]))}"
        return f"({rows})"

    def fetch(self, sql: str) -> pa.Table:
        with _explaining_lack_of_memory():
            return self._execute(sql).to_arrow_table()

    def stream(self, sql: str, rows: int) -> Iterator[pa.Table]:
        """A query's rows in at least one table, so that an empty result still has its columns."""
        with _explaining_lack_of_memory():
            reader = self._execute(sql).to_arrow_reader(rows)
            yield reader.schema.empty_table()
            for batch in reader:
                yield pa.Table.from_batches([batch])

    def _among(self, column: str, wanted: pa.Array) -> str:
        return f"{column} IN (SELECT item FROM {self.table(pa.table({'item': wanted}))})"

    def _execute(self, sql: str) -> duckdb.DuckDBPyRelation:
        used = {name: value for name, value in self._parameters.items() if f"${name}" in sql}
        return self._cursor.sql(sql, params=used)
