"""`Workspace.browser`: quick, bounded answers about what is stored, for pages to draw."""

import time
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from engine.core.digest import digest
from engine.core.output.export import check_format
from engine.core.output.tables import as_text
from engine.core.results.incidents import WatchStatus
from engine.core.results.lines import DayOnDay, Line
from engine.core.results.views import (
    Download,
    FilePreview,
    Freshness,
    HeatMap,
    ObservableStatus,
    Page,
    PointView,
    RawEvents,
    RunRecord,
    SeriesView,
    SilentFrame,
)
from engine.core.selection import Selection
from engine.core.vocabulary import SeriesKey
from engine.workflows.browsing import (
    counts,
    days,
    emptiness,
    overview,
    pooling,
    previews,
    silence,
    slicing,
    status,
)
from engine.workflows.browsing.freshness import freshness
from engine.workflows.browsing.viewing import own_view, view_point
from engine.workflows.exports.downloads import anomaly_tables, download
from engine.workflows.incidents.subjects import around
from engine.workflows.loading.raw_events import raw_events
from engine.workflows.site.anomalies import query_anomalies
from engine.workflows.site.naming import series_named
from engine.workflows.site.site import Site


class Browser:
    """Answers what pages ask. Costly answers are remembered, and each caller gets its own table."""

    def __init__(self, site: Site) -> None:
        self._site = site

    def version(self) -> str:
        """A text that changes whenever a page may have something new to show."""
        snapshot = self._site.for_reading()
        versions = {topic: n for topic, n in snapshot.contents.versions.items() if topic != "runs"}
        return digest(snapshot.text, versions)

    def observables(self) -> list[ObservableStatus]:
        """Each observable's size, times and troubles, in the order of the settings."""
        return list(status.observable_statuses(self._site.for_reading()))

    def runs(self, limit: int = 50) -> list[RunRecord]:
        """The latest updates and detections, newest first.

        Args:
            limit: how many to return.
        """
        return self._site.for_reading().store.runs.history(limit)

    def watch_status(self) -> WatchStatus:
        """Whether the watch runs, when it last ended a round, and what it could not send."""
        return status.watch_status(self._site.for_reading(), time.time())

    def freshness(self) -> list[Freshness]:
        """How far each source trails the clock now, in the order of the settings."""
        return freshness(self._site.for_reading(), time.time())

    def silent_frames(self, selection: Selection = Selection()) -> list[SilentFrame]:
        """The frames that used to report regularly and are missing from the newest data.

        Args:
            selection: the filters.
        """
        return list(silence.silent_frames(self._site.for_reading(), selection))

    def series(self, selection: Selection = Selection()) -> pd.DataFrame:
        """Each series' observable, frame, name, points, and first and last time in nanoseconds.

        Args:
            selection: the filters.
        """
        return counts.listed_series(self._site.for_reading(), selection).copy(deep=False)

    def dimensions(self, selection: Selection = Selection()) -> dict[str, list[str]]:
        """The values of each dimension of the selected observables, for a selection's `scope`.

        Observables with one dimension add none of their own, since its values are their frames.

        Args:
            selection: the filters. Each dimension's values are those that the rest of its scope
                leaves.
        """
        return dict(slicing.dimension_values(self._site.for_reading(), selection))

    def latest(self, span: str, selection: Selection = Selection()) -> Selection:
        """The selection, with a time range that ends at its own newest row.

        Args:
            span: how long the range is, such as `"1h"` or `"30d"`. Days are whole dates.
            selection: the filters.
        """
        return counts.latest(self._site.for_reading(), selection, span)

    def find(self, names: Sequence[str], selection: Selection = Selection()) -> list[SeriesKey]:
        """The series that a person means by a few words.

        Args:
            names: for each series `"Orders/GW1/Count"`, or as much of that as it takes; or three
                words for each. What a later name leaves open is taken from the first.
            selection: where to look first.
        """
        return series_named(
            self._site.for_reading(), [names] if isinstance(names, str) else names, selection
        )

    def frames(
        self, selection: Selection = Selection(), *, search: str = "", limit: int = 50
    ) -> Page:
        """The selected frames, flagged or not, with the columns of `counts_by_frame`.

        Args:
            selection: the filters.
            search: text that their names contain, in any case.
            limit: how many to return.
        """
        frames = counts.all_frames(self._site.for_reading(), selection)
        if search and len(frames):
            found = pc.match_substring(pa.array(frames["frame"]), search, ignore_case=True)
            frames = frames[np.array(found)]
        return Page(frames.head(limit).reset_index(drop=True), len(frames))

    def count(self, selection: Selection = Selection()) -> int:
        """How many anomalies there are.

        Args:
            selection: the filters.
        """
        return counts.count_anomalies(self._site.for_reading(), selection)

    def counts_by_frame(self, selection: Selection = Selection()) -> pd.DataFrame:
        """Each flagged frame's observable, name, anomalies, alerts and worst severity.

        Args:
            selection: the filters.
        """
        return counts.counts_by_frame(self._site.for_reading(), selection).copy(deep=False)

    def anomalies(
        self,
        selection: Selection = Selection(),
        *,
        sort: str = "time",
        descending: bool = False,
        offset: int = 0,
        limit: int = 100,
    ) -> Page:
        """Some rows of the anomaly table, with times as ISO 8601 text.

        Args:
            selection: the filters.
            sort: a column of the anomaly table.
            descending: whether the largest come first.
            offset: how many rows to pass over.
            limit: how many to return.
        """
        snapshot = self._site.for_reading()
        rows = query_anomalies(snapshot, selection).rows(sort, descending, offset, limit)
        total = counts.count_anomalies(snapshot, selection)
        return Page(as_text(rows, snapshot.clocks).to_pandas(), total)

    def times(
        self,
        selection: Selection = Selection(),
        *,
        descending: bool = True,
        offset: int = 0,
        limit: int = 100,
    ) -> Page:
        """Anomalies grouped by time: the time as text, anomalies, alerts, severity and frames.

        Args:
            selection: the filters.
            descending: whether the latest come first.
            offset: how many rows to pass over.
            limit: how many to return.
        """
        snapshot = self._site.for_reading()
        groups = query_anomalies(snapshot, selection).per_time(descending, offset, limit)
        rows = as_text(groups, snapshot.clocks).drop_columns(["observable", "total"])
        return Page(rows.to_pandas(), groups["total"][0].as_py() if len(groups) else 0)

    def counts_over_time(
        self, selection: Selection = Selection(), *, periods: int = 150
    ) -> pd.DataFrame:
        """Anomalies and alerts by kind and time, which is each period's start on the wall clock.

        `attrs["period"]` is a period's length in nanoseconds, and `attrs["closed"]` has the start
        and end of each night or weekend that a chart should leave out.

        Args:
            selection: the filters.
            periods: about how many there should be at most.
        """
        snapshot = self._site.for_reading()
        return counts.counts_over_time(snapshot, selection, periods).copy(deep=False)

    def heat_map(self, selection: Selection = Selection(), *, frames: int = 48) -> HeatMap:
        """The worst frames against time. Callers share the answer, and must not change it.

        Args:
            selection: the filters.
            frames: how many to show.
        """
        return overview.heat_map(self._site.for_reading(), selection, frames)

    def ranking(self, selection: Selection = Selection(), *, limit: int = 200) -> Page:
        """All selected series, flagged or not, by how unusual they were in the selected times.

        Columns: the key, score, alerts, the mean `during` those times, and `before` them `since`.

        Args:
            selection: the filters.
            limit: how many to return.
        """
        page = overview.ranking(self._site.for_reading(), selection, limit)
        return Page(page.rows.copy(), page.total)

    def view(
        self,
        key: SeriesKey,
        selection: Selection = Selection(),
        *,
        points: int = 2000,
        margin: bool = False,
    ) -> SeriesView:
        """One series with its band and anomalies, ready to be drawn.

        Args:
            key: the series' observable, frame and name.
            selection: the times to show, and the anomalies to mark.
            points: about how many to thin it to.
            margin: whether to add a row beyond each end, so that a line runs to a chart's edges.
        """
        return own_view(self._site.for_reading(), SeriesKey(*key), selection, points, margin)

    def around(self, observable: str, time_from: str, time_to: str | None = None) -> list[str]:
        """The ends of a span on the wall clock, with enough rows around it to see what is normal.

        Args:
            observable: its name.
            time_from: the span's first date or time.
            time_to: its last one; by default the newest row.
        """
        return around(self._site.for_reading(), observable, time_from, time_to)

    def lines(
        self,
        observable: str,
        series: str,
        selection: Selection = Selection(),
        *,
        rest: bool = False,
        points: int = 2000,
    ) -> list[Line]:
        """One series of the selected frames as a whole. Counts add up; others are weighted means.

        Of very many points it takes the latest. Callers share the answer, and must not change it.

        Args:
            observable: its name.
            series: its name.
            selection: the frames and times.
            rest: whether to add a second line for the other frames, if there are any.
            points: about how many to thin each to.
        """
        snapshot = self._site.for_reading()
        return list(pooling.lines_of(snapshot, observable, series, selection, rest, points))

    def day_on_day(
        self, observable: str, series: str, selection: Selection = Selection()
    ) -> DayOnDay:
        """The same for one day, with the day before and the same weekday's usual range.

        Args:
            observable: its name.
            series: its name.
            selection: the frames. The day is the last one with rows up to its `time_to`.
        """
        return days.day_on_day(self._site.for_reading(), observable, series, selection)

    def explain(self, key: SeriesKey, time: int | str) -> PointView:
        """Why a point was flagged and alerted, or why not.

        Args:
            key: the series' observable, frame and name.
            time: in nanoseconds, or as ISO 8601 text.
        """
        snapshot, key = self._site.for_reading(), SeriesKey(*key)
        when = snapshot.clock(key.observable).parse(time) if isinstance(time, str) else int(time)
        return view_point(snapshot, key, when)

    def events(self, key: SeriesKey, time: int | str, *, limit: int = 1000) -> RawEvents:
        """The events behind a point of a bucketed observable. They are read from its source now.

        Args:
            key: the series.
            time: any time in the bucket, in nanoseconds or as text.
            limit: how many at most.
        """
        return raw_events(self._site.for_reading(), SeriesKey(*key), time, limit)

    def export(
        self,
        selection: Selection = Selection(),
        *,
        format: str = "csv",
        layout: str = "table",
        sort: str = "time",
        descending: bool = False,
    ) -> Download:
        """All selected anomalies as a file.

        Args:
            selection: the filters.
            format: `csv`, `xlsx`, `parquet` or `json`.
            layout: `table`, or the original manual's `frames` or `records`.
            sort: a column of the anomaly table.
            descending: whether the largest come first.
        """
        ending, snapshot = check_format(format), self._site.for_reading()
        tables = anomaly_tables(snapshot, selection, ending, layout, sort, descending)
        return download("anomalies" if layout == "table" else f"anomalies-{layout}", tables, ending)

    def preview_files(self, name: str, paths: Sequence[str], **options: Any) -> FilePreview:
        """What `initializer.add` would make of some files. Nothing is stored.

        Args:
            name: what the observable would be called.
            paths: files, folders or globs, relative to the workspace.
            options: as for `initializer.add`.
        """
        return previews.preview_files(self._site, name, paths, options)

    def preview_settings(self, key: SeriesKey, changes: Mapping[str, Any]) -> SeriesView:
        """A series' latest rows as they would be judged under other settings.

        Args:
            key: the series' observable, frame and name.
            changes: as for `Workspace.configure`.
        """
        snapshot, supposed = self._site.for_reading(), self._site.file.after(changes, "Settings")
        return previews.preview_settings(snapshot, SeriesKey(*key), supposed)

    def why_empty(self, selection: Selection = Selection()) -> str:
        """Why there are no anomalies, and what to do about it.

        Args:
            selection: the filters.
        """
        return emptiness.why_empty(self._site.for_reading(), selection)
