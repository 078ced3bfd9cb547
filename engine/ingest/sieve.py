"""Sets rows with stray stamps aside, and brings them back once later rows show them to be real."""

from collections.abc import Container, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from engine.core.arrays import Ints
from engine.core.output.words import count
from engine.core.time.clock import Clock, Stamps, fraction_digits
from engine.ingest.notes import listing, quoted
from engine.ingest.points import Points, concat, pair_codes
from engine.ingest.strays import FEW, MAJORITY, Extent, stray_times

_MOST_HELD = 20_000  # values; they are saved in the catalog, which every command reads
_NO_TIMES = np.zeros(0, dtype=np.int64)


@dataclass(frozen=True)
class Past:
    """What earlier readings left."""

    extent: Extent | None = None  # of the stored rows
    set_aside: dict[str, Any] | None = None  # a sieve's `saved`
    # False for rows that were stored before a name could make a column a key, or a title could
    # give the day. Their frames and times must stay as they are.
    guesses_anew: bool = True


NO_PAST = Past()


class Sieve:
    """Takes one reading's batches, in order of time."""

    def __init__(self, past: Past, timezone: str | None, keep_strays: bool) -> None:
        saved = past.set_aside or {}
        self._known, self._zone, self._keep_strays = past.extent, timezone or "UTC", keep_strays
        self._aside = _restored(saved["rows"]) if saved.get("rows") else None
        self._unheld = np.array(saved.get("unheld", ()), dtype=np.int64)  # times of too many rows
        self._met = _NO_TIMES  # the stray times of this reading's own rows
        self._latest: int | None = None  # of the rows that it has let through
        self._missed: list[str] = []

    def sifted(self, points: Points) -> Points:
        """Without the stray rows, and with earlier ones that are stray no longer."""
        if not len(points):
            return points
        earlier = np.append(self._unheld, self.times_aside)
        time = np.append(points.time, earlier) if len(earlier) else points.time
        stray = _NO_TIMES if self._keep_strays else stray_times(time, self._known)
        if len(stray) or len(earlier):
            points = self._exchanged(points, stray)
        if len(points):
            # Exact for sorted times, and only sorted sources come in several batches.
            times = 1 + int(np.count_nonzero(points.time[1:] != points.time[:-1]))
            self._latest = int(points.time.max())
            self._known = Extent(int(points.time.min()), self._latest, times) | self._known
        return points

    def forget(self, frames: Container[str], spans: Sequence[Sequence[int]]) -> None:
        """These frames' rows in these spans are being read again, perhaps with mended stamps."""
        if aside := self._aside:
            within = [(aside.time >= first) & (aside.time <= last) for first, last in spans]
            self._aside = aside.take(~(aside.is_in(frames) & np.any(within, axis=0)))

    @property
    def times_aside(self) -> Ints:
        return self._aside.time if self._aside else _NO_TIMES

    @property
    def saved(self) -> dict[str, Any] | None:
        """As JSON. Where the rows are too many, their times stay to vouch for later ones."""
        if self._aside and not self._is_too_much:
            return {"rows": _as_json(self._aside), "unheld": self._unheld.tolist()}
        unheld = np.union1d(self._unheld, self.times_aside).tolist()
        return {"unheld": unheld} if unheld else None

    def notes(self) -> list[str]:
        notes = []
        if self._aside and (rows := self._aside.take(np.isin(self._aside.time, self._met))):
            times, firsts = np.unique(rows.time, return_index=True)
            named = [
                f"{quoted(rows.frames[frame])} at {when}"
                for frame, when in zip(rows.frame[firsts], self._texts(times, rows), strict=True)
            ]
            notes.append(
                f"Set aside {count(len(rows), 'row')} stamped far from all others: "
                f"{listing(named, FEW)}. Correct the stamps or, if they are right, read them "
                "again with --keep-strays (keep_strays = true)."
            )
        if self._missed:
            notes.append(
                f"The rows of {listing(self._missed)} were set aside earlier, and were too many "
                "to hold. They now look real: add them again, or run `tapewatch update --flush`."
            )
        return notes

    @property
    def _is_too_much(self) -> bool:
        aside = self._aside
        return aside is not None and len(aside) * max(len(aside.values), 1) > _MOST_HELD

    def _exchanged(self, points: Points, stray: Ints) -> Points:
        real = ~np.isin(self._unheld, stray)
        self._missed += self._texts(np.setdiff1d(self._unheld[real], points.time), points)
        self._unheld = self._unheld[~real]
        self._met = np.union1d(self._met, stray[np.isin(stray, points.time)])
        if self._aside:
            points = _joined(replace(self._aside, stamps=points.stamps), points)
        stays = np.isin(points.time, stray)
        if self._latest is not None:  # buckets are made in order of time, and these have passed
            stays |= points.time <= self._latest
        self._aside = points.take(stays)
        return points.take(~stays)

    def _texts(self, time: Ints, like: Points) -> list[str]:
        return Clock(like.stamps, self._zone, fraction_digits(time)).format(time).tolist()


def with_enough_to_judge(batches: Iterable[Points]) -> Iterator[Points]:
    """Looks so far ahead that stray times stand out, and joins the first batches if any do."""
    rest, start, times = iter(batches), [], _NO_TIMES
    while len(times) <= FEW * (MAJORITY + 1) and (batch := next(rest, None)) is not None:
        start.append(batch)
        both = np.sort(np.append(times, batch.time))  # far quicker than `np.unique`
        times = both[np.diff(both, prepend=both[:1] - 1) != 0]
    yield from [concat(start)] if len(stray_times(times)) else start
    start.clear()
    yield from rest


def _joined(old: Points, new: Points) -> Points:
    """A row that is handed in again replaces the one that was held."""
    both = concat([old, new])
    if not old.values.keys() <= new.values.keys():
        return both
    codes = pair_codes(both)
    again = np.isin(codes[: len(old)], codes[len(old) :])
    return both.take(np.r_[~again, np.ones(len(new), dtype=bool)])


def _as_json(points: Points) -> dict[str, Any]:
    return {
        "stamps": str(points.stamps),
        "time": points.time.tolist(),
        "frame": [points.frames[frame] for frame in points.frame],
        "values": {
            name: [None if np.isnan(cell) else cell for cell in cells.tolist()]
            for name, cells in points.values.items()
        },
    }


def _restored(saved: dict[str, Any]) -> Points:
    frames, frame = np.unique(np.array(saved["frame"], dtype=object), return_inverse=True)
    values = {name: np.array(cells, dtype=np.float64) for name, cells in saved["values"].items()}
    time = np.array(saved["time"], dtype=np.int64)
    return Points(Stamps(saved["stamps"]), time, frames.tolist(), frame, values)
