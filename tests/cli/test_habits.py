"""Ways of typing a command that people bring from other tools."""

import shutil
import sqlite3
from contextlib import closing

import pandas as pd
import pytest

from engine.cli import run
from tests.support.desks import ORDERS, noise


def test_a_repeated_flag_adds_to_the_first(tapewatch):
    frames = ["--frame", "(?i)membera", "--frame", "MEMBERD|memberb"]
    table = tapewatch("read", ORDERS, *frames, "--values", "Count", "--values", "Volume").table
    assert set(table["frame"]) == {"GW1.MEMBERA", "GW2.MEMBERD"}
    assert set(table["series"]) == {"Count", "Volume"}
    assert tapewatch("read", ORDERS, "--frame", "a)(", "--frame", "b").status == 2


@pytest.mark.parametrize(
    ("first", "last", "days"),
    [("2020-02", "2020-02", 29), ("2020", "2020", 366), ("20200301", "20200302", 2)],
)
def test_a_range_can_be_a_month_a_year_or_compact(tapewatch, tmp_path, first, last, days):
    noise(frames=1, days=400, start="2019-12-20").to_csv(tmp_path / "a.csv", index=False)
    assert len(tapewatch("read", tmp_path / "a.csv", "--from", first, "--to", last).table) == days


def test_the_workspace_can_be_named_after_the_command(orders, capsys):
    for words in (
        ["-w", orders.path],
        ["--workspace", orders.path],
        [f"--workspace={orders.path}"],
    ):
        assert run(["anomalies", *map(str, words)]) == 0
        assert "GW1.MEMBERA" in capsys.readouterr().out


def test_version(tapewatch):
    assert tapewatch("--version").out.split()[0] == "tapewatch"


@pytest.mark.parametrize("command", ["read", "scan"])
def test_an_input_is_never_overwritten(tapewatch, tmp_path, command):
    path = shutil.copy(ORDERS, tmp_path / "mine.csv")
    assert tapewatch(command, path, "-o", path).status == 2
    assert path.read_bytes() == ORDERS.read_bytes()


def test_filters_that_fit_nothing_are_told(orders, tapewatch):
    outcome = tapewatch("detect", "--observable", "Trades")
    assert outcome.status == 2 and "No series fits" in outcome.err
    outcome = tapewatch("scan", ORDERS, "--frame", "absent")
    assert outcome.table.empty and "No series fits" in outcome.err


@pytest.mark.parametrize(
    ("assignment", "remedy"),
    [
        ("source=1", "table of settings"),
        ("name=1", "not a setting"),
        ("progress=1", "not a setting"),
        ("sensitivity=2", "'detection.sensitivity'"),
        ("PULSE_SMA_SIGMA=2", "'detection.pulse.sma.sigma'"),
    ],
)
def test_a_misplaced_setting_is_shown_its_place(tapewatch, assignment, remedy):
    for words in (["scan"], ["add", "X"]):
        outcome = tapewatch(*words, ORDERS, "--set", assignment)
        assert outcome.status == 2 and remedy in outcome.err


def test_correlate_and_relate_need_only_the_filters(ws, tapewatch):
    rows = noise(frames=["F1", "F10", "F2"], spikes=0)
    ws.initializer.add("O", rows)
    wide = rows.pivot(index="Date", columns="StrKey", values="Count")
    r = wide.corr("spearman")
    assert tapewatch("correlate").table["r"].tolist() == pytest.approx(
        [r.F1.F10, r.F1.F2, r.F10.F2]
    )
    pair = tapewatch("correlate", "--frame", "F2", "--frame", "F1").table
    assert pair["r"].tolist() == [pytest.approx(r.F1.F2)] and pair["x"][0].startswith("F2")
    assert "lag" in tapewatch("correlate", "--frame", "F1").table
    pd.testing.assert_frame_equal(
        tapewatch("relate", "--frame", "F2", "--frame", "F1", "--method", "graph").table,
        tapewatch("relate", "F2", "F1", "--method", "graph").table,
    )


def test_a_constant_series_is_left_out_of_the_pairs(ws, tapewatch):
    ws.initializer.add("O", noise(frames=2).assign(Fee=1))
    outcome = tapewatch("correlate")
    assert len(outcome.table) == 1 and "Fee" in outcome.err


def test_a_database_file_is_named_from_the_current_folder(tapewatch, tmp_path, monkeypatch):
    with closing(sqlite3.connect(tmp_path / "a.db")) as database:
        noise(frames=1, days=10).to_sql("t", database, index=False)
    monkeypatch.chdir(tmp_path)
    assert tapewatch("add", "O", "--url", "sqlite:///a.db", "--table", "t").status == 0
    monkeypatch.chdir(tmp_path.parent)
    assert "10 new points" in tapewatch("update", "--flush").err
