"""Against real MariaDB and PostgreSQL servers."""

import gc
import json
import sqlite3
from urllib.parse import quote

import numpy as np
import pytest

from engine.core.errors import InputError, SourceError
from engine.core.time.clock import Stamps
from engine.ingest import read_source
from engine.ingest.settings import ConnectionSettings
from engine.ingest.sources.registry import SourceSettings
from engine.ingest.sql import queries
from tests.support.databases import on_both_servers
from tests.support.reading import read


@pytest.fixture(autouse=True)
def small_batches(monkeypatch):
    monkeypatch.setattr(queries, "BATCH_ROWS", 3)


def wall_time(database):
    return "TIMESTAMP" if database.server.name == "postgres" else "DATETIME"


@pytest.fixture
def perfmon(database):
    columns = '"ID" INT, "Date" DATE, "StrKey" TEXT, "Count" INT, "Sum" DECIMAL(9,2)'
    database.run(f"CREATE TABLE perf ({columns})")
    rows = [(1, f"2020-01-{day:02}", key, day, "0.30") for key in "AB" for day in range(1, 21)]
    database.run(
        "INSERT INTO perf VALUES (%s,%s,%s,%s,%s)", [*rows, (2, "2020-01-01", "NA", None, 1)]
    )
    return database


@on_both_servers
def test_a_shared_table_through_the_default_connection(perfmon, monkeypatch):
    monkeypatch.setenv("DESK_PASSWORD", perfmon.password)
    url = perfmon.url_without_password.replace("+pymysql", "")
    default = ConnectionSettings(url=url, password_env="DESK_PASSWORD", table="perf")
    first = read(id=1, connection=default)
    assert first.layout.pins() == {"time": ["Date"], "key": ["StrKey"], "values": ["Count", "Sum"]}
    assert first.values("Count", "B") == list(range(1, 21)) and set(first.values("Sum")) == {0.3}
    assert first.stamps is Stamps.DATES and first.batches > 5
    assert read(id="2", connection=default).points == {
        ("2020-01-01", "NA", "Count"): None,
        ("2020-01-01", "NA", "Sum"): 1,
    }
    assert read(id="B", id_column="StrKey", key="ID", connection=default).frames == {"1"}
    assert "no rows with ID 3" in read(id=3, connection=default).notes


@on_both_servers
def test_start_end_and_overlap(perfmon):
    source = {"url": perfmon.url, "table": "perf", "id": 1}
    assert read(**source, start="2020-01-05", end="2020-01-06").times == [
        "2020-01-05",
        "2020-01-06",
    ]
    for overlap, first_again in ((None, "2020-01-13"), ("2d", "2020-01-18")):
        cursor = json.loads(json.dumps(read(**source, overlap=overlap).cursor))
        again = read(**source, overlap=overlap, cursor=cursor)
        assert (again.times[0], again.times[-1], again.cursor) == (
            first_again,
            "2020-01-20",
            cursor,
        )


@on_both_servers
def test_a_row_dated_far_ahead_does_not_move_the_cursor(perfmon):
    perfmon.run("INSERT INTO perf VALUES (1, '2200-01-01', 'A', 1, 1)")
    source = {"url": perfmon.url, "table": "perf", "id": 1}
    assert "2020-01-20" in read(**source, cursor=read(**source).cursor).times


@on_both_servers
def test_ratios_see_the_aggregate_across_batches(perfmon):
    result = read(
        url=perfmon.url, table="perf", id=1, ratios_to_aggregate="Count", aggregate_key="B"
    )
    assert result.values("_CountOverTotalCount") == [1] * 40


@pytest.mark.parametrize(
    ("columns", "cells", "unreadable", "expected"),
    [
        ("T DATETIME(6)", "'2017-07-20 14:30:05.123456'", "'0000-00-00'", "14:30:05.123456"),
        ("Date DATE, Time TIME(3)", "'2017-07-20', '14:30:05.5'", "'0000-00-00', 0", "14:30:05.5"),
        ("ts BIGINT", "1500561005123456789", "NULL", "14:30:05.123456789Z"),
        ("ts DECIMAL(19,9)", "1500561005.123456789", "0", "14:30:05.123456789Z"),
        ("T TIMESTAMP NULL", "FROM_UNIXTIME(1500561005)", "0", "14:30:05Z"),
        ("T TEXT", "'2017-07-20T14:30:05'", "NULL", "14:30:05"),
        ("T TEXT", "'20.07.2017 14:30:05'", "''", "14:30:05"),
        ("Date INT, Time INT", "20170720, 143005", "0, 0", "14:30:05"),
    ],
)
def test_types_of_time(database, columns, cells, unreadable, expected):
    database.run(f"CREATE TABLE t ({columns}, N DOUBLE)")
    database.run(f"INSERT INTO t VALUES ({cells}, 1.5), ({unreadable}, 2)")
    source = {"url": database.url, "table": "t", "start": "2017-07-20", "end": "2017-07-20"}
    first = read(**source)
    assert first.points == {(f"2017-07-20T{expected}", "t", "N"): 1.5}
    assert read(**source, cursor=first.cursor).points == first.points
    assert "Skipped 1 row with no readable time" in read(url=database.url, table="t").notes


