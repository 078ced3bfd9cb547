"""Answers "why" for a stored observable, or for data that belongs to no workspace."""

from collections.abc import Mapping
from copy import deepcopy
from dataclasses import dataclass
from datetime import date
from functools import partial
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from engine.analyze.causes.comparison import SpanAgainstPast
from engine.analyze.causes.explanation import Cause, explain
from engine.analyze.causes.measures import measure_of, points_of
from engine.analyze.causes.rows import USUAL_ROWS, earlier_rows_wanted, row_numbers
from engine.core.arrays import Ints
from engine.core.batch import SeriesBatch
from engine.core.dimensions import Dimensions, check_terms
from engine.core.errors import InputError, suggest
from engine.core.natures import Natures
from engine.core.output.words import count
from engine.core.parallel import in_parallel
from engine.core.patterns import matches
from engine.core.progress import Progress
from engine.core.selection import EARLIEST, LATEST
from engine.core.time.clock import DAY, Clock, fraction_digits
from engine.ingest.table import find_name
from engine.settings import observable_table, resolve_observable
from engine.store.files.values import read_values
from engine.store.observables import StoredObservable
from engine.workflows.browsing.outlines import outline_of
from engine.workflows.loading.sources import Data, is_table, open_source, path_list, zone_of
from engine.workflows.site.dimensions import dimensions_of
from engine.workflows.site.snapshot import Snapshot, remembered

_FEWEST_EARLIER_ROWS = 2


@dataclass(frozen=True)
class Question:
    """Why did this series, or its ratio to another, move in this span?"""

    series: str
    per: str | None
    time_from: str | date
    time_to: str | date | None

    def check_times(self) -> None:
        for when in (self.time_from, *filter(None, [self.time_to])):
            if not isinstance(when, str | date | np.datetime64) or pd.isna(when):
                raise InputError(f"{when!r} is not a time. Write it as 2017-07-20 14:30:00.")

    def span(self, clock: Clock) -> tuple[int, int]:
        self.check_times()
        first = clock.parse(self.time_from)
        last = clock.parse_end(self.time_to) if self.time_to else LATEST
        if last < first:
            raise InputError("The span ends before it starts. Swap the two.")
        return first, last

    def among(self, names: list[str]) -> "Question":
        """The question with its series spelled as the data spells them."""
        series = _series_name(self.series, names)
        per = None if self.per is None else _series_name(self.per, names)
        if series == per:
            raise InputError(f"{series} per {per} is always 1. Give --per another series.")
        return Question(series, per, self.time_from, self.time_to)


def why_stored(
    snapshot: Snapshot, observable: str | None, question: Question, within: tuple[str, ...] = ()
) -> pd.DataFrame:
    """Reads only the span and the rows just before it."""
    question.check_times()
    return deepcopy(_why_stored(snapshot, observable, question, within))


@remembered(20)
def _why_stored(
    snapshot: Snapshot, observable: str | None, question: Question, within: tuple[str, ...]
) -> pd.DataFrame:
    stored = _observable(snapshot, observable, question.series)
    question, clock = question.among(_series_in(stored)), snapshot.clock(stored.name)
    dimensions = dimensions_of(snapshot, stored.name)
    if within:
        check_terms(within, [dimensions])
        if not (dimensions := dimensions.only(within)).frames:
            raise InputError(f"{stored.name} has no frame in {', '.join(within)}. Widen the scope.")
    index = stored.index[stored.index["series"].isin([question.series, question.per])]
    first, last = question.span(clock)
    oldest, newest = int(index["first"].min()), int(index["last"].max())
    _check_span(first, oldest, newest, clock)
    pace = 1 + (newest - oldest) // int(index["points"].max())
    reach = max(USUAL_ROWS * pace, min(last, newest) - first) + 2 * pace
    times = outline_of(snapshot, stored.name).times  # they spare the search across a night
    at, stop = times.searchsorted([first, last]).tolist()
    back = earlier_rows_wanted(stop - at + 1, len(dimensions.frames)) + 2
    reach = max(first - int(times[max(at - back, 0)]), pace) if at < len(times) else reach
    while True:
        start = max(first - reach, oldest)
        read = partial(read_values, first=start, last=last)
        batch = SeriesBatch.concat(list(in_parallel(read, stored.partitions)))
        batch = _without_totals(batch, dimensions)
        if start == oldest or _start(batch, question, first, dimensions) > EARLIEST:
            break
        reach *= 2  # a night or a weekend lies before the span
    natures = snapshot.observable(stored.name).nature
    return _answer(batch, question, first, clock, dimensions, natures)


def why_unstored(
    data: Data, options: Mapping[str, Any], question: Question, progress: Progress
) -> pd.DataFrame:
    table = observable_table(options)
    if not is_table(data):
        table["source"]["paths"] = path_list(data)
    settings = resolve_observable(table, "Options")
    settings = settings.model_copy(update={"timezone": settings.timezone or zone_of(data)})
    reading = open_source(settings, data, Path(), None, None, progress)
    rows = list(reading.batches)
    batch = SeriesBatch.join([SeriesBatch.from_rows(some) for some in rows])
    if not len(batch):
        raise InputError("The data has no values. Check it with `tapewatch read`.")
    question = question.among(sorted(set(batch.series)))
    clock = settings.clock(rows[0].stamps, fraction_digits(batch.time))
    dimensions = Dimensions.of(batch.frames, reading.key, settings.dimensions)
    first, last = question.span(clock)
    times = points_of(batch, question.series, question.per).time
    _check_span(first, int(times.min()), int(times.max()), clock)
    batch = _without_totals(batch.where(batch.time <= last), dimensions)
    answer = _answer(batch, question, first, clock, dimensions, settings.nature)
    answer.attrs["notes"] = [*reading.notes, *answer.attrs["notes"]]
    return answer


