"""Workbooks, Parquet and JSON."""

import json
import subprocess
import sys
from datetime import date, datetime, time
from decimal import Decimal

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from engine.core.errors import InputError
from tests.support.reading import read

ROWS = [["Date", "N"], *([date(2020, 1, day), day + 0.125] for day in (1, 2, 3))]


@pytest.fixture
def workbook(tmp_path):
    def write(**sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return write


def test_typed_and_written_numbers_in_one_sheet(workbook):
    rows = [
        ["Turnover"],
        [],
        [None, "Datum", "Uhrzeit", "Key", "Preis", "Volumen"],
        [None, date(2020, 1, 1), time(9, 30), 5, 109.858, "3,97K"],
        [None, date(2020, 1, 1), time(9, 31), "0005", "-", 1.234],
    ]
    assert read(workbook(Data=rows)).known == {
        ("2020-01-01T09:30:00", "5", "Preis"): 109.858,
        ("2020-01-01T09:30:00", "5", "Volumen"): 3970,
        ("2020-01-01T09:31:00", "0005", "Volumen"): 1.234,
    }


def test_the_one_sheet_with_data_is_found(workbook):
    result = read(workbook(Cover=[["Released", datetime(2024, 1, 1), 3]], Empty=[], Data=ROWS))
    assert result.values() == [1.125, 2.125, 3.125] and "'Data'" in result.notes


def test_several_sheets_need_a_choice(workbook):
    path = workbook(Bund=ROWS, Bobl=[["Date", "M"], *ROWS[1:]])
    with pytest.raises(InputError, match="--sheet, from 'Bund', 'Bobl'"):
        read(path)
    assert read(path, sheet="bobl").series == read(path, sheet="2").series == {"M"}
    with pytest.raises(InputError, match="Did you mean 'Bund'"):
        read(path, sheet="Bunt")


def test_a_sheet_with_a_far_cell_is_refused(workbook):
    book = openpyxl.load_workbook(path := workbook(Data=ROWS))
    book["Data"]["XFD1000000"] = 1
    book.save(path)
    with pytest.raises(InputError, match="the limit"):
        read(path)


def test_parquet_keeps_nanoseconds_and_decimals(tmp_path):
    table = {
        "at": pa.array([1500561005123456789], pa.timestamp("ns", "Asia/Tokyo")),
        "symbol": pa.array(["0005"]).dictionary_encode(),
        "price": [Decimal("0.30")],
        "tags": [["a"]],
    }
    pq.write_table(pa.table(table), path := tmp_path / "t.parquet")
    assert read(path).points == {("2017-07-20T14:30:05.123456789Z", "0005", "price"): 0.3}


RECORDS = [{"date": "2020-01-01", "N": 1.5}, {"date": "2020-01-02", "N": "2"}]


@pytest.mark.parametrize(
    "content",
    [
        "\n".join(map(json.dumps, RECORDS)),
        json.dumps(RECORDS, indent=2),
        f"```json\n// pasted\n{json.dumps(RECORDS)}\n```\n",
        json.dumps({"count": 2, "observations": RECORDS}),
        json.dumps({"date": ["2020-01-01", "2020-01-02"], "N": [1.5, 2]}),
        json.dumps({"N": {"2020-01-01": 1.5, "2020-01-02": 2}}),
        json.dumps({"2020-01-01": {"N": 1.5}, "2020-01-02": {"N": 2}}),
        json.dumps({"columns": ["N"], "index": ["2020-01-01", "2020-01-02"], "data": [[1.5], [2]]}),
    ],
)
def test_shapes_of_json(save, content):
    expected = {("2020-01-01", "x", "N"): 1.5, ("2020-01-02", "x", "N"): 2}
    assert read(save(content, "x.json")).points == expected


def test_json_lines_with_nesting_gaps_and_a_cut_line(save):
    lines = '{"ts":1500561005123456789,"m":{"a":1}}\n\n{"ts":1500561006000000001,"b":2}\n{"ts":15'
    result = read(save(lines, "x.jsonl"))
    assert result.known == {
        ("2017-07-20T14:30:05.123456789Z", "x", "m.a"): 1,
        ("2017-07-20T14:30:06.000000001Z", "x", "b"): 2,
    }
    assert "line 4" in result.notes


def test_a_prometheus_range_query(save):
    series = {"metric": {"__name__": "up", "job": "gw"}, "values": [[1500561005.5, "1"]]}
    answer = {"status": "success", "data": {"resultType": "matrix", "result": [series]}}
    assert read(save(json.dumps(answer))).points == {("2017-07-20T14:30:05.5Z", "gw", "up"): 1}


def test_a_csv_loads_no_heavy_library(save):
    path = save("Date,N\n2020-01-01,1\n")
    script = (
        "import sys; from tests.support.reading import read; assert read(sys.argv[1]).points;"
        "print({'sqlalchemy', 'numba', 'python_calamine', 'openpyxl'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script, path], text=True) == "set()\n"
