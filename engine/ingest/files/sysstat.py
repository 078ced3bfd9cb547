"""The reports of sar and its kin, rewritten as plain tables. Every line keeps its number."""

import re

from engine.ingest.notes import Notes

BANNER = re.compile(r"Linux \S+ \((?P<host>[^)\s]+)\)\s+(?P<day>\d[\d./-]+)")
_CLOCK = rb"\d\d?:\d\d:\d\d(?: ?[AP]M)?"
_HEADER = re.compile(rb"(?m)^" + _CLOCK + rb"(?=(?:[ \t,;]+[%A-Za-z_][^\s,;]*)+[ \t\r]*$)")
_HALF_DAY = re.compile(rb"(?m)^(\d\d?:\d\d:\d\d) ([AP]M)\b")
_RESTART = re.compile(rb"(?m)^.*[ ;](?:LINUX[ -]RESTART|COM )[^\n]*")
_NO_ROWS = re.compile(rb"(?m)^# hostname;.*(?=\s+# hostname;)")
_EACH_CPU = re.compile(rb"(?m)^(# .*;)CPU\*(?=\r?\n(.*))")
_SUMMARY = re.compile(rb"(?m)^[^\d\s#]\S*[:.] [^\n]*|^(?:Average|Summary|Last)\b[^\n]*")


def is_report(data: bytes) -> bool:
    """Whether the line that names the kernel, the host and the day heads cells parted by spaces."""
    banner, _, body = data[:2000].decode(errors="replace").lstrip().partition("\n")
    return bool(BANNER.match(banner)) and len(body.lstrip().partition("\n")[0].split()) > 1


def as_plain_tables(data: bytes, origin: str, notes: Notes) -> bytes:
    """Without averages and restarts, and with `Time` where a header starts with a time of day."""
    if re.match(rb"# hostname;interval;|[^\n]*;LINUX-RESTART", data[:300]):
        return _EACH_CPU.sub(_named_cpus, _NO_ROWS.sub(b"", _RESTART.sub(b"", data)))
    if not is_report(data) and not _starts_with_timed_header(data):
        return data
    data, summaries = _SUMMARY.subn(b"", _RESTART.sub(b"", data))
    if summaries:
        notes.say("Left out the lines of averages.", origin)
    return _HALF_DAY.sub(rb"\1\2", _HEADER.sub(b"Time", data))


def _named_cpus(header: re.Match[bytes]) -> bytes:
    """sadf writes `CPU*` for a column of all processors and one of each."""
    count = header[2].count(b";") - header[1].count(b";")
    return header[1] + b";".join([b"all", *(b"CPU%d" % number for number in range(count))])


def _starts_with_timed_header(data: bytes) -> bool:
    """Whether the first line with a time has words, such as %user, above a line of numbers."""
    lines = data[:5000].splitlines()
    first = next((i for i, line in enumerate(lines[:-1]) if re.match(_CLOCK, line)), None)
    if first is None or not _HEADER.match(lines[first]):
        return False
    above, below = (re.split(rb"[\s,;]+", line.strip()) for line in lines[first : first + 2])
    numbers = sum(bool(re.fullmatch(rb"-?[\d.]+", cell)) for cell in below)
    is_first = not b"".join(lines[:first]).strip() or re.search(rb" %\w|\w/s\b", lines[first])
    return bool(is_first) and len(above) == len(below) and numbers >= max(1, len(below) - 3)
