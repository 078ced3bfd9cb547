"""What Python callers hand in: pandas' types, and filters by any of their names."""

import re
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

from engine import InputError, scan
from tests.support.desks import noise

ROWS = noise(frames=2, days=200, spikes=0.03)


def found(table):
    return table[["time", "value"]].to_numpy().tolist()


@pytest.mark.parametrize(
    ("data", "options"),
    [
        (ROWS.astype({"StrKey": "category", "Count": "Float64"}), {}),
        (ROWS.convert_dtypes(dtype_backend="pyarrow"), {}),
        (ROWS.assign(StrKey=ROWS["StrKey"].factorize()[0]), {"key": "StrKey"}),
        (ROWS.set_axis(range(3), axis="columns"), {"time": 0, "key": np.int64(1), "values": [2]}),
        (ROWS.set_index(["Date", "StrKey"]), {"values": ROWS.columns[2:]}),
        (ROWS, {"values": {"Count"}, "data_type": "Daily", "timezone": ZoneInfo("UTC")}),
        (ROWS, {"detection": {"history": np.int64(768)}}),
    ],
)
def test_the_types_make_no_difference(ws, data, options):
    ws.initializer.add("O", data, **options)
    assert found(ws.detector.detect_frames()) == found(scan(data, **options)) == found(scan(ROWS))


@pytest.mark.parametrize("index", [None, "Date", ["Date", "StrKey"]])
def test_times_keep_the_zone_that_they_carry(ws, index):
    rows = ROWS.assign(Date=ROWS["Date"].dt.tz_localize("Asia/Tokyo") + pd.Timedelta(hours=8))
    rows = rows.set_index(index) if index else rows
    ws.initializer.add("O", rows)
    ws.initializer.add("O", rows)
    for table in (scan(rows), ws.detector.detect_frames()):
        assert set(table["time"].dt.hour) == {8}
    assert set(scan(rows, timezone="UTC")["time"].dt.hour) == {23}


def test_a_duration_is_a_value_unless_it_is_called_time():
    spans = pd.to_timedelta(ROWS["Count"], unit="ms")
    latencies = scan(ROWS.drop(columns="Count").assign(ResponseTime=spans))
    assert latencies["time"].tolist() == scan(ROWS)["time"].tolist()
    assert set(scan(ROWS.assign(Time=pd.Timedelta(hours=9)))["time"].dt.hour) == {9}


@pytest.mark.parametrize("name", ["frame", "frame_filter"])
@pytest.mark.parametrize("wanted", [["F2"], "2$", re.compile("f2", re.IGNORECASE)])
def test_scan_takes_the_filters(name, wanted):
    whole = scan(ROWS).query("frame == 'F2' and kind == 'pulse' and time >= '2020-04-01'")
    part = scan(ROWS, kind="pulse", time_from="2020-04-01", **{name: wanted})
    assert len(whole) and found(part) == found(whole)


def test_an_empty_table_says_why(orders):
    assert "No series fits" in orders.detector.detect_frames("Trades").attrs["notes"][0]
    late = orders.analyzer.get_anomaly_records(time_from="2030", plot=True, max_q=1)
    assert "no rows in the chosen times" in late.attrs["notes"][0]


def test_no_date_is_at_a_time_of_day(orders):
    assert orders.detector.detect_timestamp("10:00:00").empty
    assert not orders.detector.detect_frames(time_from="09:00:00", time_to="10:00:00").empty


@pytest.mark.parametrize(
    "call",
    [
        lambda ws: ws.detector.detect_frames(only_n_largest=[2, "Cuont", None]),
        lambda ws: ws.detector.detect_frames(only_more_than=[2, "Cuont", None]),
        lambda ws: ws.analyzer.plot_from_log("Orders", 5),
        lambda ws: ws.analyzer.get_anomaly_records(selection="GW1"),
        lambda ws: ws.analyzer.get_relations("Orders", "MEMBERA", "Count", within_days="x"),
        lambda ws: ws.analyzer.get_correlations("Orders", 7, "Count", "Orders", 8, "Count"),
        lambda ws: ws.initializer.add(["X"], ROWS),
    ],
)
def test_a_mistake_is_an_input_error(orders, call):
    with pytest.raises(InputError):
        call(orders)