@on_both_servers
def test_a_long_table_whose_last_day_lacks_a_series(database):
    database.run("CREATE TABLE t (Date DATE, What TEXT, N INT)")
    rows = [("2020-01-01", "A", 6), ("2020-01-01", "B", 3), ("2020-01-02", "A", 1)]
    database.run("INSERT INTO t VALUES (%s, %s, %s)", rows)
    result = read(url=database.url, table="t", series_column="What", ratios=[("A", "B")])
    assert result.values("_AOverB") == [2, None]


@on_both_servers
def test_a_decimal_is_not_read_as_its_neighbour_is_written(database):
    database.run("CREATE TABLE t (Date DATE, Typed DECIMAL(6,3), Written TEXT)")
    database.run("INSERT INTO t VALUES ('2020-01-01', 1.234, '1.234,5')")
    assert read(url=database.url, table="t").values() == [1.234, 1234.5]


@on_both_servers
def test_a_repeated_local_hour_across_batches(database):
    database.run(f"CREATE TABLE t (n INT PRIMARY KEY, T {wall_time(database)})")
    clocks = ["00:00", "01:30", "02:00", "02:20", "02:40", "02:00", "02:20", "02:40", "03:00"]
    database.run(
        "INSERT INTO t VALUES (%s, %s)", [(i, f"2020-10-25 {c}") for i, c in enumerate(clocks)]
    )
    assert read(url=database.url, table="t", timezone="Europe/Berlin").values() == list(range(9))


@on_both_servers
def test_names_and_ids_stay_text(database):
    table = """ "a'; --.b" """
    database.run(f'CREATE TABLE {table} ("Da`t""e" DATE, ID TEXT, "100% :x" INT)')
    database.run(
        f"INSERT INTO {table} VALUES ('2020-01-01', 'x'' OR ''1', 5), ('2020-01-02', 'y', 6)"
    )
    result = read(url=database.url, table="a'; --.b", id="x' OR '1")
    assert result.points == {("2020-01-01", "a'; --.b", "100% :x"): 5}


@pytest.mark.filterwarnings("error:.*(Cursor|MySQLResult)")
@on_both_servers
def test_a_reading_can_be_abandoned(perfmon):
    reading = read_source(SourceSettings(url=perfmon.url, table="perf", id=1))
    assert len(next(reading.batches)) < 40
    del reading
    gc.collect()


def test_the_session_cannot_write(perfmon):
    perfmon.run("CREATE FUNCTION f() RETURNS INT BEGIN INSERT INTO log VALUES (1); RETURN 1; END")
    perfmon.run("CREATE TABLE log (n INT)")
    perfmon.run("CREATE VIEW writing AS SELECT Date, f() AS N FROM perf")
    with pytest.raises(SourceError, match="READ ONLY"):
        read(url=perfmon.url, table="writing")
    assert perfmon.run("SELECT * FROM log") == []


@on_both_servers
def test_mistakes_are_named_without_the_password(perfmon):
    url, secret = perfmon.url, perfmon.password
    for mistake, message in [
        ({"url": url.replace(secret, secret + "ü€")}, "Check the user name"),
        ({"url": url.replace(secret, f"{secret}@{secret}")}, "--password-env|Check the user name"),
        ({"url": url + "x"}, "Check the database's name"),
        ({"url": url.rpartition("/")[0]}, "database's name"),
        ({"url": url.replace("://", ":")}, "URL cannot be read"),
        ({"url": f"mysql+nothing:{url.partition(':')[2]}"}, "No driver"),
        ({"url": url + "?colour=red"}, "options"),
        ({"url": url + "?connect_timeout=soon"}, "options"),
        ({"url": url + "?read_timeout=soon"}, "options"),
        ({"url": f"{perfmon.url_without_password}?password={secret}x"}, "Check the user name"),
        ({"table": "prf"}, "no table 'prf'. Did you mean 'perf'"),
        ({"values": "Cont"}, "Did you mean 'Count'"),
        ({"id": "abc"}, "whole numbers"),
        ({"password_env": "NEVER_SET"}, "NEVER_SET is not set"),
    ]:
        options = {"url": url, "table": "perf"} | mistake
        with pytest.raises(InputError, match=message) as caught:
            read(**options)
        source = SourceSettings(**options)
        assert secret not in f"{caught.value} {source!r} {source.description}"


