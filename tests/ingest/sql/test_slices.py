"""A watch reads a large overlap again in slices, and misses no correction."""

import sqlite3

import pandas as pd
import pytest

from engine.core.time.clock import MINUTE
from engine.ingest.sql import reading, slices
from engine.ingest.sql.queries import SqlTable

MINUTES = pd.date_range("2025-03-03", periods=2000, freq="min")


@pytest.mark.parametrize("form", ["%Y-%m-%d %H:%M:%S", "%Y-%m-%dT%H:%M", "%Y-%m-%dT%H:%M:%SZ"])
def test_a_round_reads_little_and_corrections_still_arrive(ws, tmp_path, monkeypatch, form):
    monkeypatch.setattr(reading, "LARGE", 1000)
    monkeypatch.setattr(slices, "_SLICES", 6)
    stamps, fetched, table_of = MINUTES.strftime(form), [], SqlTable.table_of
    database = sqlite3.connect(tmp_path / "feed.sqlite", isolation_level=None)
    database.execute("CREATE TABLE Feed (Time TEXT, Value REAL)")
    database.executemany("INSERT INTO Feed VALUES (?, 1)", zip(stamps[:1980]))
    ws.configure({"store": {"partitions": 1}})
    source = {"url": f"sqlite:///{tmp_path / 'feed.sqlite'}", "table": "Feed"}
    ws.initializer.add("Feed", time="Time", key="none", values="Value", **source)

    def counted(table, columns, rows):
        fetched.append(len(rows))
        return table_of(table, columns, rows)

    monkeypatch.setattr(SqlTable, "table_of", counted)
    monkeypatch.setattr(SqlTable, "sample", lambda *_: table_of(_[0], _[1], [(stamps[0], 1.0)]))
    watch, corrected = ws.watch(wait_for_late_rows=0, log=lambda line: None), []
    for minute in range(1980, 1994):
        database.execute("INSERT INTO Feed VALUES (?, 1)", [stamps[minute]])
        if minute < 1986:  # one is about to leave the overlap of a day
            corrected += [minute - 1440, minute - 700, minute - 8]
            database.executemany("UPDATE Feed SET Value = 2 WHERE Time = ?", zip(stamps[corrected]))
        fetched.clear()
        watch.run_once()
        assert sum(fetched) < 270
    database.close()
    (key,) = ws.browser.series()[["observable", "frame", "series"]].itertuples(False, None)
    assert ws.browser.view(key).value.tolist() == [1 + (row in corrected) for row in range(1994)]


@pytest.mark.parametrize(("silent_for", "reaches_back"), [(2, 10), (20, 27), (90, 10)])
def test_updates_read_from_before_a_silence_for_up_to_an_hour(silent_for, reaches_back):
    last_row, plan = 100, slices.Slices.of(0, 100 * MINUTE)
    for latest in range(last_row + 1, last_row + silent_for + 1):
        minutes = range(plan.newest // MINUTE, latest + 1)
        rows = [("GW1", m * MINUTE) for m in minutes]
        rows += [("GW2", m * MINUTE) for m in minutes if m <= last_row]
        plan = plan.after(0, latest * MINUTE, [pd.DataFrame(rows, columns=["frame", "time"])])
    assert latest - plan.newest // MINUTE == reaches_back
