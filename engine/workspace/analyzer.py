"""`Workspace.analyzer`: what fires together, what moves together, and where that breaks.

Besides the options that it names, each method but `why` takes the filters of `get_anomaly_records`.
Algorithms and plots are imported when they are first used, which keeps start-up quick.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from numbers import Real
from os import PathLike
from typing import TYPE_CHECKING, Any

import pandas as pd

from engine.analyze.settings import (
    AssociationSettings,
    CorrelatorOptions,
    RelationOptions,
)
from engine.core.dimensions import scope_terms
from engine.core.errors import InputError
from engine.core.output.tables import with_figure
from engine.core.settings.validation import validate
from engine.core.time.clock import DAY
from engine.workflows.exports.logs import logged_snapshot
from engine.workflows.site.arguments import (
    FILTERS,
    FRAME_LEVEL,
    options_and_selection,
    selection_from,
)
from engine.workflows.site.known_events import Events, known_events
from engine.workflows.site.naming import SeriesName, resolve_key
from engine.workspace.anomaly_records import AnomalyRecords

if TYPE_CHECKING:
    from engine.analyze.associations.network import Network
    from engine.analyze.correlator.study import Autocorrelation, Correlation
    from engine.analyze.relations.report import Relation


class Analyzer(AnomalyRecords):
    """Finds what fires together, what moves together, and where that breaks."""

    def why(
        self,
        series: str,
        time_from: str | date,
        time_to: str | date | None = None,
        *,
        per: str | None = None,
        observable: str | None = None,
        scope: str | Sequence[str] | Mapping[str, Any] = (),
    ) -> pd.DataFrame:
        """The scopes that best explain a span against the rows before it, best first.

        The columns are scope, frames, value, expected and share. `.attrs["notes"]` says which rows
        are causes and which runner-ups. It needs no detection.

        Args:
            series: the series that moved.
            time_from: the span's first date or time.
            time_to: its last one; by default the newest row.
            per: a series to divide it by, as rejects are by orders.
            observable: its name, or a pattern; needed only if several have the series.
            scope: look only among these frames, as in a `Selection`.
        """
        from engine.workflows.analysis.causes import Question, why_stored

        question = Question(series, per, time_from, time_to)
        return why_stored(self._site.snapshot(), observable, question, scope_terms(scope))

    def get_associations(
        self, print_on_screen: bool = False, *, plot: bool = False, **options: Any
    ) -> pd.DataFrame:
        """The pairs of anomalies that fire together, the strongest evidence first.

        `.attrs["notes"]` says what was set aside, or why the table is empty.

        Args:
            print_on_screen: whether to print the table and its notes too.
            plot: whether to put the network in `.figure`.
            options: filters, and `min_support`, `min_lift`, `min_conf`, `include`, `exclude` and
                the other keys of `[associations]`.
        """
        network = self.get_network(**options)
        table = network.table
        if plot:
            from engine.plots.network import network_figure

            table = with_figure(table, network_figure(network))
        table.attrs["notes"] = network.notes
        if print_on_screen:
            rows = [] if table.empty else [table.to_string(index=False)]
            print(*rows, *network.notes, sep="\n")
        return table

    def get_network(
        self, *, AnomalyDetector_output_dir: str | PathLike[str] | None = None, **options: Any
    ) -> Network:
        """The same associations as a graph, with the times at which each pair fired.

        Args:
            AnomalyDetector_output_dir: a folder of logs to read in place of the store.
            options: as for `get_associations`.
        """
        from engine.workflows.analysis.associations import network_of

        for name in FRAME_LEVEL:
            if name in options:
                options["level"] = "frame" if options.pop(name) else "series"
        site = self._site
        selection = selection_from({name: options[name] for name in FILTERS if name in options})
        usual = site.settings().associations_of(selection.observable) if site.file.exists else None
        defaults = usual.model_dump() if usual else {}
        settings, _ = options_and_selection(AssociationSettings, options, defaults)
        with logged_snapshot(site, AnomalyDetector_output_dir) as snapshot:
            return network_of(snapshot, selection, settings)

    def get_correlations(
        self,
        observable_filter1: str,
        frame_filter1: str,
        series_filter1: str,
        observable_filter2: str,
        frame_filter2: str,
        series_filter2: str,
        *,
        plot: bool = False,
        plot_surface: bool = False,
        print_on_screen: bool = False,
        **options: Any,
    ) -> Correlation | Autocorrelation:
        """How two series correlate, and above which threshold. One series twice gives its rhythm.

        Args:
            observable_filter1: the first series' observable: a name, or a pattern that fits one.
            frame_filter1: its frame.
            series_filter1: its name.
            observable_filter2: the second series' observable.
            frame_filter2: its frame.
            series_filter2: its name.
            plot: whether to put the scatter plot in `.figure`.
            plot_surface: whether to put the search for a threshold in `.surface_figure`.
            print_on_screen: whether to print the summary too.
            options: filters, and `correlation_metric`, `precision`, `min_point_count`, `changes`,
                `lag` and `max_lag`.
        """
        from engine.workflows.analysis.correlations import correlate

        snapshot = self._site.for_reading()
        x = resolve_key(snapshot, observable_filter1, frame_filter1, series_filter1)
        y = resolve_key(snapshot, observable_filter2, frame_filter2, series_filter2)
        settings, selection = options_and_selection(CorrelatorOptions, options)
        found = correlate(snapshot, x, y, selection, settings)
        if print_on_screen:
            print(found.summary)
        if not (plot or plot_surface):
            return found
        from engine.plots.correlation import with_figures

        return with_figures(found, scatter=plot, surface=plot_surface)

    def get_similar(
        self, observable: str, frame: str, series: str, *, limit: int = 10, **options: Any
    ) -> pd.DataFrame:
        """The selected series that move most like this one, or most against it.

        At a positive `lag`, the series of that row follows this one.

        Args:
            observable: the series' observable: a name, or a pattern that fits one.
            frame: its frame.
            series: its name.
            limit: how many to return.
            options: filters, and `correlation_metric`, `changes` and `max_lag`.
        """
        from engine.workflows.analysis.correlations import most_alike

        settings, selection = options_and_selection(CorrelatorOptions, options)
        snapshot = self._site.for_reading()
        key = resolve_key(snapshot, observable, frame, series)
        return most_alike(snapshot, key, selection, settings).head(limit)

    def get_thresholds(self, **filters: Any) -> pd.DataFrame:
        """Pairs of one frame's series that correlate only above a threshold, the clearest first.

        A quick look at the first few frames of each selected observable; narrow it to see others.

        Args:
            filters: as for `get_anomaly_records`.
        """
        from engine.workflows.analysis.correlations import thresholds

        return thresholds(self._site.for_reading(), selection_from(filters)).copy()

    def get_relations(
        self,
        observable: str,
        frame: str,
        series: str,
        against: SeriesName | Sequence[SeriesName] = (),
        *,
        peers: str | bool | None = None,
        events: Events | None = None,
        within_days: float = 5,
        plot: bool = False,
        **options: Any,
    ) -> Relation:
        """Where a series breaks with those that should explain it, by up to five methods.

        Args:
            observable: the series' observable: a name, or a pattern that fits one.
            frame: its frame.
            series: its name.
            against: the series that should explain it, each as three names or as text such as
                `"Count"` or `"GW2/Count"`. What is left out is taken from the target.
            peers: a pattern for frames whose average is added. With no `against`, all frames.
            events: a file or a list to match the spans with, in place of the settings' events.
            within_days: how near to a span an event must be.
            plot: whether to put a chart in `.figure`.
            options: filters, and `methods`, `combine` and the other keys of `[[relations]]`.
        """
        from engine.analyze.relations.report import Relation
        from engine.workflows.analysis.relations import check_relation, relation_from

        if not (isinstance(within_days, Real) and 0 <= within_days <= 3650):
            raise InputError(f"within_days must be from 0 to 3650, not {within_days!r}.")
        settings, selection = options_and_selection(RelationOptions, options)
        snapshot = self._site.for_reading()
        target = resolve_key(snapshot, observable, frame, series)
        relation = relation_from(snapshot, "unsaved", target, against, peers, settings)
        checked = check_relation(snapshot, relation, selection)
        time, within = checked.series.time, int(within_days * DAY)
        known = known_events(snapshot, relation.target, checked.series.clock, events)
        near = (e for e in known if e.last >= time[0] - within and e.first <= time[-1] + within)
        found = Relation(checked, tuple(near), within)
        if not plot:
            return found
        from engine.plots.relation import relation_figure

        return replace(found, figure=relation_figure(found))

    def save_relation(
        self,
        name: str,
        observable: str,
        frame: str,
        series: str,
        against: SeriesName | Sequence[SeriesName] = (),
        *,
        peers: str | bool | None = None,
        **options: Any,
    ) -> None:
        """Write a relation into the settings, so that each detection checks it.

        Args:
            name: what to call it. One of the same name is replaced.
            observable: the series' observable: a name, or a pattern that fits one.
            frame: its frame.
            series: its name.
            against: as for `get_relations`.
            peers: as for `get_relations`.
            options: `methods`, `combine` and the other keys of `[[relations]]`.
        """
        from engine.workflows.analysis.relations import relation_from, save_relation

        settings = validate(RelationOptions, options, "Options")
        snapshot = self._site.snapshot()
        target = resolve_key(snapshot, observable, frame, series)
        save_relation(self._site, relation_from(snapshot, name, target, against, peers, settings))

    def remove_relation(self, name: str) -> None:
        """Take a saved relation out of the settings. Its anomalies go with the next detection.

        Args:
            name: the relation's.
        """
        from engine.workflows.analysis.relations import remove_relation

        remove_relation(self._site, name)
