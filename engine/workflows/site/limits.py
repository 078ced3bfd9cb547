"""The declared limits that concern one series, and where they alert."""

from engine.core.arrays import Ints
from engine.core.batch import SeriesBatch
from engine.core.limits import Limit
from engine.core.patterns import matches
from engine.core.vocabulary import SeriesKey
from engine.detect.limits import find_breaches
from engine.detect.memory import Memory
from engine.workflows.site.contexts import context_of
from engine.workflows.site.snapshot import Snapshot


def limits_of(snapshot: Snapshot, key: SeriesKey) -> tuple[Limit, ...]:
    return tuple(
        limit
        for limit in snapshot.settings.limits_of(key.observable)
        if matches([key.frame], limit.frame)[0] and matches([key.series], limit.series)[0]
    )


def breach_times(snapshot: Snapshot, key: SeriesKey, whole: SeriesBatch) -> Ints:
    """The times of a series' limit alerts."""
    context = context_of(snapshot, key.observable)
    with_auctions = snapshot.observable(key.observable).detection.alerts.enabled
    counted = whole.where(context.counted(whole, with_auctions)) if context.limits else whole
    judged = find_breaches(counted, Memory(1), context.limits, context.clock, context.schedule)
    return judged.findings["time"].to_numpy()
