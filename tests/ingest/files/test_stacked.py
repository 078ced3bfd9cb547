"""Several tables in one file: one below another, or side by side."""

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine.core.errors import InputError
from engine.ingest.files import delimited
from engine.ingest.files.discovery import find_files
from engine.ingest.files.loading import load
from engine.ingest.files.settings import FileSettings
from engine.ingest.notes import Notes
from tests.support.reading import read

ONE, TWO, THREE = "2024-03-05", "2024-03-06", "2024-03-07"
CPU = f"Date,busy,idle\n{ONE},12,88\n{TWO},14,86\n"
NET = f"Date,rx,tx\n{ONE},510,480\n{TWO},530,470\n"
BANNER = "Linux 5.1.0 ({}) \t{} \t_x86_64_\t(2 CPU)\n\n"


def by_series(result, frame=None):
    found = {name: result.values(name, frame) for name in result.series}
    return {name: values for name, values in found.items() if any(v is not None for v in values)}


def table_of(path):
    return load(find_files([str(path)], path.parent, Notes())[0], FileSettings(), Notes())


def as_workbook(path, content):
    book = openpyxl.Workbook()
    for line in content.splitlines():
        book.active.append([cell or None for cell in line.split(",")])
    book.save(path)
    return path


@pytest.mark.parametrize(
    "content",
    [
        CPU + NET,
        f"{CPU}\n\n{NET}",
        f"# {CPU}# {NET}",
        f"{CPU}Date,of,a,table,with,no,rows\n{NET}",
        f"Processor\n{CPU}\nNetwork\n{NET}",
        f"{CPU}Total,26,174\n{NET}",
        CPU + NET.replace("Date", "Timestamp"),
        CPU + NET.replace("Date", "when"),
        CPU + NET.replace("tx\n", "tx\n,[packets],[packets]\n"),
        CPU + f"rx,tx,DATE\n510,480,{ONE}\n530,470,{TWO}\n",
        CPU + f"Date,rx\n{ONE},510\n{TWO},530\nDate,tx\n{TWO},470\n{ONE},480\n",
        f"From,To,Rows\n{ONE},{TWO},2\n\n{CPU}{NET}",
        f"{CPU}{NET}\nExported,Rows\n{THREE},4\n",
        f"Symbol,Date\nABC,{THREE}\n\n{CPU}{NET}",
        (CPU + NET).replace(",", "  "),
        f"# {CPU}# {NET}".replace(",", " "),
    ],
)
def test_tables_with_different_headers_are_joined(read_text, tmp_path, content):
    results = [read_text(content)]
    if "," in content:
        results.append(read(as_workbook(tmp_path / "data.xlsx", content)))
    for result in results:
        assert by_series(result) == {
            "busy": [12, 14],
            "idle": [88, 86],
            "rx": [510, 530],
            "tx": [480, 470],
        }
        assert result.frames == {"data"} and "Merged" not in result.notes


@pytest.mark.parametrize(
    "later",
    [
        f"Date,busy,idle\n{THREE},13,87\n",
        f"\nPage 2\nDate,busy,idle\n{THREE},13,87\n",
        f"idle,Date,busy\n87,{THREE},13\n",
        f"Date,idle,busy\n{THREE},87,13\n",
        f"restarted,sorry\n{THREE},13,87\n",
        f"n/a,ERR,timeout\n{THREE},13,87\n",
        f"GAP\n{THREE},13,87\n",
    ],
)
def test_a_table_that_goes_on(read_text, later):
    result = read_text(f"Page 1\n{CPU}{later}")
    assert by_series(result, "data") == {"busy": [12, 14, 13], "idle": [88, 86, 87]}


def test_a_column_that_is_added_and_a_row_that_is_revised(read_text):
    later = f"Date,busy,idle,wait\n{TWO},15,85,1\n{THREE},13,87,2\n2024-03-08,11,89,3\n"
    result = read_text(CPU + later)
    assert result.values("busy") == [12, 15, 13, 11] and result.values("wait") == [None, 1, 2, 3]
    assert "Merged 1 row" in result.notes


def test_two_series_of_one_name_are_both_kept(read_text):
    result = read_text(CPU + NET.replace("tx", "idle"))
    assert result.values("idle") == [88, 86] and result.values("idle_2") == [480, 470]


