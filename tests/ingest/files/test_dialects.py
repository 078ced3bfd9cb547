"""However a table was saved, it reads as the clean file does."""

import bz2
import gzip
import io
import lzma
import zipfile

import pytest

from engine.core.errors import InputError
from engine.ingest import limits
from tests.support.reading import read

HEADER = "Date,Member,Count,Price\n"
BODY = "2020-01-13,Müller,1200,1.5\n2020-01-13,B,7,2.25\n2020-01-14,Müller,9,3\n2020-01-14,B,8,4\n"
CLEAN = HEADER + BODY
EXPECTED = {
    ("2020-01-13", "Müller", "Count"): 1200,
    ("2020-01-13", "Müller", "Price"): 1.5,
    ("2020-01-13", "B", "Count"): 7,
    ("2020-01-13", "B", "Price"): 2.25,
    ("2020-01-14", "Müller", "Count"): 9,
    ("2020-01-14", "Müller", "Price"): 3,
    ("2020-01-14", "B", "Count"): 8,
    ("2020-01-14", "B", "Price"): 4,
}


def zipped(**members):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as file:
        for name, content in members.items():
            file.writestr(name, content)
    return archive.getvalue()


def each_line(change):
    return "".join(change(line) + "\n" for line in CLEAN.splitlines())


VARIANTS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-le"),
    "Windows-1252": CLEAN.encode("cp1252"),
    "one stray byte": CLEAN.encode().replace("ü".encode(), b"\xfc", 1),
    "separate accent": CLEAN.replace("ü", "u\u0308", 1),
    "Windows line ends": CLEAN.replace("\n", "\r\n"),
    "doubled returns": CLEAN.replace("\n", "\r\r\n"),
    "Mac line ends": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    "semicolons": CLEAN.replace(",", ";"),
    "bars": CLEAN.replace(",", "|"),
    "spaces": CLEAN.replace(",", "   "),
    "German": CLEAN.replace(",", ";").replace(".", ",").replace("1200", "1.200"),
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "padded": CLEAN.replace(",", " , "),
    "quoted": each_line(lambda line: '"' + line.replace(",", '","') + '"'),
    "padded and quoted": each_line(lambda line: '"' + line.replace(",", '", "') + '"'),
    "each line in quotes": each_line(lambda line: f'"{line}"'),
    "trailing delimiter": each_line(lambda line: line + ","),
    "trailing delimiter in the data": HEADER + BODY.replace("\n", ",\n"),
    "reversed columns": each_line(lambda line: ",".join(line.split(",")[::-1])),
    "newest first": HEADER + "".join(BODY.splitlines(True)[::-1]),
    "title": "Orders, by member\n\n" + CLEAN,
    "export details": "Exported,2024-05-01 10:00\nRows,4\nBy,ops,desk,3\n\n" + CLEAN,
    "comments": "# from the gateway\n# " + CLEAN,
    "units": HEADER + "day,name,pcs,[EUR]\n" + BODY,
    "group names": "When,Who,Totals,\n" + CLEAN,
    "footer": CLEAN + "Total,,1224,10.75\n\nSource: the exchange\n",
    "blank rows": CLEAN.replace("\n", "\n\n", 2) + "  \n,,,\n,,,\n",
    "header again": CLEAN.replace("2020-01-14,M", HEADER + "2020-01-14,M"),
    "row numbers": "," + HEADER + "".join(f"{i},{r}" for i, r in enumerate(BODY.splitlines(True))),
    "R's row names": HEADER + "".join(f'"{i}",{r}' for i, r in enumerate(BODY.splitlines(True))),
    "code fence": f"```csv\n{CLEAN}```\n",
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "zip": zipped(inner=CLEAN),
}


@pytest.mark.parametrize("name", VARIANTS)
def test_same_as_the_clean_file(read_text, name):
    assert read_text(VARIANTS[name]).points == EXPECTED


@pytest.mark.parametrize("header", ["Time N", "Date Time N"])
def test_spaces_inside_and_between_cells(read_text, header):
    result = read_text(f"{header}\n2020-01-01 10:00  1\n2020-01-01 10:01  2\n")
    assert result.values("N") == [1, 2] and result.times[1] == "2020-01-01T10:01:00"


def test_no_header(read_text):
    result = read_text("2020-01-01,1,5\n2020-01-02,2,6\n")
    assert result.values("Column2") == [1, 2] and result.values("Column3") == [5, 6]
    assert "No line names the columns" in result.notes


