"""Numbers and times as people write them."""

import pytest

from engine.core.errors import InputError
from engine.core.time.clock import Stamps


def numbers(*cells):
    return "Date;N\n" + "".join(f"2020-01-{day:02};{c}\n" for day, c in enumerate(cells, 1))


def times(*cells, name="Time"):
    return f"{name};N\n" + "".join(f"{cell};{i}\n" for i, cell in enumerate(cells))


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1.234,5", "1.234", "12"], [1234.5, 1234, 12]),
        (["1,234.5", "1,234", "12"], [1234.5, 1234, 12]),
        (["1\u00a0234,5", "1 234 567"], [1234.5, 1234567]),
        (["1'234.5", "12,34,567.5"], [1234.5, 1234567.5]),
        (["$273.36", "-$5", "$-6", "($7.5)", "€ 8"], [273.36, -5, -6, -7.5, 8]),
        (["12,50 €", "-3,00 €"], [12.5, -3]),
        (["69.17M", "1.1B", "950K", "12"], [69_170_000, 1_100_000_000, 950_000, 12]),
        (["3,97K", "1,5 Mio."], [3970, 1_500_000]),
        (["-0.70%", "+1.5 %", "−2%"], [-0.7, 1.5, -2]),
        (["(12)", "13-", "14"], [-12, -13, 14]),
        (["1,5E+03", "2e-3"], [1500, 0.002]),
        (["\uff11\uff12", ".5", "5."], [12, 0.5, 5]),
        (["12.5 kg", "13 kg"], [12.5, 13]),
        (["900 ms", "1.2 s", "800 ms", "500 µs"], [900, 1200, 800, 0.5]),
        (["-", ".", "N/A", "null", "", "NaN", "1"], [None] * 6 + [1]),
        (["1", "inf", "#DIV/0!", "12abc", "2", "3"], [1, None, None, None, 2, 3]),
        (["11.855", "7.726"], [11.855, 7.726]),
    ],
)
def test_numbers(read_text, cells, expected):
    assert read_text(numbers(*cells)).values() == expected


def test_the_decimal_mark_is_settled_from_the_whole_file(read_text):
    rows = [f"{1_500_000_000 + i};1.234;5\n" for i in range(3000)]
    result = read_text("Time;A;B\n" + "".join(rows) + "1600000000;1.234;0,5\n")
    assert set(result.values("A")) == {1234} and "decimal comma" in result.notes


@pytest.mark.parametrize(
    ("cell", "point", "comma"), [("1,234", 1234, 1.234), ("1.234", 1.234, 1234)]
)
def test_an_open_decimal_mark_is_asked_for(read_text, cell, point, comma):
    with pytest.raises(InputError, match="--decimal"):
        read_text(numbers(cell, "987"))
    assert read_text(numbers(cell, "987"), decimal=".").values() == [point, 987]
    assert read_text(numbers(cell, "987"), decimal=",").values() == [comma, 987]


@pytest.mark.parametrize(
    "cell",
    [
        *["2017-07-20", "2017/7/20", "20170720", "20.07.2017", "20.07.17", "20/07/2017", "7/20/17"],
        *["20-Jul-2017", "20-JUL-17", "20Jul2017", "Jul 20, 2017", "Thursday, July 20th, 2017"],
        *["20. Juli 2017", "20 juil. 2017", "20 de julio de 2017", "2017年7月20日", "42936"],
        *["2017-07-20 00:00:00", "7/20/2017 12:00:00 AM", "20170720.0"],
    ],
)
def test_dates(read_text, cell):
    result = read_text(times(cell), timezone="Asia/Tokyo")
    assert (result.stamps, result.times) == (Stamps.DATES, ["2017-07-20"])


@pytest.mark.parametrize(
    ("cell", "first_day"),
    [
        *[(cell, "2017-07-01") for cell in ("2017-07", "Jul 2017", "07/2017", "2017M07", "201707")],
        *[("2017-Q3", "2017-07-01"), ("Q3 2017", "2017-07-01"), ("2017-W29", "2017-07-17")],
        ("2017", "2017-01-01"),
    ],
)
def test_periods_start_on_their_first_day(read_text, cell, first_day):
    assert read_text(times(cell)).times == [first_day]


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        ("2017-07-20T14:30:05.123456789", "14:30:05.123456789"),
        ("2017-07-20 14:30:05,25", "14:30:05.25"),
        ("20.07.2017 14:30 Uhr", "14:30:00"),
        ("7/20/2017 2:30:05 PM", "14:30:05"),
        ("Jul 20, 2017 @ 14:30:05.000", "14:30:05"),
        ("2017.07.20 14:30", "14:30:00"),
        ("20170720-14:30:05.123", "14:30:05.123"),
        ("2017.07.20D14:30:05.000000001", "14:30:05.000000001"),
        ("20170720T143005Z", "14:30:05Z"),
        ("20-JUL-17 02.30.05.123000 PM", "14:30:05.123"),
        ("20.07.2017 14:30 - 20.07.2017 14:45", "14:30:00"),
        ("Jul\u00a020,\u00a02017 14:30", "14:30:00"),
        ("20170720 143005", "14:30:05"),
        ("20170720143005", "14:30:05"),
        ("42936.604166666664", "14:30:00"),
        ("42936.60417", "14:30:00"),
        ("2017-07-20T16:30:05+02:00", "14:30:05Z"),
        ("2017-07-20 09:00:05 -0530", "14:30:05Z"),
        ("2017-07-20T11:00:05-03:30", "14:30:05Z"),
        ("2017-07-20 16:30:05 CEST", "14:30:05Z"),
        ("Thu Jul 20 14:30:05 UTC 2017", "14:30:05Z"),
        ("Thu Jul 20 2017 16:30:05 GMT+0200 (Central European Summer Time)", "14:30:05Z"),
        ("20/Jul/2017:16:30:05 +0200", "14:30:05Z"),
        ("1500561005", "14:30:05Z"),
        ("1500561005.123456789", "14:30:05.123456789Z"),
        ("1500561005123", "14:30:05.123Z"),
        ("1.500561005123e12", "14:30:05.123Z"),
        ("1500561005123456", "14:30:05.123456Z"),
        ("1500561005123456789", "14:30:05.123456789Z"),
    ],
)
def test_times(read_text, cell, expected):
    assert read_text(times(cell)).times == [f"2017-07-20T{expected}"]


