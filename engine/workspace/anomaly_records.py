"""The part of `Workspace.analyzer` that fetches and plots stored anomalies."""

from datetime import date
from os import PathLike
from typing import Any

import pandas as pd

from engine.analyze.settings import AssociationSettings
from engine.core.errors import InputError, suggest
from engine.core.output.tables import with_figure
from engine.core.selection import Selection
from engine.workflows.browsing.counts import counts_over_time
from engine.workflows.browsing.emptiness import anomaly_table
from engine.workflows.browsing.viewing import chart
from engine.workflows.exports.logs import logged_snapshot
from engine.workflows.site.arguments import FRAME_LEVEL, selection_from
from engine.workflows.site.site import Site
from engine.workflows.site.values import series_table

_BARS = 150
_FOR_ASSOCIATIONS = (*AssociationSettings.model_fields, *FRAME_LEVEL)


class AnomalyRecords:
    """The stored anomalies, as a table and as charts."""

    def __init__(self, site: Site) -> None:
        self._site = site

    def get_anomaly_records(
        self,
        print_on_screen: bool = False,
        *,
        plot: bool = False,
        AnomalyDetector_output_dir: str | PathLike[str] | None = None,
        **filters: Any,
    ) -> pd.DataFrame:
        """The stored anomalies, in time order.

        Args:
            print_on_screen: whether to print them too.
            plot: whether to put their count over time in `.figure`.
            AnomalyDetector_output_dir: a folder of logs to read in place of the store.
            filters: `observable_filter`, `frame_filter`, `series_filter`, `time_from`, `time_to`,
                a `selection`, or any other of its fields.
        """
        plot = filters.pop("Plot", plot)  # as the manual spells it here
        selection = selection_from({k: v for k, v in filters.items() if k not in _FOR_ASSOCIATIONS})
        with logged_snapshot(self._site, AnomalyDetector_output_dir) as snapshot:
            table = anomaly_table(snapshot, selection)
            if print_on_screen:
                print(table.to_string(index=False))
            if not plot:
                return table
            from engine.plots.timeline import timeline_figure

            return with_figure(table, timeline_figure(counts_over_time(snapshot, selection, _BARS)))

    get_anomalous_records = get_anomaly_records  # the name in the manual's quick start

    def plot_from_log(
        self,
        observable: str,
        str_key: str,
        file_path: str | PathLike[str] | None = None,
        date_from: str | date | None = None,
        date_to: str | date | None = None,
        *,
        scale: str = "linear",
        time_from: str | date | None = None,
        time_to: str | date | None = None,
    ) -> Any:
        """A Plotly figure of one frame's series and anomalies, from the store or a log file.

        Args:
            observable: its exact name.
            str_key: the frame's exact name.
            file_path: a frame's log to read in place of the store.
            date_from: the first time to show.
            date_to: the last one.
            scale: `linear` or `log`.
            time_from: another name for `date_from`.
            time_to: another name for `date_to`.
        """
        with logged_snapshot(self._site, file_path, observable) as snapshot:
            snapshot.observable(observable)
            str_key = str(str_key)
            index = series_table(snapshot, Selection(observable=[observable]))
            frames = index["frame"].unique().tolist()
            if str_key not in frames:
                raise InputError(
                    f"{observable} has no frame {str_key!r}. {suggest(str_key, frames)}"
                )
            selection = Selection(
                [observable],
                [str_key],
                time_from=time_from or date_from,
                time_to=time_to or date_to,
            )
            return chart(snapshot, selection, scale)
