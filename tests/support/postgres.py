"""A private PostgreSQL server, in a temporary folder and on loopback."""

import itertools
import os
import shutil
import signal
import subprocess
import tempfile
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import psycopg
import pytest

from tests.support.databases import PASSWORD, USER, Database, free_port
from tests.support.programs import comes_up, find_program

_SETTINGS = [
    *("listen_addresses=127.0.0.1", "unix_socket_directories=", "fsync=off", "autovacuum=off"),
    *("shared_buffers=16MB", "shared_memory_type=mmap", "dynamic_shared_memory_type=mmap"),
]


class PostgreSQL:
    name, scheme = "postgres", "postgresql"

    def __init__(self, folder):
        self._folder = folder
        debians = sorted(map(str, Path("/usr/lib/postgresql").glob("*/bin")), reverse=True)
        installer = Path(find_program("initdb", package="postgresql", folders=debians)).resolve()
        self._program = installer.with_name("postgres")
        (folder / "password").write_text(PASSWORD)
        self._process_options = {"cwd": folder}
        if os.geteuid() == 0:  # it refuses to run as root
            self._process_options["user"] = "nobody"
            for path in (folder, folder / "password"):
                shutil.chown(path, "nobody")
        options = ["--pgdata=data", f"--username={USER}", "--pwfile=password", "--no-sync"]
        options += ["--auth=scram-sha-256", "--encoding=UTF8", "--locale=C"]
        subprocess.run(
            [installer, *options], check=True, capture_output=True, **self._process_options
        )
        self.port = free_port()
        self._process = None
        self._numbers = itertools.count(1)

    def start(self):
        if self._process:
            return
        log = self._folder / "error.log"
        settings = [f"--{setting}" for setting in (*_SETTINGS, f"port={self.port}")]
        with log.open("a") as errors:
            self._process = subprocess.Popen(
                [self._program, "-D", "data", *settings], stderr=errors, **self._process_options
            )
        if not comes_up(self._process, self.connect, psycopg.OperationalError):
            self.kill()
            pytest.fail(f"PostgreSQL did not start:\n{log.read_text()}")

    def kill(self):
        if self._process:
            self._process.send_signal(signal.SIGQUIT)  # as in a crash, but it takes its children
            self._process.wait()
            self._process = None

    @contextmanager
    def frozen(self):
        """It keeps its connections, and answers on none. Each has a process of its own."""
        parent = psutil.Process(self._process.pid)
        parent.suspend()
        children = parent.children()
        try:
            for child in children:
                with suppress(psutil.NoSuchProcess):
                    child.suspend()
            yield
        finally:
            for process in (*children, parent):
                with suppress(psutil.NoSuchProcess):
                    process.resume()

    def connect(self, database="postgres"):
        return psycopg.connect(
            host="127.0.0.1",
            port=self.port,
            user=USER,
            password=PASSWORD,
            dbname=database,
            autocommit=True,
            client_encoding="utf8",
        )

    def new_database(self, options=""):
        name = f"desk{next(self._numbers)}"
        with self.connect() as connection:
            connection.execute(f"CREATE DATABASE {name} {options}")
        return Database(self, name)

    def drop(self, database):
        self.start()
        with self.connect() as connection:
            connection.execute(f"DROP DATABASE {database.name} WITH (FORCE)")


@pytest.fixture(scope="session")
def postgres():
    with tempfile.TemporaryDirectory() as folder:  # another user cannot enter pytest's
        server = PostgreSQL(Path(folder))
        server.start()
        yield server
        server.kill()
