"""CSV and its dialects. Arrow reads a regular body; Python's reader takes the rest."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice

import pyarrow as pa
import pyarrow.csv

from engine.core.errors import InputError
from engine.ingest.cells.text import Column
from engine.ingest.files import sysstat
from engine.ingest.files.grids import HEAD_ROWS, header_of
from engine.ingest.files.headers import Row, kind_of, usual_width
from engine.ingest.files.settings import FileSettings
from engine.ingest.files.stacks import is_one_table, read_columns, read_rows
from engine.ingest.limits import MOST_LINE_BYTES
from engine.ingest.names import time_rank
from engine.ingest.notes import Notes
from engine.ingest.table import NotATable, Table

_HEAD_BYTES = 2**21
_DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_WRAPPED = re.compile(rb'("(?:[^"\n]|"")++"\r?\n){2}')  # Excel, saving CSV that it had not split
_SPACED_STAMP = re.compile(rb"(\d[-/.]\d{2,4}) (\d\d?:\d\d)")
_DECLARATION = re.compile(rb'"?sep=(.)"?[,;\t]*\r?\n', re.IGNORECASE)


def read_delimited(data: bytes, blank: Table, source: FileSettings, notes: Notes) -> Table:
    """The table in delimited text, which must be UTF-8."""
    table = _table_in(data, blank, source, notes)
    return replace(table, reshaped=True) if _ends_with_new_names(data, table) else table


def _ends_with_new_names(data: bytes, table: Table) -> bool:
    """Whether the last line heads another table, whose rows are yet to be written or read."""
    last = data[-_HEAD_BYTES:].rstrip().rpartition(b"\n")[2].decode(errors="replace")
    cells = [cell.strip('#" ') for cell in last.split(table.delimiter)]
    given = [cell for cell in cells if cell]
    is_header = any(map(time_rank, given)) and all(kind_of(cell) == "word" for cell in given)
    return is_header and len(given) > 1 and given != list(table.columns)


def _table_in(data: bytes, blank: Table, source: FileSettings, notes: Notes) -> Table:
    if re.match(rb"\s*<(!doctype|html|\?xml|table)", data[:200], re.IGNORECASE):
        raise NotATable(
            f"{blank.origin} is a web page or XML, not a table. Save it as CSV or .xlsx."
        )
    check_lines(data, blank.origin)
    if data.startswith(b"```"):
        data = re.sub(rb"(?m)^```.*", b"", data)
    data = sysstat.as_plain_tables(data, blank.origin, notes)
    if _WRAPPED.match(data) and b'"' not in re.sub(rb'(?m)^"|"\r?$|""', b"", data):
        data = re.sub(rb'(?m)^"|"\r?$', b"", data).replace(b'""', b'"')
    head = list(islice(io.BytesIO(data[: data.find(b"\n", _HEAD_BYTES) + 1 or None]), HEAD_ROWS))
    texts = [line.decode() for line in head]
    declared = _DECLARATION.match(data)
    if declared:
        texts[0] = "\n"
    known = declared[1].decode() if declared else " " if sysstat.is_report(data) else None
    delimiter = source.delimiter or known or _guess_delimiter(texts)
    if delimiter != "," and not source.delimiter:
        notes.say(f"Cells are parted by {_DELIMITERS.get(delimiter, delimiter)}.", blank.origin)
    if delimiter == " " and _has_stamps_with_spaces(texts):
        return _table_in(_SPACED_STAMP.sub(rb"\1T\2", data), blank, source, notes)
    blank = replace(blank, delimiter=delimiter)
    lines, rows = _split(texts, delimiter, 1, blank.origin)
    padded_quotes = any(f'{delimiter} "' in line for line in texts)
    if delimiter != " " and not padded_quotes and is_one_table(rows):
        own = Notes()
        header = header_of(rows, lines, source.header_line, blank, own)
        first = [*lines, len(head) + 1][min(header.first_data_row, len(lines))]
        start = sum(map(len, head[: first - 1]))
        cells = _columns(data, start, delimiter, len(header.names))
        if cells and (table := read_columns(rows, header, cells, first, blank, own)) is not None:
            notes.absorb(own)
            return table
    body = io.StringIO(data[declared.end() - 1 if declared else 0 :].decode(), newline="\n")
    lines, rows = _split(body, delimiter, 1, blank.origin)
    _check_quotes(rows, lines, blank)
    return read_rows(rows, lines, source, blank, notes)


def check_lines(data: bytes, origin: str) -> None:
    """Refuse a line that is too long, by looking only where one would have to pass."""
    for middle in range(MOST_LINE_BYTES, len(data), MOST_LINE_BYTES):
        start = data.rfind(b"\n", 0, middle) + 1
        if (
            start + MOST_LINE_BYTES < len(data)
            and data.find(b"\n", middle, start + MOST_LINE_BYTES + 1) < 0
        ):
            line = data.count(b"\n", 0, start) + 1
            raise InputError(
                f"{origin} line {line} is over {MOST_LINE_BYTES // 2**20} MB long, the limit. "
                "Write each row on a line of its own."
            )


def _has_stamps_with_spaces(texts: list[str]) -> bool:
    """Whether a date and its time of day stand under one name."""
    first = next((i for i, line in enumerate(texts) if _SPACED_STAMP.search(line.encode())), 0)
    return first > 0 and len(texts[first - 1].split()) < len(texts[first].split())


def _records(texts: Iterable[str], delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Each row, after the number of lines that came before it."""
    if delimiter == " ":
        texts = (line.replace("\t", " ").strip() for line in texts)
    reader = csv.reader(texts, delimiter=delimiter, skipinitialspace=True)
    before = 0
    for row in reader:
        yield before, row
        before = reader.line_num


