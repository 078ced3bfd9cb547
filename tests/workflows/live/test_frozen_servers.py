"""A database that takes connections and never answers holds nothing up for long."""

import pytest

from dashboard.factory import create_app
from engine.core.errors import SourceError
from engine.core.sql.servers import parse_url
from engine.ingest.sql.connection import read_only
from tests.support.databases import on_both_servers
from tests.support.desks import noise
from tests.support.reading import read


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setattr("engine.store.catalog.servers._PATIENCE", 2)
    monkeypatch.setattr("engine.ingest.sql.connection._CONNECT_SECONDS", 2)


@on_both_servers
def test_a_frozen_catalog_fails_the_health_check_and_costs_a_round(ws, database):
    ws.configure({"store": {"catalog_url": database.url}})
    ws.initializer.add("Orders", noise())
    client, log = create_app(ws).server.test_client(), []
    watch = ws.watch(log=log.append)
    with database.server.frozen():
        assert client.get("/health").status_code == 503
        assert not watch.run_once()
    assert log[-1].startswith("Trouble: The catalog") and database.password not in log[-1]
    assert watch.run_once() and client.get("/health").status_code == 200


@on_both_servers
def test_a_frozen_source_fails_but_a_slow_query_does_not(database):
    with database.server.frozen(), pytest.raises(SourceError, match="cannot be reached"):
        read(url=database.url, table="t")
    sleep = "pg_sleep" if database.server.name == "postgres" else "SLEEP"
    with read_only(parse_url(database.url)) as connection:
        assert connection.exec_driver_sql(f"SELECT 7, {sleep}(2.5)").scalar() == 7


@on_both_servers
def test_a_source_that_freezes_once_connected_fails(database):
    url = parse_url(f"{database.url}?read_timeout=2")
    with (
        pytest.raises(SourceError, match="broke off"),
        read_only(url) as connection,
        database.server.frozen(),
    ):
        connection.exec_driver_sql("SELECT 1")
