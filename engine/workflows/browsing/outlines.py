"""An observable's outline: its times, its frames and their traffic."""

from collections import defaultdict

from engine.analyze.incidents.outline import Outline, Traits, Tree
from engine.store.files.system import read_shares
from engine.store.files.values import read_values
from engine.workflows.site.dimensions import dimensions_of
from engine.workflows.site.snapshot import Snapshot, remembered
from engine.workflows.site.values import series_keys


def _rows_version(snapshot: Snapshot, name: str) -> object:
    return snapshot.stored[name].partitions, snapshot.clock(name), snapshot.text


@remembered(500, _rows_version)
def outline_of(snapshot: Snapshot, name: str) -> Outline:
    stored, clock = snapshot.stored[name], snapshot.clock(name)
    index = stored.index
    frame, series = index.loc[index["points"].idxmax(), ["frame", "series"]]
    (partition,) = stored.partitions_of([frame])
    times = read_values(partition, [(frame, series)]).time
    return Outline(
        clock, times, int(index["last"].max()), _tree(snapshot, name), _traits(snapshot, name)
    )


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
