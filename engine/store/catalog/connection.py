"""The connection to the SQL catalog: transactions, change counters and the format version."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal

import sqlalchemy as sa
from filelock import FileLock

from engine.core.errors import InputError, StoreError
from engine.store.catalog import schema
from engine.store.settings import StoreSettings

SQLITE_FILE = "catalog.sqlite"
_PATIENCE = 10  # seconds for which a server may be silent: no statement here takes long
_TIMEOUTS = ("connect_timeout", "read_timeout", "write_timeout")

Topic = Literal["data", "runs", "labels", "models", "incidents", "accounts"]
TOPICS: tuple[Topic, ...] = ("data", "runs", "labels", "models", "incidents", "accounts")


class Catalog:
    def __init__(self, url: sa.URL) -> None:
        self._url = url
        if url.get_backend_name() == "sqlite":
            self._engine = sa.create_engine(url, connect_args={"timeout": 60}, max_overflow=-1)
            _take_over_sqlite_transactions(self._engine)
        else:
            limits = _TIMEOUTS if url.get_driver_name() == "pymysql" else ()
            options = {name: _PATIENCE for name in limits if name not in url.query}
            self._engine = sa.create_engine(
                url, connect_args=options, pool_pre_ping=True, max_overflow=-1
            )

    @classmethod
    def in_folder(cls, folder: Path) -> "Catalog":
        catalog = cls(sa.URL.create("sqlite", database=str(folder / SQLITE_FILE)))
        catalog._bring_up_to_date(folder)
        return catalog

    @classmethod
    def open(cls, folder: Path, settings: StoreSettings) -> "Catalog":
        """The catalog that the settings name. An empty one on a server copies the folder's own."""
        if not settings.catalog_url:
            return cls.in_folder(folder)
        catalog = cls(_server_url(settings.catalog_url, settings.password_env))
        catalog._bring_up_to_date(folder)
        if (folder / SQLITE_FILE).exists() and not any(catalog.versions().values()):
            with FileLock(folder / "format.lock"):
                if not any(catalog.versions().values()):
                    cls.in_folder(folder).copy_to(catalog)
        return catalog

    @contextmanager
    def reading(self) -> Iterator[sa.Connection]:
        """A transaction in which every query sees the same state."""
        with self._explaining_errors(), self._engine.begin() as connection:
            yield connection

    @contextmanager
    def writing(self, topic: Topic | None) -> Iterator[sa.Connection]:
        """One transaction. Counting the change first also makes a topic's writers take turns."""
        engine = self._engine.execution_options(writes=True)
        with self._explaining_errors(), engine.begin() as connection:
            if topic:
                count_change(connection, topic)
            yield connection

    def versions(self) -> dict[str, int]:
        """How often each topic has changed; what was read at the same count is still good."""
        with self.reading() as connection:
            return read_versions(connection)

    def copy_to(self, other: "Catalog") -> None:
        with self.reading() as source, other.writing(None) as target:
            for table in schema.metadata.sorted_tables:
                target.execute(table.delete())
                if rows := source.execute(table.select()).mappings().all():
                    target.execute(table.insert(), [dict(row) for row in rows])

    def close(self) -> None:
        self._engine.dispose()

    def _bring_up_to_date(self, folder: Path) -> None:
        if self._is_current():
            return
        from engine.store.catalog.migrations import upgrade

        with FileLock(folder / "upgrade.lock"), self.writing(None) as connection:
            upgrade(connection)
            counted = set(connection.scalars(sa.select(schema.counters.c.topic)))
            for topic in set(TOPICS) - counted:
                connection.execute(schema.counters.insert().values(topic=topic, value=0))

    def _is_current(self) -> bool:
        with self.reading() as connection:
            if not sa.inspect(connection).has_table("alembic_version"):
                return False
            found = connection.scalar(sa.text("SELECT version_num FROM alembic_version")) or "0"
        if not found.isdigit() or int(found) > schema.FORMAT:
            raise InputError(
                f"This workspace has store format {found}, and this Tapewatch knows formats up to "
                f"{schema.FORMAT}. Upgrade Tapewatch to open it."
            )
        return int(found) == schema.FORMAT

    @contextmanager
    def _explaining_errors(self) -> Iterator[None]:
        try:
            yield
        except sa.exc.DBAPIError as error:
            reason = str(error.orig)
            if self._url.password:
                reason = reason.replace(self._url.password, "***")
            if "full" in reason or "disk I/O" in reason:
                remedy = "The disk may be full: free some space and try again"
            elif "malformed" in reason or "not a database" in reason:
                remedy = "Restore it from a backup"
            else:
                remedy = "Check that it can be reached and written, and try again"
            place = self._url.set(password=None).render_as_string().removeprefix("sqlite:///")
            raise StoreError(f"The catalog {place} failed ({reason}). {remedy}.") from None


def count_change(connection: sa.Connection, topic: Topic) -> None:
    row = schema.counters.update().where(schema.counters.c.topic == topic)
    connection.execute(row.values(value=schema.counters.c.value + 1))


def version_of(connection: sa.Connection, topic: Topic) -> int:
    return read_versions(connection)[topic]


def read_versions(connection: sa.Connection) -> dict[str, int]:
    # Plain SQL: this runs many times for each page, and building a statement costs more than it.
    rows = connection.exec_driver_sql("SELECT topic, value FROM counters")
    return {row[0]: row[1] for row in rows}


def _server_url(text: str, password_env: str | None) -> sa.URL:
    try:
        url = sa.make_url(text)
        if url.drivername in ("mysql", "mariadb"):
            url = url.set(drivername="mysql+pymysql")
        url.get_dialect().import_dbapi()
    except (sa.exc.ArgumentError, ValueError, ImportError):
        raise InputError(
            "store.catalog_url cannot be used. Write it as mysql://user@host/database."
        ) from None
    if not password_env:
        return url
    if password_env not in os.environ:
        raise InputError(f"{password_env} is not set. Put the catalog's password in it.")
    return url.set(password=os.environ[password_env])


def _take_over_sqlite_transactions(engine: sa.Engine) -> None:
    """Begin SQLite's transactions ourselves.

    The driver opens no transaction for reads, and too weak a one for writes.
    """

    @sa.event.listens_for(engine, "connect")
    def stop_implicit_transactions(driver_connection: Any, _record: Any) -> None:
        driver_connection.isolation_level = None

    @sa.event.listens_for(engine, "begin")
    def begin(connection: sa.Connection) -> None:
        writes = connection.get_execution_options().get("writes")
        connection.exec_driver_sql("BEGIN IMMEDIATE" if writes else "BEGIN")
