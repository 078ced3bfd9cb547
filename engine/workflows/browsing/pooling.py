"""Takes one series of many frames together: counts add up, and the rest is weighted by traffic."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa

from engine.analyze.causes.measures import Combined, measure_of
from engine.analyze.incidents.outline import Outline
from engine.core.arrays import Bools, Floats, Ints
from engine.core.batch import SeriesBatch
from engine.core.errors import InputError, suggest
from engine.core.patterns import matches
from engine.core.results.lines import Line
from engine.core.selection import Selection, scope_title
from engine.core.time.clock import DAY
from engine.core.units import unit_of
from engine.core.vocabulary import SeriesKey
from engine.plots.thinning import extremes
from engine.store.files.index import KEY
from engine.store.files.values import read_values
from engine.store.queries.pooling import pooled
from engine.store.queries.scope import Scope
from engine.workflows.browsing.outlines import outline_of
from engine.workflows.site.scoping import scopes_of
from engine.workflows.site.snapshot import Snapshot, remembered
from engine.workflows.site.values import load_series

INSIDE, REST = 0, 1
_LEAST_WEIGHT = 1e-9  # so that idle frames have a mean too
_LEAST_PRESENT = 0.4  # of the usual weight
_MOST_COMBINED, _FEWEST_ROWS = 600_000, 200  # points of one chart, and rows that it always gets
_READ_AT_ONCE = 8  # series
_SAMPLE_FRAMES, _SAMPLE_ROWS = 12, 200


def members_of(outline: Outline, inside: Bools) -> pd.DataFrame:
    """Each frame's `pool` and `weight`."""
    weight, pool = outline.shares + _LEAST_WEIGHT, np.where(inside, INSIDE, REST)
    return pd.DataFrame({"frame": outline.dimensions.frames, "weight": weight, "pool": pool})


def members_beside(outline: Outline, total: str) -> pd.DataFrame:
    """A total, whose frames need not add up to it, against the frames that it does not sum."""
    members = members_of(outline, outline.dimensions.within(outline.dimensions.place_of(total)))
    own = pd.DataFrame({"frame": [total], "weight": 1.0, "pool": INSIDE})
    return pd.concat([own, members[members["pool"] == REST]])


def pool_values(rows: pd.DataFrame, slots: pd.Index, adds_up: bool) -> Iterator[Floats]:
    """The inside's values at these slots, and then the rest's. `rows` come from `pooled`."""
    for pool in (INSIDE, REST):
        own = rows[rows["pool"] == pool].set_index("slot")
        # Where only a few frames have a row, their mean would pass for a move of them all.
        is_typical = own["weight"] >= _LEAST_PRESENT * own["weight"].median()
        line = own["sum"] if adds_up else own["mean"].where(is_typical)
        yield line.reindex(slots, fill_value=0.0 if adds_up else np.nan).to_numpy(float)


