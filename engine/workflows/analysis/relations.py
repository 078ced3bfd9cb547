"""Relations between stored series: checked on request, and saved to run with each detection."""

import logging
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from engine.analyze.aligned import Named
from engine.analyze.relations.as_anomalies import as_findings
from engine.analyze.relations.check import Check, check, peer_average
from engine.analyze.settings import RelationOptions, RelationSettings
from engine.core.errors import InputError, suggest
from engine.core.hierarchy import is_total
from engine.core.output.words import count
from engine.core.results.findings import FINDINGS
from engine.core.selection import Selection
from engine.core.settings.validation import validate
from engine.core.vocabulary import SeriesKey
from engine.workflows.analysis.alignment import aligned, load_named, times_of
from engine.workflows.site.known_events import known_events
from engine.workflows.site.naming import find_series
from engine.workflows.site.site import Site
from engine.workflows.site.snapshot import Snapshot
from engine.workflows.site.values import batches_of, series_table

_MOST_PREDICTORS = 20
_ALL_PEERS = "."
_OPEN_HOURS = Selection(trading_hours_only=True)
_log = logging.getLogger(__name__)


def check_relation(snapshot: Snapshot, relation: RelationSettings, selection: Selection) -> Check:
    keys = [relation.target, *dict.fromkeys(relation.predictors)]
    if relation.target in keys[1:]:
        raise InputError(f"{relation.target} cannot explain itself. Choose another series.")
    if len(keys) - 1 > _MOST_PREDICTORS:
        raise InputError(f"A relation takes {_MOST_PREDICTORS} series at most. Compare with peers.")
    series = load_named(snapshot, keys, selection)
    clocks = [snapshot.clock(key.observable) for key in keys]
    if relation.peers:
        series.append(_peers(snapshot, relation, selection))
        clocks.append(clocks[0])
    return check(aligned(series, clocks), relation)


def relation_from(
    snapshot: Snapshot,
    name: str,
    target: SeriesKey,
    against: Any,
    peers: str | bool | None,
    options: RelationOptions,
) -> RelationSettings:
    """The relation that a caller means. `against` is one series' name, or several."""
    against = against or ()
    is_one = isinstance(against, str | dict) or _is_full_name(snapshot, against)
    keys = [find_series(snapshot, one, like=target) for one in ([against] if is_one else against)]
    if peers is True or (peers is None and not keys):
        peers = _ALL_PEERS
    predictors = [
        {part: given for part, given in key._asdict().items() if given != getattr(target, part)}
        for key in keys
    ]
    table = {"name": name, **target._asdict(), "against": predictors, "peers": peers or None}
    return validate(RelationSettings, table | options.model_dump(), "The relation")


def _is_full_name(snapshot: Snapshot, names: Any) -> bool:
    """Tells ("Orders", "GW1", "Count") from a list of three series."""
    words = len(names) == 3 and all(isinstance(name, str) for name in names)
    return words and names[0] in snapshot.settings.observables


def save_relation(site: Site, relation: RelationSettings) -> None:
    """Write it into the settings in place of any of its name. One that cannot run is refused."""
    snapshot = site.snapshot()
    _findings(snapshot, relation)
    saved = {one.name: one for one in snapshot.settings.relations} | {relation.name: relation}
    site.configure({"relations": list(saved.values())})


def remove_relation(site: Site, name: str) -> None:
    saved = site.file.read().settings.relations
    if name not in (names := [relation.name for relation in saved]):
        raise InputError(f"There is no saved relation {name!r}. {suggest(str(name), names)}")
    site.configure({"relations": [one for one in saved if one.name != name] or None})


def relation_findings(
    snapshot: Snapshot, observable: str, warn: Callable[[str], None] = _log.warning
) -> pa.Table:
    """The anomalies, over all history, of each saved relation with a target in this observable."""
    tables = [FINDINGS.empty_table()]
    for relation in snapshot.settings.relations:
        if relation.observable == observable:
            try:
                tables.append(_findings(snapshot, relation))
            except InputError as error:  # one stale relation must not stop a detection
                warn(f"The relation {relation.name!r} was not checked. {error}")
    return pa.concat_tables(tables)


def _findings(snapshot: Snapshot, relation: RelationSettings) -> pa.Table:
    checked = check_relation(snapshot, relation, _OPEN_HOURS)
    if checked.series.clock.stamps is not snapshot.clock(relation.observable).stamps:
        raise InputError(
            "A saved relation needs series whose times are as exact as its target's. "
            "Make the coarser series the target."
        )
    found = as_findings(checked, relation.frame, relation.series)
    alert, since = np.array(found["alert"]), found["since"].to_numpy()
    for event in known_events(snapshot, relation.target):
        alert &= (since < event.first) | (since > event.last)
    return found.set_column(FINDINGS.get_field_index("alert"), "alert", pa.array(alert))


def _peers(snapshot: Snapshot, relation: RelationSettings, selection: Selection) -> Named:
    """The average of the same series in the other frames, totals aside."""
    alike = times_of(selection).but(observable=[relation.observable], series=[relation.series])
    frames: pd.Series = series_table(snapshot, alike.but(frame=relation.peers))["frame"]
    frames = frames[(frames != relation.frame) & ~frames.map(is_total).astype(bool)]
    if frames.empty:
        raise InputError(
            f"No other frame of {relation.observable} that matches {relation.peers!r} has a "
            f"series {relation.series}. Name the series to compare with, or widen the peers."
        )
    batches = (batch for _, batch in batches_of(snapshot, alike.but(frame=frames.tolist())))
    return peer_average(f"the average of {count(len(frames), 'peer')}", batches)