def test_three_header_rows_of_one_ticker(read_text):
    result = read_text("Price,Close,Volume\nTicker,AAA,AAA\nDate,,\n2020-01-02,7.5,100\n")
    assert result.layout.time == ("Date",)
    assert result.points == {
        ("2020-01-02", "data", "Close"): 7.5,
        ("2020-01-02", "data", "Volume"): 100,
    }


@pytest.mark.parametrize(
    "content",
    [
        "Price,Close,Close,Volume,Volume\nTicker,A,B,A,B\nDate,,,,\n2020-01-02,1,2,3,4\n",
        "Ticker,A,A,B,B\nPrice,Close,Volume,Close,Volume\nDate,,,,\n2020-01-02,1,3,2,4\n",
        ",A,,B,\nDate,Close,Volume,Close,Volume\n2020-01-02,1,3,2,4\n",
    ],
)
def test_a_second_header_row_names_the_frames(read_text, content):
    result = read_text(content)
    assert result.values(frame="A") == [1, 3] and result.values(frame="B") == [2, 4]
    assert result.series == {"Close", "Volume"}


@pytest.mark.parametrize("times", ["2019,2020,2021", "1/22/20,1/23/20,1/24/20"])
def test_time_from_left_to_right(read_text, times):
    result = read_text(f"Country,{times}\nChad,1,2,3\nPeru,4,5,6\n")
    assert result.values("value", "Chad") == [1, 2, 3] and result.values("value", "Peru") == [
        4,
        5,
        6,
    ]


def test_numbers_may_name_columns(read_text):
    assert read_text("Date,1,10\n2020-01-01,0.5,0.7\n2020-01-02,0.6,0.8\n").values("10") == [
        0.7,
        0.8,
    ]


def test_options_overrule_the_guesses(read_text):
    assert read_text(CLEAN.replace(",", "~"), delimiter="~").points == EXPECTED
    result = read_text("Date,a,b\nTag,x,y\n2020-01-01,1,2\n", header_line=2)
    assert result.series == {"x", "y"}


def test_another_script_needs_its_encoding_named(read_text):
    content = CLEAN.replace("Müller", "Сбербанк").encode("cp1251")
    with pytest.raises(InputError, match=r"line 2 .* --encoding"):
        read_text(content)
    assert read_text(content, encoding="cp1251").frames == {"Сбербанк", "B"}


def test_reports_name_the_line_in_the_file(read_text):
    content = (
        'Title\n\nDate,Note,N\n2020-01-01,"a\nb",1\n\n2020-01-02,c,oops\n2020-01-03,d,3\nSum,,4\n'
    )
    result = read_text(content)
    assert result.values() == [1, None, 3]
    assert "line 7, 'oops' in N" in result.notes and "line 9, 'Sum' in Date" in result.notes


def test_a_row_with_too_many_cells_is_not_misread(read_text):
    result = read_text(CLEAN + "2020-01-15,B,1,234,5\n")
    assert result.points == EXPECTED and "more cells" in result.notes and "line 6" in result.notes


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "no rows"),
        (HEADER, "no rows"),
        ("Just some words.\nAnd more.\n", "no table"),
        ("Name,Size\na,1\nb,2\n", "--time"),
        ("Date,Name\n2020-01-01,a\n2020-01-02,b\n", "--values"),
        ("Date,Price\n2020-01-01,1,5\n2020-01-02,2,5\n", "quotes"),
        (CLEAN.replace(",B,7", ',"B,7'), "line 3 opens a quote"),
        ("<!DOCTYPE html><p>Sign in", "web page"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\x01\xff", "not text"),
        (gzip.compress(CLEAN.encode())[:-9], "cut short"),
        (zipped(a=CLEAN, b=CLEAN), "Unpack it"),
        ("Date" + ",x" * limits.MOST_COLUMNS + "\n", "limit is 20,000"),
    ],
    ids=lambda given: given[:20] if isinstance(given, str) else "bytes",
)
def test_refusals_name_the_cause(read_text, content, message):
    with pytest.raises(InputError, match=message):
        read_text(content)


@pytest.mark.parametrize("pack", [gzip.compress, lambda data: zipped(inner=data)])
def test_a_file_that_unpacks_past_the_limit_is_refused(save, monkeypatch, pack):
    monkeypatch.setattr(limits, "ALWAYS_UNPACKED_BYTES", 2**20)
    with pytest.raises(InputError, match="when unpacked"):
        read(save(pack(b"0" * 2**22)))