def _split(
    texts: Iterable[str], delimiter: str, first: int, origin: str
) -> tuple[list[int], list[Row]]:
    lines: list[int] = []
    rows: list[Row] = []
    try:
        for before, row in _records(texts, delimiter):
            lines.append(first + before)
            rows.append(row)
    except csv.Error:
        raise InputError(
            f"{origin} has an endless cell near line {lines[-1] + 1 if lines else first}. "
            "Close its quote, or name the delimiter with --delimiter."
        ) from None
    return lines, rows


def _guess_delimiter(texts: list[str]) -> str:
    """The delimiter that sets free a time or a number in most rows.

    A comma may be a decimal mark.
    """
    sample = [line[:2000] for line in texts if line.strip()]
    sample = sample[:: len(sample) // 30 + 1]

    def rows_parted(delimiter: str) -> int:
        rows = (
            row for line in sample if delimiter in line for _, row in _records([line], delimiter)
        )
        return sum(
            len(row) > 1 and any(kind_of(cell) not in ("word", "blank") for cell in row)
            for row in rows
        )

    scores = {delimiter: rows_parted(delimiter) for delimiter in "\t;|,"}
    best = max(scores.values())
    if 2 * best < len(sample) and rows_parted(" ") > 2 * best + 1:
        return " "
    if not best:
        return max(",;\t|", key="".join(sample).count)
    return next(delimiter for delimiter, score in scores.items() if score >= 0.8 * best)


def _columns(data: bytes, start: int, delimiter: str, width: int) -> list[Column] | None:
    """Every cell as text, or None unless each line is one row of this width."""
    names = [str(i) for i in range(width)]
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(pa.py_buffer(data).slice(start)),
            pyarrow.csv.ReadOptions(column_names=names, block_size=2**22),
            pyarrow.csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.string()),
                null_values=[""],
                strings_can_be_null=True,
                check_utf8=False,
            ),
        )
    except pa.ArrowInvalid:
        return None
    if data.find(b'"', start) >= 0 and len(table) != data.count(b"\n", start, -1) + 1:
        return None
    return list(table.columns)


def _check_quotes(rows: list[Row], lines: list[int], blank: Table) -> None:
    """Refuse a quote that is never closed, which would swallow the rows after it."""
    width = usual_width([len(row) for row in rows[:HEAD_ROWS]])
    for row, line, following in zip(rows, lines, [*lines[1:], None], strict=False):
        if following == line + 1:
            continue
        inner = [text for cell in row for text in cell.split("\n")[1:]]
        swallowed = [text.split(str(blank.delimiter)) for text in inner]
        if any(
            len(cells) >= width and {"time", "epoch"} & set(map(kind_of, cells))
            for cells in swallowed
        ):
            raise InputError(
                f"{blank.origin} line {line} opens a quote that takes in the next rows. "
                "Close it, or remove it."
            )
