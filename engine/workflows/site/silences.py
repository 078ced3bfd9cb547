"""One series' silences and departures, whose times may be those of no row."""

import numpy as np
import pyarrow as pa

from engine.core.arrays import Ints
from engine.core.batch import SeriesBatch
from engine.core.patterns import matches
from engine.core.vocabulary import SeriesKey
from engine.detect.silence import all_silences
from engine.store.files.system import read_departures
from engine.workflows.site.contexts import context_of
from engine.workflows.site.snapshot import Snapshot


def silences_of(snapshot: Snapshot, key: SeriesKey, whole: SeriesBatch) -> pa.Table:
    """Found anew, so that they are right before a detection too."""
    name = key.observable
    settings, horizon = snapshot.observable(name).detection, snapshot.stored[name].horizon
    whole = whole.where(whole.time >= snapshot.stored[name].kept_from)  # expiry is no silence
    return all_silences(whole, horizon, settings, context_of(snapshot, name))


def departure_times(snapshot: Snapshot, key: SeriesKey) -> Ints:
    """When the departures and outages became known that this series stands for."""
    found = read_departures(snapshot.stored[key.observable].partitions[0])
    own = matches(found["frame"], [key.frame]) & matches(found["series"], [key.series])
    outages = [one.time for one in snapshot.contents.outages if one.key == key]
    return np.append(found["time"].to_numpy()[own], np.array(outages, np.int64))
