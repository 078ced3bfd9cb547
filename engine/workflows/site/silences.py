"""One series' silences, whose times may be those of no row."""

import pyarrow as pa

from engine.core.batch import SeriesBatch
from engine.core.vocabulary import SeriesKey
from engine.detect.silence import all_silences
from engine.workflows.site.contexts import context_of
from engine.workflows.site.snapshot import Snapshot


def silences_of(snapshot: Snapshot, key: SeriesKey, whole: SeriesBatch) -> pa.Table:
    """Found anew, so that they are right before a detection too."""
    name = key.observable
    settings, horizon = snapshot.observable(name).detection, snapshot.stored[name].horizon
    return all_silences(whole, horizon, settings, context_of(snapshot, name))
