"""Logs with a row for each order or trade: noticing them, their keys, and the flags."""

import numpy as np
import pandas as pd
import pytest

import engine
from engine import InputError, Workspace
from engine.cli import run
from engine.ingest import read_dataframe, read_source
from engine.ingest.sieve import Past
from engine.ingest.sources.registry import SourceSettings
from engine.ingest.strays import Extent
from engine.workflows.loading import updating
from tests.support.reading import collect

OPEN = pd.Timestamp("2024-03-05 09:00")
RANDOM = np.random.default_rng(0)
ARRIVALS = OPEN + pd.to_timedelta(np.cumsum(RANDOM.exponential(2, 3000)), "s")
MINUTES = pd.date_range(OPEN, periods=3000, freq="1min")
FILLS = """time,acked,sym,trade_id,qty
2024-03-05 09:00:00.100,2024-03-05 09:00:00.104,ABC,1,40
2024-03-05 09:00:00.100,2024-03-05 09:00:00.106,ABC,2,15
2024-03-05 09:01:02.300,2024-03-05 09:01:02.309,ABC,3,10
"""


def notes_on(**columns):
    return " ".join(engine.read(pd.DataFrame({"qty": 1} | columns)).attrs["notes"])


@pytest.mark.parametrize(
    "columns",
    [
        {"time": ARRIVALS},
        {"time": ARRIVALS.floor("1s")},
        {"time": ARRIVALS.floor("1s").unique(), "price": 2.5},
        {"time": MINUTES.repeat(2), "order_id": range(6000)},
    ],
)
def test_events_are_noticed(columns):
    assert "single events" in notes_on(**columns)


@pytest.mark.parametrize(
    "columns",
    [
        {"time": MINUTES},
        {"time": MINUTES + pd.to_timedelta(RANDOM.integers(0, 900, 3000), "ms")},
        {"time": MINUTES[RANDOM.random(3000) < 0.3]},
        {"time": MINUTES.repeat(2)},
        {"time": MINUTES, "id": range(3000)},
        {"time": MINUTES, "price": 2.5},
        {"time": pd.date_range(OPEN, periods=3000, freq="100ms")},
        {"time": pd.date_range(OPEN, periods=3000, freq="100ms"), "id": range(3000)},
        {"time": MINUTES[RANDOM.random(3000) < 0.3], "host": "a", "id": 7},
    ],
)
def test_measurements_are_not(columns):
    assert "single events" not in notes_on(**columns)


def test_the_note_gives_the_merged_rows_and_the_flags(read_text):
    result = read_text(FILLS)
    assert result.values("qty") == [15, 10]
    assert "1 row was merged" in result.notes
    assert "--bucket 1min" in result.notes and "--values acked --minus time" in result.notes


def test_rare_events_get_a_longer_bucket():
    """One in two minutes, so that five need ten minutes."""
    assert "--bucket 15min" in notes_on(time=OPEN + (ARRIVALS - OPEN) * 60)


def test_rows_with_no_numbers_are_counted_or_refused(save):
    path = save("time,score,level\n2024-03-05 09:00:01,-,WARN\n2024-03-05 09:00:02,-,ERROR\n")
    with pytest.raises(InputError, match="--bucket 1min"):
        engine.scan(path)
    assert list(engine.read(path, bucket="1min", key="level")["value"]) == [1, 1]


def test_the_flags(save, capsys):
    flags = ["--bucket", "1min", "--values", "acked", "--minus", "time", "--statistics", "Mean,Max"]
    run(["read", str(save(FILLS)), *flags])
    printed = capsys.readouterr().out
    rows = [line.split(",")[2:] for line in printed.splitlines() if "09:00:00" in line]
    assert {name: float(value) for name, value in rows} == {"Count": 2, "Mean": 5, "Max": 6}
    with pytest.raises(InputError, match="--values"):
        engine.read(save(FILLS), bucket="1min", statistics="Sum")
    with pytest.raises(InputError, match="--values"):
        engine.read(save(FILLS), bucket="1min", minus="time")


def test_buckets_are_not_mixed_with_other_rows(save, tmp_path):
    initializer = Workspace(tmp_path / "desk").initializer
    initializer.add("Fills", save(FILLS))
    with pytest.raises(InputError, match="tapewatch remove"):
        initializer.add("Fills", save(FILLS), bucket="1min")
    initializer.add("Counts", save(FILLS), bucket="1min")
    assert initializer.add("Counts", save(FILLS), bucket="60s").added == 0
    with pytest.raises(InputError, match="buckets of 60s"):
        initializer.add("Counts", save(FILLS), bucket="1h")


@pytest.mark.parametrize(
    ("columns", "frames"),
    [
        ({"sym": list("ABAB")}, {"A", "B"}),
        ({"sym": list("AAAA")}, {"A"}),
        ({"product_id": [5, 6, 7, 8]}, {"5", "6", "7", "8"}),
        ({"SecurityID": [5, 6, 5, 6]}, {"5", "6"}),
        ({"gateway": [1, 1, 2, 2], "trading_firm": list("XYXY")}, {"1.X", "1.Y", "2.X", "2.Y"}),
        ({"symbol": list("AABB"), "MemberId": [1, 2, 1, 1]}, {"A.1", "A.2", "B.1"}),
        ({"SYM_ROOT": list("ABBC"), "SYM_SUFFIX": [None, "A", None, None]}, 4),
        ({"symbol": list("ABAB"), "instrument_id": [1, 2, 1, 2]}, {"A", "B"}),
        ({"orders_per_member": [1, 2, 3, 4], "members": [3, 4, 3, 4]}, {"All"}),
    ],
)
def test_an_owner_is_a_key_where_no_stamps_collide(columns, frames):
    found = set(engine.read(pd.DataFrame({"time": ARRIVALS[:4], "qty": 1.5} | columns))["frame"])
    assert frames in (found, len(found))


@pytest.mark.parametrize("names", [("_value", "_field"), ("value", "variable")])
def test_a_column_names_the_series_where_no_stamps_collide(names):
    table = pd.DataFrame({"time": MINUTES[:3], names[0]: [1, 2, 3], names[1]: list("aba")})
    assert list(engine.read(table)["series"]) == list("aba")


def test_a_stored_observable_keeps_the_day_in_the_files_name(save):
    source = SourceSettings(
        paths=[str(save("Of 2024-03-05\nTime,N\n09:00,1\n", "t_2024-03-06.csv"))]
    )
    stored = Extent(*[pd.Timestamp("2024-03-06 08:00").value] * 2, 1)
    for is_new, day in ((True, "05"), (False, "06")):
        reading = read_source(source, past=Past(stored, guesses_anew=is_new))
        assert collect(reading).times == [f"2024-03-{day}T09:00:00"]


def test_a_stored_observable_keeps_its_frames(tmp_path, monkeypatch):
    table = pd.DataFrame({"time": ARRIVALS[:4], "sym": list("ABAB"), "qty": 1.5})
    assert collect(
        read_dataframe(table, SourceSettings(), past=Past(guesses_anew=False))
    ).frames == {"All"}
    workspace = Workspace(tmp_path)
    with monkeypatch.context() as release:
        release.setattr(updating, "guesses_anew", lambda stored: False)
        workspace.initializer.add("Old", table[:2].drop(columns="sym"))
    workspace.initializer.add("New", table[:2])
    for name in ("Old", "New"):
        workspace.initializer.add(name, table[2:])
    frames = {each.name: each.frames for each in workspace.browser.observables()}
    assert frames == {"Old": 1, "New": 2}
