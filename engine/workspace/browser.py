"""`Workspace.browser`: quick, bounded answers about what is stored, for pages to draw."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from engine.core.output.tables import as_text
from engine.core.results.incidents import WatchStatus
from engine.core.results.views import (
    Download,
    FilePreview,
    HeatMap,
    ObservableStatus,
    Page,
    PointView,
    RunRecord,
    SeriesView,
    SilentFrame,
)
from engine.core.selection import Selection
from engine.core.time.clock import DAY, HOUR, MINUTE, SECOND, WEEK
from engine.core.vocabulary import SeriesKey
from engine.store.files.index import is_stale
from engine.store.snapshot import StoredObservable
from engine.workflows.browsing.emptiness import why_empty
from engine.workflows.browsing.overview import heat_map, ranking, watch_status
from engine.workflows.browsing.previews import preview_files, preview_settings
from engine.workflows.browsing.silence import silent_frames
from engine.workflows.browsing.viewing import view_point, view_series
from engine.workflows.exports.downloads import export
from engine.workflows.site.memo import remembered
from engine.workflows.site.site import Site

_PERIODS = [
    *(n * SECOND // 1000 for n in (1, 10, 100, 1000, 5000, 15_000)),
    *(n * MINUTE for n in (1, 5, 15, 30)),
    *(n * HOUR for n in (1, 3, 6)),
    DAY,
    *(n * WEEK for n in (1, 2, 4, 13, 52, 520)),
]
_A_MONDAY = 4 * DAY


class Browser:
    def __init__(self, site: Site) -> None:
        self._site = site

    def version(self) -> str:
        """Changes whenever a page may have something new to show."""
        return self._site.version()

    def observables(self) -> list[ObservableStatus]:
        site = self._site
        question = (
            "observables",
            site.store.snapshot().version,
        )  # also moves with notes and errors
        return remembered(site, question, lambda: [*map(self._status, site.settings.observables)])[
            :
        ]

    def runs(self, limit: int = 50) -> list[RunRecord]:
        """Newest first."""
        return self._site.store.runs.history(limit)

    def watch_status(self) -> WatchStatus:
        return watch_status(self._site)

    def silent_frames(self, selection: Selection = Selection()) -> list[SilentFrame]:
        """Those that used to report regularly and are missing from the newest data."""
        return silent_frames(self._site, selection)

    def series(self, selection: Selection = Selection()) -> pd.DataFrame:
        """Columns: observable, frame, series, points, and first and last time in nanoseconds."""
        return self._table("series", selection, lambda: self._site.series(selection))

    def frames(
        self, selection: Selection = Selection(), *, search: str = "", limit: int = 50
    ) -> Page:
        """Those whose name contains `search`, in any case, with the counts of `counts_by_frame`."""
        frames = self._table("frames", selection, lambda: self._all_frames(selection))
        if search and len(frames):
            frames = frames[
                np.array(pc.match_substring(pa.array(frames["frame"]), search, ignore_case=True))
            ]
        return Page(frames.head(limit).reset_index(drop=True), len(frames))

    def count(self, selection: Selection = Selection()) -> int:
        site, both = self._site, selection.but(alerts_only=False)
        anomalies, alerts = remembered(site, ("totals", both), lambda: site.query(both).totals())
        return alerts if selection.alerts_only else anomalies

    def counts_by_frame(self, selection: Selection = Selection()) -> pd.DataFrame:
        """Columns: observable, frame, anomalies, alerts and the worst severity."""
        return self._counts(selection, "observable", "frame")

    def anomalies(
        self,
        selection: Selection = Selection(),
        *,
        sort: str = "time",
        descending: bool = False,
        offset: int = 0,
        limit: int = 100,
    ) -> Page:
        """Some rows of the anomaly table, with times as ISO 8601 text."""
        rows = self._site.query(selection).rows(sort, descending, offset, limit)
        return Page(as_text(rows, self._site.clocks()).to_pandas(), self.count(selection))

    def times(
        self,
        selection: Selection = Selection(),
        *,
        descending: bool = True,
        offset: int = 0,
        limit: int = 100,
    ) -> Page:
        """Anomalies grouped by time. Columns: time as text, anomalies, alerts, severity, frames."""
        groups = self._site.query(selection).per_time(descending, offset, limit)
        rows = as_text(groups, self._site.clocks()).drop_columns(["observable", "total"])
        return Page(rows.to_pandas(), groups["total"][0].as_py() if len(groups) else 0)

    def counts_over_time(
        self, selection: Selection = Selection(), *, periods: int = 150
    ) -> pd.DataFrame:
        """Columns: time (each period's start on the wall clock), kind, anomalies and alerts.

        `attrs["period"]` is a period's length in nanoseconds.
        """
        counts = self._counts(selection, "observable", "time", "kind")
        local = np.array(counts["time"], dtype=np.int64)
        clocks = self._site.clocks()
        for name, rows in counts.groupby("observable").indices.items():
            local[rows] = clocks[str(name)].local(local[rows])
        span = int(local.max()) - int(local.min()) if len(local) else 0
        least = DAY if any(clocks[name].daily for name in counts["observable"].unique()) else 0
        period = next((p for p in _PERIODS if p >= least and p * periods > span), _PERIODS[-1])
        counts["time"] = (local - (local - _A_MONDAY) % period).view("M8[ns]")
        totals = counts.groupby(["time", "kind"], as_index=False)[["anomalies", "alerts"]].sum()
        totals.attrs["period"] = period
        return totals

    def heat_map(self, selection: Selection = Selection(), *, frames: int = 48) -> HeatMap:
        """The worst frames against time. Shared: do not change it."""
        return heat_map(self._site, selection, self.counts_over_time, frames)

    def ranking(self, selection: Selection = Selection(), *, limit: int = 200) -> Page:
        """All selected series, flagged or not, by how unusual they were in the selected times.

        Columns: the key, score, alerts, the mean `during` those times, and `before` them `since`.
        """
        return ranking(self._site, selection, limit)

    def view(
        self,
        key: SeriesKey,
        selection: Selection = Selection(),
        *,
        points: int = 2000,
        margin: bool = False,
    ) -> SeriesView:
        """One series within the selection's times, with the anomalies that it selects.

        `margin` adds a row beyond each end, so that a zoomed line runs to the chart's edges.
        """
        return view_series(self._site, SeriesKey(*key), selection, points, margin)

    def explain(self, key: SeriesKey, time: int | str) -> PointView:
        """Any point, flagged or not. `time` is in nanoseconds, or ISO 8601 text."""
        key = SeriesKey(*key)
        when = self._site.clock(key.observable).parse(time) if isinstance(time, str) else int(time)
        return view_point(self._site, key, when)

    def export(
        self,
        selection: Selection = Selection(),
        *,
        format: str = "csv",
        layout: str = "table",
        sort: str = "time",
        descending: bool = False,
    ) -> Download:
        """All selected rows. `layout` is `table`, or the manual's `frames` or `records`."""
        return export(self._site, selection, format, layout, sort, descending)

    def preview_files(self, name: str, paths: Sequence[str], **options: Any) -> FilePreview:
        """What `initializer.add` would make of files in the workspace, storing nothing."""
        return preview_files(self._site, name, paths, options)

    def preview_settings(self, key: SeriesKey, changes: Mapping[str, Any]) -> SeriesView:
        """A series' latest rows as they would be judged after `configure(changes)`."""
        return preview_settings(self._site, SeriesKey(*key), changes)

    def why_empty(self, selection: Selection = Selection()) -> str:
        """Why the selection has no anomalies, and what to do about it."""
        return why_empty(self._site, selection)

    def _table(
        self, name: Hashable, selection: Selection, make: Callable[[], pd.DataFrame]
    ) -> pd.DataFrame:
        """A page's callbacks ask much the same, so the answer is kept; each gets its own copy."""
        return remembered(self._site, (name, selection), make).copy(deep=False)

    def _counts(self, selection: Selection, *groups: str) -> pd.DataFrame:
        site = self._site
        return self._table(
            groups, selection, lambda: site.query(selection).per(*groups).to_pandas()
        )

    def _all_frames(self, selection: Selection) -> pd.DataFrame:
        frames = self.series(selection)[["observable", "frame"]].drop_duplicates()
        counted = frames.merge(self.counts_by_frame(selection), how="left")
        return counted.fillna({"anomalies": 0, "alerts": 0}).astype(
            {"anomalies": int, "alerts": int}
        )

    def _status(self, name: str) -> ObservableStatus:
        site = self._site
        stored = site.stored().get(name) or StoredObservable.empty(site.root, name, 1)
        index = stored.index
        return ObservableStatus(
            name=name,
            source=site.observable(name).source.description,
            clock=site.clock(name),
            frames=index["frame"].nunique(),
            series=tuple(sorted(index["series"].unique())),
            points=int(index["points"].sum()),
            first=int(index["first"].min()) if len(index) else None,
            last=int(index["last"].max()) if len(index) else None,
            stale=int(is_stale(index, site.fingerprint(name, site.context(name))).sum()),
            notes=stored.notes,
            error=stored.error,
            updated_at=stored.updated_at,
            detected_at=stored.detected_at,
        )
