"""The part of `Workspace.analyzer` that fetches and plots stored anomalies."""

from datetime import date
from os import PathLike
from typing import Any

import pandas as pd

from engine.analyze.settings import AssociationSettings
from engine.core.errors import InputError, suggest
from engine.core.output.tables import typed, with_figure
from engine.core.selection import Selection
from engine.workflows.browsing.emptiness import why_empty
from engine.workflows.browsing.viewing import chart
from engine.workflows.exports.logs import logged_site
from engine.workflows.site.arguments import FRAME_LEVEL, selection_from
from engine.workflows.site.site import Site
from engine.workspace.browser import Browser

_FOR_ASSOCIATIONS = (*AssociationSettings.model_fields, *FRAME_LEVEL)


def anomaly_table(site: Site, selection: Selection) -> pd.DataFrame:
    """If it is empty, its `attrs["notes"]` says why."""
    table = typed(site.anomalies(selection), site.clocks())
    table.attrs["notes"] = [why_empty(site, selection)] if table.empty else []
    return table


class Records:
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

        `filters` are `observable_filter`, `frame_filter`, `series_filter`, `time_from`, `time_to`
        and the other fields of `Selection`. `plot` puts their count over time in `.figure`.
        `AnomalyDetector_output_dir` reads a folder of logs in place of the store.
        """
        plot = filters.pop("Plot", plot)  # as the manual spells it here
        selection = selection_from({k: v for k, v in filters.items() if k not in _FOR_ASSOCIATIONS})
        with logged_site(self._site, AnomalyDetector_output_dir) as site:
            table = anomaly_table(site, selection)
            if print_on_screen:
                print(table.to_string(index=False))
            if not plot:
                return table
            from engine.plots.timeline import timeline_figure

            return with_figure(table, timeline_figure(Browser(site).counts_over_time(selection)))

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
        """A Plotly figure of one frame's series and anomalies, from the store or a log file."""
        with logged_site(self._site, file_path, observable) as site:
            site.observable(observable)
            str_key = str(str_key)
            frames = site.series(Selection(observable=[observable]))["frame"].unique().tolist()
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
            return chart(site, selection, scale)