def test_repeats_within_a_table_are_still_reported(read_text):
    result = read_text(f"{CPU}{TWO},1,2\n{NET}", duplicates="sum")
    assert result.values("busy") == [12, 15] and result.values("rx") == [510, 530]
    assert "Merged 1 row" in result.notes


def test_a_joined_cell_is_reported_with_its_own_line(read_text):
    assert "line 6, 'oops' in rx" in read_text(CPU + NET.replace("530", "oops")).notes


@pytest.mark.parametrize(
    "form",
    [
        "{0}\nDate,Close\n{1}",
        "\n{0},\n\nDate,Close\n{1}",
        "# Ticker: {0}\n# Currency: EUR\nDate,Close\n{1}",
        "Security,{0}\nStart Date,2024-01-01\nDate,Close\n{1}",
        "Price,Close\nTicker,{0}\nDate,\n{1}",
    ],
)
@pytest.mark.parametrize("days", [(ONE, TWO), (THREE, "2024-03-08")])
def test_titles_name_the_frames(read_text, form, days):
    content = form.format("ABC", f"{ONE},1\n{TWO},2\n")
    result = read_text(content + form.format("XYZ", "{},3\n{},4\n".format(*days)))
    assert result.values("Close", "ABC") == [1, 2] and result.values("Close", "XYZ") == [3, 4]


def test_titles_below_one_header(read_text):
    result = read_text(f"Date,Close\nAcme\n{ONE},1\n{THREE},2\nZenith\n{TWO},3\n2024-03-08,4\n")
    assert result.values("Close", "Acme") == [1, 2] and result.values("Close", "Zenith") == [3, 4]


@pytest.mark.parametrize("header", ["ts,a,b", "ts,b,a", "ts,c,d", "ts,c"])
def test_a_header_far_down(save, header):
    rows = "".join(f"{1_700_000_000 + i},1,2\n" for i in range(3000))
    given = header.split(",")[1:]
    path = save(f"ts,a,b\n{rows}{header}\n1800000000{',7' if len(given) == 1 else ',7,8'}\n")
    result = read(path, keep_strays=True)
    assert [result.values(name)[-1] for name in given] == [7, 8][: len(given)]
    table = table_of(path)
    assert table.lines[-1] == 3003 and table.reshaped == (header != "ts,a,b")


@pytest.mark.parametrize(
    ("last", "reshaped"), [("Date,rx,tx", True), ("Date,busy,idle", False), ("Total,1,2", False)]
)
def test_a_file_that_ends_with_new_names_cannot_be_read_on_under_the_old(save, last, reshaped):
    assert table_of(save(f"{CPU}{last}\n")).reshaped == reshaped


def test_sar_with_several_reports(read_text):
    result = read_text(
        BANNER.format("gw7", "2024-03-15")
        + "11:40:00 AM       LINUX RESTART\t(2 CPU)\n\n"
        + "11:50:00 AM  CPU  %user\n12:00:00 PM  all  12.50\n12:00:00 PM    0  10.00\n"
        + "01:00:00 PM  all  14.00\n01:00:00 PM    0  11.00\nAverage:     all  13.25\n\n"
        + "11:50:00 AM  kbmemfree  %memused\n12:00:00 PM  900  10.70\n01:00:00 PM  800  11.20\n"
        + "Average:  850  10.95\n\n"
        + "11:50:00 AM  IFACE  rxpck/s\n12:00:00 PM  lo  1.00\n12:00:00 PM  eth0  51.00\n"
        + "01:00:00 PM  lo  2.00\n01:00:00 PM  eth0  53.00\n\nAverage:  IFACE  rxpck/s\n"
    )
    assert result.times == ["2024-03-15T12:00:00", "2024-03-15T13:00:00"]
    assert by_series(result, "CPU all") == {"%user": [12.5, 14]}
    assert by_series(result, "CPU 0") == {"%user": [10, 11]}
    assert by_series(result, "All") == {"kbmemfree": [900, 800], "%memused": [10.7, 11.2]}
    assert by_series(result, "eth0") == {"rxpck/s": [51, 53]}


