"""`Workspace.analyzer`: what fires together, what moves together, and where that breaks.

Besides the options that it names, each method takes the filters of `get_anomaly_records`.
Algorithms and plots are imported when they are first used, which keeps start-up quick.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from numbers import Real
from os import PathLike
from typing import TYPE_CHECKING, Any

import pandas as pd

from engine.analyze.settings import (
    AssociationSettings,
    CorrelatorOptions,
    RelationOptions,
    RelationSettings,
)
from engine.core.errors import InputError
from engine.core.output.tables import with_figure
from engine.core.settings.validation import validate
from engine.core.time.clock import DAY
from engine.workflows.exports.logs import logged_site
from engine.workflows.site.arguments import FRAME_LEVEL, options_and_selection, selection_from
from engine.workflows.site.known_events import Events, known_events
from engine.workflows.site.naming import SeriesName, find_series
from engine.workspace.anomaly_records import Records

if TYPE_CHECKING:
    from engine.analyze.associations.network import Network
    from engine.analyze.correlator.study import Autocorrelation, Correlation
    from engine.analyze.relations.report import Relation

_ALL_PEERS = "."


class Analyzer(Records):
    def get_associations(
        self, print_on_screen: bool = False, *, plot: bool = False, **options: Any
    ) -> pd.DataFrame:
        """The pairs of anomalies that fire together, the strongest evidence first.

        `options` are `min_support`, `min_lift`, `min_conf`, `include`, `exclude` and the other keys
        of `[associations]`. `plot` puts the network in `.figure`. `.attrs["notes"]` says what was
        set aside, or why the table is empty.
        """
        network = self.get_network(**options)
        table = network.table
        if plot:
            from engine.plots.network import network_figure

            table = with_figure(table, network_figure(network))
        table.attrs["notes"] = network.notes
        if print_on_screen:
            print(*[table.to_string(index=False)] * (not table.empty), *network.notes, sep="\n")
        return table

    def get_network(
        self, *, AnomalyDetector_output_dir: str | PathLike[str] | None = None, **options: Any
    ) -> Network:
        """The same associations as a graph, with the times at which each pair fired."""
        from engine.workflows.analysis.associations import network_of

        for name in FRAME_LEVEL:
            if name in options:
                options["level"] = "frame" if options.pop(name) else "series"
        defaults = self._site.settings.associations.model_dump() if self._site.exists else {}
        settings, selection = options_and_selection(AssociationSettings, options, defaults)
        with logged_site(self._site, AnomalyDetector_output_dir) as site:
            return network_of(site, selection, settings)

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

        `options` are `correlation_metric`, `precision`, `min_point_count`, `changes`, `lag` and
        `max_lag`. The plots are put in `.figure` and `.surface_figure`.
        """
        from engine.workflows.analysis.correlations import correlate

        x = self._site.resolve(observable_filter1, frame_filter1, series_filter1)
        y = self._site.resolve(observable_filter2, frame_filter2, series_filter2)
        settings, selection = options_and_selection(CorrelatorOptions, options)
        found = correlate(self._site, x, y, selection, settings)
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

        `options` are `correlation_metric`, `changes` and `max_lag`. At a positive `lag`, the series
        of that row follows this one.
        """
        from engine.workflows.analysis.correlations import most_alike

        settings, selection = options_and_selection(CorrelatorOptions, options)
        key = self._site.resolve(observable, frame, series)
        return most_alike(self._site, key, selection, settings).head(limit)

    def get_thresholds(self, **filters: Any) -> pd.DataFrame:
        """Pairs of one frame's series that correlate only above a threshold, the clearest first.

        A quick look at the first few frames of each selected observable; narrow it to see others.
        """
        from engine.workflows.analysis.correlations import thresholds

        return thresholds(self._site, selection_from(filters)).copy()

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

        `against` lists series, each as three names or as text such as `"Count"` or `"GW2/Count"`;
        what is left out is the target's. `peers` adds the average of the frames that match it, and
        is the default. `events` is a file or list to match with, in place of those in the settings.
        `options` are `methods`, `combine` and the other keys of `[[relations]]`.
        """
        from engine.analyze.relations.report import Relation
        from engine.workflows.analysis.relations import check_relation

        if not (isinstance(within_days, Real) and 0 <= within_days <= 3650):
            raise InputError(f"within_days must be from 0 to 3650, not {within_days!r}.")
        settings, selection = options_and_selection(RelationOptions, options)
        relation = self._relation("unsaved", (observable, frame, series), against, peers, settings)
        checked = check_relation(self._site, relation, selection)
        time, within = checked.series.time, int(within_days * DAY)
        known = known_events(self._site, relation.target, checked.series.clock, events)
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
        """Write a relation into the settings, so that each detection checks it."""
        from engine.workflows.analysis.relations import save_relation

        settings = validate(RelationOptions, options, "Options")
        target = observable, frame, series
        save_relation(self._site, self._relation(name, target, against, peers, settings))

    def remove_relation(self, name: str) -> None:
        """Its anomalies go with the next detection."""
        from engine.workflows.analysis.relations import remove_relation

        remove_relation(self._site, name)

    def _relation(
        self,
        name: str,
        names: tuple[str, str, str],
        against: Any,
        peers: str | bool | None,
        options: RelationOptions,
    ) -> RelationSettings:
        target, against = self._site.resolve(*names), against or ()
        is_one = isinstance(against, str | dict) or self._is_full_name(against)
        keys = [find_series(self._site, a, like=target) for a in ([against] if is_one else against)]
        if peers is True or (peers is None and not keys):
            peers = _ALL_PEERS
        predictors = [
            {part: given for part, given in key._asdict().items() if given != getattr(target, part)}
            for key in keys
        ]
        table = {"name": name, **target._asdict(), "against": predictors, "peers": peers or None}
        return validate(RelationSettings, table | options.model_dump(), "The relation")

    def _is_full_name(self, names: Any) -> bool:
        """Tells ("Orders", "GW1", "Count") from a list of three series."""
        words = len(names) == 3 and all(isinstance(name, str) for name in names)
        return words and names[0] in self._site.settings.observables
