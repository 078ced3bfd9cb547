"""The faults that the system layer found, before anyone has had a say."""

from typing import NamedTuple

import numpy as np

from engine.analyze.incidents.faults import Fault, Kinship, departures_of, join_departures
from engine.core.patterns import matches
from engine.store.files.system import read_departures
from engine.workflows.browsing.outlines import outline_of
from engine.workflows.site.snapshot import Snapshot, remembered


class Found(NamedTuple):
    faults: list[Fault]
    kinship: Kinship


def rows_version(snapshot: Snapshot, *_: object) -> object:
    return snapshot.text, [stored.partitions for stored in snapshot.stored.values()]


@remembered(1, rows_version)
def found_faults(snapshot: Snapshot) -> Found:
    names = [name for name, stored in snapshot.stored.items() if len(stored.index)]
    kinship = Kinship(
        {name: outline_of(snapshot, name) for name in names}, snapshot.settings.incidents
    )
    departures = []
    for name in names:
        table = read_departures(snapshot.stored[name].partitions[0])
        settings, side = snapshot.observable(name).detection, table["side"].to_numpy()
        wanted = np.ones(len(table), bool)
        for series, barred in ((settings.rises_only, -1), (settings.falls_only, 1)):
            wanted &= ~(matches(table["series"], series or []) & (side == barred))
        wanted |= np.isnan(table["value"].to_numpy())  # a silence has no direction
        departures += departures_of(name, table.filter(wanted), kinship.outlines)
    return Found(join_departures(departures, kinship), kinship)
