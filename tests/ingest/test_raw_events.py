"""The events behind a bucket, read again from the source."""

import sqlite3
from contextlib import closing

import pandas as pd
import pytest

from engine import InputError, Workspace
from engine.ingest.files import pieces
from tests.support.fix import answer, log, order

TIMES = pd.date_range("2024-03-05 09:00", periods=3000, freq="10s")
ORDERS = pd.DataFrame(
    {"time": TIMES, "member": ["G.A", "G.B"] * 1500, "own": [f"00{n}" for n in range(3000)]}
).assign(acked=TIMES + pd.Timedelta("4ms"))
READING = {"time": "time", "key": "member", "bucket": "1min", "values": "acked", "minus": "time"}


@pytest.fixture(params=["csv", "csv.gz", "parquet", "sql"])
def desk(request, tmp_path, monkeypatch):
    monkeypatch.setattr(pieces, "PIECE_BYTES", 30_000)
    workspace, path = Workspace(tmp_path / "desk"), tmp_path / f"orders.{request.param}"
    source = {"data": path}
    if request.param == "sql":
        with closing(sqlite3.connect(path)) as database:
            ORDERS.to_sql("orders", database, index=False)
        source = {"url": f"sqlite:///{path}", "table": "orders"}
    else:
        (ORDERS.to_parquet if request.param == "parquet" else ORDERS.to_csv)(path, index=False)
    workspace.initializer.add("Orders", level_totals="Count", **source, **READING)
    return workspace


def test_the_rows_of_one_frame_and_bucket(desk):
    for time, first in (("09:00:30", 1), ("13:00:00", 1441), ("17:19:00", 2995)):
        events = desk.browser.events(("Orders", "G.B", "Count"), f"2024-03-05T{time}")
        assert list(events.rows["own"]) == [f"00{first + n}" for n in (0, 2, 4)]
        assert list(events.rows["acked − time"]) == [4] * 3 and not events.is_partial
    total = desk.browser.events(("Orders", "All.All", "Count"), "2024-03-05T10:00", limit=5)
    assert len(total.rows) == 5 and total.is_partial
    assert desk.browser.events(("Orders", "G.B", "Count"), "2024-03-06T10:00").rows.empty


def test_fix_messages_and_a_source_with_no_events(save, tmp_path):
    workspace = Workspace(tmp_path / "desk")
    path = save(log(order(1, "A"), answer(2, "A"), answer(3, "B"), answer(61, "C")))
    workspace.initializer.add("Fix", path, bucket="1min")
    key = "Fix", "VENUE.DESK.ExecutionReport", "Count"
    assert list(workspace.browser.events(key, "2024-03-05T09:00Z").rows["ClOrdID"]) == ["A", "B"]
    workspace.initializer.add("Table", ORDERS.assign(qty=1.5))
    with pytest.raises(InputError, match="--bucket"):
        workspace.browser.events(("Table", "G.A", "qty"), "2024-03-05T09:00")
