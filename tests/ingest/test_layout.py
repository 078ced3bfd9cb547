"""Guessing the columns' roles, merging repeated stamps, and derived series."""

import pandas as pd
import pytest

from engine.core.errors import InputError
from engine.ingest import read_dataframe
from engine.ingest.sources.registry import SourceSettings
from tests.support.reading import collect

DAYS = ["2020-01-01", "2020-01-02", "2020-01-03"]


def panel(names, *rows):
    return f"Date,{names}\n" + "".join(f"{day},{row}\n" for day in DAYS for row in rows)


@pytest.mark.parametrize("column", ["StrKey", "Member", "Anything"])
@pytest.mark.parametrize(
    "keys",
    [
        ["NA", "NULL", "0005", "1E5", "BRK.B", "Müller & Söhne"],
        ["0005", "5", "0700"],
        ["NA", "NULL"],
        ["=1+1", "<a href=x>y</a>", "%{y}", "../../x", "CON", "a'; --"],
    ],
)
def test_keys_stay_text(read_text, column, keys):
    result = read_text(panel(f"{column},N", *(f"{key},1.5" for key in keys)))
    assert result.frames == set(keys) and result.series == {"N"}


@pytest.mark.parametrize(
    ("names", "rows", "frames"),
    [
        ("GW,Who,N", ["G1,A,1", "G1,B,2", "G2,A,3"], {"G1.A", "G1.B", "G2.A"}),
        ("ISIN,Mnemonic,Currency,N", ["DE1,SAP,EUR,1", "DE2,BMW,EUR,2"], {"SAP", "BMW"}),
        ("Store,N", ["1,5.5", "2,6.5"], {"1", "2"}),
        ("Symbol,N", ["AAPL,1"], {"AAPL"}),
        ("Currency,N", ["EUR,1"], {"data"}),
        ("Key,N", ["A,1", ",2", "B,3"], {"A", "B", "(blank)"}),
    ],
)
def test_the_key_is_guessed(read_text, names, rows, frames):
    assert read_text(panel(names, *rows)).frames == frames


def test_a_measurement_is_no_part_of_the_time(read_text):
    result = read_text(panel("Time,Minute", "1500,7"))
    assert result.times == DAYS and result.series == {"Time", "Minute"}


def test_nameless_epochs_are_times(read_text):
    result = read_text("A,1500000000,5,1500000059\nB,1500000000,6,1500000059\n")
    assert result.layout.pins() == {"time": ["Column2"], "key": ["Column1"], "values": ["Column3"]}


def test_a_remark_is_no_key(read_text):
    result = read_text("Date,Remark,N\n2020-01-01,ok,1\n2020-01-01,redone,2\n2020-01-02,late,3\n")
    assert result.frames == {"data"} and result.values() == [2, 3]


def test_ids_and_labels_are_left_out_unless_asked_for(read_text):
    content = panel("trade_id,value,label", "77,1.5,0")
    result = read_text(content)
    assert result.series == {"value"} and "trade_id (an id); label (a label)" in result.notes
    assert read_text(content, values="label").series == {"label"}


def test_named_columns_may_differ_in_case_and_spaces(read_text):
    content = panel("Sent,Symbol,Adj Close", "2021-05-05,A,1")
    result = read_text(content, time="sent", key="none", values="adj_close")
    assert result.points == {("2021-05-05", "data", "adj_close"): 1}


@pytest.mark.parametrize("role", ["time", "key", "values", "series_column"])
def test_an_unknown_column_gets_the_nearest_name(read_text, role):
    with pytest.raises(InputError, match=r"no column 'Volme'. Did you mean 'Volume'"):
        read_text(panel("Price,Volume", "1,2"), **{role: "Volme"})


def test_a_column_may_name_the_series(read_text):
    result = read_text(panel("frame,series,value", "A,x,1", "A,y,2", "B,x,3"))
    assert result.values("y", "A") == [2] * 3 and result.values("x", "B") == [3] * 3
    assert "Merged" not in result.notes
    assert read_text(panel("What,N", "x,1", "y,2"), series_column="What").series == {"x", "y"}


def test_wide_makes_each_column_a_frame(read_text):
    assert read_text(panel("SAP,BMW", "1,2"), wide=True).values("value", "BMW") == [2] * 3


@pytest.mark.parametrize(("rule", "value"), [("last", 2), ("sum", 9), ("mean", 3)])
def test_a_repeated_stamp(read_text, rule, value):
    content = "Date,N\n2020-01-02,1\n2020-01-01,5\n2020-01-02,6\n2020-01-02,2\n"
    result = read_text(content, duplicates=rule)
    assert result.values() == [5, value] and "Merged 2 rows" in result.notes


def test_start_and_end_are_both_included(read_text):
    assert read_text(panel("N", "1"), start=DAYS[1]).times == DAYS[1:]
    assert read_text(panel("N", "1"), end=DAYS[1]).times == DAYS[:2]


def test_ratios_are_missing_where_the_divisor_is_zero(read_text):
    content = "Date,StrKey,A,B\n2020-01-01,X,6,3\n2020-01-01,All,24,0\n2020-01-02,X,1,2\n"
    result = read_text(
        content, ratios=[("A", "B")], ratios_to_aggregate=["A", "B"], aggregate_key="All"
    )
    assert result.values("_AOverB") == [None, 2, 0.5]
    assert result.values("_AOverTotalA") == [1, 0.25, None]
    assert result.values("_BOverTotalB") == [None] * 3


def test_totals_at_each_level(read_text):
    content = panel("StrKey,N,P99", "G1.A,1,9", "G1.B,2,9", "G2.A,5,9", "G2.All,50,9")
    result = read_text(content, level_totals="N", ratios_to_aggregate="N", aggregate_key="All.All")
    totals = {
        frame: result.points[DAYS[0], frame, "N"] for frame in ("G1.All", "G2.All", "All.All")
    }
    assert totals == {"G1.All": 3, "G2.All": 50, "All.All": 8}
    assert result.points[DAYS[0], "G1.B", "_NOverTotalN"] == 0.25
    assert result.points[DAYS[0], "All.All", "P99"] is None


def from_python(table, **options):
    return collect(read_dataframe(table, SourceSettings(**options)))


def test_an_index_of_times_is_the_time():
    index = pd.date_range("2020-01-01 10:00", periods=2, freq="h", tz="Europe/Berlin")
    assert from_python(pd.Series([1, None], index, dtype="Int64")).points == {
        ("2020-01-01T09:00:00Z", "All", "value"): 1,
        ("2020-01-01T10:00:00Z", "All", "value"): None,
    }


@pytest.mark.parametrize(
    "shape",
    [
        lambda table: table,
        lambda table: table.astype(object),
        lambda table: table.astype(str),
        lambda table: table.astype({"StrKey": "category"}).iloc[::-1],
        lambda table: table.set_index(["StrKey", "Date"]),
        lambda table: table.set_index("Date", drop=False),
        lambda table: table.set_index("Date").to_period("D"),
        lambda table: table.assign(Date=table.Date.dt.date),
    ],
)
def test_dataframes_of_any_shape(shape):
    table = pd.DataFrame({"Date": pd.to_datetime(DAYS[:1] * 2), "StrKey": [5, 7], "N": [1.5, 2]})
    assert from_python(shape(table)).points == {(DAYS[0], "5", "N"): 1.5, (DAYS[0], "7", "N"): 2}
