"""Reads a log in pieces of whole lines, from any place, and every other file as one piece."""

import re
from collections.abc import Generator, Iterator
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow as pa

from engine.core.errors import InputError
from engine.ingest import limits
from engine.ingest.cells.text import key_text
from engine.ingest.files.discovery import DataFile, find_files
from engine.ingest.files.loading import load, parse_text
from engine.ingest.files.parquet import parquet_pieces
from engine.ingest.files.settings import FileSettings
from engine.ingest.files.unpacking import Stream, as_utf8, opened
from engine.ingest.fix.fields import BEGIN, HEAD_BYTES
from engine.ingest.fix.messages import is_fix, read_fix
from engine.ingest.notes import Notes
from engine.ingest.table import NotATable, Table

PIECE_BYTES = 16 * 2**20
_LINES_IN_A_CELL = 100  # that a cut goes back to leave a quoted cell whole


class Mark(NamedTuple):
    """A place in a file at which a row starts."""

    offset: int = 0  # in bytes; in Parquet, rows
    line: int = 0  # how many come before it
    latest: int | None = None  # of the times before it


@dataclass(frozen=True)
class Form:
    """What the start of a log has shown, and is needed to read any other part of it."""

    lead: int  # the bytes up to the end of its first row, which are put before a later piece
    is_fix: bool
    read_as: dict[str, Any] = field(default_factory=dict)  # guesses, as settings
    is_in_order: bool = True  # of time, so far


@dataclass(frozen=True)
class Stretch:
    file: DataFile
    start: Mark = Mark()  # noqa: RUF009
    stop: int | None = None  # None is the file's end
    form: Form | None = None


@dataclass(frozen=True)
class Piece:
    stretch: Stretch  # its own. With no form, the file can only be read whole.
    table: Table
    notes: Notes
    text: bytes = b""  # as in the file
    rest: Stretch | None = None


def first_piece(stretch: Stretch, source: FileSettings) -> Piece:
    with closing(pieces(stretch, source)) as every:
        return next(every)


def pieces(stretch: Stretch, source: FileSettings) -> Generator[Piece, None, None]:
    file = stretch.file
    with opened(file) as stream:
        head = stream.read(max(HEAD_BYTES, stretch.form.lead if stretch.form else 0))
        if source.transactions and head.startswith(b"PAR1") and not stream.is_packed:
            yield from _of_parquet(stretch)
            return
        holds_fix = stretch.form.is_fix if stretch.form else is_fix(head, source)
        is_log = (holds_fix or source.transactions) and b"\0" not in head[:2000]
        if stretch.form or is_log:
            for block, has_more in _blocks(stream, stretch, holds_fix):
                if not (piece := _piece(stretch, block, has_more, head, holds_fix, source)):
                    break
                yield piece
                if not piece.rest:
                    return
                stretch = piece.rest
    notes = Notes()
    yield Piece(Stretch(file), load(file, source, notes), notes)


def _of_parquet(stretch: Stretch) -> Iterator[Piece]:
    file, form = stretch.file, stretch.form or Form(0, is_fix=False)
    blank = Table(file.name, file.frame, {})
    for table, rows, total in parquet_pieces(file.readable, blank, stretch.start.offset):
        own = Stretch(file, Mark(rows.start), rows.stop, form)
        has_more = rows.stop < (stretch.stop or total)
        rest = replace(stretch, start=Mark(rows.stop), form=form) if has_more else None
        yield Piece(own, table, Notes(), rest=rest)
        if not rest:
            return


def _blocks(stream: Stream, stretch: Stretch, holds_fix: bool) -> Iterator[tuple[bytes, bool]]:
    """The stretch's bytes, cut between rows, each with whether more follow."""
    place, block = stream.seek(stretch.start.offset), b""
    while True:
        wanted = PIECE_BYTES if stretch.stop is None else min(PIECE_BYTES, stretch.stop - place)
        more = stream.read(wanted)
        place, block = place + len(more), block + more
        if len(more) < PIECE_BYTES or place == stretch.stop:
            yield block, False
            return
        if cut := _last_cut(block, holds_fix):
            yield block[:cut], True
            block = block[cut:]
        elif len(block) > limits.MOST_LINE_BYTES:
            yield block, True
            block = b""


