"""Splits a span of time into range queries that a server can answer."""

from collections.abc import Iterator
from functools import partial

from engine.core.progress import Progress
from engine.ingest.prometheus.answers import Series
from engine.ingest.prometheus.server import Server, TooMuch

_MOST_STEPS = 10_000  # Prometheus refuses more than 11,000
_POINTS_AT_ONCE = 1_000_000
_FEW_STEPS = 100


def ranges(
    server: Server, first: int, last: int, step: int, delay: int, progress: Progress
) -> Iterator[list[Series]]:
    """The series that have points, range after range. `first` and `last` are multiples of `step`.

    Steps that are less than `delay` old by the server's own clock are left out.
    """
    total, done = (last - first) // step + 1, 0
    report = partial(progress, "Fetching steps")
    most = _MOST_STEPS
    if total > _FEW_STEPS:  # one step shows how many series to expect
        most = _steps_for(server.series(last, last, partial(report, 0, total)))
    size = most
    while done < total:
        size = min(size, total - done)
        start, end = first + done * step, first + (done + size - 1) * step
        try:
            found = server.series(start, end, partial(report, done, total))
        except TooMuch:
            if size == 1:
                raise
            size = most = max(size // 4, 1)
            continue
        report(done := done + size, total)
        size = min(most, _steps_for(found))
        if server.clock is not None:
            end = max(min(end, server.clock - delay), start - 1)
        within = (series.between(start, end) for series in found)
        if kept := [series for series in within if len(series.time)]:
            yield kept


def _steps_for(found: list[Series]) -> int:
    return max(min(_POINTS_AT_ONCE // max(len(found), 1), _MOST_STEPS), 1)
