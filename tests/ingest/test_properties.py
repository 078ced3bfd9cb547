"""Any input gives a result or one clear line, and what was written is what is read."""

import csv
import io
from datetime import datetime, timedelta

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine.core.errors import InputError
from tests.support.reading import read

CELLS = st.sampled_from(
    [
        *["Date", "Time", "Year", "Month", "Key", "value", "series", "Ticker", "", " ", "-", "é"],
        *["2020-01-01", "2020-01-02 10:00", "03/04/2020", "2020-10-25 02:30+01:00", "9999-12-31"],
        *["09:30", "2020", "42000", "1500000000", "20200101", "2020-Q9", "2262-04-11 23:47"],
        *["0", "-1", "1,5", "1.234", "1e999", "9" * 25, "(", '"', "\0", "1K", "²", "\u0663", "1 s"],
    ]
) | st.text(max_size=4)
GRIDS = st.integers(1, 4).flatmap(
    lambda width: st.lists(st.lists(CELLS, min_size=width, max_size=width + 1), max_size=6)
)
OPTIONS = st.fixed_dictionaries(
    {},
    optional={
        "timezone": st.just("Europe/Berlin"),
        "header_line": st.integers(0, 3),
        "time_unit": st.sampled_from(["ns", "d"]),
        "time": st.sampled_from(["Date", ["Column1", "Column2"]]),
        "decimal": st.just(","),
        "wide": st.booleans(),
    },
)
SAMPLES = [
    b"Date,Time,Key,N\n2020-01-01,09:30,A,1.5\n2020-01-01,09:30,B,2\n2020-01-13,09:31,A,3\n",
    b'{"ts":1500000000,"key":"A","n":1.5}\n{"ts":1500000060,"key":"B","n":[2]}\n',
    b'{"data":{"result":[{"metric":{"a":"b"},"values":[[1500000000,"1"]]}]}}',
    pd.DataFrame({"Date": ["2020-01-01"], "N": [1.5]}).to_parquet(),
]


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("properties") / "data.csv"


def reads_or_explains(path, content, **options):
    path.write_bytes(content)
    try:
        assert read(path, **options).layout.time
    except InputError as error:
        assert str(error).isprintable() and len(str(error)) < 1000


@given(GRIDS, st.sampled_from(",;\t"), OPTIONS)
def test_any_grid(path, grid, delimiter, options):
    reads_or_explains(path, "\n".join(map(delimiter.join, grid)).encode(), **options)


@given(st.lists(st.tuples(st.integers(1, 3), st.integers(0, 3), CELLS), max_size=5), OPTIONS)
def test_any_cells_in_a_good_table(path, changes, options):
    grid = [line.split(",") for line in SAMPLES[0].decode().splitlines()]
    for row, column, cell in changes:
        grid[row][column] = cell
    reads_or_explains(path, "\n".join(map(";".join, grid)).encode(), **options)


@given(st.sampled_from(SAMPLES), st.floats(0, 1), st.integers(0, 9), st.binary(max_size=6))
def test_any_damage(path, sample, where, lost, added):
    at = int(where * len(sample))
    reads_or_explains(path, sample[:at] + added + sample[at + lost :])


@given(
    st.lists(st.integers(-(10**9), 10**9), min_size=1, max_size=8),
    st.sampled_from(["%Y-%m-%dT%H:%M:%S", "%d.%m.%Y %H:%M:%S", "%b %d, %Y %I:%M:%S %p"]),
    st.sampled_from([",.", ".,", " ,", "'."]),
    st.sampled_from(",;\t|"),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
)
def test_what_was_written_is_read(path, cents, form, marks, delimiter, encoding):
    times = [datetime(2020, 1, 2, 3, 4, 5) + timedelta(hours=9 * i) for i in range(len(cents))]
    numbers = [f"{n / 100:,.2f}".translate(str.maketrans(",.", marks)) for n in cents]
    writer = csv.writer(text := io.StringIO(), delimiter=delimiter)
    writer.writerows(
        [("Zeit", "Größe"), *zip((f"{t:{form}}" for t in times), numbers, strict=True)]
    )
    path.write_bytes(text.getvalue().encode(encoding))
    expected = {
        (t.isoformat(), "data", "Größe"): n / 100 for t, n in zip(times, cents, strict=True)
    }
    assert read(path).points == expected
