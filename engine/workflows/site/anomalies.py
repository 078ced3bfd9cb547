"""Reads the stored anomalies, with the labels and what was learnt from them laid over them."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from engine.core.arrays import Bools
from engine.core.patterns import matches
from engine.core.selection import Selection
from engine.core.vocabulary import Direction, Kind
from engine.detect.learning.episodes import FAINTEST, LEARNT_KINDS, Episodes
from engine.store.files.index import KEY
from engine.store.files.parts import FOUND
from engine.store.queries.anomaly_query import TURNS, AnomalyQuery, Overlay
from engine.workflows.site.dimensions import dimensions_of
from engine.workflows.site.labels import label_table
from engine.workflows.site.models import model_in_use
from engine.workflows.site.scoping import scopes_of
from engine.workflows.site.snapshot import Snapshot, remembered

_OBSERVABLES = 50


def query_anomalies(snapshot: Snapshot, selection: Selection) -> AnomalyQuery:
    scopes = scopes_of(snapshot, selection)
    overlays = {scope.stored.name: overlay_of(snapshot, scope.stored.name) for scope in scopes}
    return AnomalyQuery(scopes, selection, overlays, snapshot.findings)


def query_untaught(snapshot: Snapshot, selection: Selection) -> AnomalyQuery:
    """The rows as detection found them."""
    return AnomalyQuery(scopes_of(snapshot, selection), selection, {}, snapshot.findings)


@remembered(500)
def overlay_of(snapshot: Snapshot, name: str) -> Overlay:
    model, turns = model_in_use(snapshot, name), TURNS.empty_table()
    if model and len(model.examples):
        episodes = episodes_of(snapshot, name)
        turned = episodes.turned(model.shift(episodes.cases), labelled_cases(snapshot, name))
        turns = pa.Table.from_pandas(turned[TURNS.names], TURNS, preserve_index=False)
    selective = snapshot.observable(name).detection.alerts.enabled
    return Overlay(label_table(snapshot, name), turns, hides_faint_pulses=not selective)


def _findings_version(snapshot: Snapshot, name: str) -> object:
    stored, observable = snapshot.stored[name], snapshot.observable(name)
    parts = [p for each in stored.partitions for p in each.parts if p.content in FOUND]
    return parts, snapshot.clock(name), observable.dimensions, observable.detection


@remembered(_OBSERVABLES, _findings_version)
def episodes_of(snapshot: Snapshot, name: str) -> Episodes:
    """The anomalies that a model may quiet or raise. Declared limits are not among them."""
    wanted = Selection(observable=[name], kinds=LEARNT_KINDS, min_severity=FAINTEST)
    rows = query_untaught(snapshot, wanted).select("* EXCLUDE (observable, label)")
    settings, index = snapshot.observable(name).detection, snapshot.stored[name].index
    for names, barred in (
        (settings.rises_only, Direction.DOWN),
        (settings.falls_only, Direction.UP),
    ):
        is_barred = pc.and_(
            matches(rows["series"], names or []), pc.equal(rows["direction"], barred)
        )
        rows = rows.filter(pc.or_(pc.invert(is_barred), pc.equal(rows["kind"], Kind.GAP.value)))
    step = (index["last"] - index["first"]) / np.maximum(index["points"] - 1, 1)
    steps = pd.Series(step.clip(1).to_numpy(), pd.MultiIndex.from_frame(index[KEY]))
    layout = dimensions_of(snapshot, name), snapshot.clock(name), settings.alerts.enabled
    return Episodes.of(rows.to_pandas(), steps, *layout)


@remembered(_OBSERVABLES, lambda *given: (_findings_version(*given), given[0].contents.ledger))
def labelled_cases(snapshot: Snapshot, name: str) -> Bools:
    """For each case of `episodes_of`, whether a label lies in its episode."""
    points = label_table(snapshot, name).select([*KEY, "time"]).to_pandas()
    return episodes_of(snapshot, name).holding(points)
