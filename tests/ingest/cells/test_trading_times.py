"""Times as trading systems write them, and the day that they fall on."""

import random
import sqlite3
from contextlib import closing

import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from engine.core.errors import InputError
from engine.ingest import read_source
from engine.ingest.cells.times import parse_times
from engine.ingest.sieve import Past
from engine.ingest.sources.registry import SourceSettings
from engine.ingest.strays import Extent
from tests.support.reading import collect, read

DAY = "2024-03-05"


def table(*cells, name="Time"):
    return f"{name},N\n" + "".join(f"{cell},{7 * i}\n" for i, cell in enumerate(cells))


def on_day(*clocks):
    return [f"{DAY}T{clock}" for clock in clocks]


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        ("2024.03.05D09:00:00.123456789", "2024-03-05T09:00:00.123456789"),
        ("2024.03.05D09:00:00.123456789p", "2024-03-05T09:00:00.123456789"),
        ("2024.03.05T09:00:00.120", "2024-03-05T09:00:00.12"),
        ("2024.03.05D", "2024-03-05"),
        ("2024.03m", "2024-03-01"),
        ("20240305-09:00:00.120", "2024-03-05T09:00:00.12"),
        ("20240305-9:00:00", "2024-03-05T09:00:00"),
        ("20240305-09:00:00.120Z", "2024-03-05T09:00:00.12Z"),
        ("0D09:00:00.123456789", "2024-03-05T09:00:00.123456789"),
        ("0D09:00:00.5n", "2024-03-05T09:00:00.5"),
        ("1D02:00:00.000000000", "2024-03-06T02:00:00"),
        ("0 days 09:00:00", "2024-03-05T09:00:00"),
        ("09:00:00.250t", "2024-03-05T09:00:00.25"),
        ("09:01", "2024-03-05T09:01:00"),
        ("12:10:00 AM", "2024-03-05T00:10:00"),
    ],
)
def test_written_forms(read_text, cell, expected):
    assert read_text(table(cell, "0Np", "0Nn", "0N"), date=DAY).times == [expected]


def test_the_nulls_suffixes_and_spans_of_kdb_in_values(read_text):
    result = read_text(
        "date,time,size,price,wait\n2024.03.05,0D09:00:00,0N,0n,0D00:00:00.001500000\n"
        "2024.03.05,0D09:00:01,0Nj,1.5,0Nn\n2024.03.05,0D09:00:02,40j,2f,-0D00:00:01.000000000\n"
    )
    assert result.times == on_day("09:00:00", "09:00:01", "09:00:02")
    assert result.values("size") == [None, None, 40] and result.values("price") == [None, 1.5, 2]
    assert result.values("wait") == [1.5, None, -1000] and "missing" not in result.notes


@pytest.mark.parametrize(
    "form", ["%Y.%m.%dD%H:%M:%S.%f", "%Y%m%d-%H:%M:%S.%f", "0D%H:%M:%S.%f", "%-H:%M:%S.%f"]
)
def test_the_quick_way_agrees_with_pandas_among_bad_cells(form):
    stamps = pd.date_range("1970-01-01 08:00", periods=3000, freq="7001003us", unit="ns")
    cells, expected = list(stamps.strftime(form)), list(stamps.asi8)
    for row, bad in {
        5: None,
        900: "0Np",
        1500: "x",
        2900: cells[9].replace(":01:", ":61:"),
    }.items():
        cells[row], expected[row] = bad, pd.NaT.value
    column = pa.chunked_array([pa.array(["", *cells[:1000]])[1:], cells[1000:]])
    assert list(parse_times(column, "").written) == expected


NUMBERS = [
    (["34200.125", "34201.5"], "s"),
    (["34200125", "34201500"], "ms"),
    (["34200125000", "34201500000"], "us"),
    (["34200125000000", "34201500000000"], "ns"),
    (["93000.125", "93001.5"], "hhmmss"),
    (["93000125", "93001500"], "hhmmss+3"),
    (["093000125000", "093001500000"], "hhmmss+6"),
    (["93000125000000", "93001500000000"], "hhmmss+9"),
]


