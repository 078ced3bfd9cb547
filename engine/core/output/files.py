"""Writing files so that a crash or a full disk loses nothing."""

import errno
import os
import re
import secrets
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import quote

from engine.core.errors import InputError, StoreError

_OUT_OF_SPACE = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_RESERVED = re.compile(r"[. ]|(CON|PRN|AUX|NUL|COM\d|LPT\d) *(\.|$)", re.IGNORECASE)
_LONGEST_NAME = 180


@contextmanager
def explaining_write_errors(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        problem = f"{path} could not be written ({error.strerror})."
        if error.errno in _OUT_OF_SPACE:
            raise StoreError(
                f"{problem} The disk is full: free some space and try again. Nothing was lost."
            ) from None
        raise InputError(f"{problem} Check that its folder exists and can be written.") from None


def replace_file(path: Path, chunks: Iterable[bytes]) -> None:
    """Write a file so that readers find the old one or the whole new one."""
    path = path.resolve()
    draft = path.with_name(f".{secrets.token_hex(6)}.tmp")
    with explaining_write_errors(path):
        try:
            with draft.open("wb") as file:
                file.writelines(chunks)
                file.flush()
                os.fsync(file.fileno())
            if path.is_file():
                draft.chmod(path.stat().st_mode)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)


def sync_folder(folder: Path) -> None:
    """Make new names in a folder durable. Windows has no such call, and needs none."""
    if os.name == "posix" and folder.is_dir():
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def safe_name(text: str) -> str:
    """One file name for any text, on any system. What is unsafe is percent-encoded."""
    name = "".join(
        quote(c, safe="") if c in '<>:"/\\|?*%' or not c.isprintable() else c for c in text
    )
    if _RESERVED.match(name):
        name = f"%{ord(name[0]):02X}{name[1:]}"
    if name.endswith((".", " ")):
        name = f"{name[:-1]}%{ord(name[-1]):02X}"
    if len(encoded := name.encode()) > _LONGEST_NAME:
        name = f"{encoded[:_LONGEST_NAME].decode(errors='ignore')}~{zlib.crc32(encoded):08x}"
    return name or "%00"
