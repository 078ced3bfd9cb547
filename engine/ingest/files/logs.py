"""What is kept of a log that has been read, so that the next update reads only what was added."""

import zlib
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from engine.core.arrays import Ints
from engine.ingest.files.discovery import DataFile
from engine.ingest.files.pieces import Form, Mark, Piece, Stretch
from engine.ingest.files.unpacking import opened

_NEAREST_MARK = 2**10  # bytes from the end. Each further mark is twice as far.
FURTHEST_APART = 2**27  # bytes between marks
_WHOLLY_CHECKED = 2**20
_CHECKED_ENDS = 2**15


@dataclass(frozen=True)
class Content:
    """The part of a plain file that is read."""

    size: int
    checksum: int
    ends_lines: bool  # its writer has been seen to end a line, so one without an end is unfinished

    @classmethod
    def of(cls, file: DataFile, earlier: "Content | None" = None) -> "Content | None":
        """Without a line that is still being written. None for a packed file."""
        with opened(file) as stream:
            if stream.is_packed:
                return None
            start = stream.seek(max(file.size - _CHECKED_ENDS, 0))
            tail = stream.read(file.size - start)
        size, ends_lines = start + len(tail), tail.endswith(b"\n")
        if earlier and earlier.ends_lines and b"\n" in tail:
            size, ends_lines = start + tail.rindex(b"\n") + 1, True
        return cls(size, _checksum(file, size), ends_lines)

    def starts(self, file: DataFile) -> bool:
        """Whether the file has only grown."""
        return file.size > self.size and _checksum(file, self.size) == self.checksum


def _checksum(file: DataFile, size: int) -> int:
    """Of a large file only both ends, which any edit moves unless it keeps its length."""
    with opened(file) as stream:
        if size <= _WHOLLY_CHECKED:
            return zlib.crc32(stream.read(size))
        head = stream.read(_CHECKED_ENDS)
        stream.seek(size - _CHECKED_ENDS)
        return zlib.crc32(head + stream.read(_CHECKED_ENDS))


@dataclass(frozen=True)
class Log:
    content: Content
    form: Form
    marks: list[Mark]  # closer together towards the end. The last follows the last whole line.

    @classmethod
    def from_json(cls, saved: dict[str, Any]) -> "Log":
        marks = [Mark(*mark) for mark in saved["marks"]]
        return cls(Content(**saved["content"]), Form(**saved["form"]), marks)

    def to_json(self) -> dict[str, Any]:
        return asdict(self) | {"marks": [list(mark) for mark in self.marks]}

    @property
    def end(self) -> Mark:
        return self.marks[-1] if self.marks else Mark()

    def since(self, file: DataFile, time: int | None, stop: int) -> Stretch:
        """A stretch that has all its rows from this time on."""
        usable = (m for m in self.marks[::-1] if None not in (time, m.latest) and m.latest < time)  # type: ignore[operator]
        return Stretch(file, next(usable, Mark()), stop, self.form)


def marks_in(piece: Piece, lines: Sequence[int] | Ints, time: Ints) -> list[Mark]:
    """`lines` and `time` are those of its rows. Each mark has the latest time within the piece."""
    text, start, marks = piece.text, piece.stretch.start, []
    latest = np.maximum.accumulate(time)
    lines = np.arange(lines.start, lines.stop) if isinstance(lines, range) else np.asarray(lines)
    end = place = text.rfind(b"\n") + 1
    before, distance = start.line + text.count(b"\n"), _NEAREST_MARK
    while place:
        row = int(np.searchsorted(lines, before, side="right"))
        if place == end or (row < len(lines) and lines[row] == before + 1):
            marks.append(Mark(start.offset + place, before, int(latest[row - 1]) if row else None))
        place, later = text.rfind(b"\n", 0, max(min(end - distance, place - 1), 0)) + 1, place
        before, distance = before - text.count(b"\n", place, later), 2 * distance
    return marks


def joined_marks(marks: Iterable[Mark], lead: int) -> list[Mark]:
    """The marks of several pieces as those of one file, thinned out towards its start."""
    ordered, latest = [], None
    for mark in sorted(marks, key=lambda mark: mark.offset):
        latest = max((time for time in (latest, mark.latest) if time is not None), default=None)
        if mark.offset >= lead:
            ordered.append(mark._replace(latest=latest))
    kept = ordered[-1:]
    for mark, earlier in zip(ordered[-2::-1], [*ordered[-3::-1], Mark()], strict=False):
        behind = min(kept[0].offset - kept[-1].offset, FURTHEST_APART)
        is_needed = kept[-1].offset - earlier.offset > max(behind, _NEAREST_MARK)
        if is_needed and mark.offset < kept[-1].offset:
            kept.append(mark)
    return kept[::-1]
