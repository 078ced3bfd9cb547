"""Excel and OpenDocument workbooks."""

import io
import re
import zipfile
from dataclasses import replace

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from engine.core.errors import InputError, suggest
from engine.ingest.cells.text import cell_text
from engine.ingest.files.settings import FileSettings
from engine.ingest.files.stacks import read_rows
from engine.ingest.files.unpacking import ZIP
from engine.ingest.layout import find_layout
from engine.ingest.limits import MOST_SHEET_CELLS
from engine.ingest.notes import Notes, listing, quoted
from engine.ingest.table import NotATable, Table, find_name

_ROWS_TO_JUDGE = 200


def read_workbook(data: bytes, blank: Table, source: FileSettings, notes: Notes) -> Table:
    try:
        if data.startswith(ZIP):
            _check_extent(data, blank.origin)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheet = _chosen_sheet(book, blank, source)
        if len(book.sheet_names) > 1 and not source.sheet:
            notes.say(f"Read the sheet {quoted(sheet)}, the only one with data.", blank.origin)
        return _sheet_table(book, sheet, blank, source, notes)
    except (CalamineError, zipfile.BadZipFile):
        raise InputError(
            f"{blank.origin} is damaged, has a password, or is no workbook. Save it again as .xlsx."
        ) from None


def _check_extent(data: bytes, origin: str) -> None:
    """Refuse a workbook with a cell too far out.

    The reader sets aside memory for every cell up to the furthest, however empty.
    """
    archive = zipfile.ZipFile(io.BytesIO(data))
    for name in archive.namelist():
        if name.startswith("xl/worksheets/") and name.endswith(".xml"):
            sheet = archive.read(name)
            letters = set(re.findall(rb'<c r="([A-Z]{2,3})\d+"[^>/]*>', sheet)) or {b"Z"}
            width = max(sum((c - 64) * 26**i for i, c in enumerate(word[::-1])) for word in letters)
            start = sheet.rfind(b"<c ", 0, sheet.rfind(b"</c>") + 1)
            last = re.match(rb'<c r="[A-Z]+(\d+)"', sheet[start : start + 40])
            if last and width * int(last[1]) > MOST_SHEET_CELLS:
                raise InputError(
                    f"{origin} has a sheet that spans over {MOST_SHEET_CELLS:,} cells, the limit. "
                    "Delete its stray cells, or save it as CSV."
                )


def _chosen_sheet(book: CalamineWorkbook, blank: Table, source: FileSettings) -> str:
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    names = [sheet.name for sheet in sheets]
    if source.sheet:
        numbered = {str(number): name for number, name in enumerate(names, 1)}
        if name := find_name(source.sheet, names) or numbered.get(source.sheet):
            return name
        remedy = suggest(source.sheet, names)
        raise InputError(f"{blank.origin} has no sheet {quoted(source.sheet)}. {remedy}")
    if len(names) == 1:
        return names[0]
    visible = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    sizes = {name: _data_rows(book, name, blank, source) for name in visible}
    # A cover sheet often has a date or two beside a number.
    useful = [name for name, size in sizes.items() if size >= min(3, max(*sizes.values(), 1))]
    if not useful:
        raise NotATable(
            f"No sheet of {blank.origin} has times and numbers. "
            f"Choose one with --sheet, from {listing(map(quoted, names))}."
        )
    if len(useful) > 1:
        raise InputError(
            f"{blank.origin} has {len(useful)} sheets with data. "
            f"Choose one with --sheet, from {listing(map(quoted, useful), 30)}."
        )
    return useful[0]


def _data_rows(book: CalamineWorkbook, sheet: str, blank: Table, source: FileSettings) -> int:
    try:
        table = _sheet_table(book, sheet, blank, source, Notes(), _ROWS_TO_JUDGE)
        if not len(table):
            return 0
        time = find_layout([table], FileSettings(), Notes()).time[0]
    except InputError:
        return 0
    return sum(any(map(str.isdecimal, cell or "")) for cell in table.columns[time].to_pylist())


def _sheet_table(
    book: CalamineWorkbook,
    sheet: str,
    blank: Table,
    source: FileSettings,
    notes: Notes,
    most: int | None = None,
) -> Table:
    cells = book.get_sheet_by_name(sheet).to_python(skip_empty_area=False, nrows=most)
    rows = [[cell_text(cell) for cell in row] for row in cells]
    lines = range(1, len(rows) + 1)
    blank = replace(blank, line_word="row")
    return read_rows(rows, lines, source, blank, notes)