@pytest.mark.parametrize(("cells", "unit"), NUMBERS)
def test_times_of_day_in_numbers(save, cells, unit):
    expected = on_day("09:30:00.125", "09:30:01.5")
    named = save(table(*cells), "trades_20240305.csv")
    assert read(named).times == read(named, time_unit=unit).times == expected
    assert f"--time-unit {unit})" in read(named).notes
    beside = save(table(*(f"20240305,{cell}" for cell in cells), name="date,time"))
    assert read(beside).times == read(beside, time_unit=unit).times == expected
    nameless = save(table(*cells))
    assert (
        read(nameless, date=DAY).times == read(nameless, date=DAY, time_unit=unit).times == expected
    )
    for options in ({}, {"time": "Time"}):
        with pytest.raises(InputError, match="--date"):
            read(nameless, **options)


@pytest.mark.parametrize("hours", [(4, 20), (4, 8), (9.5, 16), (10, 12), (13, 14), (0, 24)])
@pytest.mark.parametrize("digits", [0, 3, 6, 9])
@pytest.mark.parametrize("packed", [False, True])
def test_any_stretch_of_a_day_as_typed_integers(tmp_path, hours, digits, packed):
    per_second = 10**digits
    ticks = range(int(hours[0] * 3600) * per_second, hours[1] * 3600 * per_second)
    counts = sorted(random.Random(1).sample(ticks, 60))
    stamps = pd.Timestamp(DAY) + pd.to_timedelta([n * 10 ** (9 - digits) for n in counts])
    if packed:
        counts = [
            int(f"{t:%H%M%S}") * per_second + n % per_second
            for t, n in zip(stamps, counts, strict=True)
        ]
    pd.DataFrame({"Time": counts, "N": 1.5}).to_parquet(path := tmp_path / f"{DAY}.parquet")
    assert list(pd.to_datetime(read(path).times, format="ISO8601")) == list(stamps)


def test_two_plausible_readings_are_a_question(read_text):
    content = table(45000, 45030)
    with pytest.raises(InputError, match=r"unit s for 12:30:00, or .*unit hhmmss for 04:50:00"):
        read_text(content, date=DAY)
    assert read_text(content, date=DAY, time_unit="hhmmss").times[0] == f"{DAY}T04:50:00"
    assert read_text(table(45000, 45030, name="secs"), date=DAY).times[0] == f"{DAY}T12:30:00"


@pytest.mark.parametrize("cells", [[34200.5, 45000.5, 57599.5], [45000.123, 45000.457]])
def test_seconds_that_pass_for_recent_serials_are_a_question(read_text, cells):
    with pytest.raises(InputError, match="--date"):
        read_text(table(*cells))


def test_a_lobster_file(save):
    rows = "34200.004241176,1,1611357500,18,5853300,1\n34200.025551909,4,1612045600,9,5859100,-1\n"
    path = save(rows, "AAPL_2012-06-21_34200000_57600000_message_10.csv")
    assert read(path).times == ["2012-06-21T09:30:00.004241176", "2012-06-21T09:30:00.025551909"]


def test_a_footer_gives_the_day_and_is_no_lost_row(read_text):
    content = "Time|Symbol|Size\n093000123456789|A|1\n100000123456789|A|3\nEND|20240305|2\n"
    for result in (read_text(content), read_text(content, date=DAY)):
        assert result.times == on_day("09:30:00.123456789", "10:00:00.123456789")
        assert "Skipped" not in result.notes


