"""A database that takes connections and never answers holds nothing up for long."""

import socket

import pytest
import sqlalchemy as sa

from dashboard.factory import create_app
from engine.core.errors import SourceError
from engine.ingest.sql.connection import read_only
from tests.support.desks import noise
from tests.support.reading import read


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setattr("engine.store.catalog.connection._PATIENCE", 2)
    monkeypatch.setattr("engine.ingest.sql.connection._CONNECT_SECONDS", 2)


def test_a_frozen_catalog_fails_the_health_check_and_costs_a_round(ws, mariadb, database):
    ws.configure({"store": {"catalog_url": database.url}})
    ws.initializer.add("Orders", noise())
    client, log = create_app(ws).server.test_client(), []
    watch = ws.watch(log=log.append)
    with mariadb.frozen():
        assert client.get("/health").status_code == 503
        assert not watch.run_once()
    assert log[-1].startswith("Trouble: The catalog") and database.password not in log[-1]
    assert watch.run_once() and client.get("/health").status_code == 200


def test_a_frozen_mysql_source_fails_but_a_slow_query_does_not(mariadb, database):
    with mariadb.frozen(), pytest.raises(SourceError, match="cannot be reached"):
        read(url=database.url, table="t")
    with read_only(sa.make_url(database.url)) as connection:
        assert connection.exec_driver_sql("SELECT SLEEP(3)").scalar() == 0


def test_a_mute_postgresql_source_fails():
    pytest.importorskip("psycopg")
    with socket.create_server(("127.0.0.1", 0)) as mute:
        url = f"postgresql+psycopg://desk@127.0.0.1:{mute.getsockname()[1]}/orders"
        with pytest.raises(SourceError, match="timeout"):
            read(url=url, table="t")
