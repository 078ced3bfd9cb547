"""`Workspace.detector`: finds anomalies and stores them."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from os import PathLike
from typing import Any

import pandas as pd

from engine.core.errors import InputError, suggest
from engine.core.output.tables import with_figure
from engine.core.patterns import NameFilter
from engine.core.progress import Progress, silent
from engine.core.results.feedback import Training
from engine.core.results.runs import Detection
from engine.core.selection import Selection
from engine.workflows.browsing.emptiness import anomaly_table
from engine.workflows.browsing.viewing import chart
from engine.workflows.detection.closed_hours import asks_for_closed_hours, judged_in_all_hours
from engine.workflows.exports.logs import write_logs
from engine.workflows.feedback.label_files import import_labels
from engine.workflows.feedback.learning import detect_and_refit, start_model, train_model
from engine.workflows.site.site import Site
from engine.workflows.site.snapshot import Snapshot
from engine.workflows.site.values import series_table

Rule = Sequence[Any] | None


class Detector:
    """Finds anomalies and stores them. Only what has changed is computed again.

    Every method stores all anomalies of the selected series; times only narrow what it returns.
    """

    def __init__(self, site: Site) -> None:
        self._site = site

    def run(
        self,
        selection: Selection = Selection(),
        *,
        flush: bool = False,
        scheduler: str | None = None,
        progress: Progress = silent,
        output_log: bool = False,
    ) -> Detection:
        """Detect, and return only a summary.

        Args:
            selection: the series to detect in, and the anomalies to count.
            flush: whether to compute everything anew.
            scheduler: the address of a Dask cluster to run on.
            progress: called with the task, the steps done and the steps in all.
            output_log: whether to write a CSV log for each frame.
        """
        done = detect_and_refit(
            self._site, selection, flush=flush, scheduler=scheduler, progress=progress
        )
        if output_log:
            write_logs(self._site.snapshot(), selection)
        return done

    def detect_frames(
        self,
        observable_filter: NameFilter = None,
        frame_filter: NameFilter = None,
        series_filter: NameFilter = None,
        only_common_identifiers: bool = False,
        only_n_largest: Rule = None,
        only_longer_than: int | None = None,
        only_more_than: Rule = None,
        time_from: str | date | None = None,
        time_to: str | date | None = None,
        trading_hours_only: bool = True,
        plot: bool = False,
        output_log: bool = False,
    ) -> pd.DataFrame:
        """Detect in the selected frames, and return their anomalies.

        Args:
            observable_filter: a regular expression or a list of names; None is all.
            frame_filter: the same, for frames.
            series_filter: the same, for series.
            only_common_identifiers: whether to keep only the frames in `common_identifiers`.
            only_n_largest: `[5, "Count", time]` keeps the five frames with the largest Count at
                that time, or on average if it is None.
            only_longer_than: keeps the frames that have more points than this.
            only_more_than: `[10, "Count", time]` keeps the frames whose Count is more than 10 at
                that time, or reaches 10 at any time if it is None.
            time_from: the first time to report: a date, a time, or hh:mm:ss of every day.
            time_to: the last one.
            trading_hours_only: if false, or if the times ask for closed hours, those are judged
                too. That is for this answer alone: what is stored keeps to the trading hours.
            plot: whether to put a chart in the result's `.figure`.
            output_log: whether to write a CSV log for each frame.
        """
        selection = Selection().but(
            observable=observable_filter,
            frame=frame_filter,
            series=series_filter,
            only_common_identifiers=only_common_identifiers,
            only_n_largest=only_n_largest,
            only_longer_than=only_longer_than,
            only_more_than=only_more_than,
            time_from=time_from,
            time_to=time_to,
        )
        snapshot = self._site.snapshot()
        _check_rules(snapshot, selection)
        all_hours = not trading_hours_only or asks_for_closed_hours(snapshot, selection)
        at_any_time = selection.but(time_from=None, time_to=None)
        done = detect_and_refit(self._site, at_any_time if all_hours else selection)
        snapshot = self._site.snapshot()
        if all_hours:
            snapshot = judged_in_all_hours(snapshot, selection)
        if output_log:
            write_logs(snapshot, selection)
        table = anomaly_table(snapshot, selection)
        said = " ".join(table.attrs["notes"])
        table.attrs["notes"] += [note for note in done.notes if note not in said]
        return with_figure(table, chart(snapshot, selection)) if plot else table

    def detect_timestamp(
        self,
        timestamp: str | date,
        observable_filter: NameFilter = None,
        frame_filter: NameFilter = None,
        only_common_identifiers: bool | None = None,
        only_n_largest: Rule = None,
        only_longer_than: int | None = None,
        only_more_than: Rule = None,
        series_filter: NameFilter = None,
        output_log: bool = False,
    ) -> pd.DataFrame:
        """Detect, and return the anomalies at one time.

        If that time is not judged, as outside the trading hours, `attrs["notes"]` says why.

        Args:
            timestamp: a time. A date means its whole day, and hh:mm:ss every day.
            observable_filter: as for `detect_frames`, like all that follow.
            frame_filter: which frames.
            only_common_identifiers: whether to keep only the frames in `common_identifiers`.
            only_n_largest: keeps the largest frames.
            only_longer_than: keeps the frames that have more points than this.
            only_more_than: keeps the frames that pass an amount.
            series_filter: which series.
            output_log: whether to write a CSV log for each frame.
        """
        if not timestamp:
            raise InputError("detect_timestamp needs a time, such as '2017-07-20'.")
        return self.detect_frames(
            observable_filter,
            frame_filter,
            series_filter,
            bool(only_common_identifiers),
            only_n_largest,
            only_longer_than,
            only_more_than,
            time_from=timestamp,
            time_to=timestamp,
            output_log=output_log,
        )

    def init_assembler(
        self, observable: str, basis_assembler: str = "vote", max_train_cnt: int = 0
    ) -> Training:
        """Start an SVM that imitates another assembler and has learnt no label yet.

        Args:
            observable: its name.
            basis_assembler: `vote` or `logic_or`.
            max_train_cnt: has no effect, as the imitation is exact in every frame.
        """
        return start_model(self._site.snapshot(), observable, basis_assembler, max_train_cnt)

    def train_assembler(
        self, observable: str, train_data_path: str | PathLike[str] | None = None
    ) -> Training:
        """Fit the SVM to the saved labels, after adding a file's, and make it the assembler.

        Rows that match no point are warned of, and returned.

        Args:
            observable: its name.
            train_data_path: a label file to import first.
        """
        snapshot = self._site.snapshot()
        snapshot.observable(observable)
        unmatched: tuple[str, ...] = ()
        if train_data_path is not None:
            unmatched = import_labels(snapshot, train_data_path, "", observable).unmatched
        if unmatched:
            warnings.warn(" ".join(["Some rows match no point.", *unmatched[:20]]), stacklevel=2)
        return replace(train_model(self._site, observable, ""), unmatched=unmatched)


def _check_rules(snapshot: Snapshot, selection: Selection) -> None:
    """Refuse a rule whose series is misspelt: it would drop every frame without a word."""
    for rule in filter(None, (selection.only_n_largest, selection.only_more_than)):
        names = series_table(snapshot, Selection(selection.observable))["series"].unique().tolist()
        if names and rule.series not in names:
            raise InputError(f"There is no series {rule.series!r}. {suggest(rule.series, names)}")