@pytest.mark.parametrize(
    ("title", "name"),
    [
        ("Linux 5.10.20-3.el7 (gw7) 03/05/24 _x86_64_", "sar/2024-03-05/cpu.csv"),
        ("Trades of 5 March 2024", "a.csv"),
        ("Handelstag 05.03.2024", "a.csv"),
        ("From 2024-03-04 to 2024-03-05", "a_20240305.csv"),
        ("Generated 2024-03-06 01:00", "a_2024.03.05.csv"),
        ("Trades", "05Mar2024.csv"),
        ("Trades", "a_20240305093000.csv"),
        ("Trades", "date=2024-03-05/a.csv"),
        ("Trades", "2024/03/05/a.csv"),
        ("Trades", "2020-01-01/a_2024_03_05.csv"),
    ],
)
def test_where_the_day_comes_from(save, title, name):
    path = save(f"{title}\n\n" + table("09:00:00", "09:01:00"), name)
    assert read(path).times == on_day("09:00:00", "09:01:00")
    assert read(path, date="2020-02-03").times[0] == "2020-02-03T09:00:00"


def test_doubts_about_the_day(save):
    rows = table("09:00:00", "09:01:00")
    with pytest.raises(InputError, match="--date-order mdy"):
        read(path := save(f"Day 03/05/24\n{rows}"))
    assert read(path, date_order="mdy").times[0] == f"{DAY}T09:00:00"
    with pytest.raises(InputError, match=r"2024-03-04, 2024-03-05.*--date"):
        read(save(f"2024-03-04 to 2024-03-05\n{rows}"))
    result = read(save(f"Day {DAY}\n{rows}", "a_20240306.csv"))
    assert result.times[0] == f"{DAY}T09:00:00" and "name says 2024-03-06" in result.notes
    with pytest.raises(InputError, match="a day alone"):
        read(save(rows), date=f"{DAY} 09:00")
    with pytest.raises(ValidationError, match="timezone"):
        SourceSettings(date=f"{DAY}T09:00+01:00")


def test_another_file_settles_the_order_in_a_title(save, tmp_path):
    for day in ("05", "15"):
        save(f"Day 03/{day}/24\n" + table("09:00:00", "09:01:00"), f"sa{day}.csv")
    assert read(tmp_path).times[::2] == [f"{DAY}T09:00:00", "2024-03-15T09:00:00"]


def test_am_and_pm_in_a_column_of_their_own(read_text):
    result = read_text("11:50:00 AM 1\n12:00:00 PM 2\n01:00:00 PM 3\n12:00:00 AM 4\n", date=DAY)
    assert result.times == [*on_day("11:50:00", "12:00:00", "13:00:00"), "2024-03-06T00:00:00"]


@pytest.mark.parametrize(
    ("rows", "days"),
    [
        ("23:40,A 23:50,A 00:00,A", "556"),
        ("00:10,A 00:00,A 23:50,A 23:40,A", "6655"),
        ("23:59:58,A 00:00:01,A 23:59:59,A 00:00:02,A", "5656"),
        ("18:00,A 18:10,A 03:00,A", "556"),
        ("12:00,A 23:00,A 01:00,A 13:00,A 23:30,A 00:30,A", "556667"),
        ("23:58,A 23:59,B 00:01,A 00:02,B", "5566"),
        ("00:01,A 12:00,A 23:59,A 00:01,B 12:00,B 23:59,B", "555555"),
        ("22:00,A 23:00,A 01:00,A 22:00,B 23:00,B 01:00,B", "556556"),
        ("23:00,A 01:00,A 15:00,A 09:00,A 10:00,A 11:00,A", "555555"),
    ],
)
def test_a_clock_that_runs_past_midnight(read_text, rows, days):
    result = read_text(table(*rows.split(), name="Time,Key"), date=DAY)
    by_row = sorted(result.points, key=result.points.get)
    assert "".join(time[9] for time, _, _ in by_row) == days


