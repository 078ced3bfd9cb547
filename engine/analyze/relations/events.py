"""Matches flagged spans with known events, such as news, releases and outages."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from engine.core.results.views import Span


def match_events(spans: pd.DataFrame, events: Sequence[Span], within: int) -> pd.DataFrame:
    """The spans with a `status` and their `event`s, and a row for each event that none is near.

    A span is `matched` or `unexplained`; such an event is `missed`. `within` is in nanoseconds.
    """
    names: list[list[str]] = [[] for _ in range(len(spans))]
    missed = []
    for event in events:
        first = np.searchsorted(spans["end"], event.first - within)
        stop = np.searchsorted(spans["start"], event.last + within, side="right")
        for span in range(first, stop):
            names[span].append(event.name)
        if first >= stop:
            missed.append((event.name, event.first, event.last))
    found = spans.assign(
        status=["matched" if near else "unexplained" for near in names],
        event=["; ".join(dict.fromkeys(near)) or None for near in names],
    )
    lost = pd.DataFrame(missed, columns=["event", "start", "end"]).assign(status="missed")
    both = pd.concat([found, lost.astype({"start": np.int64, "end": np.int64})])
    both = both.astype({"status": str, "event": str})
    return both.sort_values("start", kind="stable", ignore_index=True)