@pytest.mark.parametrize("overlap", ["0s", "3s"])
@on_both_servers
def test_updates_that_split_buckets_equal_one_pass(database, overlap):
    database.run(
        f'CREATE TABLE t (Date {wall_time(database)}, Nanos BIGINT, StrKey TEXT, "Size" INT)'
    )
    random = np.random.default_rng(3)
    steps = random.choice([10**8, 9 * 10**8, 3 * 10**9, 20 * 10**9], 80, p=[0.5, 0.3, 0.15, 0.05])
    times = 1_600_000_000 * 10**9 + np.cumsum(steps)
    rows = [
        (str(np.datetime64(int(t), "ns"))[:19], int(t), str(random.choice([*"ABC"])), int(t % 7))
        for t in times
    ]
    source = {"url": database.url, "table": "t", "time": ["Date", "Nanos"], "overlap": overlap}
    source["transactions"] = {"column": "Size", "session_gap": "10s"}
    stored, cursor = {}, None
    for start in range(0, len(rows), 7):
        database.run("INSERT INTO t VALUES (%s,%s,%s,%s)", rows[start : start + 7])
        result = read(**source, cursor=cursor)
        stored, cursor = stored | result.points, json.loads(json.dumps(result.cursor))
    whole = read(**source)
    assert stored == whole.points and len(result.points) < len(stored) / 2
    assert sum(whole.values("Count")) == len(rows) and 0 in whole.values("Count")


@on_both_servers
def test_every_spelling_of_the_url_and_any_password(perfmon, monkeypatch):
    password = "ß€ p@ss:/?#%41'\"\\  x"
    monkeypatch.setenv("DESK_PASSWORD", password)
    place = perfmon.url_of_new_user(password).partition("://")[2]
    schemes = {
        "postgres": ["postgres", "postgresql", "postgresql+psycopg"],
        "mariadb": ["mysql", "mariadb", "mariadb+pymysql"],
    }
    for scheme in schemes[perfmon.server.name]:
        source = {"url": f"{scheme}://{place}", "password_env": "DESK_PASSWORD"}
        assert read(**source, table="perf", id=2).frames == {"NA"}
    written = source["url"].replace("@", f":{quote(password, safe='')}@")
    assert read(url=written, table="perf", id=2).frames == {"NA"}


@on_both_servers
def test_floats_of_four_bytes_keep_their_digits(database):
    numbers = [*range(12345678, 12345688), 2**31 + 256, 0.1, 1234.567, -2.5e-9, None]
    database.run("CREATE TABLE t (Date DATE, N FLOAT(24))")
    database.run(
        "INSERT INTO t VALUES (%s, %s)",
        [(f"2020-01-{day:02}", n) for day, n in enumerate(numbers, 1)],
    )
    database.run("CREATE VIEW v AS SELECT * FROM t")
    assert read(url=database.url, table="t").values() == numbers
    assert read(url=database.url, table="v").values() == numbers


@on_both_servers
def test_an_id_is_matched_letter_for_letter(database):
    kind = "VARCHAR(9) CHARACTER SET latin1"
    if database.server.name == "postgres":
        database.run("CREATE EXTENSION citext")
        kind = "citext"
    ids = ["gw", "GW", "gw ", "Müller", "Muller"]
    database.run(f"CREATE TABLE t (ID {kind}, Date DATE, N INT)")
    database.run(
        "INSERT INTO t VALUES (%s, %s, %s)",
        [(id, f"2020-01-0{n + 1}", n) for n, id in enumerate(ids)],
    )
    source = {"url": database.url, "table": "t"}
    assert [read(**source, id=id).values() for id in ids] == [[0], [1], [2], [3], [4]]
    assert "Gw. Did you mean 'gw'?" in read(**source, id="Gw").notes


@on_both_servers
def test_a_decimal_id(database):
    database.run("CREATE TABLE t (ID DECIMAL(22,1), Date DATE, N INT)")
    ids = ["0", "1.5", "10000000000000000001", "10000000000000000002"]
    database.run(
        "INSERT INTO t VALUES (%s, %s, %s)",
        [(id, f"2020-01-0{n + 1}", n) for n, id in enumerate(ids)],
    )
    source = {"url": database.url, "table": "t"}
    assert [read(**source, id=id).values() for id in [0, *ids[1:]]] == [[0], [1], [2], [3]]
    for wrong in ("abc", "1\0"):
        with pytest.raises(InputError, match="Check the id"):
            read(**source, id=wrong)


def test_sqlite(tmp_path):
    url = f"sqlite:///{tmp_path}/desk.db"
    with pytest.raises(InputError, match="no database file"):
        read(url=url, table="t")
    connection = sqlite3.connect(tmp_path / "desk.db")
    connection.executescript(
        "CREATE TABLE t (Date DATETIME, StrKey TEXT COLLATE NOCASE, N);"
        "INSERT INTO t VALUES ('2020-01-01 10:00:00', '0005', 1.234), ('2020-01-05 10:00', 'B', 2)"
    )
    connection.close()
    first = read(url=url, table="t")
    assert first.points["2020-01-01T10:00:00", "0005", "N"] == 1.234
    assert read(url=url, table="t", cursor=first.cursor).frames == {"B"}
    assert "Did you mean 'B'" in read(url=url, table="t", id_column="StrKey", id="b").notes
