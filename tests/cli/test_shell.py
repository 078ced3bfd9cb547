"""The shell does what the original manual's quick start says."""

import io
import sys
import tempfile
from pathlib import Path

import pytest

from tests.support.desks import ORDERS


@pytest.fixture
def shell(tapewatch, tmp_path, monkeypatch):
    """Runs some lines in the shell. Its charts are written to `tmp_path`."""
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    for name in ("displayhook", "ps1", "ps2"):  # the shell sets them for good
        monkeypatch.setattr(sys, name, getattr(sys, name, ""), raising=False)

    def run(*lines):
        monkeypatch.setattr(sys, "stdin", io.StringIO("\n".join(lines) + "\n"))
        return tapewatch("shell")

    return run


def opened(outcome):
    """The data of each chart that was opened, in order, without Plotly's own code."""
    assert outcome.status == 0, outcome.err
    lines = [line for line in outcome.err.splitlines() if line.startswith("The chart is in ")]
    pages = [Path(line.removeprefix("The chart is in ")[:-1]).read_text() for line in lines]
    return [page.rpartition("Plotly.newPlot(")[2] for page in pages]


def test_show_opens_the_chart_of_an_assigned_result(orders, shell):
    first, second = opened(
        shell(
            "Detector.detect_frames(frame_filter='MEMBERA', plot=True)",
            "x = Detector.detect_frames(frame_filter='MEMBERB', plot=True)",
            "plt.show()",
        )
    )
    assert "MEMBERA" in first
    assert "MEMBERB" in second and "MEMBERA" not in second


def test_plot_surface_opens_a_surface(orders, shell):
    pair = "'Orders', 'MEMBERA', 'Count', 'Orders', 'MEMBERA', 'Volume'"
    (chart,) = opened(shell(f"Analyzer.get_correlations({pair}, plot_surface=True)"))
    assert '"type":"surface"' in chart.partition('"template"')[0]


def test_the_second_initializer_updates_the_transactions(ws, shell, tmp_path):
    ws.initializer.add("Orders", ORDERS)
    refused = shell("Initializer_perfcoldb.update()")
    assert refused.status == 2 and "--preset transactions" in refused.err

    trades = tmp_path / "trades.csv"
    trades.write_text("time,size\n2024-03-05 09:00:00.1,5\n2024-03-05 09:00:00.2,7\n")
    ws.initializer.add("Trades", trades, transactions={"statistics": "Count"})
    trades.write_text(trades.read_text() + "2024-03-05 09:00:01.5,9\n")
    done = shell("[(u.observable, u.added) for u in Initializer_perfcoldb.update(flush=False)]")
    assert done.out.strip() == "[('Trades', 1)]"


def test_the_shell_sees_what_others_change(orders, shell):
    done = shell(
        "ws.settings.log_directory",
        "type(ws)(ws.path).configure({'log_directory': 'logs'})",
        "ws.settings.log_directory",
    )
    assert done.out.split() == ["'output'", "'logs'"]
