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
from engine.core.patterns import NameFilter, matches
from engine.core.progress import Progress, silent
from engine.core.results.feedback import Training
from engine.core.selection import Selection
from engine.core.time.calendars import is_open
from engine.workflows.browsing.viewing import chart
from engine.workflows.detection.run import Detection, detect
from engine.workflows.exports.logs import write_logs
from engine.workflows.feedback.label_files import import_labels
from engine.workflows.feedback.learning import Learner
from engine.workflows.site.site import Site
from engine.workspace.anomaly_records import anomaly_table

Rule = Sequence[Any] | None


class Detector:
    """Every method stores all anomalies of the selected series; times only narrow what it returns.

    Only what changed since the last detection is computed again.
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
    ) -> Detection:
        """Detect, and return only a summary. `scheduler` is the address of a Dask cluster."""
        return detect(self._site, selection, flush=flush, scheduler=scheduler, progress=progress)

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

        `plot` puts a chart in the result's `.figure`, and `output_log` writes a CSV per frame.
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
        site = self._site
        _check_rules(site, selection)
        all_hours = not trading_hours_only or _asks_for_closed_hours(site, selection)
        done = detect(site, selection, all_hours=all_hours)
        if output_log:
            write_logs(site, selection)
        table = anomaly_table(site, selection)
        table.attrs["notes"] += done.notes
        return with_figure(table, chart(site, selection)) if plot else table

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
        """The anomalies at one time. A date means its whole day, and hh:mm:ss every day."""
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

        It looks at `max_train_cnt` random frames; with 0, at as many as it needs.
        """
        return Learner(self._site).initialise(observable, basis_assembler, max_train_cnt)

    def train_assembler(
        self, observable: str, train_data_path: str | PathLike[str] | None = None
    ) -> Training:
        """Fit the SVM to the saved labels, after adding a file's, and make it the assembler.

        The next detection uses it. Rows that match no point are warned of, and returned.
        """
        self._site.observable(observable)
        unmatched: tuple[str, ...] = ()
        if train_data_path is not None:
            unmatched = import_labels(self._site, train_data_path, "", observable).unmatched
        if unmatched:
            warnings.warn(" ".join(["Some rows match no point.", *unmatched[:20]]), stacklevel=2)
        return replace(Learner(self._site).train(observable, ""), unmatched=unmatched)


def _check_rules(site: Site, selection: Selection) -> None:
    """A misspelt series would drop every frame without a word."""
    for rule in filter(None, (selection.only_n_largest, selection.only_more_than)):
        names = site.series(Selection(selection.observable))["series"].unique().tolist()
        if names and rule.series not in names:
            raise InputError(f"There is no series {rule.series!r}. {suggest(rule.series, names)}")


def _asks_for_closed_hours(site: Site, selection: Selection) -> bool:
    """Hours of the day outrank the trading hours, as does a span that lies outside them."""
    ends = selection.time_from, selection.time_to
    if ends[0] == ends[1] or not any(":" in str(end) for end in ends):
        return False
    for name, clock in site.clocks().items():
        if not clock.daily and matches([name], selection.observable)[0]:
            times = site.times(selection.but(observable=[name]))
            closed = ~is_open(times, clock, site.observable(name).schedule)
            if closed.any() and (selection.window(clock).hours or closed.all()):
                return True
    return False
