"""The alerts of all observables as arrays, on one wall clock and in one tree of frames."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from engine.analyze.incidents.outline import Outline, RowNumbers
from engine.analyze.incidents.settings import IncidentSettings
from engine.core.arrays import Bools, Ints
from engine.core.hierarchy import Path
from engine.core.patterns import matches
from engine.core.results.incidents import STAND_IN, Alert
from engine.core.time.clock import DAY, shared_wall
from engine.core.vocabulary import Kind, Label, SeriesKey

EARLIER_ALERT = "acted_on"  # it stands for an alert that has gone, and that someone acted on
_STILL_ON = 2  # intraday rows; what was bad as lately as this is ongoing
# These creep in, so their `since` says little about what else began with them.
_GRADUAL = (Kind.TREND, Kind.PATTERN)
_FURTHEST = 3650 * DAY  # keeps sums of times within 64 bits


@dataclass(frozen=True)
class Names:
    """A text column as codes."""

    codes: Ints
    names: np.ndarray

    @classmethod
    def of(cls, column: pa.ChunkedArray) -> "Names":
        encoded = column.combine_chunks().dictionary_encode(null_encoding="encode")
        names = np.array(encoded.dictionary.to_pylist(), dtype=object)
        return cls(encoded.indices.to_numpy().astype(np.int64), names)

    def __getitem__(self, rows: Ints) -> np.ndarray:
        return self.names[self.codes[rows]]

    def among(self, wanted: Sequence[str] | None) -> Bools:
        """Whether each entry is one of the wanted names. None wants all."""
        return matches(self.names, wanted)[self.codes]


@dataclass(frozen=True)
class ObservableAlerts:
    """One observable's alerts."""

    outline: Outline
    alerts: Ints
    rows: int  # in the observable
    moment: int  # how many rows count as the same time


