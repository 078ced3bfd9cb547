"""Event-level precision, recall and F1 of alerts against rows labelled 0 or 1.

An event is a run of labelled rows; runs less than GAP rows apart are one event.
An event is found if an alert falls in it, or within SLACK rows of it. Every
other alert is false. Further alerts inside a found event count for nothing, so
long events earn no more than short ones.
"""

from collections.abc import Iterable

import numpy as np

GAP = 10
SLACK = 3


def events(labels: np.ndarray) -> list[tuple[int, int]]:
    """Each event's first and last row."""
    rows = np.flatnonzero(labels)
    runs = np.split(rows, np.flatnonzero(np.diff(rows) >= GAP) + 1)
    return [(int(run[0]), int(run[-1])) for run in runs if len(run)]


def tally(labels: np.ndarray, alerts: np.ndarray, start: int | None = None) -> np.ndarray:
    """[events found, events, false alerts], from row `start` on.

    By default the first 15% of rows, 750 at most, are for learning and are not scored.
    """
    start = min(int(0.15 * len(labels)), 750) if start is None else start
    alerts = np.unique(alerts[alerts >= start])
    false = np.ones(len(alerts), dtype=bool)
    found = total = 0
    for first, last in events(labels):
        inside = (alerts >= first - SLACK) & (alerts <= last + SLACK)
        false &= ~inside
        if last >= start:
            total += 1
            found += bool(inside.any())
    return np.array([found, total, false.sum()])


def score(tallies: Iterable[np.ndarray]) -> dict[str, float]:
    """Pool the tallies of several series."""
    found, total, false = sum(tallies)
    return {
        "f1": 2 * found / max(found + false + total, 1),
        "precision": found / max(found + false, 1),
        "recall": found / max(total, 1),
        "events": total,
        "false_alerts": false,
    }
