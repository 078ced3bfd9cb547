"""From one file, of any format, to its table."""

import re

from engine.ingest.files.delimited import read_delimited
from engine.ingest.files.discovery import DataFile
from engine.ingest.files.parquet import read_parquet
from engine.ingest.files.settings import FileSettings
from engine.ingest.files.typed_formats import read_json
from engine.ingest.files.unpacking import ZIP, as_utf8, unpacked
from engine.ingest.fix.messages import is_fix, read_fix
from engine.ingest.notes import Notes
from engine.ingest.table import NotATable, Table

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_REMARKS = re.compile(rb"(?:\s*(?://|#|```)[^\n]*\n)*+")
_JSON = re.compile(rb'\s*(\{\s*["}]|\[\s*[\[{\]"\d])')


def load(file: DataFile, source: FileSettings, notes: Notes) -> Table:
    data = unpacked(file)
    blank = Table(file.name, file.frame, {})
    if data.startswith(b"PAR1"):
        return read_parquet(data, blank)
    if data.startswith((ZIP, _OLD_EXCEL)):
        from engine.ingest.files.workbooks import read_workbook  # only workbooks need its library

        return read_workbook(data, blank, source, notes)
    return parse_text(as_utf8(data, source.encoding, file.name, notes), blank, source, notes)


def parse_text(data: bytes, blank: Table, source: FileSettings, notes: Notes) -> Table:
    if not data or data.isspace():
        return blank
    if data.startswith(b"%PDF"):
        raise NotATable(f"{blank.origin} is a PDF. Save its table as CSV.")
    if is_fix(data, source):
        return read_fix(data, blank, source, notes)
    start = remarks.end() if (remarks := _REMARKS.match(data)) else 0
    if _JSON.match(data, start):
        body = data[start:].rstrip(b"` \r\n")
        return read_json(b"\n" * data.count(b"\n", 0, start) + body, blank, notes, source)
    return read_delimited(data, blank, source, notes)
