"""An empty database for a test, on MariaDB or on PostgreSQL."""

import socket
from dataclasses import dataclass
from typing import Any

import pytest

USER, PASSWORD = "tapewatch", "only-for-tests-7f3a"
SERVERS = ["mariadb", "postgres"]

on_both_servers = pytest.mark.parametrize("database", SERVERS, indirect=True)


@dataclass(frozen=True)
class Database:
    server: Any
    name: str
    password: str = PASSWORD

    @property
    def url(self):
        return self.url_without_password.replace("@", f":{PASSWORD}@")

    @property
    def url_without_password(self):
        return f"{self.server.scheme}://{USER}@127.0.0.1:{self.server.port}/{self.name}"

    def run(self, sql, rows=None):
        """With `rows`, the statement is run for each, filling its %s marks.

        Names are quoted as in standard SQL, which keeps their case on either server.
        """
        with self.server.connect(self.name) as connection, connection.cursor() as cursor:
            if rows is None:
                cursor.execute(sql)
            else:
                cursor.executemany(sql, rows)
            return list(cursor.fetchall()) if cursor.description else []

    def url_of_new_user(self, password):
        """Without the password. The user may do anything."""
        user = f"{self.name}_user"
        if self.server.name == "postgres":
            self.run(f"CREATE USER {user} SUPERUSER PASSWORD $${password}$$")
        else:
            self.run(f"GRANT ALL ON *.* TO {user}@'127.0.0.1' IDENTIFIED BY %s", [(password,)])
        return self.url_without_password.replace(f"//{USER}@", f"//{user}@")


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def _new_database(request, server_name):
    server = request.getfixturevalue(server_name)
    server.start()
    database = server.new_database()
    if server_name == "postgres":  # its hundreds of files are quick to delete only while fresh
        request.addfinalizer(lambda: server.drop(database))
    return database


@pytest.fixture
def database(request):
    """An empty database on a server that is running: MariaDB, unless a mark above says another."""
    return _new_database(request, getattr(request, "param", "mariadb"))


@pytest.fixture(params=["sqlite", *SERVERS])
def catalog_url(request):
    """Each place for a catalog in turn. None is the workspace's own file."""
    return None if request.param == "sqlite" else _new_database(request, request.param).url
