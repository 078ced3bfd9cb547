"""Notices that a table's rows are single events, such as orders, and proposes how to read them."""

import shlex
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pyarrow.compute as pc

from engine.core.arrays import Ints
from engine.core.errors import InputError
from engine.core.output import words
from engine.core.time.clock import MINUTE, SECOND, Stamps
from engine.ingest import names
from engine.ingest.buckets import USUAL_BUCKET, fitting_bucket
from engine.ingest.cells.numbers import number_share
from engine.ingest.cells.times import NAT, parse_times
from engine.ingest.layout import Layout
from engine.ingest.points import Points
from engine.ingest.table import GLANCE, Table
from engine.ingest.time_columns import is_time

_ROWS = 50_000  # that are looked at
_MOST_COLUMNS = 60
_EVENTS_IN_A_BUCKET = 5  # of a usual frame: with fewer, most buckets say nothing
_BUCKETS = 100  # a short log gets buckets under a minute, so that it makes about so many


@dataclass(frozen=True)
class Proposal:
    """Why rows look like events, and the options that read them as such."""

    signs: tuple[str, ...]
    bucket: str
    latency: tuple[str, str] | None = None  # the later stamp's column, and the earlier one's

    @property
    def options(self) -> dict[str, str]:
        measure = dict(zip(("values", "minus"), self.latency or (), strict=False))
        return {"bucket": self.bucket} | measure

    def sentence(self, merged: int) -> str:
        were = "was" if merged == 1 else "were"
        outcome = f"{words.count(merged, 'row')} {were}" if merged else "no rows were"
        text = (
            f"These rows look like single events ({'; '.join(self.signs)}). Each was read as a "
            f"point, and {outcome} merged. To count them instead, use --bucket {self.bucket}."
        )
        if self.latency:
            later, earlier = map(shlex.quote, self.latency)
            text += f" For a latency too, add --values {later} --minus {earlier}."
        return text


def notice_events(table: Table, layout: Layout, points: Points) -> Proposal | None:
    """None if the rows are measurements."""
    if points.stamps is Stamps.DATES or not len(points):
        return None
    points = points.take(np.arange(min(len(points), _ROWS)))
    steps = _steps_within_frames(points)
    used = {*layout.time, *layout.key, *layout.values, layout.series_column}
    spare = [name for name in table.columns if name not in used][:_MOST_COLUMNS]
    if table.is_fix:
        return Proposal(("they are FIX messages",), _bucket_for(points))
    if not (signs := _signs(table, spare, points.time, steps, layout)):
        return None
    return Proposal(tuple(signs), _bucket_for(points), _two_stamps(table, layout.time, spare))


def _steps_within_frames(points: Points) -> Ints:
    order = np.lexsort((points.time, points.frame))
    return np.diff(points.time[order])[np.diff(points.frame[order]) == 0]


def _signs(
    table: Table, spare: Sequence[str], time: Ints, steps: Ints, layout: Layout
) -> list[str]:
    """No sign is enough alone: a sensor reports irregularly, and an export repeats a row."""
    repeats = not layout.series_column and len(steps) > 0 and (steps == 0).mean() > 0.01
    irregular = _is_irregular(steps if len(steps) > 2 else np.diff(np.sort(time)).astype(np.int64))
    fine = bool((time % SECOND != 0).mean() > 0.5)
    numbered = next((name for name in spare if _numbers_events(table, name)), None)
    is_trade = names.describe_a_trade(layout.values)
    found = {
        "their stamps are irregular": irregular,
        "stamps repeat": repeats,
        "stamps are finer than a second": fine,
        f"{numbered} numbers them": numbered,
        "each has a price and a size": is_trade,
    }
    signs = [sign for sign, is_there in found.items() if is_there]
    is_fast_sampling = fine and len(signs) == 2 and not (irregular or is_trade)
    return signs if len(signs) > 1 and not is_fast_sampling else []


def _is_irregular(steps: Ints) -> bool:
    """Whether most steps are far from the usual one, which jitter and gaps do not bring about."""
    steps = steps[steps > 0]
    if len(steps) < 2:
        return False
    ratio = steps / np.sort(steps)[len(steps) // 2]
    return bool((np.abs(ratio - 1) > 0.2).mean() >= 0.5)


def _numbers_events(table: Table, name: str) -> bool:
    cells = table.columns[name].slice(0, GLANCE)
    return names.is_event_id(name) and 5 * len(pc.unique(cells.drop_null())) > len(cells) + 4


def _bucket_for(points: Points) -> str:
    """Long enough to hold a few events of a usual frame, and a minute unless the log is short."""
    if len(points) < _BUCKETS:
        return USUAL_BUCKET
    pauses = np.diff(np.sort(points.time))
    span = int(pauses[pauses <= max(120 * MINUTE, 10 * np.median(np.r_[pauses, 0]))].sum())
    sizes = np.bincount(points.frame)
    usual = float(np.median(sizes[points.frame]))
    return fitting_bucket(max(_EVENTS_IN_A_BUCKET * span / usual, min(MINUTE, span / _BUCKETS)))


def _two_stamps(table: Table, time: Sequence[str], spare: Sequence[str]) -> tuple[str, str] | None:
    """Two columns of times of which one follows the other within a minute."""
    head = table.take(np.arange(min(len(table), GLANCE)))
    others = [name for name in spare if is_time(head, name, number_share(head.columns[name]))]
    stamps = {}
    for name in [*time[-1:], *others]:
        with suppress(InputError):
            stamps[name] = parse_times(head.columns[name], table.origin).written
    for first, second in combinations(stamps, 2):
        both = (stamps[first] != NAT) & (stamps[second] != NAT)
        for later, earlier in ((second, first), (first, second)):
            delay = (stamps[later] - stamps[earlier])[both]
            if delay.any() and ((delay >= 0) & (delay < MINUTE)).mean() > 0.9:
                return later, earlier
    return None
