"""From a URL to an engine that gives up on a silent server, and from its errors to sentences."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from typing import Any

import sqlalchemy as sa

from engine.core.errors import InputError

MYSQL, POSTGRESQL, SQLITE = "mysql", "postgresql", "sqlite"
_SAME_BACKEND = {"mariadb": MYSQL, "postgres": POSTGRESQL}
_PROBES = {"keepalives_idle": 30, "keepalives_interval": 10, "keepalives_count": 3}
_SIGN_IN_PACKAGES = {"cryptography": "PyMySQL[rsa]", "pynacl": "PyMySQL[ed25519]"}


def parse_url(text: str) -> sa.URL | None:
    """The URL with one name for each kind of server, and with its driver. None if unreadable."""
    try:
        url = sa.make_url(text)
    except (sa.exc.ArgumentError, ValueError):
        return None
    backend, _, driver = url.drivername.lower().partition("+")
    backend = _SAME_BACKEND.get(backend, backend)
    if backend != SQLITE and "@" in f"{url.host}{url.database}":
        return None  # the rest of a password, which must not be shown as the host
    if isinstance(password := url.query.get("password"), str):
        url = url.difference_update_query(["password"]).set(password=password)
    driver = driver or _usual_driver(backend)
    return url.set(drivername=f"{backend}+{driver}" if driver else backend)


def _usual_driver(backend: str) -> str:
    if backend == POSTGRESQL:
        return "psycopg2" if not find_spec("psycopg") and find_spec("psycopg2") else "psycopg"
    return "pymysql" if backend == MYSQL else ""


def server_engine(url: sa.URL, to_connect: int, to_answer: int, **options: Any) -> sa.Engine:
    """An engine whose connections fail after so many seconds of silence.

    `connect_timeout` and `read_timeout` in the URL take the place of the two limits.
    """
    try:
        engine = sa.create_engine(url, **options)
    except (sa.exc.NoSuchModuleError, ImportError):
        raise InputError(_missing_driver(url)) from None
    except (sa.exc.ArgumentError, TypeError, ValueError):
        raise InputError(_BAD_OPTIONS) from None

    @sa.event.listens_for(engine, "do_connect")
    def connect(dialect: sa.Dialect, _record: Any, arguments: Any, given: dict[str, Any]) -> Any:
        with _explaining_the_driver():
            if dialect.driver == "pymysql":
                return _connect_pymysql(dialect, given, to_connect, to_answer)
            if dialect.driver in ("psycopg", "psycopg2"):
                usual = {"connect_timeout": to_connect, "client_encoding": "utf8", **_PROBES}
                given = usual | given
            if dialect.driver == "psycopg":
                from engine.core.sql.postgres import ImpatientConnection

                return ImpatientConnection.open(int(given.pop("read_timeout", to_answer)), given)
            if dialect.driver == "pg8000":
                given = {"timeout": to_answer} | given
            return dialect.connect(*arguments, **given)

    return engine


def _connect_pymysql(
    dialect: sa.Dialect, given: dict[str, Any], to_connect: int, to_answer: int
) -> Any:
    # Its greeting counts as a read, and a frozen server takes connections but never greets.
    to_connect = given.get("connect_timeout", to_connect)
    options = {"connect_timeout": to_connect, "read_timeout": to_connect} | given
    options.setdefault("write_timeout", given.get("read_timeout", to_answer))
    if password := given.get("password"):  # the driver would encode it as Latin-1
        options["password"] = password.encode(errors="surrogateescape")
    connection: Any = dialect.connect(**options)
    connection._read_timeout = given.get("read_timeout", to_answer)
    return connection


_BAD_OPTIONS = "The driver does not accept the database URL. Check its options."


@contextmanager
def _explaining_the_driver() -> Iterator[None]:
    try:
        yield
    except (TypeError, ValueError):
        raise InputError(_BAD_OPTIONS) from None
    except RuntimeError as error:
        for package, extra in _SIGN_IN_PACKAGES.items():
            if package in str(error):
                raise InputError(
                    f"This server's way of signing in needs the package {package}. "
                    f"Install it with `pip install '{extra}'`."
                ) from None
        raise


def _missing_driver(url: sa.URL) -> str:
    if url.drivername == f"{POSTGRESQL}+psycopg":
        return "PostgreSQL needs a driver. Install it with `pip install 'tapewatch[postgres]'`."
    return f"No driver for {url.drivername!r} is installed. Install one, or check the URL."


def reason_for(error: sa.exc.SQLAlchemyError, url: sa.URL) -> str:
    """What the server or the driver said, on one line and without the password."""
    cause = getattr(error, "orig", None) or error
    diagnosis = getattr(getattr(cause, "diag", None), "message_primary", None)  # no quoted SQL
    reason = diagnosis or str(cause.args[-1] if cause.args else type(cause).__name__)
    if url.password:
        reason = reason.replace(url.password, "***")
    if not diagnosis and url.get_backend_name() == POSTGRESQL:
        reason = reason.partition("\n")[0].rpartition(" failed: ")[2]  # less address and advice
    return " ".join(reason.split()).rstrip(".")


def code_of(error: sa.exc.SQLAlchemyError) -> int | str | None:
    """MySQL's error number, or PostgreSQL's SQLSTATE."""
    cause = getattr(error, "orig", None) or error
    if cause.args and isinstance(cause.args[0], int):
        return cause.args[0]
    return getattr(getattr(cause, "diag", None), "sqlstate", None)


def remedy_for_refusal(error: sa.exc.SQLAlchemyError, reason: str) -> str | None:
    """What to do if the server turned the connection away. PostgreSQL's driver has only words."""
    code = code_of(error)
    if code in (1045, 1698) or "authentication" in reason.lower() or "no password" in reason:
        return "Check the user name, and the password in the variable that password_env names."
    if code == 1049 or (reason.startswith("FATAL: database") and "does not exist" in reason):
        return "Check the database's name in the URL."
    if code == 1044 or "permission denied for database" in reason:
        return "Check the database's name, or ask for the right to use it."
    if code == 1046:
        return "End the URL with the database's name."
    if code == 1130 or "pg_hba.conf" in reason or reason.startswith("FATAL: role"):
        return "Check the user name, or ask for that user to be let in from this machine."
    if "connection option" in reason or re.search(r"invalid \w+ value|bad value for", reason):
        return "Check the options in the URL."
    return None
