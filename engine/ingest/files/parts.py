"""Reads many files as one source: what one leaves open, the others may settle."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from engine.core.errors import InputError
from engine.core.parallel import in_parallel
from engine.core.progress import Progress
from engine.core.time.clock import Stamps
from engine.ingest.cells.numbers import Ambiguous
from engine.ingest.cells.times import NAT
from engine.ingest.files.discovery import DataFile
from engine.ingest.files.logs import marks_in
from engine.ingest.files.pieces import (
    PIECE_BYTES,
    Form,
    Mark,
    Piece,
    Stretch,
    first_piece,
    pieces,
    with_columns,
)
from engine.ingest.files.settings import FileSettings
from engine.ingest.layout import Layout, find_layout
from engine.ingest.notes import Notes
from engine.ingest.points import Points
from engine.ingest.reader import Reader
from engine.ingest.sequels import is_in_order
from engine.ingest.spool import Rank, Spool
from engine.ingest.stamping import localised
from engine.ingest.table import NotATable, Table, folded
from engine.ingest.tidy import Tidied, tidy
from engine.ingest.time_columns import guess_time

BYTES_AT_ONCE = 96 * 2**20  # of text
_PACKING = 8  # as usual for tables

Span = tuple[int, int]


@dataclass
class Found:
    """What has been read of one file."""

    spans: dict[int, Span] = field(default_factory=dict)  # by each piece's offset
    marks: list[Mark] = field(default_factory=list)
    form: Form | None = None
    is_one_frame: bool = False  # named after the file

    @property
    def span(self) -> Span | None:
        return widest(list(self.spans.values()))


def widest(spans: Sequence[Span | None]) -> Span | None:
    times = [time for span in spans if span for time in span]
    return (min(times), max(times)) if times else None


@dataclass
class Parts:
    """The files read so far. Their points wait in the spool, and their text is let go."""

    source: FileSettings
    files: Sequence[DataFile]
    reader: Reader
    progress: Progress
    spool: Spool
    settled: dict[str, list[str]]  # by option, each value that some file has shown
    stamps: Stamps | None  # those that all can be given
    is_fix: bool | None  # None until a table has been read
    found: dict[DataFile, Found] = field(default_factory=dict)
    layouts: dict[Any, tuple[Layout, Notes]] = field(default_factory=dict)
    headers: list[list[str]] = field(default_factory=list)
    refusals: list[NotATable] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._places = {file: place for place, file in enumerate(self.files)}
        self._open_questions: list[tuple[Stretch, Layout]] = []
        self._done = self._total = 0

    def read(self, stretches: Sequence[Stretch]) -> None:
        self._total += sum((s.stop or s.file.size) - s.start.offset for s in stretches)
        for some in _in_turns(stretches, self.source):
            for group in self._groups(some):
                layout = self._layout(group)
                while layout and group:
                    self._take(group.pop(0), layout)  # frees the text of each as it goes
        agreed = {option: found[0] for option, found in self.settled.items() if len(found) == 1}
        questions, self._open_questions = self._open_questions, []
        for stretch, layout in questions:
            for piece in pieces(stretch, self.source):
                self._keep(piece, layout, agreed)
        if self.stamps:
            self.spool.restamp(self.stamps, self._restamped)

    def _groups(self, stretches: Sequence[Stretch]) -> list[list[Piece]]:
        """The first pieces that have rows, grouped by their columns."""

        def attempt(stretch: Stretch) -> Piece | NotATable:
            try:
                return first_piece(stretch, self.source)
            except NotATable as refusal:
                return refusal

        groups: dict[Any, list[Piece]] = {}
        for stretch, piece in zip(stretches, in_parallel(attempt, stretches), strict=True):
            if isinstance(piece, NotATable):
                self._pass_over(stretch.file, piece)
            elif len(piece.table) or piece.rest or stretch.start.offset:
                groups.setdefault(_kind_of(piece), []).append(piece)
            else:
                self.reader.log.count("Found no rows in {}", 1, "file", [stretch.file.path.name])
        return sorted(groups.values(), key=lambda group: group[0].table.is_fix != self._wants_fix)

    @property
    def _wants_fix(self) -> bool:
        return all(file.is_log for file in self.files) if self.is_fix is None else self.is_fix

    def _layout(self, group: Sequence[Piece]) -> Layout | None:
        kind, table = _kind_of(group[0]), group[0].table
        try:
            if self.is_fix not in (None, table.is_fix):
                what = "FIX messages" if table.is_fix else "no FIX messages"
                raise NotATable(
                    f"{table.origin} holds {what}, unlike the other files. Read them apart."
                )
            if kind not in self.layouts:
                self.layouts[kind] = self._guessed(group)
                self.headers.append(list(table.columns))
        except NotATable as refusal:
            for piece in group:
                self._pass_over(piece.stretch.file, refusal)
            return None
        self.is_fix, (layout, notes) = table.is_fix, self.layouts[kind]
        for piece in group:
            self.reader.log.absorb(notes.said_again(piece.table.origin))
        return layout

    def _guessed(self, group: Sequence[Piece]) -> tuple[Layout, Notes]:
        read_as, notes = _read_as(group[0].stretch), Notes()
        if "time" in read_as:
            return Layout(tuple(read_as["time"]), tuple(read_as["key"])), notes
        tables = [piece.table for piece in group]
        found = not any(piece.stretch.file.named for piece in group)
        if found and not all(map(tables[0].find, self.source.time)):
            guess_time(tables[0], set())  # a list of members, say, is no mistake
        return find_layout(tables, self.source, notes, self.reader.guesses_anew), notes

    def _pass_over(self, file: DataFile, refusal: NotATable) -> None:
        if file.named:
            raise refusal
        self.refusals.append(refusal)
        self.reader.log.count("Passed over {} with no table", 1, "file", [file.path.name])

    def _take(self, first: Piece, layout: Layout) -> None:
        """The piece, and the rest of its stretch."""
        file, rest = first.stretch.file, first.rest
        self._keep_or_postpone(first, layout)
        del first
        for piece in pieces(rest, self.source) if rest else ():
            if self._has_passed(file):
                break
            self._keep_or_postpone(piece, layout)

    def _has_passed(self, file: DataFile) -> bool:
        """Whether a log in order has left the only times that are wanted behind."""
        only, found = self.reader.only, self.found.get(file)
        if not (only and found and found.form and found.form.is_in_order and found.span):
            return False
        return max(first for first, _ in found.spans.values()) > only[1]

    def _keep_or_postpone(self, piece: Piece, layout: Layout) -> None:
        own, questions = piece.stretch, self._open_questions
        try:
            self._keep(piece, layout, {})
        except Ambiguous:
            last = questions[-1][0] if questions else None
            if last and last.file == own.file and last.stop == own.start.offset:
                own = replace(questions.pop()[0], stop=own.stop)
            questions.append((own, layout))
        self._done += len(piece.text) or (0 if piece.rest else own.file.size)
        self.progress("Reading files", min(self._done, self._total), self._total)

    def _keep(self, piece: Piece, layout: Layout, agreed: dict[str, str]) -> None:
        stretch, table, notes = piece.stretch, piece.table, Notes()
        found = self.found.setdefault(stretch.file, Found())
        found.form = found.form or stretch.form
        source = self._source_for(found, agreed)
        if stretch.start.offset:
            measured = source.transactions.columns if source.transactions else ()
            table = with_columns(table, [*layout.keys_in(table, absent_too=True), *measured])
        earlier = [span[1] for at, span in found.spans.items() if at < stretch.start.offset]
        is_sequel = found.form and found.form.is_in_order and stretch.start.offset
        after = max(earlier, default=stretch.start.latest) if is_sequel else None
        whole = not stretch.start.offset
        tidied = tidy(table, layout, source, self.reader.timezone, notes, whole=whole, after=after)
        self.reader.log.absorb(piece.notes)
        self.reader.log.absorb(notes)
        self._learn(found, layout, tidied)
        if piece.text and source.transactions and tidied.table.lines is not None:
            found.marks += marks_in(piece, tidied.table.lines, tidied.points.time)
        if len(points := tidied.points):
            if source.transactions and self.reader.guesses_anew and not tidied.key.names:
                points = replace(points, frames=[stretch.file.log_frame])
            self.reader.notice(tidied.table, layout, points)
            self.stamps = max(points.stamps, self.stamps or points.stamps, key=list(Stamps).index)
            found.spans[stretch.start.offset] = int(points.time.min()), int(points.time.max())
            found.is_one_frame = list(points.frames) == [stretch.file.frame]
            if not self.reader.only:
                self.spool.add((self._places[stretch.file], stretch.start.offset), points)

    def _source_for(self, found: Found, agreed: dict[str, str]) -> FileSettings:
        guesses = agreed | (found.form.read_as if found.form else {})
        unset = {key: value for key, value in guesses.items() if not getattr(self.source, key)}
        return self.source.model_copy(update=unset)

    def _learn(self, found: Found, layout: Layout, tidied: Tidied) -> None:
        self.reader.key = self.reader.key.followed_by(tidied.key)
        for option, value in (("date_order", tidied.date_order), ("decimal", tidied.decimal)):
            if value and value not in self.settled.setdefault(option, []):
                self.settled[option].append(value)
        if found.form and len(tidied.points):
            guesses = {
                "time": list(layout.time),
                "key": list(layout.key),
                "date_order": tidied.date_order,
                "time_unit": tidied.time_unit,
                "decimal": "," if tidied.decimal == "," else None,  # a point may be by default
                "data_type": None if tidied.points.stamps is Stamps.DATES else "intraday",
            }
            made = {option: value for option, value in guesses.items() if value}
            in_order = found.form.is_in_order and is_in_order(tidied.points.time)
            found.form = replace(
                found.form, read_as=made | found.form.read_as, is_in_order=in_order
            )

    def _restamped(self, rank: Rank, points: Points) -> Points:
        """Among times, a date is its midnight."""
        assert self.stamps
        file, zone = self.files[rank[0]], self.reader.timezone
        if self.stamps is Stamps.INSTANTS:
            if not zone:
                raise InputError(
                    f"The times of {file.name} have no zone, while those of other files do. "
                    "Name it with --timezone, or read the files apart."
                )
            points = replace(points, time=localised(points.time, zone))
            points = points.take(points.time != NAT)
            found = self.found[file]
            found.form = None  # its marks are on the other clock
            if len(points):
                found.spans[rank[1]] = int(points.time.min()), int(points.time.max())
        return replace(points, stamps=self.stamps)


def _read_as(stretch: Stretch) -> dict[str, Any]:
    return stretch.form.read_as if stretch.form else {}


def _kind_of(piece: Piece) -> Any:
    """The same for pieces that share a layout."""
    table: Table = piece.table
    read_as = _read_as(piece.stretch)
    told = tuple(tuple(read_as.get(role, ())) for role in ("time", "key"))
    return frozenset(map(folded, table.columns)), told


def _in_turns(stretches: Sequence[Stretch], source: FileSettings) -> Iterator[list[Stretch]]:
    """As many at a time as fit in memory. The first turn, which guesses go by, is from all over."""

    def size(stretch: Stretch) -> int:
        text = stretch.file.size * (1 if stretch.file.is_plain_text else _PACKING)
        return min(text, PIECE_BYTES) if source.transactions else text

    step = max(-(-sum(map(size, stretches)) // BYTES_AT_ONCE), 1)
    turn: list[Stretch] = []
    held = 0
    for stretch in (each for start in range(step) for each in stretches[start::step]):
        if turn and held + size(stretch) > BYTES_AT_ONCE:
            yield turn
            turn, held = [], 0
        turn.append(stretch)
        held += size(stretch)
    yield turn