@dataclass(frozen=True)
class Pool:
    """One series of the selected frames, and maybe of the rest, ready to be read."""

    snapshot: Snapshot
    scope: Scope
    series: str
    alongside: tuple[str, ...]  # the series that are read with it: a page asks for them next
    members: pd.DataFrame
    name: str

    @classmethod
    def of(
        cls, snapshot: Snapshot, observable: str, series: str, selection: Selection, rest: bool
    ) -> "Pool":
        snapshot.observable(observable)
        scopes = scopes_of(snapshot, selection.but(observable=[observable]))
        index = scopes[0].stored.index if scopes else pd.DataFrame(columns=KEY)
        if not len(having := index["frame"][index["series"] == series]):
            remedy = suggest(series, index["series"].unique())
            raise InputError(f"{observable} has no series {series!r}. {remedy}")
        outline = outline_of(snapshot, observable)
        chosen = having[matches(having, scopes[0].frames)].tolist()
        members = members_of(outline, matches(outline.dimensions.frames, chosen))
        if len(chosen) == 1 and not (members["pool"] == INSIDE).any():
            members = members_beside(outline, chosen[0])
        members = members[matches(members["frame"], having.tolist())]
        if not len(inside := members[members["pool"] == INSIDE]):
            raise InputError(f"No selected frame has {series}, totals aside. Widen the filters.")
        name = inside["frame"].iloc[0] if len(inside) == 1 else scope_title(selection)
        names = sorted({series, *(scopes[0].series or index["series"].unique())})
        start = names.index(series) // _READ_AT_ONCE * _READ_AT_ONCE
        alongside = tuple(names[start : start + _READ_AT_ONCE])
        return cls(snapshot, scopes[0], series, alongside, members if rest else inside, name)

    @property
    def outline(self) -> Outline:
        return outline_of(self.snapshot, self.scope.stored.name)

    @property
    def frame(self) -> str | None:
        """The one frame, if there is nothing to combine."""
        return self.members["frame"].iloc[0] if len(self.members) == 1 else None

    def read(self, first: int, last: int) -> tuple[Ints, list[Floats]]:
        """The times in a span, and each pool's values."""
        stored, outline = self.scope.stored, self.outline
        if self.frame is not None:
            batch = load_series(self.snapshot, SeriesKey(stored.name, self.frame, self.series))
            rows = slice(batch.time.searchsorted(first), batch.time.searchsorted(last, "right"))
            return batch.time[rows], [batch.value[rows]]
        adds_up, is_counter = _nature(self.snapshot, stored.name, self.series)
        first, step = max(first, outline.oldest), min(outline.step, DAY)
        members = tuple(self.members.itertuples(index=False, name=None))
        names = (self.series,) if is_counter else self.alongside
        found = _pooled(self.snapshot, stored.name, members, names, first, last, is_counter)
        found = found[found["series"] == self.series]
        # Rows that were due count too, or the line would pass over a silence of all its frames.
        due = outline.times[(outline.times >= first) & (outline.times <= last)][int(is_counter) :]
        times = [found.groupby("slot")["time"].min(), pd.Series(due, due // step)]
        time = pd.concat(times).groupby(level=0).first()
        values = list(pool_values(found, time.index, adds_up))
        return time.to_numpy(np.int64), values[: self.members["pool"].nunique()]

    def line(self, pool: int, time: Ints, value: Floats, points: int, is_cut: bool = False) -> Line:
        observable, frames = self.scope.stored.name, int((self.members["pool"] == pool).sum())
        pooling = ""
        if self.frame is None:
            adds_up, is_counter = _nature(self.snapshot, observable, self.series)
            pooling = "growth" if is_counter else "sum" if adds_up else "weighted mean"
        sizes = np.abs(value[np.isfinite(value)])
        level = float(np.median(sizes) or sizes.mean() or 1) if len(sizes) else 1.0
        shown = extremes(np.nan_to_num(value), points)
        return Line(
            observable,
            self.series,
            self.name if pool == INSIDE else "The rest",
            self.frame,
            frames,
            pooling,
            unit_of(self.outline.units, self.series),
            self.outline.clock,
            time[shown],
            value[shown],
            level,
            is_cut,
        )


@remembered()
def lines_of(
    snapshot: Snapshot, observable: str, series: str, selection: Selection, rest: bool, points: int
) -> list[Line]:
    pool = Pool.of(snapshot, observable, series, selection, rest)
    scope, times = pool.scope, pool.outline.times
    most = max(_MOST_COMBINED // len(pool.members), _FEWEST_ROWS)
    start = int(times.searchsorted(scope.last, "right")) - most
    is_cut = bool(pool.frame is None and start > 0 and times[start - 1] >= scope.first)
    time, values = pool.read(int(times[start]) if is_cut else scope.first, scope.last)
    kept = scope.keeps(time) if scope.keeps else slice(None)
    return [pool.line(n, time[kept], value[kept], points, is_cut) for n, value in enumerate(values)]


@remembered(16)
def _pooled(
    snapshot: Snapshot,
    observable: str,
    members: tuple[tuple[str, float, int], ...],
    series: tuple[str, ...],
    first: int,
    last: int,
    gains: bool,
) -> pd.DataFrame:
    table = pa.table(list(map(list, zip(*members, strict=True))), ["frame", "weight", "pool"])
    scope = Scope(snapshot.stored[observable], table["frame"].to_pylist(), series, first, last)
    return pooled(scope, table, min(outline_of(snapshot, observable).step, DAY), gains=gains)


def _settings_and_size(snapshot: Snapshot, observable: str, series: str) -> object:
    return snapshot.text, len(outline_of(snapshot, observable).times).bit_length()


@remembered(200, _settings_and_size)
def _nature(snapshot: Snapshot, observable: str, series: str) -> tuple[bool, bool]:
    """Whether a series adds up, and whether it is a counter: as `why` tells, from a sample."""
    stored, outline = snapshot.stored[observable], outline_of(snapshot, observable)
    own = stored.index[stored.index["series"] == series].sort_values(["last", "points"])
    own = own.tail(_SAMPLE_FRAMES)
    frames, end = own["frame"].tolist(), outline.times.searchsorted(own["last"].max(), "right")
    first = int(outline.times[end - _SAMPLE_ROWS]) if end > _SAMPLE_ROWS else outline.oldest
    keys = list(
        stored.index.loc[matches(stored.index["frame"], frames), KEY].itertuples(False, None)
    )
    parts = [read_values(partition, keys, first) for partition in stored.partitions_of(frames)]
    natures = snapshot.observable(observable).nature
    measure = measure_of(SeriesBatch.concat(parts), series, None, natures)
    return measure.combined is Combined.SUM, measure.is_growth
