import csv
import io
import json

import openpyxl
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine import InputError
from engine.core.output import export
from engine.core.output.files import safe_name
from engine.workflows.exports.downloads import download

AWKWARD = [
    "=1+1",
    "<a href=x>y</a>",
    "%{y}",
    "../../x",
    "CON",
    "a'; --",
    "@A1",
    'say "x", y',
    "0005",
]


def encoded(table, file_format):
    return b"".join(export.encode([pa.table(table)], file_format))


def test_a_workbook_holds_text_as_text():
    cells = [*AWKWARD, "https://example.com", "{=1+1}"]
    sheet = openpyxl.load_workbook(io.BytesIO(encoded({"frame": cells}, "xlsx"))).active
    assert [(cell.value, cell.data_type, cell.hyperlink) for cell in sheet["A"][1:]] == [
        (text, "s", None) for text in cells
    ]


def test_rows_past_a_sheets_limit_go_to_further_sheets(monkeypatch):
    monkeypatch.setattr(export, "SHEET_ROWS", 4)
    book = openpyxl.load_workbook(io.BytesIO(encoded({"n": range(7)}, "xlsx")))
    assert [[cell.value for cell in sheet["A"]] for sheet in book] == [
        ["n", 0, 1, 2],
        ["n", 3, 4, 5],
        ["n", 6],
    ]


def test_a_csv_file_runs_no_formula():
    text = encoded({"=f": ["=1+1", "-2+3", "-2.5", "a=b"], "n": [-1.0] * 4}, "csv").decode()
    assert text == "'=f,n\n'=1+1,-1\n'-2+3,-1\n-2.5,-1\na=b,-1\n"


@given(st.lists(st.tuples(st.text(), st.floats(allow_nan=False)), min_size=1))
def test_csv_reads_back_exactly(rows):
    table = pa.table(list(zip(*rows, strict=True)), names=["text", "number"])
    text = b"".join(export.csv_chunks([table], for_spreadsheets=False)).decode()
    _, *read = csv.reader(io.StringIO(text, newline=""))
    assert [(cell, float(number)) for cell, number in read] == rows


def test_json_has_null_for_what_it_cannot_hold():
    rows = json.loads(encoded({"x": [1.5, float("nan"), float("inf")]}, "json"))
    assert rows == [{"x": 1.5}, {"x": None}, {"x": None}]


def test_times_of_any_result_become_iso_text():
    table = pd.DataFrame(
        {
            "day": pd.to_datetime(["2020-01-02", None]),
            "instant": pd.to_datetime(["2020-01-02 03:04:05.5"] * 2).tz_localize("Europe/Berlin"),
        }
    )
    assert export.from_dataframe(table).to_pydict() == {
        "day": ["2020-01-02", None],
        "instant": ["2020-01-02T03:04:05.500+01:00"] * 2,
    }


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("../../x", "%2E.%2F..%2Fx"),
        ("CON", "%43ON"),
        ("nul.x", "%6Eul.x"),
        ("a.", "a%2E"),
        ("GW1.Müller & Söhne", "GW1.Müller & Söhne"),
    ],
)
def test_safe_names(text, name):
    assert safe_name(text) == name


def test_what_excel_cannot_hold_is_refused_and_the_old_file_stays(tmp_path):
    widest = pa.table({f"c{n}": [n] for n in range(16_384)})
    export.save([widest], path := tmp_path / "wide.xlsx")
    too_wide = widest.append_column("more", pa.array([1]))
    with pytest.raises(InputError, match=r"16,385 columns.*\.csv"):
        export.save([too_wide], path)
    with pytest.raises(InputError, match="16,385 columns"):
        download("wide", [too_wide], "xlsx")  # before a browser gets its first byte
    with pytest.raises(InputError, match="too long for a cell"):
        export.save([pa.table({"note": ["x" * 32_768], "value": [1]})], path)
    assert openpyxl.load_workbook(path).active["XFD2"].value == 16_383
