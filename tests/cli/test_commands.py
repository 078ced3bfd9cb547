import subprocess
import sys

import pandas as pd
import pytest

from engine.core.vocabulary import ANOMALY_COLUMNS
from tests.support.desks import CHECKOUT, ORDERS, files_in, start


def test_read_prints_what_it_understood(tapewatch, tmp_path):
    (tmp_path / "DB1.DE.csv").write_text(
        "Date;Preis\n21.07.2017;1.234,5\n20.07.2017;-\n19.07.2017;7\n"
    )
    outcome = tapewatch("read", tmp_path / "DB1.DE.csv")
    assert outcome.out == (
        "time,frame,series,value\n2017-07-19,DB1.DE,Preis,7\n2017-07-21,DB1.DE,Preis,1234.5\n"
    )
    assert "Guessed" in outcome.err


def test_scan_filters_and_needs_no_workspace(tapewatch, ws):
    flags = ["--frame", "A$", "--series", "^C", "--from", "2017-07-01", "--kind", "pulse,gap"]
    header, row = tapewatch("scan", ORDERS, *flags, "--alerts-only").out.splitlines()
    assert header == ",".join(ANOMALY_COLUMNS)
    assert row.startswith("2017-07-20,orders,GW1.MEMBERA,Count,pulse,up,") and ",true," in row
    assert not ws.path.exists()


def test_set_reaches_any_setting(tapewatch):
    table = tapewatch("scan", ORDERS, "--set", "detection.pulse.assembler=logic_or").table
    assert len(table) > len(tapewatch("scan", ORDERS).table)


@pytest.mark.parametrize(
    ("ending", "reader"),
    [
        ("csv", pd.read_csv),
        ("xlsx", lambda path: pd.read_excel(path, engine="openpyxl")),
        ("parquet", pd.read_parquet),
        ("json", pd.read_json),
    ],
)
def test_add_detect_and_export(tapewatch, tmp_path, ending, reader):
    assert tapewatch("add", "Orders", ORDERS).status == 0
    assert set(tapewatch("detect", "--at", "2017-07-20").table["time"]) == {"2017-07-20"}
    printed = tapewatch("anomalies").table
    assert tapewatch("anomalies", "-o", tmp_path / f"out.{ending}").out == ""
    written = reader(tmp_path / f"out.{ending}")
    assert tuple(written.columns) == ANOMALY_COLUMNS
    assert written["time"].astype(str).tolist() == printed["time"].tolist()
    for column in ("frame", "value", "alert"):
        assert written[column].tolist() == printed[column].tolist()


MISTAKES = [
    (["add", "X", "absent.csv"], "absent.csv"),
    (["add", "X", ORDERS, "--values", "Cuont"], "'Count'"),
    (["add", "X", ORDERS, "--preset", "dayly"], "'daily'"),
    (["add", "X", ORDERS, "--timezone", "Mars"], "time zone"),
    (["add", "X", ORDERS, "--set", "detection.sensitivty=2"], "'sensitivity'"),
    (["add", "X"], "no source"),
    (["detect", "--frame", "("], "regular expression"),
    (["detect", "--at", "soon"], "2017-07-20"),
    (["anomalies", "--kind", "spike"], "pulse"),
    (["anomalies", "-o", "out.pdf"], ".xlsx"),
    (["anomalies", "-o", "absent/out.csv"], "no folder"),
    (["anomalies", "--colour"], "--help"),
    (["remove", "Order"], "'Orders'"),
]


def test_a_mistake_is_one_line_and_changes_nothing(orders, tapewatch):
    before = files_in(orders.path)
    for words, remedy in MISTAKES:
        outcome = tapewatch(*words)
        assert (outcome.status, outcome.out) == (2, ""), words
        (line,) = outcome.err.splitlines()
        assert remedy in line
        assert files_in(orders.path) == before, words


def test_a_failed_first_add_creates_no_workspace(ws, tapewatch):
    assert tapewatch("add", "X", ORDERS, "--time", "When").status == 2
    assert "tapewatch add" in tapewatch("anomalies").err
    assert not ws.path.exists()


def test_help_loads_no_numerical_library():
    script = "import sys, dashboard.cli, engine.cli as c; c.run(['--help']); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], cwd=CHECKOUT, text=True)
    assert not {"numpy", "pandas", "dash", "pydantic"} & set(loaded.split())


def test_the_manuals_quick_start_runs_in_the_shell(ws, tmp_path, monkeypatch):
    ws.initializer.add("Orders", ORDERS)
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    shell = start(ws, "shell", stdin=subprocess.PIPE)
    out, err = shell.communicate(
        "Initializer.update()\n"
        'Detector.detect_timestamp("2017-07-20")\n'
        "Analyzer.get_anomalous_records(time_from='2017-07-20', time_to='2017-07-20')['frame']\n"
        "Detector.detect_frames(observable_filter='Orders',\nframe_filter='MEMBERA')\n"
        'Analyzer.plot_from_log("Orders", "GW1.MEMBERA")\n'
        "plt.show()\n"
    )
    assert shell.returncode == 0, err
    assert "GW1.MEMBERA" in out
    (chart,) = tmp_path.glob("tapewatch-*.html")
    assert '"showSendToCloud": false' in chart.read_text()
