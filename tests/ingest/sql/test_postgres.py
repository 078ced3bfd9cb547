"""What only PostgreSQL has. The tests that it shares with MariaDB are in test_sql.py."""

import json
import sys
from datetime import UTC, datetime, timedelta

import pytest

from engine.core.errors import InputError, SourceError
from engine.ingest import read_source
from engine.ingest.sources.registry import SourceSettings
from engine.ingest.sql import queries
from tests.support.reading import read


@pytest.fixture(autouse=True)
def small_batches(monkeypatch):
    monkeypatch.setattr(queries, "BATCH_ROWS", 3)


@pytest.fixture(scope="module")
def shared(postgres):
    """With settings that no driver expects."""
    postgres.start()
    database = postgres.new_database()
    for setting in (
        *("DateStyle = 'German'", "IntervalStyle = iso_8601", "extra_float_digits = -3"),
        *("TimeZone = 'America/New_York'", "client_encoding = LATIN1"),
    ):
        database.run(f"ALTER DATABASE {database.name} SET {setting}")
    return database


@pytest.fixture
def database(shared):
    shared.server.start()
    shared.run("DROP SCHEMA public CASCADE; CREATE SCHEMA public")
    return shared


@pytest.mark.parametrize(
    ("columns", "cells", "unreadable", "expected"),
    [
        ("t timestamp", "'2017-07-20 14:30:05.123456'", "'infinity'", "T14:30:05.123456"),
        ("t timestamptz", "'2017-07-20 16:30:05+02'", "'-infinity'", "T14:30:05Z"),
        ("t timestamptz", "'2017-07-20 16:30:05+02'", "'12017-01-01'", "T14:30:05Z"),
        ("t timestamptz", "'2017-07-20 16:30:05+02'", "'0001-06-01'", "T14:30:05Z"),
        ("t timestamptz", "'2017-07-20 16:30:05+02'", "'9999-12-31'", "T14:30:05Z"),
        ("t date", "'2017-07-20'", "'0044-03-15 BC'", ""),
        (
            "date date, time time",
            "'2017-07-20', '14:30:05.5'",
            "'infinity', '24:00'",
            "T14:30:05.5",
        ),
        ("date date, time timetz", "'2017-07-20', '16:30:05+02'", "NULL, NULL", "T14:30:05Z"),
        ("date date, time interval", "'2017-07-20', '14:30:05'", "NULL, NULL", "T14:30:05"),
        ("ts bigint", "1500561005123456789", "NULL", "T14:30:05.123456789Z"),
        ("ts integer", "1500561005", "NULL", "T14:30:05Z"),
        ("ts numeric", "1500561005.123456789", "'NaN'", "T14:30:05.123456789Z"),
        ("ts float8", "1500561005.5", "'NaN'", "T14:30:05.5Z"),
        ("t text", "'2017-07-20T14:30:05'", "NULL", "T14:30:05"),
    ],
)
def test_types_of_time(database, columns, cells, unreadable, expected):
    database.run(f"CREATE TABLE t ({columns}, n float8)")
    database.run(f"INSERT INTO t VALUES ({cells}, 1.5), ({unreadable}, 2)")
    source = {"url": database.url, "table": "t", "start": "2017-07-20", "end": "2017-07-20"}
    first = read(**source)
    assert first.points == {(f"2017-07-20{expected}", "t", "n"): 1.5}
    assert read(**source, cursor=first.cursor).points == first.points
    assert "Skipped 1 row with no readable time" in read(url=database.url, table="t").notes


@pytest.mark.parametrize("zone", ["UTC", "Europe/Berlin", "Asia/Kathmandu", "localtime", "UTC+3"])
def test_instants_and_their_updates_in_any_zone_of_the_session(database, zone):
    first = datetime(2020, 10, 24, 23, tzinfo=UTC)  # two hours before Berlin's clocks go back
    times = [first + timedelta(minutes=20 * step) for step in range(12)]
    url = f"{database.url}?options=-c%20TimeZone%3D{zone.replace('+', '%2B')}"
    database.run("CREATE TABLE t (t timestamptz, n int)")
    stored, cursor = {}, None
    for n, time in enumerate(times):
        database.run("INSERT INTO t VALUES (%s, %s)", [(time, n)])
        if n % 2:
            update = read(url=url, table="t", overlap="30min", cursor=cursor)
            stored, cursor = stored | update.points, json.loads(json.dumps(update.cursor))
    assert stored == {(f"{time:%Y-%m-%dT%H:%M:%S}Z", "t", "n"): n for n, time in enumerate(times)}
    assert update.values() == [8, 9, 10, 11]


@pytest.mark.parametrize(
    ("kind", "cells", "expected"),
    [
        (
            "numeric",
            ["1.234", "NaN", "Infinity", "1e-20", "1e90"],
            [1.234, None, None, 1e-20, 1e90],
        ),
        ("float8", ["0.30000000000000004", "NaN", "-Infinity"], [0.1 + 0.2, None, None]),
        ("money", ["1234.56", "-0.07", None], [1234.56, -0.07, None]),
        ("interval", ["1.5 ms", "1 day 2 s", "-3 s", None], [1.5, 86_402_000, -3000, None]),
    ],
)
def test_types_of_value(database, kind, cells, expected):
    database.run(f"CREATE DOMAIN measured AS {kind}")
    database.run("CREATE TABLE t (date date, n measured)")
    rows = [(f"2020-01-0{day}", cell) for day, cell in enumerate(cells, 1)]
    database.run("INSERT INTO t VALUES (%s, %s)", rows)
    assert read(url=database.url, table="t").values() == expected