@pytest.mark.parametrize(
    ("names", "cells"),
    [
        ("Date,Time", "2017-07-20,09:30"),
        ("Time,Date", "9:30:00 AM,7/20/2017"),
        ("<DATE>,<TIME>", "20170720,093000"),
        ("Date,Time", "20/07/2017,09.30.00"),
        ("Date,Time", "42936,09:30:00"),
        ("Year,Month,Day,Hour,Minute", "2017,7,20,9,30"),
        ("TradeDate,Entered", "2017-07-20,2017-07-20 09:30:00"),
    ],
)
def test_a_time_in_several_columns(read_text, names, cells):
    assert read_text(f"{names},N\n{cells},5\n").points == {("2017-07-20T09:30:00", "data", "N"): 5}


def test_mixed_offsets_and_fractions(read_text):
    cells = "2020-03-29T01:59:59+01:00", "2020-03-29T03:00:00.5+02:00", "2020-03-29T01:00:01Z"
    expected = ["2020-03-29T00:59:59Z", "2020-03-29T01:00:00.5Z", "2020-03-29T01:00:01Z"]
    assert read_text(times(*cells)).times == expected


def test_some_stamps_lack_an_offset(read_text):
    content = times("2020-01-01 10:00Z", "2020-01-01 12:00")
    with pytest.raises(InputError, match="--timezone"):
        read_text(content)
    assert read_text(content, timezone="Europe/Berlin").times[1] == "2020-01-01T11:00:00Z"


def test_day_or_month_first_is_settled_from_the_whole_column(read_text):
    assert read_text(times("03/04/2020", "13/04/2020")).times[0] == "2020-04-03"
    assert read_text(times("03/04/2020", "03/13/2020")).times[0] == "2020-03-04"
    for open_question in (["03/04/2020"], ["13/04/2020", "04/14/2020"]):
        with pytest.raises(InputError, match="--date-order dmy"):
            read_text(times(*open_question))
    assert read_text(times("03/04/2020"), date_order="mdy").times == ["2020-03-04"]
    assert read_text(times("03/04/20"), date_order="ymd").times == ["2003-04-20"]


def test_small_numbers_need_a_unit(read_text):
    with pytest.raises(InputError, match="--time-unit"):
        read_text(times(1, 2, 3))
    assert read_text(times(1, 2), time_unit="min").times[1] == "1970-01-01T00:02:00Z"


def test_data_type_decides_between_dates_and_times(read_text):
    assert read_text(times("2020-01-02 00:00+09:00"), data_type="daily").times == ["2020-01-02"]
    assert read_text(times("2020-01-02"), data_type="intraday").times == ["2020-01-02T00:00:00"]


def test_many_unreadable_times_are_refused(read_text):
    with pytest.raises(InputError, match="line 3, '2020-02-31'"):
        read_text(times("2020-01-01", *["2020-02-31"] * 4))


@pytest.mark.parametrize("step", [1, -1], ids=["oldest first", "newest first"])
@pytest.mark.parametrize("clocks", [["02:00", "02:00"], ["02:00", "02:30", "02:00", "02:30"]])
def test_a_repeated_local_hour_loses_no_row(read_text, clocks, step):
    clocks = ["01:00", *clocks, "03:00"]
    rows = [f"2020-10-25 {clock},{key},{i}\n" for i, clock in enumerate(clocks) for key in "AB"]
    content = "Time,Key,N\n" + "".join(rows[::step])
    result = read_text(content, timezone="Europe/Berlin")
    assert result.values(frame="A") == result.values(frame="B") == list(range(len(clocks)))
    assert (result.times[0], result.times[-1]) == ("2020-10-24T23:00:00Z", "2020-10-25T02:00:00Z")
    assert "--timezone keeps both" in read_text(content).notes


def test_a_time_that_the_clocks_skipped_is_reported(read_text):
    result = read_text(times("2020-03-29 01:30", "2020-03-29 02:30"), timezone="Europe/Berlin")
    assert result.times == ["2020-03-29T00:30:00Z"] and "line 3" in result.notes
