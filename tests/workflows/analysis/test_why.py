"""`why` in a workspace and on the command line."""

from io import StringIO

import numpy as np
import pandas as pd
import pytest

from engine import InputError, Workspace, why
from engine.cli import run
from engine.workflows.analysis import causes

FIRST, LAST = "2024-03-11 09:05", "2024-03-11 09:14"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Two weeks of mornings. Member B's orders fall early on a Monday."""
    days = pd.bdate_range("2024-03-01", periods=10)
    times = [time for day in days for time in day + pd.timedelta_range("9h", "10h", freq="min")]
    keys = [f"GW{gateway}.{member}" for gateway in (1, 2, 3) for member in "ABCD"]
    rows = pd.MultiIndex.from_product([times, keys], names=["Time", "StrKey"]).to_frame(index=False)
    hit = rows["Time"].between(FIRST, LAST) & rows["StrKey"].str.endswith("B")
    rows["Orders"] = np.random.default_rng(0).poisson(np.where(hit, 20, 100))
    rows["Latency"] = np.random.default_rng(1).lognormal(5, 0.1, len(rows))
    folder = tmp_path_factory.mktemp("why")
    rows.to_csv(folder / "flow.csv", index=False)
    initializer = Workspace(folder).initializer
    initializer.add("Flow", folder / "flow.csv", level_totals="Orders")
    initializer.add("Copy", folder / "flow.csv", values="Latency")
    return folder


@pytest.mark.parametrize("series", ["Orders", "Latency"])
@pytest.mark.parametrize("span", [(FIRST, LAST), ("2024-03-12", "2024-03-12"), ("2024-03-13",)])
def test_a_workspace_answers_as_its_files_do(folder, series, span):
    stored = Workspace(folder).analyzer.why(series, *span, observable="Flow")
    pd.testing.assert_frame_equal(stored, why(folder / "flow.csv", series, *span))


def test_only_the_span_and_the_days_before_it_are_read(folder, monkeypatch):
    times, read = [], causes.read_values

    def noting(*arguments, **named):
        batch = read(*arguments, **named)
        times.extend(batch.time)
        return batch

    monkeypatch.setattr(causes, "read_values", noting)
    answer = Workspace(folder).analyzer.why("orders", FIRST, LAST)
    assert list(answer.iloc[0][["scope", "frames"]]) == ["StrKey=*.B", 3]
    assert min(times) > pd.Timestamp("2024-03-06").value
    assert max(times) == pd.Timestamp(LAST).value


def test_a_span_with_no_row_at_all_is_a_stop_of_the_whole(folder):
    answer = Workspace(folder).analyzer.why("Orders", "2024-03-11 12:00", "2024-03-11 13:00")
    assert list(answer.iloc[0][["scope", "frames", "value"]]) == ["", 12, 0]
    answer = why(folder / "flow.csv", "Latency", "2024-03-11 12:00", "2024-03-11 13:00")
    assert list(answer["scope"]) == [""]
    assert np.isnan(answer["value"][0])


def test_a_pause_in_most_of_the_span_is_told(folder):
    answer = Workspace(folder).analyzer.why("Orders", "2024-03-11 09:55", "2024-03-11 11:00")
    assert "between 2024-03-11 10:00 and 2024-03-11 11:00" in answer.attrs["notes"][1]


def test_the_command_with_files_and_with_a_workspace(folder, tmp_path, capsys):
    words = ["why", "--series", "Orders", "--from", FIRST, "--to", LAST]
    assert run([*words, str(folder / "flow.csv"), "--set", "dimensions=Gateway,Member"]) == 0
    assert pd.read_csv(StringIO(capsys.readouterr().out))["scope"][0] == "Member=B"
    assert run([*words, "-w", str(folder), "-o", str(tmp_path / "why.csv")]) == 0
    assert pd.read_csv(tmp_path / "why.csv")["scope"][0] == "StrKey=*.B"
    assert run([*words, "-w", str(folder), "--key", "StrKey"]) == 2


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"series": "Ordres"}, "no series 'Ordres'.*Orders"),
        ({"per": "Trades"}, "no series 'Trades'"),
        ({"per": "Orders"}, "always 1"),
        ({"series": "Latency"}, "Flow, Copy.*--observable"),
        ({"observable": "Flwo"}, "no observable 'Flwo'.*Flow"),
        ({"time_from": "noon"}, "not a time"),
        ({"time_from": None}, "not a time"),
        ({"time_to": "2024-03-08"}, "ends before it starts"),
        ({"time_from": "2025-01-01"}, "after the last row.*2024-03-14 10:00"),
        ({"time_from": "2024-03-01"}, "no row before it"),
        ({"time_from": "2024-03-01 09:01"}, "too few values"),
    ],
)
def test_mistakes_name_their_cause(folder, changes, message):
    with pytest.raises(InputError, match=message):
        Workspace(folder).analyzer.why(**{"series": "Orders", "time_from": FIRST} | changes)