def test_a_folder_of_daily_files_and_its_update(save, tmp_path):
    def rows(*seconds):
        return table(*(f"{second},A" for second in seconds), name="Time,Symbol")

    save(rows(34200.5, 57599.5), "t_2024-03-04.csv")
    first = read(tmp_path)
    save(rows(45000.5, 45001.5), "t_2024-03-05.csv")
    with pytest.raises(InputError, match="--time-unit serial"):  # 45000 is also 2023-03-15
        read(tmp_path, cursor=first.cursor)
    save(rows(34200.5, 45001.5), "t_2024-03-05.csv")
    assert first.times == ["2024-03-04T09:30:00.5", "2024-03-04T15:59:59.5"]
    assert read(tmp_path, cursor=first.cursor).times == on_day("09:30:00.5", "12:30:01.5")


def test_a_database_is_not_searched_as_if_times_of_day_were_epochs(tmp_path):
    path = tmp_path / "ticks.db"
    options = {"url": f"sqlite:///{path}", "table": "ticks", "date": DAY, "time_unit": "s"}
    with closing(sqlite3.connect(path, isolation_level=None)) as database:
        database.execute("CREATE TABLE ticks (time INTEGER, n REAL)")
        database.execute("INSERT INTO ticks VALUES (34200, 1.5)")
        first = read(**options)
        database.execute("INSERT INTO ticks VALUES (34260, 2.5)")
    assert read(cursor=first.cursor, **options).times == on_day("09:30:00", "09:31:00")


@pytest.mark.parametrize("count", [3, 30_000])
@pytest.mark.parametrize("name", ["", "step", "Time", "Day"])
def test_a_counter_needs_a_start_and_a_step(save, name, count):
    path = save(table(*range(count), name=name), "run_2024-03-05.csv")
    with pytest.raises(InputError, match=f"--time {name or 'Column1'} --time-unit 5min --date"):
        read(path)
    result = read(path, time=name or "Column1", time_unit="5min", date=f"{DAY}T09:00")
    assert len(result.times) == count and result.times[:2] == on_day("09:00:00", "09:05:00")


@pytest.mark.parametrize(
    ("name", "cells", "options"),
    [
        ("Date", [33973, 33974], {}),
        ("TradeDate", [33973, 33974], {}),
        ("Time", [33973, 33974], {"time_unit": "serial"}),
        ("Time", [19930104, 19930105], {}),
        ("Time", [726105600, 726192000], {"data_type": "daily"}),
    ],
)
def test_old_data_still_reads(save, name, cells, options):
    path = save(table(*cells, name=name), "dax_2024-03-05.csv")
    assert read(path, **options).times == ["1993-01-04", "1993-01-05"]


def test_serials_in_a_file_named_for_its_export(save):
    path = save(table(45350.375, 45355.5), "export_2024-03-05.csv")
    assert read(path).times == ["2024-02-28T09:00:00", "2024-03-04T12:00:00"]


@pytest.mark.parametrize("name", ["TIME_M", "trade_time"])
def test_seconds_beside_a_date(read_text, name):
    result = read_text(table("20240305,34200.125", "20240305,34261.5", name=f"DATE,{name}"))
    assert result.times == on_day("09:30:00.125", "09:31:01.5")


@pytest.mark.parametrize("name", ["Time", "DateTime"])
def test_an_epoch_in_an_unlikely_year_is_a_question(read_text, name):
    content = table(109_090_000, 109_176_400, name=name)
    with pytest.raises(InputError, match="--time-unit"):
        read_text(content)
    assert read_text(content, time_unit="s").times[0] == "1973-06-16T14:46:40Z"


def test_a_measured_time_beside_dates_stays_a_value(read_text):
    result = read_text("Date,cpu_time\n2024-03-04,34200\n2024-03-04,34300\n2024-03-05,35000\n")
    assert result.layout.time == ("Date",) and result.series == {"cpu_time"}


