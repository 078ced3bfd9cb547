"""Labelled data as desks: a workspace of first halves to teach, and the whole to score."""

import shutil
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.yardstick import events, nab, venue
from engine import Selection, Workspace
from engine.workflows.incidents.listing import Wanted, incident_table
from engine.workflows.site.anomalies import query_anomalies
from engine.workflows.site.memo import Memo
from engine.workflows.site.snapshot import Snapshot

NAME = "Desk"
_TAUGHT_DAYS, _SCORED_DAYS = 25, 15  # of the simulated exchange


@dataclass(frozen=True)
class Data:
    rows: pd.DataFrame
    is_early: np.ndarray
    options: dict[str, Any]  # for `add`
    is_real: Callable[[str, pd.Timestamp], bool]  # whether something is wrong in a frame then
    tally: Callable[[Snapshot], np.ndarray]  # in the second half: found, events and false
    by_incident: bool = False
    labelled_from: str | None = None
    # By frame. A series that ends before others has fallen silent, which is no part of its data.
    taught_until: dict[str, pd.Timestamp] = field(default_factory=dict)


class Desk:
    def __init__(self, data: Data, folder: Path, preset: str | None = None) -> None:
        self.data, self._folder = data, folder
        self._whole = self._detected("whole", data.rows, preset)._site.snapshot()
        self._detected("early", data.rows[data.is_early], preset)
        self.untaught = data.tally(self._whole)

    def fresh(self) -> Workspace:
        """The first halves, with no label."""
        shutil.rmtree(self._folder / "taught", ignore_errors=True)
        return Workspace(shutil.copytree(self._folder / "early", self._folder / "taught"))

    def tally(self, taught: Workspace) -> np.ndarray:
        """As if the second halves came in now, after this teaching."""
        now = taught._site.snapshot()
        contents = replace(now.contents, observables=self._whole.contents.observables)
        return self.data.tally(replace(now, contents=contents, memo=Memo()))

    def _detected(self, part: str, rows: pd.DataFrame, preset: str | None) -> Workspace:
        workspace = Workspace(self._folder / part)
        workspace.initializer.add(NAME, rows, preset=preset, **self.data.options)
        workspace.detector.run()
        return workspace


def kpi(data: Path) -> Iterator[Data]:
    tables = {path.name: pd.read_csv(path) for path in sorted((data / "kpi").glob("*.csv.gz"))}
    for table in tables.values():
        table["time"] = pd.to_datetime(table["timestamp"], unit="s")
    yield _of_series(tables)


def hourly_kpi(data: Path) -> Iterator[Data]:
    rows = pd.read_parquet(data / "hourly-kpi/series.parquet")
    by_key = rows.rename(columns={"t": "time", "v": "value"}).groupby("key")
    yield _of_series({str(key): table.fillna({"label": 0}) for key, table in by_key})


def numenta(data: Path) -> Iterator[Data]:
    tables = {}
    for case in nab.cases(data / "nab"):
        label = np.zeros(len(case.table))
        for first, last in case.windows:
            label[first : last + 1] = 1
        tables[case.name] = case.table.assign(time=case.table["timestamp"], label=label)
    yield _of_series(tables)


def systems(folder: Path) -> Iterator[Data]:
    """Each file is one frame with many series, and a desk of its own."""
    return (_of_system(pd.read_parquet(path)) for path in sorted(folder.glob("*.parquet")))


def exchange(seed: int) -> Data:
    rows, planted = venue.simulate(seed, sessions=_TAUGHT_DAYS + _SCORED_DAYS)
    days = rows["Time"].dt.normalize().unique()
    scored = rows[rows["Time"] >= days[_TAUGHT_DAYS - venue.LEARNING]]
    later = [fault for fault in planted if fault.start >= days[_TAUGHT_DAYS]]
    total = sum(bool(fault.scope) for fault in later)

    def is_real(frame: str, time: pd.Timestamp) -> bool:
        during = (fault for fault in planted if fault.start <= time <= fault.end + venue.GRACE)
        return any(set(fault.scope.values()) <= set(frame.split(".")) for fault in during)

    def tally(snapshot: Snapshot) -> np.ndarray:
        table = incident_table(snapshot, Wanted(Selection())).to_pandas()
        times = {name: pd.to_datetime(table[name]) for name in ("time", "ended")}
        score = venue.score(scored, later, table.assign(**times))
        found, false = score["recall"] * total, score["needless_per_session"] * _SCORED_DAYS
        return np.round([found, total, false])

    is_early = (rows["Time"] < days[_TAUGHT_DAYS]).to_numpy()
    return Data(rows, is_early, {"time": "Time", "key": venue.KEYS}, is_real, tally, True)


def _of_series(tables: dict[str, pd.DataFrame]) -> Data:
    """One observable with a frame for each. A dot in a name would make it a tree."""
    own = {
        name.replace(".", "_"): table[["time", "value", "label"]]
        .dropna()
        .drop_duplicates("time", keep="last")
        .sort_values("time", ignore_index=True)
        for name, table in tables.items()
    }
    rows = pd.concat(table.assign(key=name) for name, table in own.items())
    is_early = np.concatenate([table.index < len(table) // 2 for table in own.values()])

    def tally(snapshot: Snapshot) -> np.ndarray:
        alerts = query_anomalies(snapshot, Selection(alerts_only=True)).select("frame, time")
        times = alerts.to_pandas().groupby("frame")["time"]
        return sum(
            _tally(table, times.get_group(name) if name in times.groups else [], 0)
            for name, table in own.items()
        )

    def is_real(frame: str, time: pd.Timestamp) -> bool:
        return _is_near_an_event(own[frame], time)

    ends = rows[is_early].groupby("key")["time"].max().to_dict()
    rows, options = rows.drop(columns="label"), {"time": "time", "key": "key"}
    return Data(rows, is_early, options, is_real, tally, taught_until=ends)


def _of_system(rows: pd.DataFrame) -> Data:
    """Its first rows have no labels, so the halves are those of the rest."""
    truth = pd.DataFrame({"time": rows["t"], "label": rows["label"] == 1})
    start = int((rows["label"] >= 0).argmax())

    def tally(snapshot: Snapshot) -> np.ndarray:
        return _tally(truth, incident_table(snapshot, Wanted(Selection()))["time"], start)

    def is_real(frame: str, time: pd.Timestamp) -> bool:
        return _is_near_an_event(truth, time)

    is_early = rows.index < (start + len(rows)) // 2
    options = {"time": "t", "key": "none"}
    data = Data(rows.drop(columns="label"), is_early, options, is_real, tally, True)
    return replace(data, labelled_from=str(rows["t"][start]))


def _tally(truth: pd.DataFrame, times: Any, start: int) -> np.ndarray:
    rows = truth["time"].searchsorted(np.array(times, np.int64).view("M8[ns]"))
    return events.tally(
        truth["label"].to_numpy(), rows[rows < len(truth)], (start + len(truth)) // 2
    )


def _is_near_an_event(truth: pd.DataFrame, time: pd.Timestamp) -> bool:
    row = truth["time"].searchsorted(time)
    return bool(truth["label"].iloc[max(row - events.SLACK, 0) : row + events.SLACK + 1].any())
