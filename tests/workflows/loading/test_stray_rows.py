"""Rows with stray stamps, on their way into a scan or a workspace."""

import sqlite3
from contextlib import closing

import pandas as pd
import pytest

from engine import read, scan
from engine.ingest import sieve
from engine.ingest.sql import queries

BUCKETS = {"transactions": {"bucket": "1min", "session_gap": "36500d"}}


def rows(start, count=1):
    time = pd.date_range(start, periods=count, freq="min").strftime("%Y-%m-%d %H:%M:%S")
    return pd.DataFrame({"Date": time, "StrKey": "GW1", "Count": 7.0})


def stored(ws):
    """The points, and the years of the first and last."""
    (status,) = ws.browser.observables()
    return status.points, pd.Timestamp(status.first).year, pd.Timestamp(status.last).year


def set_aside(notes):
    return [note for note in notes if note.startswith("Set aside")]


@pytest.fixture(params=["dataframe", "new files", "one file", "sql"])
def feed(request, ws, tmp_path, monkeypatch):
    """`feed(rows)` adds the observable at first, and later brings it more. It gives the notes."""
    monkeypatch.setattr(queries, "BATCH_ROWS", 2)
    folder, fed = tmp_path / "in", []
    folder.mkdir()

    def feed(*parts, **options):
        fed.append(pd.concat(parts, ignore_index=True))
        options |= {"time": "Date", "key": "StrKey"}
        if request.param == "dataframe":
            return ws.initializer.add("O", fed[-1], **options).notes
        if request.param == "sql":
            with closing(sqlite3.connect(folder / "db")) as connection:
                fed[-1].to_sql("t", connection, if_exists="append", index=False)
            options |= {"url": f"sqlite:///{folder / 'db'}", "table": "t"}
        elif request.param == "new files":
            fed[-1].to_csv(folder / f"{len(fed)}.csv", index=False)
        else:
            pd.concat(fed).to_csv(folder / "all.csv", index=False)
        if len(fed) > 1:
            return ws.initializer.update()[0].notes
        return ws.initializer.add("O", None if "url" in options else folder, **options).notes

    return feed


@pytest.mark.parametrize("function", [read, scan])
def test_the_note_names_the_rows_and_the_remedy(function):
    data = pd.concat([rows("2099"), rows("2015-04-01", 100), rows("1970")])
    (note,) = set_aside(function(data).attrs["notes"])
    assert "2 rows" in note and "--keep-strays" in note
    assert "'GW1' at 1970-01-01T00:00:00, 'GW1' at 2099-01-01T00:00:00" in note
    assert (len(read(data)), len(read(data, keep_strays=True))) == (100, 102)


@pytest.mark.parametrize("options", [{}, BUCKETS])
def test_strays_are_not_stored_and_make_no_buckets(feed, ws, options):
    assert set_aside(feed(rows("1970"), rows("2015-04-01", 100), rows("2099"), **options))
    assert stored(ws) == (100, 2015, 2015)
    feed(rows("2015-04-01 01:40", 5))
    assert stored(ws) == (105, 2015, 2015)


def test_a_stray_that_comes_alone_holds_up_nothing(feed, ws):
    """2020 is in the past, so only its distance keeps a SQL cursor from it."""
    feed(rows("2015-04-01", 100))
    assert set_aside(feed(rows("2020-01-01 10:00")))
    feed(rows("2015-04-02", 3))
    assert stored(ws) == (103, 2015, 2015)


@pytest.mark.parametrize("options", [{}, {"transactions": {"bucket": "1min"}}])
def test_a_feed_that_comes_back_loses_no_row(feed, ws, options):
    feed(rows("2015-04-01", 100), **options)
    assert set_aside(feed(rows("2018-04-01 10:00")))
    assert set_aside(feed(rows("2018-04-01 10:01")))
    assert not set_aside(feed(rows("2018-04-01 10:02")))
    assert stored(ws) == (103, 2015, 2018)
    assert ws.browser.view(ws.browser.find(["O"])[0]).value.max() == (1 if options else 7)


def test_a_first_load_that_was_stray_turns_no_real_row_away(feed, ws):
    feed(rows("1970-01-01 01:00"))
    assert not set_aside([*feed(rows("2015-04-01 10:00")), *feed(rows("2015-04-02", 100))])
    assert stored(ws)[0] == 102


def test_the_setting_brings_back_what_was_set_aside(feed, ws):
    feed(rows("1970"), rows("2015-04-01", 100))
    ws.configure({"observables": {"O": {"source": {"keep_strays": True}}}})
    feed(rows("2015-04-02 10:00"))
    assert stored(ws) == (102, 1970, 2015)


def test_a_stamp_that_was_corrected_never_comes_back(ws, tmp_path):
    pd.concat([rows("2015-04-01", 99), rows("2017-04-01")]).to_csv(tmp_path / "a.csv", index=False)
    ws.initializer.add("O", tmp_path / "*.csv", key="StrKey")
    rows("2015-04-01", 100).to_csv(tmp_path / "a.csv", index=False)
    ws.initializer.update()
    rows("2017-04-02", 20).to_csv(tmp_path / "b.csv", index=False)
    ws.initializer.update()
    assert stored(ws) == (120, 2015, 2017)


def test_rows_too_many_to_hold_are_asked_for_again(ws, monkeypatch):
    monkeypatch.setattr(sieve, "_MOST_HELD", 0)
    ws.initializer.add("O", rows("2015-04-01", 100))
    ws.initializer.add("O", rows("2017-01-01 10:00"))
    notes = ws.initializer.add("O", rows("2017-01-01 10:01")).notes
    assert any("2017-01-01T10:00:00" in note and "add them again" in note for note in notes)
    assert stored(ws) == (101, 2015, 2017)