def _answer(
    batch: SeriesBatch,
    question: Question,
    first: int,
    clock: Clock,
    dimensions: Dimensions,
    natures: Natures | None,
) -> pd.DataFrame:
    """`batch` ends with the span."""
    # Cut alike whatever was read, so that files and a workspace give the same answer.
    batch = batch.where(batch.time >= _start(batch, question, first, dimensions))
    batch = batch.take(np.flatnonzero(batch.lengths))
    grid = points_of(batch, question.series, question.per)
    for name in filter(None, [question.series, question.per]):
        if name not in grid.series:
            raise InputError(
                f"No frame has {name} in or just before this span, totals aside. "
                "Choose another series, or another span."
            )
    measure = measure_of(batch, question.series, question.per, natures)
    span_rows = int(row_numbers(grid, first, grid.time.max(keepdims=True))[0]) + 1
    rows = row_numbers(grid, first, measure.points.time)
    if len(np.unique(rows[rows < 0])) < _FEWEST_EARLIER_ROWS:
        raise InputError(
            f"There are too few values before {clock.readable(first)} to compare the span with. "
            "Let it begin later, with about five rows or more before it."
        )
    comparison = SpanAgainstPast.of(measure, rows, span_rows, dimensions.frames)
    causes, notes = explain(comparison, dimensions)
    answer = pd.DataFrame(causes, columns=list(Cause._fields))
    compared = (
        f"Compared {count(span_rows, 'row')} from {clock.readable(first)} "
        f"with the {comparison.earlier.shape[1]:,} before."
        if span_rows
        else "No frame has a row in the span."
    )
    pause = _pause_note(grid.time, *question.span(clock), clock)
    answer.attrs["notes"] = [compared, *pause, measure.description, *notes]
    answer.attrs["terms"] = {cause.scope: dimensions.terms_of(cause.scope) for cause in causes}
    return answer


def _pause_note(time: Ints, first: int, last: int, clock: Clock) -> list[str]:
    """On a pause of all frames that fills most of a short span. In a long one, it is the night."""
    times = np.unique(time)
    edges = np.r_[first, times[times >= first], last]
    if last - first > DAY // 2 or len(edges) == 2:
        return []
    at = int(np.diff(edges).argmax())
    start, end = int(edges[at]), int(edges[at + 1])
    if end - start <= max((last - first) / 2, 2 * float(np.median(np.diff(times)))):
        return []
    return [
        f"No frame has a row between {clock.readable(start)} and {clock.readable(end)}. "
        "The values leave that time out."
    ]


def _start(batch: SeriesBatch, question: Question, first: int, dimensions: Dimensions) -> int:
    """When the earlier rows begin; EARLIEST if `batch` has no more than are wanted."""
    grid = points_of(batch, question.series, question.per)
    times = np.unique(grid.time)
    if not len(times):
        return EARLIEST
    rows = row_numbers(grid, first, times)
    wanted = earlier_rows_wanted(int(rows[-1]) + 1, len(dimensions.frames))
    return int(times[np.searchsorted(rows, -wanted)]) if rows[0] < -wanted else EARLIEST


def _without_totals(batch: SeriesBatch, dimensions: Dimensions) -> SeriesBatch:
    frames = set(dimensions.frames)
    return batch.take(np.flatnonzero([frame in frames for frame in batch.frames]))


def _check_span(first: int, oldest: int, newest: int, clock: Clock) -> None:
    if not oldest < first <= newest:
        problem = "after the last row" if first > newest else "with no row before it"
        raise InputError(
            f"The span begins {problem}. The rows run from {clock.readable(oldest)} to "
            f"{clock.readable(newest)}: let it begin between these."
        )


def _series_name(wanted: str, names: list[str]) -> str:
    if (name := find_name(str(wanted), names)) is None:
        raise InputError(f"There is no series {wanted!r}. {suggest(str(wanted), names)}")
    return name


def _series_in(stored: StoredObservable) -> list[str]:
    return sorted(stored.index["series"].unique())


def _observable(snapshot: Snapshot, wanted: str | None, series: str) -> StoredObservable:
    """The one that is named or fits the pattern, and of several the one that has the series."""
    names = list(snapshot.settings.observables)
    if wanted is not None:
        fitting = [wanted] if wanted in names else list(compress(names, matches(names, wanted)))
        if not fitting:
            raise InputError(f"There is no observable {wanted!r}. {suggest(str(wanted), names)}")
        names = fitting
    own = {name: _series_in(snapshot.stored[name]) for name in names if name in snapshot.stored}
    if not any(own.values()):
        raise InputError("There are no rows yet. Run `tapewatch add` or `update`, or name files.")
    having = [name for name in own if find_name(str(series), own[name])]
    if not having:
        every = sorted({name for some in own.values() for name in some})
        raise InputError(f"There is no series {series!r}. {suggest(str(series), every)}")
    if len(having) > 1:
        raise InputError(
            f"{series!r} is a series of {', '.join(having)}. Choose one with --observable."
        )
    return snapshot.stored[having[0]]
