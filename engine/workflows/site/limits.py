"""The declared limits that concern one series."""

from engine.core.limits import Limit
from engine.core.patterns import matches
from engine.core.vocabulary import SeriesKey
from engine.workflows.site.snapshot import Snapshot


def limits_of(snapshot: Snapshot, key: SeriesKey) -> tuple[Limit, ...]:
    return tuple(
        limit
        for limit in snapshot.settings.limits_of(key.observable)
        if matches([key.frame], limit.frame)[0] and matches([key.series], limit.series)[0]
    )