@pytest.mark.parametrize(
    ("cells", "options", "stored", "expected"),
    [
        (["09:00:00", "09:01:00"], {}, "1970-01-01 08:00", "1970-01-01T09:00:00"),
        ([34200, 34260], {"time_unit": "s"}, "1970-01-01 08:00", "1970-01-01T09:30:00Z"),
        ([34200.125, 34261.5], {}, "1993-08-01", "1993-08-19T03:00:00"),
        ([45300, 46000], {}, "2024-01-09", "2024-01-09"),
        ([100000123456789], {}, "1973-03-03", "1973-03-03T09:48:43.456789Z"),
    ],
)
def test_a_stored_observable_keeps_its_reading(save, cells, options, stored, expected):
    def first_time(path, stored):
        source = SourceSettings(paths=[str(path)], time="Time", **options)
        extent = Extent(pd.Timestamp(stored).value, pd.Timestamp(stored).value, 1)
        return collect(read_source(source, past=Past(extent))).times[0]

    path = save(f"Day {DAY}\n" + table(*cells))
    assert first_time(path, stored) == expected
    assert first_time(path, "2024-03-04").startswith(DAY)


@pytest.mark.parametrize(
    ("sent", "answered", "latency"),
    [
        ("0D09:59:59.999000000", "0D10:00:00.001500000", 2.5),
        ("0D23:59:59.999000000", "1D00:00:00.001000000", 2),
        ("23:59:59.999", "00:00:00.001", 2),
        ("20240305-09:59:59.999", "2024.03.05D10:00:00.001", 2),
        ("2024-03-05 09:59:59.999", "10:00:00.001", 2),
        ("35999.999999999", "36000.000000002", 3e-9),
        ("35999999", "36000002", 3),
        ("95959999", "100000002", 3),
        ("095959999999999", "100000000000002", 3),
        ("105959999999", "110000000002", 3),
        ("35999999", "10:00:00.002", 3),
    ],
)
def test_a_latency_between_times_of_day(read_text, sent, answered, latency):
    rules = {"column": "Acked", "minus": "Sent", "statistics": "Max"}
    content = f"Time,Sent,Acked\n{DAY} 10:00:00,{sent},{answered}\n"
    assert read_text(content, time="Time", transactions=rules).values("Max") == [latency]


def test_prices_are_not_packed_digits(read_text):
    rules = {"column": "Ask", "minus": "Bid", "statistics": "Max"}
    content = f"Time,Bid,Ask\n{DAY} 10:00:00,100059,100100\n"
    assert read_text(content, transactions=rules).values("Max") == [41]


CELLS = st.sampled_from(
    [
        *["0", "1", "2", "-1", "34200.125", "45000", "93000125", "093000123456789", "9" * 19, ""],
        *["0D09:00:00", "99999D23:00", "-0D00:00:01", "0Np", "23:59", "0:01", "END", "PM", "1e30"],
        *["2024.03.05D09:00:00", "2024.13.05D09:00", "20240305-24:00:00", "20240305", "é:éé", "."],
    ]
)
OPTIONS = st.fixed_dictionaries(
    {},
    optional={
        "date": st.sampled_from([DAY, "2261-12-31 23:00", "1678-01-01"]),
        "time_unit": st.sampled_from(["s", "d", "serial", "hhmm", "hhmmss+9", "5min"]),
        "time": st.sampled_from(["Time", ["Time", "Sent"]]),
        "transactions": st.just({"column": "Time", "minus": "Sent", "bucket": "1d"}),
    },
)


@given(st.lists(st.tuples(CELLS, CELLS), max_size=5), st.text("0123/-. Mar", max_size=12), OPTIONS)
def test_any_times_give_rows_or_a_clear_error(tmp_path_factory, rows, title, options):
    path = tmp_path_factory.getbasetemp() / "times.csv"
    path.write_text(f"Day {title}\n" + table(*map(",".join, rows), name="Time,Sent"), "utf-8")
    try:
        assert read(path, **options).layout.time
    except InputError as error:
        assert str(error).isprintable()
