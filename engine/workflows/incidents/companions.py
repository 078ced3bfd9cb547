"""What else moved during an incident, in any observable, and whether or not it was flagged."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import pyarrow as pa

from engine.analyze.incidents.outline import Outline
from engine.analyze.incidents.places import counterparts, is_whole, translated
from engine.analyze.incidents.shifts import shift_of
from engine.core.dimensions import Place
from engine.core.results.extent import Companion
from engine.core.results.incidents import Incident
from engine.core.time.clock import DAY
from engine.core.units import unit_of
from engine.core.vocabulary import SeriesKey
from engine.store.queries.pooling import pooled
from engine.store.queries.scope import Scope
from engine.workflows.browsing.outlines import outline_of
from engine.workflows.browsing.pooling import members_of
from engine.workflows.incidents.grouped import grouped, incidents_version
from engine.workflows.incidents.listing import find_incident
from engine.workflows.incidents.subjects import subjects_of
from engine.workflows.site.snapshot import Snapshot, remembered

_EARLIER_ROWS, _ROWS_DURING = 120, 30
_FEW_SERIES = 300  # in an observable whose frames are looked at one by one
_MOST_OBSERVABLES = 20
_SCOPE = -1  # as a pool; the others are frames


@remembered(version=incidents_version)
def incident_companions(snapshot: Snapshot, id: str, limit: int) -> list[Companion]:
    incident = find_incident(snapshot, id)
    if incident.by_clock or not (subjects := subjects_of(snapshot, incident)):
        return []
    main, home = subjects[0], outline_of(snapshot, subjects[0].key.observable)
    names = [name for name, stored in snapshot.stored.items() if len(stored.index)]
    names.sort(key=lambda name: name != main.key.observable)
    found: list[tuple[float, Companion]] = []
    for name in names[:_MOST_OBSERVABLES]:
        outline = outline_of(snapshot, name)
        if outline.clock.daily == home.clock.daily:
            pairs = counterparts(home.dimensions, outline.dimensions)
            place = translated(main.place, pairs, outline.dimensions)
            told = {one.key.series for one in subjects if one.key.observable == name}
            found += _companions(snapshot, name, incident, place, told)
    found.sort(key=lambda pair: -pair[0])
    firsts: dict[tuple[str, str], Companion] = {}
    for _, one in found:
        firsts.setdefault((one.key.observable, one.key.series), one)
    return list(firsts.values())[:limit]


def _companions(
    snapshot: Snapshot, name: str, incident: Incident, place: Place, told: set[str]
) -> Iterator[tuple[float, Companion]]:
    """`told` are the series that the incident itself speaks of."""
    outline, stored = outline_of(snapshot, name), snapshot.stored[name]
    since, last = incident.span_on(outline.clock)
    series = sorted(set(stored.index["series"].unique()) - told)
    inside, step = np.flatnonzero(outline.dimensions.within(place)), min(outline.step, DAY)
    start = int(outline.times.searchsorted(since))
    if not (series and len(inside) and start and since <= outline.newest):
        return
    first = int(outline.times[max(start - _EARLIER_ROWS, 0)])
    last = min(last, int(outline.times[min(start + _ROWS_DURING, len(outline.times)) - 1]))
    members = _members(outline, inside, is_whole(place) and outline.series <= _FEW_SERIES)
    frames = [outline.dimensions.frames[at] for at in inside]
    scope = Scope(stored, None if is_whole(place) else frames, series, first, max(last, since))
    rows = pooled(scope, pa.Table.from_pandas(members, preserve_index=False), step)
    alerted = _alerted(snapshot, name, since, last)
    slot, mean = rows["slot"].to_numpy(), rows["mean"].to_numpy()
    for (pool, own), at in rows.groupby(["pool", "series"]).indices.items():
        is_earlier = slot[at] < since // step
        if not (shift := shift_of(mean[at][is_earlier], mean[at][~is_earlier])):
            continue
        own_frames = frames if pool == _SCOPE else [outline.dimensions.frames[pool]]
        busiest = own_frames[int(outline.shares_of(own_frames).argmax())]
        yield (
            shift.strength,
            Companion(
                SeriesKey(name, busiest, own),
                outline.dimensions.text(place) if pool == _SCOPE else "",
                len(own_frames),
                shift.before,
                shift.during,
                unit_of(outline.units, own),
                any((frame, own) in alerted for frame in own_frames),
                outline.clock.text(int(outline.times[min(start, len(outline.times) - 1)])),
            ),
        )


def _members(outline: Outline, inside: np.ndarray, singly_too: bool) -> pd.DataFrame:
    scope = members_of(outline, np.ones(len(outline.shares), dtype=bool)).iloc[inside]
    pools = [scope.assign(pool=_SCOPE)]
    return pd.concat(
        [*pools, scope.assign(pool=inside)] if singly_too and len(inside) > 1 else pools
    )


def _alerted(snapshot: Snapshot, name: str, since: int, last: int) -> set[tuple[str, str]]:
    alerts = grouped(snapshot).alerts
    is_then = (alerts.since <= last) & (alerts.until >= since) & alerts.observable.among([name])
    rows = np.flatnonzero(is_then)
    return set(zip(alerts.frame[rows], alerts.series[rows], strict=True))
