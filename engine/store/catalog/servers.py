"""What differs between SQLite, MySQL and PostgreSQL as the home of the catalog.

On each, a transaction sees one state from start to end, and writers take turns.
"""

import os
from typing import Any

import sqlalchemy as sa

from engine.core.errors import InputError
from engine.core.sql.servers import (
    MYSQL,
    POSTGRESQL,
    SQLITE,
    code_of,
    parse_url,
    remedy_for_refusal,
    server_engine,
)
from engine.store.catalog import schema

_PATIENCE = 10  # seconds for which a server may be silent: no statement here takes long
_TURN = {  # the first statement of a writer, so that it sees all that those before it wrote
    MYSQL: "SELECT value FROM counters WHERE topic = 'data' FOR UPDATE",
    POSTGRESQL: "LOCK TABLE counters IN EXCLUSIVE MODE",
}
_RIGHTS = "Ask for the right to create, change and write tables in that database."
_UTF8 = "Keep the catalog in a database whose encoding is UTF8."
_REMEDIES = {1142: _RIGHTS, "42501": _RIGHTS, "3F000": _RIGHTS, "22P05": _UTF8}


def catalog_url(text: str, password_env: str | None) -> sa.URL:
    if (url := parse_url(text)) is None:
        raise InputError(
            "store.catalog_url cannot be used. "
            "Write it as mysql://user@host/database or postgresql://user@host/database."
        )
    if not password_env:
        return url
    if password_env not in os.environ:
        raise InputError(f"{password_env} is not set. Put the catalog's password in it.")
    return url.set(password=os.environ[password_env])


def catalog_engine(url: sa.URL) -> sa.Engine:
    if url.get_backend_name() == SQLITE:
        engine = sa.create_engine(url, connect_args={"timeout": 60}, max_overflow=-1)
        _take_over_sqlite_transactions(engine)
        return engine
    pool = {"pool_pre_ping": True, "max_overflow": -1}
    return server_engine(url, _PATIENCE, _PATIENCE, isolation_level="REPEATABLE READ", **pool)


def take_turn(connection: sa.Connection) -> None:
    """Wait for other writers. In SQLite, beginning the transaction did."""
    if statement := _TURN.get(connection.dialect.name):
        connection.exec_driver_sql(statement).close()


def continue_ids(connection: sa.Connection) -> None:
    """PostgreSQL does not notice rows that came with their ids, and would give those out again."""
    if connection.dialect.name == POSTGRESQL:
        for table in schema.metadata.sorted_tables:
            if "id" in table.c:
                sequence = sa.func.pg_get_serial_sequence(table.name, "id")
                connection.execute(sa.select(sa.func.setval(sequence, sa.func.max(table.c.id))))


def remedy_for(error: sa.exc.DBAPIError, reason: str) -> str:
    if remedy := remedy_for_refusal(error, reason) or _REMEDIES.get(code_of(error)):
        return remedy
    if "full" in reason or "disk I/O" in reason or "No space" in reason:
        return "The disk may be full: free some space and try again."
    if "malformed" in reason or "not a database" in reason:
        return "Restore it from a backup."
    return "Check that it can be reached and written, and try again."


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
