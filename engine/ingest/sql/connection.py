"""A read-only connection, whose failures become sentences that never hold the password."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import sqlalchemy as sa

from engine.core.errors import InputError, SourceError, TapewatchError
from engine.ingest.settings import ConnectionSettings
from engine.ingest.sql.settings import SqlSettings

MYSQL = ("mysql", "mariadb")
_CONNECT_SECONDS = 10
_SILENT_SECONDS = 900  # a server may sort for minutes before it sends the first row
_READ_ONLY = {
    "sqlite": ["PRAGMA query_only = ON"],
    "postgresql": [
        "SET TRANSACTION READ ONLY",
        f"SET LOCAL statement_timeout = '{_SILENT_SECONDS}s'",
    ],
    **dict.fromkeys(
        MYSQL,
        (
            "SET SESSION TRANSACTION READ ONLY",
            f"SET SESSION time_zone = '+00:00', net_write_timeout = {_SILENT_SECONDS}",
        ),
    ),
}
_LIBPQ_DRIVERS = ("psycopg", "psycopg2")
_SIGN_IN = "Check the user name, and the password in the variable that password_env names."
_REMEDIES = {  # by MySQL's error number
    1044: "Check the database's name, or ask for the right to read it.",
    1045: _SIGN_IN,
    1049: "Check the database's name in the URL.",
    1046: "End the URL with the database's name.",
    1054: "Check the column's name.",
    1142: "Check the table's name, or ask for the right to read it.",
    1143: "Ask for the right to read that column.",
    1146: "Check the table's name.",
    1698: _SIGN_IN,
}


def database_url(source: SqlSettings, default: ConnectionSettings, base_dir: Path) -> sa.URL:
    written = source.url or default.url
    if not written:
        raise InputError("The source names no database. Give --url, or set a default connection.")
    try:
        url = sa.make_url(written)
        if "@" in f"{url.host}{url.database}" and url.get_backend_name() != "sqlite":
            raise ValueError  # the rest of a password, which must not be shown as the host
    except (sa.exc.ArgumentError, ValueError):
        raise InputError(
            "The database URL cannot be read. Write it as mysql://user@host:3306/database, "
            "and name the password's variable with --password-env."
        ) from None
    if url.drivername in MYSQL:
        url = url.set(drivername="mysql+pymysql")
    # The default password goes only to the default server.
    if variable := source.password_env or (None if source.url else default.password_env):
        if variable not in os.environ:
            raise InputError(
                f"The environment variable {variable} is not set. Put the password in it."
            )
        url = url.set(password=os.environ[variable])
    if url.get_backend_name() == "sqlite" and "uri" not in url.query:
        path = base_dir / Path(url.database or "").expanduser()
        if not path.is_file():  # connecting would create it
            raise InputError(f"There is no database file {url.database!r}. Check the URL.")
        url = url.set(database=str(path))
    return url


@contextmanager
def read_only(url: sa.URL) -> Iterator[sa.Connection]:
    connection = driver = None
    try:
        connection = _connect(url)
        driver = connection.connection.dbapi_connection
        for statement in _READ_ONLY.get(url.get_backend_name(), ()):
            connection.exec_driver_sql(statement)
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


def _connect(url: sa.URL) -> sa.Connection:
    try:
        driver = url.get_driver_name()
        options = {name: n for name, n in _timeouts(driver).items() if name not in url.query}
        if driver == "pymysql" and url.password:  # the driver would encode it as Latin-1
            options["password"] = url.password.encode()
        connection = sa.create_engine(url, poolclass=sa.NullPool, connect_args=options).connect()
    except (sa.exc.NoSuchModuleError, ImportError):
        raise InputError(
            f"No driver for {url.drivername!r} is installed. Install one, or check the URL."
        ) from None
    except (sa.exc.ArgumentError, TypeError, ValueError):
        raise InputError(
            "The driver does not accept the database URL. Check its options."
        ) from None
    if "read_timeout" in options:  # a frozen server never greets, but a query may take long
        connection.connection.dbapi_connection._read_timeout = _SILENT_SECONDS  # type: ignore[union-attr]
    return connection


def _timeouts(driver: str) -> dict[str, object]:
    if driver == "pymysql":
        return dict.fromkeys(("connect_timeout", "read_timeout"), _CONNECT_SECONDS)
    if driver in _LIBPQ_DRIVERS:  # the probes notice a host that has gone
        probes = {"keepalives_idle": 30, "keepalives_interval": 10, "keepalives_count": 3}
        return {"connect_timeout": _CONNECT_SECONDS, **probes}
    return {"timeout": _SILENT_SECONDS} if driver == "pg8000" else {}


def _explained(error: sa.exc.SQLAlchemyError, url: sa.URL, connected: bool) -> TapewatchError:
    details = getattr(error, "orig", error).args or ("",)
    reason = " ".join(str(details[-1]).split()).rstrip(".")
    if url.password:
        reason = reason.replace(url.password, "***")
    server = f"{url.host}:{url.port}" if url.port else url.host or url.database
    remedy = _REMEDIES.get(details[0]) if isinstance(details[0], int) else None
    if "authentication" in reason.lower():
        remedy = _SIGN_IN
    elif isinstance(error, sa.exc.ProgrammingError) or "not a database" in reason:
        remedy = remedy or "Check the URL and the table."
    if remedy:
        return InputError(f"The database at {server} refused: {reason}. {remedy}")
    if connected:
        return SourceError(f"The database at {server} broke off: {reason}. Update again later.")
    return SourceError(
        f"The database at {server} cannot be reached: {reason}. "
        "Check the host and the port, and that it is running."
    )