class Alerts:
    """Every array has an entry for each alert. Times but for `time` are on the shared clock."""

    def __init__(
        self, table: pa.Table, outlines: Mapping[str, Outline], settings: IncidentSettings
    ) -> None:
        """`table` is the anomaly table, with a `fault` and a `crowd` that may be null."""
        self.outlines, self.settings = outlines, settings
        self.observable, self.frame, self.series, self.kind, self.direction = (
            Names.of(table[name]) for name in ("observable", "frame", "series", "kind", "direction")
        )
        self._detectors, self._label = Names.of(table["detectors"]), Names.of(table["label"])
        self.time, self.since, self.until, self.value, self.expected, self.severity = (
            table[name].to_numpy()
            for name in ("time", "since", "until", "value", "expected", "severity")
        )
        self.fault = table["fault"].to_numpy()
        self.is_stand_in = self._detectors.among([STAND_IN])
        self.is_confirmed = self._label.among([Label.ANOMALY])
        self.is_normal = self._label.among([Label.NORMAL])
        self._place_in_tree()
        self._place_in_time(settings)
        frames = np.array([outlines[name].sizes[()] for name in self.observable.names], dtype=int)
        crowd, frames = table["crowd"].fill_null(0).to_numpy(), frames[self.observable.codes]
        self.crowd = np.where(2 * crowd > frames, np.minimum(crowd, frames), 0)
        self._measure_extent()

    def __len__(self) -> int:
        return len(self.time)

    def records(self, rows: Ints) -> list[Alert]:
        names = (self.kind, self.direction, self._detectors, self._label)
        numbers = (self.time, self.since, self.until, self.value, self.expected, self.severity)
        columns = [column[rows].tolist() for column in (*names, *numbers, self.crowd)]
        keys = [self.keys[number] for number in self.key[rows].tolist()]
        clocks = [self.outlines[key.observable].clock for key in keys]
        return list(map(Alert, keys, clocks, *columns))

    def levels(self, part: ObservableAlerts) -> range:
        """The levels of the tree that have some of these alerts below them, from the root down."""
        return range(self.depth[part.alerts].max())

    def _measure_extent(self) -> None:
        """Each alert's bad rows, and its frame's share of the traffic."""
        self.first_bad = np.minimum(self.since, self.time)
        self.last_bad = np.maximum(self.until, self.time)
        self.rows, self.share = np.ones(len(self), np.int64), np.ones(len(self))
        self.is_ongoing, self.is_total = np.zeros((2, len(self)), bool)
        is_silence = self.kind.among([Kind.GAP]) & np.isnan(self.value) & ~self.is_stand_in
        for part in self.parts:
            own, outline = part.alerts, part.outline
            lately = outline.newest - _STILL_ON * outline.step * (outline.step < DAY // 2)
            self.is_ongoing[own] = self.last_bad[own] >= lately
            # A silence reaches from the row before it to the row after.
            silent = own[is_silence[own]]
            self.is_ongoing[silent] = self.last_bad[silent] >= outline.newest
            for alert in silent[self.is_ongoing[silent]]:
                self.is_ongoing[alert] = self.keys[self.key[alert]][1:] in outline.behind
            self.first_bad[silent] = outline.next_due(self.first_bad[silent])
            over = silent[~self.is_ongoing[silent]]
            self.last_bad[over] = np.maximum(outline.last_due(self.last_bad[over]), self.time[over])
            self.rows[own] = outline.rows_between(self.first_bad[own], self.last_bad[own])

            codes, frame = np.unique(self.frame.codes[own], return_inverse=True)
            self.share[own] = outline.shares_of(self.frame.names[codes].tolist())[frame]
            self.share[own] = np.maximum(
                self.share[own], self.crowd[own] / max(outline.sizes[()], 1)
            )
            is_group = np.array([path in outline.sizes for path in self.paths])
            self.is_total[own] = is_group[self.place[own]] | (self.crowd[own] > 0)

    def _place_in_tree(self) -> None:
        pair = self.observable.codes * len(self.frame.names) + self.frame.codes
        triple = pair * len(self.series.names) + self.series.codes
        _, one, self.key = np.unique(triple, return_index=True, return_inverse=True)
        self.keys = list(map(SeriesKey, self.observable[one], self.frame[one], self.series[one]))
        own = [self.outlines[key.observable].path(key.frame, key.series) for key in self.keys]
        numbers: dict[Path, int] = {}
        depths = np.array([len(path) for path in own], dtype=np.int64)
        groups = [
            [numbers.setdefault(path[:level], len(numbers)) for path in own]
            for level in range(depths.max(initial=0) + 1)
        ]
        self.paths = list(numbers)
        self.depth = depths[self.key]
        # For each level, the group that holds the alert's frame; past its depth, the frame itself.
        self.group = np.array(groups, dtype=np.int64)[:, self.key]
        self.place = self.group[-1]

    def _place_in_time(self, settings: IncidentSettings) -> None:
        blank = np.zeros((7, len(self)), dtype=np.int64)
        self.seen, self.onset, self.covers, self.reaches, self.longest = blank[:5]
        self.seen_row, self.onset_row = blank[5:]
        self.age = np.zeros_like(self.seen)  # in days before its observable's newest row
        self.parts: list[ObservableAlerts] = []
        is_gradual = np.isin(self.kind.names, _GRADUAL)[self.kind.codes]
        onset = np.where(is_gradual, self.time, np.minimum(self.since, self.time))
        until = np.maximum(self.until, self.time)
        clocks = [outline.clock for outline in self.outlines.values()]
        for code, name in enumerate(self.observable.names):
            outline, own = self.outlines[name], np.flatnonzero(self.observable.codes == code)
            daily, wall = outline.clock.daily, shared_wall(outline.clock, clocks)
            reach = settings.reach(outline.clock)
            rows = RowNumbers.covering(outline, np.r_[onset[own], self.time[own], until[own]])
            self.seen[own], self.onset[own] = wall.local(self.time[own]), wall.local(onset[own])
            self.seen_row[own], self.onset_row[own] = rows.of(self.time[own]), rows.of(onset[own])
            last = rows.time_of(rows.of(until[own]) + min(reach, _FURTHEST // outline.step))
            newest = wall.local(np.array([outline.newest]))
            self.age[own] = np.maximum(newest // DAY - self.seen[own] // DAY, 0)
            self.covers[own] = outline.covers
            self.reaches[own] = wall.local(last) + outline.covers
            self.longest[own] = min(max(settings.longest * outline.step, DAY), _FURTHEST)
            moment = 1 if daily else max(reach // 3, 1)
            self.parts.append(ObservableAlerts(outline, own, int(rows.numbers[-1]) + 1, moment))
