"""Reads an incident's scope and the rest of its observable, around its time."""

import numpy as np
import pandas as pd
import pyarrow as pa

from engine.analyze.incidents.outline import Outline
from engine.core.arrays import Floats
from engine.core.patterns import matches
from engine.core.results.extent import Comparison, Course
from engine.core.results.incidents import Incident, Move
from engine.core.time.clock import DAY
from engine.core.units import unit_of
from engine.plots.thinning import extremes
from engine.store.queries.pooling import pooled
from engine.store.queries.scope import Scope
from engine.workflows.browsing.outlines import outline_of
from engine.workflows.browsing.pooling import INSIDE, members_beside, members_of, pool_values
from engine.workflows.incidents.grouped import incidents_version
from engine.workflows.incidents.listing import find_incident
from engine.workflows.incidents.subjects import Subject, subjects_of, window_around
from engine.workflows.site.snapshot import Snapshot, remembered

_POINTS = 600
_LEVEL_ROWS = 20  # before the incident, which give the level that it left


@remembered(version=incidents_version)
def incident_comparisons(snapshot: Snapshot, id: str, limit: int) -> list[Comparison]:
    incident = find_incident(snapshot, id)
    subjects = subjects_of(snapshot, incident)
    # Another observable says more than a second statistic of the same one.
    subjects[1:] = sorted(
        subjects[1:], key=lambda one: one.key.observable == subjects[0].key.observable
    )
    return [_compare(snapshot, incident, subject) for subject in subjects[:limit]]


def _compare(snapshot: Snapshot, incident: Incident, subject: Subject) -> Comparison:
    (observable, _, series), move = subject.key, subject.move
    outline, stored = outline_of(snapshot, observable), snapshot.stored[observable]
    since, last = incident.span_on(outline.clock)
    title, members = _members(incident, subject, outline)
    having = stored.index["frame"][stored.index["series"] == series]
    members = members[matches(members["frame"], having.tolist())]
    scope = Scope(stored, None, [series], *window_around(outline, since, last))
    step, table = min(outline.step, DAY), pa.Table.from_pandas(members, preserve_index=False)
    rows = pooled(scope, table, step)
    if move and _is_counter(rows[(rows["pool"] == INSIDE) & (rows["time"] < since)], move):
        rows = pooled(scope, table, step, gains=True)

    # Where all were silent there is no row, and the line must not pass over that.
    ends = pd.Series({since // step: since, last // step: last})
    time = pd.concat([rows.groupby("slot")["time"].min(), ends]).groupby(level=0).first()
    adds_up, sizes = bool(move and move.adds_up), members["pool"].value_counts()
    lines = list(pool_values(rows, time.index, adds_up))
    shown = np.unique(
        np.concatenate([extremes(np.nan_to_num(line), _POINTS // 2) for line in lines])
    )
    is_before = time.index < since // step
    inside, rest = (
        Course(int(sizes.get(pool, 0)), line[shown], _level(line[is_before]))
        for pool, line in enumerate(lines)
    )
    return Comparison(
        observable,
        series,
        title,
        unit_of(outline.units, series),
        adds_up,
        outline.clock,
        time.to_numpy()[shown],
        inside,
        rest if rest.frames else None,
        since,
        last,
    )


def _members(incident: Incident, subject: Subject, outline: Outline) -> tuple[str, pd.DataFrame]:
    """What to call the scope, and each frame's pool and weight."""
    dimensions, key = outline.dimensions, subject.key
    title, inside = dimensions.title(subject.place), dimensions.within(subject.place)
    if subject.move is None:
        alike = (one.key for one in incident.alerts if one.key._replace(frame=key.frame) == key)
        alerted = outline.numbers_of(list({one.frame for one in alike}))
        if not len(alerted):  # only totals alerted
            return key.frame, members_beside(outline, key.frame)
        if not inside[alerted].all():  # no scope holds them all
            inside = np.isin(np.arange(len(inside)), alerted)
            title = key.frame if len(alerted) == 1 else "The frames with alerts"
    return title, members_of(outline, inside)


def _is_counter(before: pd.DataFrame, move: Move) -> bool:
    """Whether the values only grew, and it is their gain that the move speaks of."""
    value = before["sum" if move.adds_up else "mean"].to_numpy()
    gain = np.diff(value)
    if len(gain) < 2 or np.mean(gain > 0) < 0.9:
        return False
    return bool(abs(np.median(gain) - move.expected) < abs(value[-1] - move.expected))


def _level(before: Floats) -> float:
    """The median, which an earlier incident does not move; of a sparse count, the mean."""
    known = before[np.isfinite(before)][-_LEVEL_ROWS:]
    return float(np.median(known) or known.mean()) if len(known) else np.nan
