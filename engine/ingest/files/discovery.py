"""From the paths that a user gives to the files that they mean."""

import glob
import re
import shutil
import stat
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import IO

from engine.core.errors import InputError, suggest
from engine.ingest.cells.text import tidy_name
from engine.ingest.fix.fields import BEGIN, HEAD_BYTES
from engine.ingest.notes import Notes

_PACKING = r"(\.(gz|bz2|xz|zip))?$"
_TABLE = r"\.(csv|tsv|tab|psv|txt|dat|prn|xls[xmb]?|ods|parquet|pq|json|jsonl|ndjson)"
_DATA_FILE = re.compile(rf"(?i)({_TABLE}|\.(gz|bz2|xz|zip)){_PACKING}")
_ENDING = re.compile(rf"(?i)({_TABLE})?{_PACKING}")
_LOG = re.compile(rf"(?i)\.(log|fix)([.-][\d_-]+)?{_PACKING}")
_DAY_IN_NAME = re.compile(r"[._ -]?(?<!\d)(19|20)\d\d([._-]?)[01]\d\2[0-3]\d([T_-]?\d+)*")
_NOT_TEXT = re.compile(r"(?i)\.(gz|bz2|xz|zip|xls[xmb]?|ods|parquet|pq)$")
_PAPERWORK = re.compile(r"(?i)(readme|licen[cs]e|copying|changelog|notice)(\.txt)?$|~\$")


@dataclass(frozen=True)
class DataFile:
    path: Path
    name: str  # as the user would write it
    named: bool  # by itself, rather than found in a folder or by a glob
    fingerprint: str  # taken before it is read, so that a write during the reading is seen later
    size: int
    copy: IO[bytes] | None = field(default=None, compare=False)  # a pipe can be read only once

    @property
    def readable(self) -> Path:
        return Path(self.copy.name) if self.copy else self.path

    @property
    def log_frame(self) -> str:
        """The same for each day's file of a log, and for its rotated copies."""
        frame = replace(self, path=self.path.with_name(_LOG.sub(".csv", self.path.name))).frame
        return _DAY_IN_NAME.sub("", frame).strip("._- ") or "All"

    @property
    def is_log(self) -> bool:
        return bool(_LOG.search(self.path.name))

    @property
    def is_plain_text(self) -> bool:
        """By its name, which is enough for an estimate."""
        return not _NOT_TEXT.search(self.path.name)

    @property
    def frame(self) -> str:
        stem = _ENDING.sub("", self.path.name, count=1)
        return tidy_name(self.path.stem if stem == self.path.name else stem) or "All"


def find_files(paths: Sequence[str], base_dir: Path, notes: Notes) -> list[DataFile]:
    """The files that the paths mean: in the order given, and by name in a folder or a glob."""
    files: dict[Path, DataFile] = {}
    for given in paths:
        try:
            for file in _expand(given, base_dir, notes):
                files.setdefault(file.path.resolve(), file)
        except (OSError, RuntimeError) as error:
            reason = getattr(error, "strerror", error)
            raise InputError(f"{given!r} cannot be read: {reason}. Check the path.") from None
    return list(files.values())


def _expand(given: str, base_dir: Path, notes: Notes) -> list[DataFile]:
    written = Path(given).expanduser()
    path = base_dir / written
    if path.exists() and not path.is_dir():
        return [_data_file(path, str(written), named=True)]
    pattern = glob.escape(str(written)) if path.is_dir() else str(written)
    # Path.glob would refuse an absolute pattern.
    matches = glob.glob(pattern, root_dir=base_dir, recursive=True)  # noqa: PTH207
    if not matches or not given:
        raise InputError(_why_absent(given, path))
    found, others, logs = [], [], []
    for match in sorted(map(Path, matches), key=_natural_order):
        root = base_dir / match
        for file in _walk(root) if root.is_dir() else [root]:
            name = str(match / file.relative_to(root))
            by_ending = file == root and file.suffix == written.suffix
            if (_DATA_FILE.search(file.name) or by_ending) and not _PAPERWORK.match(file.name):
                found.append(_data_file(file, name, named=False))
            elif _LOG.search(file.name):
                logs.append(_data_file(file, name, named=False))
            else:
                others.append(file.name)
    wanted = set(filter(_holds_fix, logs))
    if not wanted and all(file.is_log for file in found):
        wanted = set(logs)  # beside tables or FIX logs, they would be some program's chatter
    others += [file.path.name for file in logs if file not in wanted]
    if wanted:
        found = sorted([*found, *wanted], key=lambda file: _natural_order(Path(file.name)))
    notes.count("Passed over {} with no table", len(others), "file", others[:3])
    if not found:
        raise InputError(
            f"{given} holds no data file. Tapewatch reads CSV, Excel, Parquet, JSON and FIX logs."
        )
    return found


def _holds_fix(file: DataFile) -> bool:
    with file.readable.open("rb") as log:
        return BEGIN in log.read(HEAD_BYTES)


def _walk(folder: Path) -> Iterator[Path]:
    for path in sorted(folder.iterdir(), key=_natural_order):
        if path.name.startswith(".") or path.name == "__MACOSX":
            continue
        if path.is_file():
            yield path
        elif path.is_dir() and not path.is_symlink() and not (path / "tapewatch.toml").exists():
            yield from _walk(path)


def _natural_order(path: Path) -> list[str]:
    """A sort key that puts part2 before part10, since of two rows for one time the later wins."""
    return [re.sub(r"\d+", lambda digits: digits[0].zfill(20), part) for part in path.parts]


def _data_file(path: Path, name: str, named: bool) -> DataFile:
    status = path.stat()
    fingerprint = f"{status.st_size}:{status.st_mtime_ns}:{status.st_ctime_ns}"
    if not stat.S_ISFIFO(status.st_mode):
        return DataFile(path, tidy_name(name), named, fingerprint, status.st_size)
    copy = tempfile.NamedTemporaryFile()  # noqa: SIM115
    with path.open("rb") as pipe:
        shutil.copyfileobj(pipe, copy)
    copy.flush()
    return DataFile(path, tidy_name(name), named, fingerprint, copy.tell(), copy)


def _why_absent(given: str, path: Path) -> str:
    if any(mark in given for mark in "*?"):
        return f"No file matches {given!r}. Check the pattern."
    beside = [other.name for other in path.parent.iterdir()] if path.parent.is_dir() else []
    remedy = suggest(path.name, beside)
    return f"There is no file {given!r}. {remedy if remedy.endswith('?') else 'Check the path.'}"