def _last_cut(block: bytes, holds_fix: bool) -> int:
    if holds_fix and (message := block.rfind(BEGIN)) > 0:
        return block.rfind(b"\n", 0, message) + 1 or message
    cut = end = block.rfind(b"\n") + 1
    quotes = block.count(b'"', 0, cut) if b'"' in block else 0
    for _ in range(_LINES_IN_A_CELL):
        if quotes % 2 == 0:
            return cut or end
        cut, later = block.rfind(b"\n", 0, cut - 1) + 1, cut
        quotes -= block.count(b'"', cut, later)
    return end


def _piece(
    stretch: Stretch, block: bytes, has_more: bool, head: bytes, fix: bool, source: FileSettings
) -> Piece | None:
    """None if the file's start shows that it must be read whole."""
    file, start, form, notes = stretch.file, stretch.start, stretch.form, Notes()
    blank = Table(file.name, file.frame, {})
    if fix:
        text = block.decode(errors="replace").encode() if not block.isascii() else block
        table = read_fix(text, blank, source, notes, start.line + 1)
        form = form or Form(0, is_fix=True)
    elif form and start.offset:
        _check_ends_a_line(block, has_more, blank.origin, start)
        table, notes = _continued(head[: form.lead], block, blank, start, source)
    elif not has_more:
        table = parse_text(as_utf8(block, source.encoding, file.name, notes), blank, source, notes)
        form = form or _form_of(table, block)
    else:
        with suppress(InputError):  # a JSON document, say, cannot be read in part
            text = as_utf8(block, source.encoding, file.name, notes)
            table = parse_text(text, blank, source, notes)
            form = form or _form_of(table, block)
        if form is None:
            return None
    end = Mark(start.offset + len(block), start.line + block.count(b"\n"))
    rest = replace(stretch, start=end, form=form) if has_more else None
    return Piece(Stretch(file, start, end.offset, form), table, notes, block, rest)


def _form_of(table: Table, block: bytes) -> Form | None:
    """None unless each row is a line, or a few, under one header."""
    if table.reshaped or table.is_fix or table.lines is None or not len(table):
        return None
    if b"\r" in block and block.count(b"\r") != block.count(b"\r\n"):
        return None
    lead = 0
    for _ in range(table.lines[1] - 1 if len(table) > 1 else block.count(b"\n")):
        lead = block.index(b"\n", lead) + 1
    return Form(lead, is_fix=False) if block.count(b"\n", 0, lead) >= table.lines[0] else None


def _check_ends_a_line(block: bytes, has_more: bool, origin: str, start: Mark) -> None:
    if has_more and not block.endswith(b"\n"):
        raise InputError(
            f"{origin} line {start.line + 1} is over {limits.MOST_LINE_BYTES // 2**20} MB long, "
            "the limit for a line. Remove it."
        )


def _continued(
    lead: bytes, block: bytes, blank: Table, start: Mark, source: FileSettings
) -> tuple[Table, Notes]:
    """A later piece, which is read under the file's own header and first row."""
    notes, skipped = Notes(), lead.count(b"\n")

    def renumbered(sentence: str) -> str:
        return re.sub(r"(?<=\bline )\d+", lambda n: str(int(n[0]) - skipped + start.line), sentence)

    try:
        text = as_utf8(lead + block, source.encoding, blank.origin, notes)
        table = parse_text(text, blank, source, notes)
    except InputError as error:
        raise InputError(renumbered(str(error))) from None
    if table.reshaped:
        raise InputError(
            f"{blank.origin} has a table with other columns after line {start.line:,}. "
            "Save each table as a file of its own."
        )
    return table.after_line(skipped, start.line), notes.counts_reworded(renumbered)


def with_columns(table: Table, names: list[str]) -> Table:
    """A piece of JSON Lines may by chance lack a field that others have."""
    blank = pa.chunked_array([pa.nulls(len(table), pa.string())])
    return replace(table, columns=table.columns | {n: blank for n in names if not table.find(n)})


def first_rows(source: FileSettings, base_dir: Path, count: int) -> dict[str, list[str]]:
    """The start of the first file that has rows, as text by column, before any role is guessed."""
    for file in find_files(source.paths, base_dir, Notes()):
        with suppress(NotATable):
            if len(table := first_piece(Stretch(file), source).table):
                return {
                    name: list(map(key_text, cells[:count].cast("string").to_pylist()))
                    for name, cells in table.columns.items()
                    if not (table.is_fix and cells.null_count == len(cells))
                }
    return {}
