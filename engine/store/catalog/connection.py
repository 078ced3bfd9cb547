"""The connection to the SQL catalog: transactions, change counters and the format version."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Literal

import sqlalchemy as sa
from filelock import FileLock

from engine.core.errors import InputError, StoreError
from engine.core.sql.servers import SQLITE, reason_for
from engine.store.catalog import schema, servers
from engine.store.settings import StoreSettings

SQLITE_FILE = "catalog.sqlite"
MOVED_FILE = "catalog.moved"  # says that the catalog was changed on a server, and on which

Topic = Literal["data", "runs", "labels", "models", "incidents", "accounts"]
TOPICS: tuple[Topic, ...] = ("data", "runs", "labels", "models", "incidents", "accounts")


class Catalog:
    def __init__(self, url: sa.URL) -> None:
        self._url = url
        self._engine = servers.catalog_engine(url)
        self._moved_file: Path | None = None  # to be written with the first change

    @classmethod
    def in_folder(cls, folder: Path) -> "Catalog":
        catalog = cls(sa.URL.create("sqlite", database=str(folder / SQLITE_FILE)))
        catalog._bring_up_to_date(folder)
        return catalog

    @classmethod
    def open(cls, folder: Path, settings: StoreSettings) -> "Catalog":
        """The catalog that the settings name. An empty one on a server copies the folder's own."""
        has_moved = (folder / MOVED_FILE).exists()
        if not settings.catalog_url:
            if has_moved:
                raise _moved_away(folder)
            return cls.in_folder(folder)
        catalog = cls(servers.catalog_url(settings.catalog_url, settings.password_env))
        catalog._bring_up_to_date(folder)
        if (has_moved or (folder / SQLITE_FILE).exists()) and catalog._is_empty():
            if has_moved:
                raise _moved_away(folder)
            with FileLock(folder / "format.lock"):
                if catalog._is_empty():
                    cls.in_folder(folder).copy_to(catalog)
        if catalog._url.get_backend_name() != SQLITE:
            catalog._moved_file = folder / MOVED_FILE
        return catalog

    @contextmanager
    def reading(self) -> Iterator[sa.Connection]:
        """A transaction in which every query sees the same state."""
        with self._explaining_errors(), self._engine.begin() as connection:
            yield connection

    @contextmanager
    def writing(self, topic: Topic | None) -> Iterator[sa.Connection]:
        """One transaction, which counts as a change of the topic. Writers take turns."""
        with self._changing() as connection:
            servers.take_turn(connection)
            if topic:
                count_change(connection, topic)
            yield connection
        if topic and (moved_file := self._moved_file):
            self._moved_file = None
            with suppress(OSError):
                moved_file.write_text(self._place, encoding="utf-8")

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
            servers.continue_ids(target)

    def close(self) -> None:
        self._engine.dispose()

    @property
    def _place(self) -> str:
        """Where it is, with no password and no options."""
        url, backend = self._url, self._url.get_backend_name()
        if backend == SQLITE:
            return str(url.database)
        return str(sa.URL.create(backend, url.username, None, url.host, url.port, url.database))

    @contextmanager
    def _changing(self) -> Iterator[sa.Connection]:
        engine = self._engine.execution_options(writes=True)
        with self._explaining_errors(), engine.begin() as connection:
            yield connection

    def _bring_up_to_date(self, folder: Path) -> None:
        if self._is_current():
            return
        from engine.store.catalog.migrations import upgrade

        with FileLock(folder / "upgrade.lock"):
            if self._is_current():  # another has upgraded it meanwhile, and may be writing
                return
            with self._changing() as connection:
                upgrade(connection)
                servers.continue_ids(connection)
                counted = set(connection.scalars(sa.select(schema.counters.c.topic)))
                for topic in set(TOPICS) - counted:
                    connection.execute(schema.counters.insert().values(topic=topic, value=0))

    def _is_empty(self) -> bool:
        return not any(self.versions().values())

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
            reason = reason_for(error, self._url)
            remedy = servers.remedy_for(error, reason)
            raise StoreError(f"The catalog {self._place} failed ({reason}). {remedy}") from None


def _moved_away(folder: Path) -> InputError:
    """The folder's own catalog lacks all that was done since it was copied to a server."""
    place = (folder / MOVED_FILE).read_text(encoding="utf-8", errors="replace")
    return InputError(
        f"This workspace's catalog is at {place}. Set store.catalog_url to that again. "
        "To move the catalog elsewhere, make a backup and go on with the copy. "
        f"If that database is lost, restore a backup, or delete {folder / MOVED_FILE} "
        "to go on without what it held."
    )


def count_change(connection: sa.Connection, topic: Topic) -> None:
    row = schema.counters.update().where(schema.counters.c.topic == topic)
    connection.execute(row.values(value=schema.counters.c.value + 1))


def version_of(connection: sa.Connection, topic: Topic) -> int:
    return read_versions(connection)[topic]


def read_versions(connection: sa.Connection) -> dict[str, int]:
    # Plain SQL: this runs many times for each page, and building a statement costs more than it.
    rows = connection.exec_driver_sql("SELECT topic, value FROM counters")
    return {row[0]: row[1] for row in rows}
