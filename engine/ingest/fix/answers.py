"""Matches orders with their first answers, across batches, files and updates.

An update reads the messages of the last moments again, which hold the orders of all prompt
answers. The few slow and unanswered orders are remembered instead.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from engine.core.time.clock import HOUR, SECOND, Clock
from engine.core.time.durations import UNITS
from engine.ingest.fix.measures import LATENCY, ORDER
from engine.ingest.notes import Notes, quoted
from engine.ingest.points import Points

LONGEST_WAIT = HOUR  # a later answer is a report on an old order
_PROMPT = 15 * SECOND
_SKEW = 5 * SECOND  # by which an answer may be stamped before its order
LOOK_BACK = _PROMPT + _SKEW
_MOST_REMEMBERED = 2000  # orders; they are saved in the catalog, which every command reads
_NEVER = np.iinfo(np.int64).max

_MESSAGE = np.dtype([("order", "i8"), ("time", "i8"), ("asks", "?")])
_SLOW = np.dtype([("order", "i8"), ("asked", "i8"), ("answered", "i8")])


class Answers:
    """Takes messages in order of time. A latency belongs to the answer, and is in milliseconds."""

    def __init__(self, notes: Notes, saved: Any = (), since: int | None = None) -> None:
        """With `since`, messages start `LOOK_BACK` before it, and `saved` tells of earlier ones."""
        self._notes = notes
        self._first_asked = -_NEVER if since is None else since - _PROMPT
        slow = np.array([tuple(order) for order in saved], _SLOW)
        slow = slow[slow["asked"] < self._first_asked]
        is_open = slow["answered"] >= self._first_asked - _SKEW
        self._slow = slow[~is_open]
        self._carried = _messages(slow["order"][is_open], slow["asked"][is_open], True)
        self._has_answers = bool(len(self._slow))

    def timed(self, points: Points) -> Points:
        """The points with their latencies in the place of their orders."""
        signed = points.values[ORDER]
        rows = np.flatnonzero((signed < 0) | ((signed > 0) & (points.time >= self._first_asked)))
        new = _messages(np.abs(signed[rows]), points.time[rows], signed[rows] > 0)
        both = np.concatenate([self._carried, new])
        place = np.lexsort((~both["asks"], both["time"], both["order"]))
        row = np.r_[np.full(len(self._carried), -1), rows][place]
        both = both[place]
        order, time, asks = (both[name] for name in ("order", "time", "asks"))

        follows, wait = np.diff(order, prepend=0) == 0, np.diff(time, prepend=0)
        is_overtaken = asks & follows & ~np.roll(asks, 1) & (wait <= _SKEW)
        waits = asks & ~is_overtaken
        is_first = ~asks & follows & np.roll(waits, 1) & (wait <= LONGEST_WAIT) & (row >= 0)
        self._report_skew(points, row[is_overtaken & (row >= 0)])
        self._has_answers |= bool(is_first.any())

        latency = np.full(len(points), np.nan)
        latency[row[is_first]] = wait[is_first] / UNITS["ms"]
        slow = is_first & (wait > _PROMPT)
        self._remember(_slow(order[slow], time[slow] - wait[slow], time[slow]))
        if len(time):
            # By the median, so that one stamp far ahead ends no order's wait.
            is_alive = time >= np.median(points.time) - 2 * LONGEST_WAIT
            is_recent = ~asks & (time >= time.max() - _SKEW)
            self._carried = both[(waits & ~np.roll(follows, -1) & is_alive) | is_recent]
        others = {name: cells for name, cells in points.values.items() if name != ORDER}
        return replace(points, values={LATENCY: latency} | others)

    def saved(self, latest: int) -> list[list[int]]:
        """The orders that an update within `LONGEST_WAIT` of the latest bucket may need."""
        waiting = self._carried[self._carried["asks"]]
        slow = np.concatenate([self._slow, _slow(waiting["order"], waiting["time"], _NEVER)])
        slow = np.sort(slow[slow["asked"] >= latest - 2 * LONGEST_WAIT], order="asked")
        if self._has_answers and len(waiting) > _MOST_REMEMBERED and len(slow) > _MOST_REMEMBERED:
            self._notes.say(
                f"Over {_MOST_REMEMBERED:,} orders have no answer yet. If the oldest get one, "
                "their latency is left out until `tapewatch update --flush`."
            )
        return [list(order) for order in slow[-_MOST_REMEMBERED:].tolist()]

    def _remember(self, slow: Any) -> None:
        self._slow = np.concatenate([self._slow, slow])
        self._slow = np.sort(self._slow, order="asked")[-_MOST_REMEMBERED:]

    def _report_skew(self, points: Points, rows: Any) -> None:
        clock = Clock(points.stamps, digits=3)
        examples = (
            f"{quoted(points.frames[points.frame[row]])} at {clock.text(int(points.time[row]))}"
            for row in rows[:3]
        )
        template = "Took no latency of {} stamped after the answer, as when two clocks differ"
        self._notes.count(template, len(rows), "order", examples)


def _messages(order: Any, time: Any, asks: Any) -> Any:
    messages = np.empty(len(order), _MESSAGE)
    messages["order"], messages["time"], messages["asks"] = order, time, asks
    return messages


def _slow(order: Any, asked: Any, answered: Any) -> Any:
    slow = np.empty(len(order), _SLOW)
    slow["order"], slow["asked"], slow["answered"] = order, asked, answered
    return slow
