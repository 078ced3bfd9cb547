"""What the titles above a file's tables say: whose rows they are, and of which day."""

import re
from collections.abc import Sequence

from engine.ingest import names
from engine.ingest.cells.text import key_text
from engine.ingest.files.headers import Row, is_annotation, kind_of
from engine.ingest.files.sysstat import BANNER

_DAY = re.compile(
    r"(?<![\w./-])(?:\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{2,4}|(?:19|20)\d{6}"
    r"|\d\d?[ -][A-Za-z]{3,9}[ -]\d{2,4}|[A-Za-z]{3,9} \d\d?,? \d{4})(?![\w/-])"
)
_LABEL = re.compile(r"^([^\W\d][\w ]{1,20}?)\s*[:=]\s+(?=\S)")


def subjects(titles: Sequence[Sequence[Row]]) -> list[str]:
    """For each table, the line among those above it that best tells it from the others."""
    lines = [[line for row in rows if (line := _line(row))[1]][::-1] for rows in titles]

    def at(height: int) -> list[tuple[str, str]]:
        return [own[height] if height < len(own) else ("", "") for own in lines]

    def merit(height: int) -> tuple[int, bool]:
        found = [(label, subject) for label, subject in at(height) if subject]
        return len({subject for _, subject in found}), any(_is_key(label) for label, _ in found)

    best = max(range(max(1, *map(len, lines))), key=merit)
    return [subject for _, subject in at(best)]


def day_in(rows: Sequence[Row]) -> str:
    """The date that stands nearest above a table, as it was written."""
    for row in reversed(rows):
        line = " ".join(row)
        if banner := BANNER.match(line):
            return banner["day"]
        if day := next((day for day in _DAY.findall(line) if _is_time(day)), None):
            return str(day)
    return ""


def _line(row: Row) -> tuple[str, str]:
    """A line's label, if it has one as in `Ticker: ABC`, and what it names."""
    cells = list(dict.fromkeys(filter(None, map(key_text, row))))
    line = " ".join(cells)
    if banner := BANNER.match(line):
        return "host", banner["host"]
    if not cells or is_annotation(row) or any(map(_is_time, cells[-1:])):
        return "", ""
    label, line = "", line.strip("#*=-[] ")
    if labelled := _LABEL.match(line):
        label, line = labelled[1], line[labelled.end() :]
    elif len(cells) > 1 and _is_key(cells[0]):
        label, line = cells[0], " ".join(cells[1:])
    line = " ".join(_DAY.sub("", line).split()).strip(",;:- ")
    return label, "" if names.time_rank(line) == 2 else line


def _is_key(label: str) -> bool:
    return names.key_rank(label) < names.NO_KEY_RANK or label.lower() in ("security", "ric")


def _is_time(cell: str) -> bool:
    return kind_of(cell) in ("time", "epoch")
