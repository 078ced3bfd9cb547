"""An observable's outline: its times, its frames and their traffic."""

from collections import defaultdict
from functools import partial

import numpy as np

from engine.analyze.incidents.outline import Outline, Traits, Tree
from engine.core.arrays import Ints
from engine.store.files.parts import Content, Part
from engine.store.files.system import read_shares
from engine.store.files.values import read_parts
from engine.store.observables import StoredObservable
from engine.workflows.site.dimensions import dimensions_of
from engine.workflows.site.snapshot import Snapshot, remembered
from engine.workflows.site.values import series_keys

_PARTS = 1000  # whose times are remembered


def _rows_version(snapshot: Snapshot, name: str) -> object:
    return snapshot.stored[name].partitions, snapshot.clock(name), snapshot.text


@remembered(500, _rows_version)
def outline_of(snapshot: Snapshot, name: str) -> Outline:
    stored, clock = snapshot.stored[name], snapshot.clock(name)
    index = stored.index
    longest = (index["points"] * (index["last"] >= stored.kept_from)).idxmax()
    times = _times(snapshot, stored, *index.loc[longest, ["frame", "series"]])
    return Outline(
        clock, times, int(index["last"].max()), _tree(snapshot, name), _traits(snapshot, name)
    )


def _times(snapshot: Snapshot, stored: StoredObservable, frame: str, series: str) -> Ints:
    """A series' times. Parts never change, so a new row makes it read only the newest."""
    (partition,) = stored.partitions_of([frame])
    parts, key = partition.holding(Content.VALUES), (frame, series)
    shelf = snapshot.memo.lasting((_times, stored.name), _PARTS)

    def times_in(part: Part) -> Ints:
        return read_parts(partition, [part], [key]).time

    times = np.concatenate([shelf.answer(part, key, partial(times_in, part)) for part in parts])
    return times[times >= stored.kept_from]


@remembered(500, series_keys)
def _tree(snapshot: Snapshot, name: str) -> Tree:
    series_of = defaultdict(list)
    for frame, series in zip(*series_keys(snapshot, name).to_pydict().values(), strict=True):
        series_of[frame].append(series)
    return Tree(series_of)


def _traits(snapshot: Snapshot, name: str) -> Traits:
    stored, settings = snapshot.stored[name], snapshot.observable(name)
    dimensions = dimensions_of(snapshot, name)
    known = read_shares(stored.partitions[0]).to_pandas().set_index("frame")["share"]
    shares = known.reindex(dimensions.frames).fillna(1 / len(dimensions.frames)).to_numpy()
    oldest = int(stored.index["first"].min())
    picks_alerts = settings.detection.alerts.enabled
    late = stored.index[stored.index["last"] < stored.horizon]
    behind = set(zip(late["frame"].tolist(), late["series"].tolist(), strict=True))
    return Traits(dimensions, shares, oldest, settings.units, picks_alerts, not known.empty, behind)
