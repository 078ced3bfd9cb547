"""A read-only connection, whose failures become sentences that never hold the password."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import sqlalchemy as sa

from engine.core.errors import InputError, SourceError, TapewatchError
from engine.core.sql.servers import (
    MYSQL,
    POSTGRESQL,
    SQLITE,
    code_of,
    parse_url,
    reason_for,
    remedy_for_refusal,
    server_engine,
)
from engine.ingest.settings import ConnectionSettings
from engine.ingest.sql.settings import SqlSettings

_CONNECT_SECONDS = 10
_SILENT_SECONDS = 900  # a server may sort for minutes before it sends the first row
_SESSION = {
    SQLITE: ["PRAGMA query_only = ON"],
    POSTGRESQL: [
        "SET TRANSACTION READ ONLY",
        f"SET LOCAL idle_in_transaction_session_timeout = '{_SILENT_SECONDS}s'",
        "SET LOCAL DateStyle = ISO",  # these three are the forms that the driver reads, and whole
        "SET LOCAL IntervalStyle = postgres",
        "SET LOCAL extra_float_digits = 3",
    ],
    MYSQL: [
        "SET SESSION TRANSACTION READ ONLY",
        f"SET SESSION time_zone = '+00:00', net_write_timeout = {_SILENT_SECONDS}",
    ],
}
_MAY_READ = "Check the table's name, or ask for the right to read it."
_REMEDIES = {  # by MySQL's error number or PostgreSQL's SQLSTATE
    1054: "Check the column's name.",
    1142: _MAY_READ,
    1143: "Ask for the right to read that column.",
    1146: "Check the table's name.",
    "42501": _MAY_READ,
    "55000": "If it is a materialized view, refresh it.",
}


def database_url(source: SqlSettings, default: ConnectionSettings, base_dir: Path) -> sa.URL:
    written = source.url or default.url
    if not written:
        raise InputError("The source names no database. Give --url, or set a default connection.")
    if (url := parse_url(written)) is None:
        raise InputError(
            "The database URL cannot be read. Write it as mysql://user@host:3306/database or "
            "postgresql://user@host:5432/database, and name the password's variable with "
            "--password-env."
        )
    # The default password goes only to the default server.
    if variable := source.password_env or (None if source.url else default.password_env):
        if variable not in os.environ:
            raise InputError(
                f"The environment variable {variable} is not set. Put the password in it."
            )
        url = url.set(password=os.environ[variable])
    if url.get_backend_name() == SQLITE and "uri" not in url.query:
        path = base_dir / Path(url.database or "").expanduser()
        if not path.is_file():  # connecting would create it
            raise InputError(f"There is no database file {url.database!r}. Check the URL.")
        url = url.set(database=str(path))
    return url


@contextmanager
def read_only(url: sa.URL) -> Iterator[sa.Connection]:
    connection = driver = None
    try:
        engine = server_engine(url, _CONNECT_SECONDS, _SILENT_SECONDS, poolclass=sa.NullPool)
        connection = engine.connect()
        driver = connection.connection.dbapi_connection
        for statement in _SESSION.get(url.get_backend_name(), ()):
            connection.exec_driver_sql(statement)
        if url.get_backend_name() == POSTGRESQL:  # or it works on when nobody waits any more
            seconds = int(str(url.query.get("read_timeout", _SILENT_SECONDS)))
            connection.exec_driver_sql(f"SET LOCAL statement_timeout = '{seconds}s'")
        yield connection
    except sa.exc.SQLAlchemyError as error:
        raise _explained(error, url, connected=connection is not None) from None
    finally:
        if unread := getattr(driver, "_result", None):
            unread.unbuffered_active = False  # or PyMySQL's finalisers read from a closed socket
        if connection is not None:
            with suppress(sa.exc.SQLAlchemyError):
                connection.invalidate()  # a polite close would first fetch every unread row
                connection.close()


def _explained(error: sa.exc.SQLAlchemyError, url: sa.URL, connected: bool) -> TapewatchError:
    reason = reason_for(error, url)
    server = f"{url.host}:{url.port}" if url.port else url.host or url.database
    remedy = remedy_for_refusal(error, reason) or _REMEDIES.get(code_of(error))
    if isinstance(error, sa.exc.ProgrammingError | sa.exc.DataError) or "not a database" in reason:
        remedy = remedy or "Check the URL and the table."
    if remedy:
        return InputError(f"The database at {server} refused: {reason}. {remedy}")
    if connected:
        return SourceError(f"The database at {server} broke off: {reason}. Update again later.")
    return SourceError(
        f"The database at {server} cannot be reached: {reason}. "
        "Check the host and the port, and that it is running."
    )
