"""An observable's outline: its times, its frames and their traffic."""

from collections import defaultdict

from engine.analyze.incidents.outline import Outline, Traits
from engine.store.files.system import read_shares
from engine.store.files.values import read_values
from engine.workflows.site.dimensions import dimensions_of
from engine.workflows.site.snapshot import Snapshot, remembered


def _rows_version(snapshot: Snapshot, name: str) -> object:
    return snapshot.stored[name].partitions, snapshot.clock(name), snapshot.text


@remembered(500, _rows_version)
def outline_of(snapshot: Snapshot, name: str) -> Outline:
    stored, clock = snapshot.stored[name], snapshot.clock(name)
    index = stored.index
    frame, series = index.loc[index["points"].idxmax(), ["frame", "series"]]
    (partition,) = stored.partitions_of([frame])
    series_of = defaultdict(list)
    for its_frame, its_series in zip(
        index["frame"].tolist(), index["series"].tolist(), strict=True
    ):
        series_of[its_frame].append(its_series)
    times = read_values(partition, [(frame, series)]).time
    return Outline(clock, times, int(index["last"].max()), series_of, _traits(snapshot, name))


def _traits(snapshot: Snapshot, name: str) -> Traits:
    stored, settings = snapshot.stored[name], snapshot.observable(name)
    dimensions = dimensions_of(snapshot, name)
    known = read_shares(stored.partitions[0]).to_pandas().set_index("frame")["share"]
    shares = known.reindex(dimensions.frames).fillna(1 / len(dimensions.frames)).to_numpy()
    oldest = int(stored.index["first"].min())
    picks_alerts = settings.detection.alerts.enabled
    return Traits(dimensions, shares, oldest, settings.units, picks_alerts, not known.empty)
