"""Relations between stored series: checked on request, and saved to run with each detection."""

import logging
from collections.abc import Callable

import numpy as np
import pandas as pd
import pyarrow as pa

from engine.analyze.aligned import Named
from engine.analyze.relations.as_anomalies import as_findings
from engine.analyze.relations.check import Check, check, peer_average
from engine.analyze.settings import RelationSettings
from engine.core.errors import InputError, suggest
from engine.core.output.words import count
from engine.core.results.findings import FINDINGS
from engine.core.selection import Selection
from engine.workflows.analysis.alignment import aligned, load_named, times_of
from engine.workflows.site.known_events import known_events
from engine.workflows.site.site import Site

_MOST_PREDICTORS = 20
_OPEN_HOURS = Selection(trading_hours_only=True)
_log = logging.getLogger(__name__)


def check_relation(site: Site, relation: RelationSettings, selection: Selection) -> Check:
    keys = [relation.target, *dict.fromkeys(relation.predictors)]
    if relation.target in keys[1:]:
        raise InputError(f"{relation.target} cannot explain itself. Choose another series.")
    if len(keys) - 1 > _MOST_PREDICTORS:
        raise InputError(f"A relation takes {_MOST_PREDICTORS} series at most. Compare with peers.")
    series = load_named(site, keys, selection)
    clocks = [site.clock(key.observable) for key in keys]
    if relation.peers:
        series.append(_peers(site, relation, selection))
        clocks.append(clocks[0])
    return check(aligned(series, clocks), relation)


def saved_relation(site: Site, name: str) -> RelationSettings:
    saved = {relation.name: relation for relation in site.settings.relations}
    if name not in saved:
        raise InputError(f"There is no saved relation {name!r}. {suggest(str(name), saved)}")
    return saved[name]


def save_relation(site: Site, relation: RelationSettings) -> None:
    """One of the same name is replaced. A relation that cannot run is refused."""
    _findings(site, relation)
    saved = {one.name: one for one in site.settings.relations} | {relation.name: relation}
    site.configure({"relations": list(saved.values())})


def remove_relation(site: Site, name: str) -> None:
    gone = saved_relation(site, name)
    site.configure({"relations": [one for one in site.settings.relations if one != gone] or None})


def relation_findings(
    site: Site, observable: str, warn: Callable[[str], None] = _log.warning
) -> pa.Table:
    """Over the whole history, from each saved relation whose target is in this observable."""
    tables = [FINDINGS.empty_table()]
    for relation in site.settings.relations:
        if relation.observable == observable:
            try:
                tables.append(_findings(site, relation))
            except InputError as error:  # one stale relation must not stop a detection
                warn(f"The relation {relation.name!r} was not checked. {error}")
    return pa.concat_tables(tables)


def _findings(site: Site, relation: RelationSettings) -> pa.Table:
    checked = check_relation(site, relation, _OPEN_HOURS)
    if checked.series.clock.stamps is not site.clock(relation.observable).stamps:
        raise InputError(
            "A saved relation needs series whose times are as exact as its target's. "
            "Make the coarser series the target."
        )
    found = as_findings(checked, relation.frame, relation.series)
    alert, since = np.array(found["alert"]), found["since"].to_numpy()
    for event in known_events(site, relation.target):
        alert &= (since < event.first) | (since > event.last)
    return found.set_column(FINDINGS.get_field_index("alert"), "alert", pa.array(alert))


def _peers(site: Site, relation: RelationSettings, selection: Selection) -> Named:
    """The same series of the other frames, totals aside."""
    alike = times_of(selection).but(observable=[relation.observable], series=[relation.series])
    frames: pd.Series = site.series(alike.but(frame=relation.peers))["frame"]
    frames = frames[(frames != relation.frame) & ~frames.str.contains(r"(?:^|\.)All(?:$|\.)")]
    if frames.empty:
        raise InputError(
            f"No other frame of {relation.observable} that matches {relation.peers!r} has a "
            f"series {relation.series}. Name the series to compare with, or widen the peers."
        )
    batches = (batch for _, batch in site.batches(alike.but(frame=frames.tolist())))
    return peer_average(f"the average of {count(len(frames), 'peer')}", batches)