def test_sar_of_several_hosts_and_days(read_text):
    report = "09:00:00  proc/s  cswch/s\n09:10:00  {},50  7,00\nDurchschn.:  1,00  7,00\n"
    runs = [("gw7", "03/15/24", 1), ("gw7", "03/16/24", 2), ("gw8", "03/16/24", 3)]
    result = read_text("".join(BANNER.format(*run) + report.format(run[2]) for run in runs))
    assert {place[:2]: v for place, v in result.known.items() if place[2] == "proc/s"} == {
        ("2024-03-15T09:10:00", "gw7"): 1.5,
        ("2024-03-16T09:10:00", "gw7"): 2.5,
        ("2024-03-16T09:10:00", "gw8"): 3.5,
    }


@pytest.mark.parametrize("days", [["03/15/24"], ["03/15/24", "03/17/24"]])
def test_each_sar_report_runs_past_midnight_anew(read_text, days):
    rows = "".join(f"{hour % 24:02}:00:01  {hour}\n" for hour in range(1, 25))
    reports = f"00:00:01  proc/s\n{rows}\n00:00:01  tps\n{rows}"
    result = read_text("".join(BANNER.format("gw7", day) + reports for day in days))
    assert result.values("proc/s") == result.values("tps") == [*range(1, 25)] * len(days)
    assert result.times[0] == "2024-03-15T01:00:01" and result.times[23] == "2024-03-16T00:00:01"


def test_sadf_with_a_restart_and_a_column_for_each_processor(read_text):
    def rows(*cells):
        return "".join(f"gw7;60;{ONE} 09:0{i}:00 UTC;{c}\n" for i in (0, 1) for c in cells)

    result = read_text(
        f"gw7;-1;{ONE} 08:00:00 UTC;LINUX-RESTART\t(1 CPU)\n"
        "# hostname;interval;timestamp;TTY;rcvin/s;xmtin/s\n"
        f"# hostname;interval;timestamp;CPU;%user\n{rows('-1;12.5', '0;10.5')}"
        f"# hostname;interval;timestamp;INTR;CPU*\n{rows('sum;30.0;20.0')}",
        key="Key",
    )
    assert result.values("%user", "CPU -1") == [12.5, 12.5]
    assert result.values("CPU0", "All") == [20, 20] and len(result.times) == 2


def test_vmstat_pages(read_text):
    page = f"procs --memory-- --timestamp--\n r  b  free  UTC\n {{}}  0  900 {ONE} 09:0{{}}:00\n"
    assert read_text(page.format(7, 0) + page.format(5, 1)).values("r") == [7, 5]


def test_annotated_tables_of_influx(read_text):
    def table(kind, field, value):
        return (
            f"#group,false,false,false,false,true,true\n#datatype,string,long,dateTime:RFC3339,{kind},string,string\n"
            "#default,_result,,,,,\n,result,table,_time,_value,_field,host\n"
            + "".join(f",,0,{ONE}T09:0{i}:00Z,{value},{field},gw7\n" for i in (0, 1))
            + "\n"
        )

    content = table("double", "lat_ms", 12.5) + table("long", "orders", 5100)
    result = read_text(content, key="host", series_column="_field")
    assert by_series(result, "gw7") == {"lat_ms": [12.5, 12.5], "orders": [5100, 5100]}
    assert "readable time" not in result.notes


ACROSS = [f"{ONE},10.5|{ONE},88.1", f"{THREE},10.7|{TWO},88.4", f",|{THREE},88.9"]


def across(top, gap):
    return "\n".join([top, *ACROSS]).replace("|", gap) + "\n"


@pytest.mark.parametrize("gap", [",", ",,"])
@pytest.mark.parametrize(
    "top",
    [
        "ABC,|XYZ,\nDate,Last|Date,Last",
        ",ABC|,XYZ\nDate,Last|Date,Last",
        "Prices,|,\nABC,|XYZ,\nDate,Last|Date,Last",
        "Security,ABC|Security,XYZ\nCurrency,EUR|Currency,USD\n,|,\nDate,Last|Date,Last",
        "ABC,Last|XYZ,Last",
    ],
)
def test_tables_side_by_side(read_text, tmp_path, top, gap):
    content = across(top, gap)
    for result in (read_text(content), read(as_workbook(tmp_path / "data.xlsx", content))):
        assert result.points == {
            (ONE, "ABC", "Last"): 10.5,
            (THREE, "ABC", "Last"): 10.7,
            (ONE, "XYZ", "Last"): 88.1,
            (TWO, "XYZ", "Last"): 88.4,
            (THREE, "XYZ", "Last"): 88.9,
        }


