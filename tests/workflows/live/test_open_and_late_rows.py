"""Rows that are not all there yet: the newest bucket's, and a frame's that come late."""

import numpy as np
import pandas as pd
import pytest

from tests.support.live import Desk, minutes

FRIDAY = "2025-03-14"


def orders(gateways=3, last=FRIDAY):
    """Single orders, about 30 a minute for each gateway."""
    rows = minutes(gateways, rate=30, last=last)
    rows = rows.loc[rows.index.repeat(rows.pop("Orders"))]
    seconds = np.random.default_rng(0).integers(60, size=len(rows))
    return rows.assign(Time=rows["Time"] + pd.to_timedelta(seconds, "s")).sort_values("Time")


@pytest.mark.parametrize(("bucket", "now"), [("1min", "10:00:05"), ("1h", "11:06:00")])
def test_the_open_bucket_of_raw_orders_is_not_judged(ws, tmp_path, bucket, now):
    desk = Desk(ws, tmp_path / "flow.csv", orders())
    desk.add(f"{FRIDAY} 09:30", transactions={"bucket": bucket})
    assert not desk.round(f"{FRIDAY} {now}")


@pytest.mark.parametrize("open_rows", [False, True])
def test_a_day_that_is_a_tenth_over_is_not_judged_if_its_rows_are_open(ws, tmp_path, open_rows):
    rows = minutes().groupby("Gateway").head(120)
    rows["Time"] = pd.bdate_range(end=FRIDAY, periods=120).repeat(6)
    rows.loc[rows["Time"] == FRIDAY, "Orders"] //= 10
    desk = Desk(ws, tmp_path / "flow.csv", rows)
    desk.add(FRIDAY, open_rows=open_rows)
    assert bool(desk.round(f"{FRIDAY} 09:50")) != open_rows


@pytest.mark.parametrize("newest_first", [False, True])
def test_orders_that_come_twenty_minutes_late_replace_their_zeros(ws, database, newest_first):
    rows = orders().query("Time >= '2025-03-12'")
    stalled, caught_up = pd.Timestamp(f"{FRIDAY} 10:00"), pd.Timestamp(f"{FRIDAY} 10:20")
    is_late = (rows["Gateway"] == "GW2") & rows["Time"].between(stalled, caught_up)
    comes = rows["Time"].mask(is_late, caught_up + pd.Timedelta(minutes=15 * newest_first))
    database.run("CREATE TABLE t (Date DATETIME, StrKey TEXT)")

    def insert(first, end):
        new = rows[comes.between(first, end, "left")].astype(str)
        database.run("INSERT INTO t VALUES (%s,%s)", new.to_numpy().tolist())

    def stored():
        return ws.browser.view(("Orders", "GW2", "Count")).value[-45:]

    insert(rows["Time"].min(), stalled)
    ws.initializer.add("Orders", url=database.url, table="t", transactions={"bucket": "1min"})
    for end in pd.date_range(stalled, periods=10, freq="5min")[1:]:
        insert(end - pd.Timedelta("5min"), end)
        ws.initializer.update()
        if end == caught_up:
            assert not stored()[-20:].any()
    truth = rows[rows["Gateway"] == "GW2"].resample("min", on="Time").size()
    assert stored().tolist() == truth[stalled:].head(45).tolist()
