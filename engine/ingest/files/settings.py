"""The keys of a source that is made of files."""

import codecs
from typing import Annotated

from pydantic import AfterValidator

from engine.core.settings.section import setting
from engine.ingest.settings import Names, ReadingSettings

_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


def _delimiter(given: str) -> str:
    mark = _DELIMITERS.get(given.lower(), given)
    if len(mark) != 1 or not mark.isascii() or mark in '"\r\n\0':
        raise ValueError(f"{given!r} is not a delimiter. Give one character, 'tab' or 'space'.")
    return mark


def _encoding(name: str) -> str:
    try:
        "a".encode(codecs.lookup(name).name)
    except (LookupError, ValueError):
        raise ValueError(f"{name!r} is not an encoding. Try utf-8, cp1252 or utf-16.") from None
    return name


class FileSettings(ReadingSettings):
    """Which files to read, and in which dialect they are written."""

    paths: Names = setting((), "Files, folders and globs.", manual="csvFilePath")
    delimiter: Annotated[str, AfterValidator(_delimiter)] | None = setting(
        None, "The character between cells, or 'tab'. Unset, guessed.", manual="csvDelimiter"
    )
    encoding: Annotated[str, AfterValidator(_encoding)] | None = setting(
        None, "The text encoding, such as cp1251. Unset, guessed."
    )
    sheet: str | None = setting(
        None, "The sheet of a workbook, by name or number, or the table of a JSON document."
    )
    header_line: int | None = setting(
        None, "The line that names the columns, or 0 if none does. Unset, guessed.", ge=0, le=1000
    )
