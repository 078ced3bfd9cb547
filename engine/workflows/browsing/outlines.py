"""An observable's outline: its times, and the tree of its frames."""

from collections import defaultdict

from engine.analyze.incidents.outline import Outline
from engine.store.files.values import read_values
from engine.workflows.site.snapshot import Snapshot, remembered


def _rows_version(snapshot: Snapshot, name: str) -> object:
    return snapshot.stored[name].partitions, snapshot.clock(name)


@remembered(500, _rows_version)
def outline_of(snapshot: Snapshot, name: str) -> Outline:
    stored, clock = snapshot.stored[name], snapshot.clock(name)
    index = stored.index
    frame, series = index.loc[index["points"].idxmax(), ["frame", "series"]]
    (partition,) = stored.partitions_of([frame])
    series_of = defaultdict(list)
    for name, its_series in zip(index["frame"].tolist(), index["series"].tolist(), strict=True):
        series_of[name].append(its_series)
    times = read_values(partition, [(frame, series)]).time
    return Outline(clock, times, int(index["last"].max()), series_of)
