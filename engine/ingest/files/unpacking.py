"""From a file to its bytes, and from bytes to UTF-8."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable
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
_STRAY_BYTES = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(0x80, 0x100)}


def unpacked(file: DataFile) -> bytes:
    """A file's bytes, unpacked. What it holds is told by its first bytes, whatever its name."""
    try:
        _check_size(file.name, file.path.stat().st_size, limits.MOST_UNPACKED_BYTES)
        data = file.path.read_bytes()
    except OSError as error:
        raise InputError(f"{file.name} cannot be read: {error.strerror}. Check it.") from None
    most = max(limits.ALWAYS_UNPACKED_BYTES, limits.MOST_PACKING_RATIO * len(data))
    most = min(most, limits.MOST_UNPACKED_BYTES)
    try:
        if data.startswith(ZIP):
            return _unzipped(data, file.name, most)
        for mark, opener in _PACKERS.items():
            if data.startswith(mark):
                return _read_at_most(opener(io.BytesIO(data)), file.name, most)
    except (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile):
        raise InputError(
            f"{file.name} is cut short, damaged or encrypted. Save or download it again."
        ) from None
    return data


def _unzipped(data: bytes, origin: str, most: int) -> bytes:
    """A workbook as it is, or the one file in an archive."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    _check_size(origin, sum(member.file_size for member in archive.infolist()), most)
    names = [
        name for name in archive.namelist() if not name.endswith("/") and "__MACOSX" not in name
    ]
    if {"[Content_Types].xml", "mimetype"} & set(names):
        return data
    if len(names) != 1:
        raise NotATable(f"{origin} holds {len(names)} files. Unpack it, and name the folder.")
    inner = _read_at_most(archive.open(names[0]), origin, most)
    if inner.startswith(ZIP):
        raise NotATable(f"{origin} holds a workbook or another archive. Unpack it first.")
    return inner


def _read_at_most(stream: IO[bytes], origin: str, most: int) -> bytes:
    whole = io.BytesIO()
    while piece := stream.read(2**24):
        _check_size(origin, whole.tell() + len(piece), most)
        whole.write(piece)
    return whole.getvalue()


def _check_size(origin: str, size: int, most: int) -> None:
    if size > most:
        raise InputError(
            f"{origin} is over {most / 2**20:,.0f} MB when unpacked, the limit for such a file. "
            "Split it into smaller files."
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