@pytest.mark.parametrize(
    ("top", "gap", "series"),
    [
        ("Date,ABC|Date,XYZ", ",", ["ABC", "XYZ"]),
        (",ABC|,XYZ", ",", ["ABC", "XYZ"]),
        ("Date,Last|Date,Last", ",", ["Last", "Last_4"]),
        ("Date,Last|Date.1,Last.1", ",", ["Last", "Last.1"]),
        ("date1,px1|date2,px2", ",", ["px1", "px2"]),
        ("Date,ABC|Timestamp,XYZ", ",,", ["ABC", "XYZ"]),
        ("", ",,", ["Column2", "Column5"]),
    ],
)
def test_side_by_side_with_no_titles(read_text, top, gap, series):
    result = read_text(across(top, gap))
    assert [result.values(name) for name in series] == [[10.5, None, 10.7], [88.1, 88.4, 88.9]]
    assert "Merged" not in result.notes


@pytest.mark.parametrize("gap", [",", ",,"])
def test_side_by_side_with_the_dates_last(read_text, gap):
    content = f"ABC,|XYZ,\nLast,Date|Last,Date\n1,{ONE}|3,{TWO}\n2,{TWO}|4,{THREE}\n"
    result = read_text(content.replace("|", gap))
    assert result.values(frame="ABC") == [1, 2] and result.points[THREE, "XYZ", "Last"] == 4


def test_side_by_side_with_a_table_that_failed(read_text):
    result = read_text(
        "ABC,,,BAD,,,XYZ,\nDate,Last,,Date,Last,,Date,Last\n"
        f"{ONE},1,,#N/A Invalid Security,,,{ONE},3\n{TWO},2,,,,,{THREE},4\n"
    )
    assert result.values(frame="ABC") == [1, 2] and result.values(frame="XYZ") == [3, 4]


def test_side_by_side_with_a_key_in_each_and_short_rows(read_text):
    result = read_text(f"Ticker,Date,Last,Ticker,Date,Last\nA,{ONE},1,B,{TWO},3\nA,{TWO},2\n")
    assert result.known == {(ONE, "A", "Last"): 1, (TWO, "A", "Last"): 2, (TWO, "B", "Last"): 3}
    assert "too few" not in result.notes


@pytest.mark.parametrize("header", ["trade_date,Price,settle_date,Amount\n", ""])
def test_a_second_time_in_a_row_starts_no_table(read_text, header):
    result = read_text(f"{header}{ONE},1,{TWO},10\n{TWO},2,{THREE},20\n")
    assert result.times == [ONE, TWO] and result.values("Amount" if header else "Column4") == [
        10,
        20,
    ]


def test_a_line_past_the_limit_is_refused(read_text, monkeypatch):
    monkeypatch.setattr(delimited, "MOST_LINE_BYTES", 50)
    assert read_text(CPU + "#" * 50 + "\n" + NET).values("rx") == [510, 530]
    with pytest.raises(InputError, match=r"line 4 is over .* the limit"):
        read_text(CPU + "#" * 51 + "\n" + NET)


LINES = st.sampled_from(
    [
        *(CPU + NET).splitlines(),
        *across("ABC,|XYZ,\nDate,Last|Date,Last", ",,").splitlines(),
        *["", ",,", "ABC", "XYZ", ONE, "Date", "# Date,Key", f"{ONE},a", "Time,Date,n", ",busy"],
        *[f"09:00,{ONE},1", "09:00:00,%user", "09:10:00,1", "Total,1,2", "Date,a,a", ",A,B", "1,2"],
        BANNER.format("gw7", "03/15/24"),
    ]
)


@given(st.lists(LINES, max_size=12), st.sampled_from(", "), st.none() | st.integers(0, 4))
def test_any_pile_of_lines_gives_rows_or_a_clear_error(tmp_path_factory, lines, mark, told):
    path = tmp_path_factory.getbasetemp() / "pile.csv"
    path.write_text("\n".join(lines).replace(",", mark))
    try:
        assert read(path, header_line=told).layout.time
    except InputError as error:
        assert str(error).isprintable()
