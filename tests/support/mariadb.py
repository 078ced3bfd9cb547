"""A private MariaDB server, in a temporary folder and on loopback."""

import getpass
import itertools
import subprocess
import tempfile
from pathlib import Path

import pymysql
import pytest

from tests.support.databases import PASSWORD, USER, Database, free_port
from tests.support.programs import comes_up, find_program, suspended

_SMALL = ["--innodb-log-file-size=8M", "--innodb-flush-log-at-trx-commit=2"]


class MariaDB:
    name, scheme = "mariadb", "mysql+pymysql"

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
        self.port = free_port()
        self._process = None
        self._numbers = itertools.count(1)

    def start(self):
        if self._process:
            return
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
        if not comes_up(self._process, self.connect, pymysql.OperationalError):
            self.kill()
            pytest.fail(f"MariaDB did not start:\n{log.read_text()}")

    def kill(self):
        if self._process:
            self._process.kill()
            self._process.wait()
            self._process = None

    def frozen(self):
        return suspended(self._process)

    def connect(self, database=None):
        return pymysql.connect(
            host="127.0.0.1",
            port=self.port,
            user=USER,
            password=PASSWORD,
            database=database,
            autocommit=True,
            ssl_disabled=True,
            sql_mode="ANSI_QUOTES",  # and not strict, which lets tests store zero dates
        )

    def new_database(self):
        name = f"desk{next(self._numbers)}"
        with self.connect() as connection:
            connection.cursor().execute(f"CREATE DATABASE {name} CHARACTER SET utf8mb4")
        return Database(self, name)


@pytest.fixture(scope="session")
def mariadb():
    with tempfile.TemporaryDirectory() as folder:  # pytest's paths are too long for a socket
        server = MariaDB(Path(folder))
        server.start()
        yield server
        server.kill()
