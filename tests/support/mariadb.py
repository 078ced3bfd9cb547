"""A private MariaDB server, in a temporary folder and on loopback."""

import getpass
import itertools
import signal
import socket
import subprocess
import tempfile
import time
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import pymysql
import pytest

from tests.support.programs import find_program

USER, PASSWORD = "tapewatch", "only-for-tests-7f3a"
_SMALL = ["--innodb-log-file-size=8M", "--innodb-flush-log-at-trx-commit=2"]


class MariaDB:
    def __init__(self, folder):
        self._folder = folder
        self._program = find_program("mariadbd", "mysqld", package="mariadb-server")
        installer = find_program("mariadb-install-db", package="mariadb-server")
        self._options = ["--no-defaults", f"--datadir={folder}/data", *_SMALL]
        self._options.append(f"--user={getpass.getuser()}")
        subprocess.run(
            [installer, *self._options, "--skip-test-db"], check=True, capture_output=True
        )
        (folder / "init.sql").write_text(
            f"CREATE USER IF NOT EXISTS {USER}@'127.0.0.1' IDENTIFIED BY '{PASSWORD}';\n"
            f"GRANT ALL ON *.* TO {USER}@'127.0.0.1' WITH GRANT OPTION;\n"
        )
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            self.port = probe.getsockname()[1]
        self._process = None
        self._numbers = itertools.count(1)

    def start(self):
        if self._process:
            return None
        log = self._folder / "error.log"
        self._process = subprocess.Popen(
            [
                self._program,
                *self._options,
                "--bind-address=127.0.0.1",
                f"--port={self.port}",
                f"--socket={self._folder}/socket",
                f"--init-file={self._folder}/init.sql",
                f"--log-error={log}",
                "--skip-name-resolve",
            ],
            stderr=subprocess.DEVNULL,
        )
        deadline = time.monotonic() + 60
        while self._process.poll() is None and time.monotonic() < deadline:
            try:
                return self.connect().close()
            except pymysql.OperationalError:
                time.sleep(0.05)
        self.kill()
        pytest.fail(f"MariaDB did not start:\n{log.read_text()}")

    def kill(self):
        if self._process:
            self._process.kill()
            self._process.wait()
            self._process = None

    @contextmanager
    def frozen(self):
        """It keeps its connections, and answers on none."""
        self._process.send_signal(signal.SIGSTOP)
        try:
            yield
        finally:
            self._process.send_signal(signal.SIGCONT)

    def connect(self, database=None):
        return pymysql.connect(
            host="127.0.0.1",
            port=self.port,
            user=USER,
            password=PASSWORD,
            database=database,
            autocommit=True,
            ssl_disabled=True,
            sql_mode="",  # lets tests store zero dates
        )

    def new_database(self):
        name = f"desk{next(self._numbers)}"
        with self.connect() as connection:
            connection.cursor().execute(f"CREATE DATABASE {name} CHARACTER SET utf8mb4")
        return Database(self, name)


@dataclass(frozen=True)
class Database:
    server: MariaDB
    name: str
    password: str = PASSWORD

    @property
    def url(self):
        return self.url_without_password.replace("@", f":{PASSWORD}@")

    @property
    def url_without_password(self):
        return f"mysql+pymysql://{USER}@127.0.0.1:{self.server.port}/{self.name}"

    def run(self, sql, rows=None):
        """With `rows`, the statement is run for each, filling its %s marks."""
        with self.server.connect(self.name) as connection, connection.cursor() as cursor:
            if rows is None:
                cursor.execute(sql)
            else:
                cursor.executemany(sql, rows)
            return list(cursor.fetchall())


@pytest.fixture(scope="session")
def mariadb():
    with tempfile.TemporaryDirectory() as folder:  # pytest's paths are too long for a socket
        server = MariaDB(Path(folder))
        server.start()
        yield server
        server.kill()


@pytest.fixture
def database(mariadb):
    """An empty database, on a server that is running."""
    mariadb.start()
    return mariadb.new_database()
