"""Rows on their way in, where a frame may still have a time twice."""

from collections.abc import Container, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow as pa

from engine.core.arrays import Bools, Floats, Ints
from engine.core.errors import InputError
from engine.core.rows import Rows
from engine.core.time.clock import DAY, HOUR, Clock, Stamps, fraction_digits
from engine.ingest.limits import MOST_CELLS
from engine.ingest.notes import Notes, quoted
from engine.ingest.settings import ReadingSettings

_KEPT = {"last": "the last value", "sum": "the sum", "mean": "the mean"}


@dataclass(frozen=True)
class Points:
    stamps: Stamps
    time: Ints
    frames: Sequence[str]  # distinct
    frame: Ints  # each row's place among them
    values: dict[str, Floats]

    def __len__(self) -> int:
        return len(self.time)

    def take(self, rows: Ints | Bools) -> "Points":
        values = {name: cells[rows] for name, cells in self.values.items()}
        return replace(self, time=self.time[rows], frame=self.frame[rows], values=values)

    def is_in(self, frames: Container[str]) -> Bools:
        return np.array([name in frames for name in self.frames], dtype=bool)[self.frame]

    def between(self, first: int | None, last: int | None) -> "Points":
        points = self if first is None else self.take(self.time >= first)
        return points if last is None else points.take(points.time <= last)

    def rows(self) -> Rows:
        used = np.zeros(len(self.frames), dtype=bool)
        used[self.frame] = True
        codes = self.frame if used.all() else (np.cumsum(used) - 1)[self.frame]
        names = pa.array(self.frames, pa.string()).filter(used)
        frame = pa.DictionaryArray.from_arrays(codes.astype(np.int32, copy=False), names)
        return Rows(self.stamps, self.time, frame, self.values)


def check_cells(cells: int) -> None:
    if cells > MOST_CELLS:
        raise InputError(
            f"These rows and series make {cells:,} cells, and the limit is {MOST_CELLS:,}. "
            "Choose fewer --values, or read fewer files at a time."
        )


def concat(parts: Sequence[Points]) -> Points:
    """Join parts with the same kind of stamps. A series is missing where a part lacks it."""
    if len(parts) == 1:
        return parts[0]
    series = dict.fromkeys(name for part in parts for name in part.values)
    check_cells(sum(map(len, parts)) * len(series))
    places: dict[str, int] = {}
    frame = []
    for part in parts:
        own = [places.setdefault(name, len(places)) for name in part.frames]
        frame.append(np.array(own, dtype=np.int32)[part.frame])
    values = {
        name: np.concatenate([p.values.get(name, np.broadcast_to(np.nan, len(p))) for p in parts])
        for name in series
    }
    time = np.concatenate([part.time for part in parts])
    return Points(parts[0].stamps, time, list(places), np.concatenate(frame), values)


def limited(points: Points, source: ReadingSettings, timezone: str | None) -> Points:
    """The points from the source's start to its end."""
    return points.between(*span_of(source, Clock(points.stamps, timezone or "UTC")))


def span_of(source: ReadingSettings, clock: Clock) -> tuple[int | None, int | None]:
    first = clock.parse(source.start) if source.start else None
    return first, clock.parse_end(source.end) if source.end else None


def pair_codes(points: Points) -> Ints:
    """One number for each frame and time."""
    time, count = points.time, len(points.frames)
    if count == 1 or not len(time):
        return time
    if (int(time.max()) - int(time.min()) + 1) * count < 2**63:
        return (time - time.min()) * count + points.frame
    return pd.factorize(time)[0] * count + points.frame


def merged(points: Points, how: str, notes: Notes, by_cell: bool = False) -> Points:
    """One row for each frame and time. With `by_cell`, rows clash only if they share a series."""
    codes = pair_codes(points)
    if (codes[1:] > codes[:-1]).all():
        return points
    ordered = np.sort(codes)
    if (ordered[1:] != ordered[:-1]).all():
        return points
    order = np.argsort(codes, kind="stable")
    is_first = np.r_[True, ordered[1:] != ordered[:-1]]
    starts, group = np.flatnonzero(is_first), np.cumsum(is_first) - 1
    repeats = np.zeros(len(starts), dtype=np.int64) if by_cell else np.bincount(group) - 1
    values = {}
    for name, unordered in points.values.items():
        cells = unordered[order]
        known = ~np.isnan(cells)
        counts = np.bincount(group[known], minlength=len(starts))
        repeats = np.maximum(repeats, counts - 1)
        if how == "last":
            value = cells[np.maximum.reduceat(np.where(known, np.arange(len(cells)), 0), starts)]
        else:
            shares = cells[known] / (counts[group[known]] if how == "mean" else 1)
            value = np.bincount(group[known], shares, len(starts)).astype(np.float64)
        values[name] = np.where((counts > 0) & np.isfinite(value), value, np.nan)
    rows = order[starts]
    result = replace(points, time=points.time[rows], frame=points.frame[rows], values=values)
    _report_merging(result.take(repeats > 0), int(repeats.sum()), how, notes)
    return result


def _report_merging(repeated: Points, count: int, how: str, notes: Notes) -> None:
    clock = Clock(repeated.stamps, digits=fraction_digits(repeated.time[:3]))
    examples = [
        f"{quoted(repeated.frames[frame])} at {clock.text(time)}"
        for frame, time in zip(repeated.frame[:3], repeated.time[:3], strict=True)
    ]
    template = f"Merged {{}} into others of the same frame and time, keeping {_KEPT[how]}"
    notes.count(template + " (see --duplicates and --key)", count, "row", examples)
    on_sunday = repeated.time // DAY % 7 == 3
    at_night = (repeated.time % DAY >= HOUR) & (repeated.time % DAY < 4 * HOUR)
    if count and repeated.stamps is Stamps.WALL and (on_sunday & at_night).all():
        notes.say("Times repeat on a Sunday night, as when clocks go back: --timezone keeps both.")
