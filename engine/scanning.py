"""The public face for data that belongs to no workspace."""

from datetime import date
from typing import Any

import pandas as pd

from engine.core.output.export import Tables
from engine.core.output.tables import for_export, typed
from engine.core.progress import Progress, silent
from engine.core.selection import Selection
from engine.workflows.detection.scanning import UnstoredObservable
from engine.workflows.loading.sources import Data
from engine.workflows.site.arguments import FILTERS, selection_from

_ROWS_AT_ONCE = 500_000


def scan(data: Data, **options: Any) -> pd.DataFrame:
    """The anomalies in some data. Nothing is stored.

    What was guessed, skipped or too short is in the result's `attrs["notes"]`.

    Args:
        data: a DataFrame; or a file, folder or glob, or a list of them.
        options: the keys of an observable's settings and of its source: `time`, `key`, `values`,
            `timezone`, `calendar`, `preset`, `detection` and so on. Also a `selection`, or its
            fields, such as `alerts_only`; and `limits`, a list of tables as in `[[limits]]`.
    """
    selection = _take_selection(options)
    observable = UnstoredObservable.read(data, options)
    table, notes = observable.anomalies(selection)
    anomalies = typed(table, observable.clocks)
    anomalies.attrs["notes"] = [*observable.notes, *notes]
    return anomalies


def read(data: Data, **options: Any) -> pd.DataFrame:
    """Some data as it is understood: time, frame, series and value. Nothing is stored.

    What was guessed or skipped is in the result's `attrs["notes"]`.

    Args:
        data: as for `scan`.
        options: as for `scan`.
    """
    selection = _take_selection(options)
    observable = UnstoredObservable.read(data, options)
    points = typed(observable.points(selection), observable.clocks)
    points.attrs["notes"] = list(observable.notes)
    return points


def why(
    data: Data,
    series: str,
    time_from: str | date,
    time_to: str | date | None = None,
    *,
    per: str | None = None,
    progress: Progress = silent,
    **options: Any,
) -> pd.DataFrame:
    """The scopes that best explain a span of some data against the rows before it, best first.

    The columns are scope, frames, value, expected and share. Nothing is stored. The result's
    `attrs["notes"]` says what was guessed, and which rows are causes and which runner-ups.

    Args:
        data: as for `scan`.
        series: the series that moved.
        time_from: the span's first date or time.
        time_to: its last one; by default the newest row.
        per: a series to divide it by, as rejects are by orders.
        progress: called with the task, the steps done and the steps in all.
        options: the keys of an observable's settings and of its source, as for `scan`.
    """
    from engine.workflows.analysis.causes import Question, why_unstored

    return why_unstored(data, options, Question(series, per, time_from, time_to), progress)


def scan_for_export(
    data: Data, options: dict[str, Any], selection: Selection, file_format: str, progress: Progress
) -> tuple[Tables, list[str]]:
    """The rows of `scan` with times as a file of this format takes them, and its notes."""
    observable = UnstoredObservable.read(data, options, progress)
    table, notes = observable.anomalies(selection, progress)
    return [for_export(table, observable.clocks, file_format)], [*observable.notes, *notes]


def read_for_export(
    data: Data, options: dict[str, Any], selection: Selection, file_format: str, progress: Progress
) -> tuple[Tables, list[str]]:
    """The rows of `read` with times as a file of this format takes them, and its notes."""
    observable = UnstoredObservable.read(data, options, progress)
    points = observable.points(selection)
    chunks = (points.slice(at, _ROWS_AT_ONCE) for at in range(0, len(points) or 1, _ROWS_AT_ONCE))
    tables = (for_export(chunk, observable.clocks, file_format) for chunk in chunks)
    return tables, list(observable.notes)


def _take_selection(options: dict[str, Any]) -> Selection:
    return selection_from({name: options.pop(name) for name in FILTERS if name in options})
