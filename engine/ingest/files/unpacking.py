"""From a file to its bytes, and from bytes to UTF-8."""

import bz2
import codecs
import gzip
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import IO, Any

from engine.core.errors import InputError
from engine.ingest import limits
from engine.ingest.files.discovery import DataFile
from engine.ingest.notes import Notes
from engine.ingest.table import NotATable

ZIP = b"PK\x03\x04"
_PACKERS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh9": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_MARKS = {  # UTF-32's begins as UTF-16's does, so it comes first
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_PIECE = 2**24
_BUFFERED = 2**13  # packed bytes that an unpacker may have read ahead
_STRAY_BYTES = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(0x80, 0x100)}


class Stream:
    """A file's bytes, unpacked as they are read. Its first bytes tell how, whatever its name."""

    def __init__(self, raw: IO[bytes], origin: str) -> None:
        self._raw, self._origin = raw, origin
        start = raw.read(len(ZIP) + 2)
        raw.seek(0)
        opener = next((open_ for mark, open_ in _PACKERS.items() if start.startswith(mark)), None)
        inner = _only_member(raw, origin) if start.startswith(ZIP) else opener and opener(raw)
        self.is_packed = inner is not None
        self._bytes: IO[bytes] = inner or raw
        self._is_checked = not self.is_packed

    def seek(self, offset: int) -> int:
        return self._bytes.seek(offset)

    def read(self, count: int) -> bytes:
        before, data = self._raw.tell(), self._bytes.read(count)
        packed = max(self._raw.tell() - before, _BUFFERED)
        if not self._is_checked and len(data) > limits.MOST_PACKING_RATIO * packed:
            self._check_packing()
        return data

    def whole(self) -> bytes:
        if self.is_packed:
            if len(start := self.read(_PIECE)) < _PIECE:
                return start
            _check_size(self._origin, self._check_packing())
        else:
            _check_size(self._origin, self._raw.seek(0, os.SEEK_END))
        self._bytes.seek(0)
        return self._bytes.read()

    def _check_packing(self) -> int:
        """The unpacked size. It is found by reading ahead and keeping nothing."""
        place, self._is_checked = self._bytes.tell(), True
        while True:
            most = max(limits.ALWAYS_UNPACKED_BYTES, limits.MOST_PACKING_RATIO * self._raw.tell())
            _check_packed_size(self._origin, self._bytes.tell(), most)
            if not self._bytes.read(_PIECE // 4):
                break
        size = self._bytes.tell()
        self._bytes.seek(place)
        return size


@contextmanager
def opened(file: DataFile) -> Iterator[Stream]:
    try:
        raw = file.readable.open("rb")
    except OSError as error:
        raise InputError(f"{file.name} cannot be read: {error.strerror}. Check it.") from None
    try:
        with raw:
            yield Stream(raw, file.name)
    except (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile):
        raise InputError(
            f"{file.name} is cut short, damaged or encrypted. Save or download it again."
        ) from None


def unpacked(file: DataFile) -> bytes:
    with opened(file) as stream:
        return stream.whole()


def _only_member(raw: IO[bytes], origin: str) -> IO[bytes] | None:
    """The one file in an archive, or None for a workbook."""
    most = limits.MOST_PACKING_RATIO * raw.seek(0, os.SEEK_END)
    archive = zipfile.ZipFile(raw)
    size = sum(member.file_size for member in archive.infolist())
    _check_packed_size(origin, size, max(limits.ALWAYS_UNPACKED_BYTES, most))
    names = [
        name for name in archive.namelist() if not name.endswith("/") and "__MACOSX" not in name
    ]
    if {"[Content_Types].xml", "mimetype"} & set(names):
        _check_size(origin, size)
        raw.seek(0)
        return None
    if len(names) != 1:
        raise NotATable(f"{origin} holds {len(names)} files. Unpack it, and name the folder.")
    if archive.open(names[0]).read(len(ZIP)) == ZIP:
        raise NotATable(f"{origin} holds a workbook or another archive. Unpack it first.")
    return archive.open(names[0])


def _check_packed_size(origin: str, size: int, most: int) -> None:
    if size > most:
        raise InputError(
            f"{origin} is over {limits.MOST_PACKING_RATIO} times as large when unpacked, the "
            "limit for a large file. If it really is a table, unpack it first."
        )


def _check_size(origin: str, size: int) -> None:
    if size > limits.MOST_UNPACKED_BYTES:
        raise InputError(
            f"{origin} holds over {limits.MOST_UNPACKED_BYTES / 2**30:g} GB, the limit for a file "
            "that is read whole. Split it or, if its rows are events, give --bucket."
        )


def as_utf8(data: bytes, encoding: str | None, origin: str, notes: Notes) -> bytes:
    """The text as UTF-8, with no byte-order mark and no lone carriage return at a line's end."""
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    encoding = marked or encoding or _unmarked_utf16(data[:2000])
    if encoding:
        try:
            data = data.decode(encoding).encode()
        except UnicodeError:
            raise InputError(
                f"{origin} is not {encoding} text. Name its encoding with --encoding."
            ) from None
    elif not data.isascii():
        data = _western(data, origin, notes)
    data = data.removeprefix(codecs.BOM_UTF8)
    if b"\r" in data and data.count(b"\r") != data.count(b"\r\n"):
        data = re.sub(rb"\r+\n|\r", b"\n", data)
    return data


def _unmarked_utf16(head: bytes) -> str | None:
    even, odd = head[::2].count(0), head[1::2].count(0)
    if min(even, odd) == 0 and max(even, odd) > 0.3 * len(head):
        return "utf-16-le" if odd else "utf-16-be"
    return None


def _western(data: bytes, origin: str, notes: Notes) -> bytes:
    """UTF-8, with any byte that is not read as Windows-1252, if the result looks Western."""
    try:
        data.decode()
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
    else:
        return data
    if len(re.findall(rb"[\x00-\x08\x0e-\x1a]", data[:2000])) > 0.02 * len(data[:2000]):
        raise NotATable(f"{origin} is not text. Save it as CSV, Excel, Parquet or JSON Lines.")
    text = data.decode(errors="surrogateescape")
    if re.search("[\udc80-\udcff][^\x00-\x7f]{3}|(?:[\udc81-\udc9f][^\\s\\d,;]){3}", text):
        raise InputError(
            f"{origin} line {line} is neither UTF-8 nor Western European text. "
            "Name its encoding with --encoding, such as cp1251, gbk, cp932 or cp949."
        )
    notes.say("Read text that is not UTF-8 as Windows-1252 (see --encoding).", origin)
    return text.translate(_STRAY_BYTES).encode()