@pytest.mark.parametrize(
    ("kind", "own", "other"),
    [
        ("uuid", "a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11", "b0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11"),
        ("side", "Buy", "Sell"),
        ("char(8)", "GW1", "gw1"),
        ("text", "Börse 🙂", "0005"),
        ("inet", "192.0.2.1", "192.0.2.2"),
        ("numeric", "17", "17.5"),
    ],
)
def test_types_of_key_and_id(database, kind, own, other):
    database.run("CREATE TYPE side AS ENUM ('Buy', 'Sell')")
    database.run(f"CREATE TABLE t (date date, id {kind}, n int)")
    database.run("INSERT INTO t VALUES ('2020-01-01', %s, %s)", [(own, 1), (other, 2)])
    assert read(url=database.url, table="t", key="id").frames == {own, other}
    assert read(url=database.url, table="t", id=own).values() == [1]
    if kind not in ("char(8)", "text"):
        with pytest.raises(InputError, match="id cannot hold 'other'"):
            read(url=database.url, table="t", id="other")


@pytest.mark.filterwarnings("error")
def test_columns_of_other_types_do_no_harm(database):
    database.run(
        "CREATE TABLE t AS SELECT DATE '2020-01-01' AS date, 5 AS n, point(1.5, 2.5) AS p, "
        """'{"a": 1}'::jsonb AS j, ARRAY['infinity'::date] AS a, '\\xff00'::bytea AS b, """
        "tstzrange('2020-01-01', 'infinity') AS r, 'infinity'::timestamp AS valid_to"
    )
    assert read(url=database.url, table="t").points == {("2020-01-01", "t", "n"): 5}


def test_schemas_views_and_names_in_mixed_case(database):
    database.run(
        """CREATE SCHEMA "Desk";
        CREATE TABLE "Desk"."Orders" AS SELECT DATE '2020-01-01' AS date, 1 AS n;
        CREATE TABLE "Desk".orders AS SELECT DATE '2020-01-01' AS date, 2 AS n;
        CREATE VIEW fills AS SELECT date, 3 AS n FROM "Desk".orders;
        CREATE MATERIALIZED VIEW totals AS SELECT date, 4 AS n FROM fills;
        CREATE TABLE split (date date, n int) PARTITION BY RANGE (date);
        CREATE TABLE rest PARTITION OF split DEFAULT;
        INSERT INTO split VALUES ('2020-01-01', 5)"""
    )
    names = {"Desk.Orders": 1, '"Desk"."Orders"': 1, "desk.orders": 2, "Fills": 3}
    names |= {"public.fills": 3, "Totals": 4, "split": 5}
    assert {name: read(url=database.url, table=name).values()[0] for name in names} == names
    with pytest.raises(InputError, match="Did you mean 'totals'"):
        read(url=database.url, table="total")


def test_of_rows_with_one_time_and_no_primary_key_the_last_inserted_wins(database):
    rows = "SELECT DATE '2020-01-01' + n % 5 AS date, n FROM generate_series(0, 199) n"
    database.run(f"CREATE TABLE t AS {rows}")
    assert read(url=database.url, table="t").values() == [195, 196, 197, 198, 199]


def test_rows_wait_on_the_server_until_they_are_needed(database):
    database.run(
        "CREATE TABLE t AS SELECT DATE '2020-01-01' + n AS date, n FROM generate_series(1, 300) n"
    )
    reading = read_source(SourceSettings(url=database.url, table="t"))
    next(reading.batches)
    waiting = "SELECT query FROM pg_stat_activity WHERE state = 'idle in transaction'"
    assert [query.split()[0] for (query,) in database.run(waiting)] == ["FETCH"]


def test_the_session_cannot_write(database):
    database.run(
        """CREATE TABLE log (n int);
        CREATE FUNCTION f() RETURNS int AS 'INSERT INTO log VALUES (1) RETURNING n' LANGUAGE sql;
        CREATE VIEW writing AS SELECT DATE '2020-01-01' AS date, f() AS n"""
    )
    with pytest.raises(SourceError, match="read-only transaction"):
        read(url=database.url, table="writing")
    assert database.run("SELECT * FROM log") == []


def test_a_missing_right_is_named(database):
    database.run("CREATE TABLE t (date date, n int); CREATE USER guest PASSWORD 'of a guest'")
    url = f"postgres://guest:of%20a%20guest@{database.url.partition('@')[2]}"
    with pytest.raises(InputError, match="no default schema"):
        read(url=url, table="t")
    database.run("GRANT USAGE ON SCHEMA public TO guest")
    with pytest.raises(InputError, match=r"permission denied for table t\. .* the right to read"):
        read(url=url, table="t")


def test_a_missing_driver_names_the_extra(database, monkeypatch):
    for driver in ("psycopg", "psycopg2"):
        monkeypatch.setitem(sys.modules, driver, None)
    with pytest.raises(InputError, match=r"tapewatch\[postgres\]"):
        read(url=database.url, table="t")
