"""The per-frame CSV logs: written on request, and readable in place of the store."""

import tempfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from urllib.parse import unquote

import numpy as np
import pandas as pd
import pyarrow as pa

from engine.core.errors import InputError
from engine.core.output.export import from_dataframe, save, without_guard
from engine.core.output.files import explaining_write_errors, safe_name
from engine.core.progress import silent
from engine.core.results.findings import FINDINGS
from engine.core.selection import EARLIEST, LATEST, Selection
from engine.core.vocabulary import Kind
from engine.store.files.anomalies import Redone, replace_anomalies
from engine.store.files.index import KEY, read_index, with_values, write_index
from engine.store.files.parts import partition_numbers
from engine.workflows.exports.layouts import FRAME, SIGNS, TIME, frame_logs, result_column
from engine.workflows.loading.adding import add_observable
from engine.workflows.site.contexts import fingerprint_of
from engine.workflows.site.site import Site
from engine.workflows.site.snapshot import Snapshot
from engine.workflows.site.values import series_table


def write_logs(snapshot: Snapshot, selection: Selection) -> None:
    """Write a log for each selected frame. In one that exists, rows of the same time give way."""
    names: dict[str, dict[str, str]] = {}
    for observable, logs in frame_logs(snapshot, selection):
        if observable not in names:
            names[observable] = _file_names(snapshot, observable)
        folder = snapshot.root / snapshot.settings.log_directory / safe_name(observable)
        with explaining_write_errors(folder):
            folder.mkdir(parents=True, exist_ok=True)
        for frame, log in logs.groupby(FRAME):
            path = folder / names[observable][str(frame)]
            if path.exists():
                log = _laid_over(_read_log(path), log, snapshot.clock(observable).zoned)
            save([from_dataframe(log)], path)


@contextmanager
def logged_snapshot(
    site: Site, place: str | PathLike[str] | None, observable: str | None = None
) -> Iterator[Snapshot]:
    """A passing workspace that holds the logs in a folder, or one log file of `observable`.

    With no `place`, it is the site's own snapshot.
    """
    if place is None:
        yield site.for_reading()
        return
    path = Path(place)
    if observable is not None:
        files = {observable: [path]} if path.is_file() else {}
    else:
        folders = sorted({file.parent for file in path.glob("*/*.csv")})
        files = {unquote(folder.name): sorted(folder.glob("*.csv")) for folder in folders}
    if not files:
        raise InputError(f"There is no log at {path}. Write logs with `output_log=True`.")
    clocks = site.for_reading().clocks if site.file.exists else {}
    zones = {name: clock.zone for name, clock in clocks.items() if clock.zoned}
    with tempfile.TemporaryDirectory() as folder:
        passing = Site(Path(folder))
        for name, paths in files.items():
            log = pd.concat(map(_read_log, paths), ignore_index=True)
            _restore(passing, name, log, zones.get(name))
        snapshot = passing.snapshot()
        try:
            yield snapshot
        finally:
            snapshot.store.catalog.close()


def _file_names(snapshot: Snapshot, observable: str) -> dict[str, str]:
    """Each frame's file name. Some file systems would merge those that differ only in case."""
    frames = series_table(snapshot, Selection(observable=[observable]))["frame"].drop_duplicates()
    clashes = frames.str.casefold().duplicated(keep=False)
    return {
        frame: f"{safe_name(frame)}{f'~{zlib.crc32(frame.encode()):08x}' if clash else ''}.csv"
        for frame, clash in zip(frames, clashes, strict=True)
    }


def _read_log(path: Path) -> pd.DataFrame:
    try:
        log = pd.read_csv(path, dtype=str, keep_default_na=False, na_values=[""])
        log = log.rename(columns=without_guard)
        log[FRAME] = log[FRAME].map(without_guard)
        numbers = [c for c in log.columns.drop([TIME, FRAME]) if not c.startswith("Result_")]
        return log.astype(dict.fromkeys(numbers, float))
    except (KeyError, ValueError, TypeError):
        raise InputError(
            f"{path} is not a log with the columns {TIME} and {FRAME}. Move it out of the way."
        ) from None


def _laid_over(old: pd.DataFrame, new: pd.DataFrame, zoned: bool) -> pd.DataFrame:
    old, new = (
        log.set_axis(pd.to_datetime(log[TIME], format="ISO8601", utc=zoned).rename(None))
        for log in (old, new)
    )
    columns = [*old.columns, *new.columns.difference(old.columns, sort=False)]
    kept = old.drop(columns=new.columns, errors="ignore").reindex(new.index)
    rows = [old.drop(new.index, errors="ignore"), pd.concat([new, kept], axis=1)]
    return pd.concat(rows).sort_index()[columns]


def _restore(passing: Site, name: str, log: pd.DataFrame, zone: str | None) -> None:
    series = [column for column in log.columns[2:] if not column.startswith("Result_")]
    options = {"time": TIME, "key": FRAME, "values": series, "timezone": zone}
    add_observable(passing, name, log, options, silent)
    snapshot = passing.snapshot()
    clock = snapshot.clock(name)
    rows = [
        {
            "frame": frame,
            "series": one,
            "kind": str(kind),
            "direction": direction,
            "value": value,
            "alert": True,
            "detectors": "log",
            **dict.fromkeys(("time", "since", "until"), clock.parse(time)),
        }
        for one in series
        for kind in Kind
        if (column := result_column(one, kind)) in log
        for direction, sign in SIGNS.items()
        for time, frame, value in log.loc[log[column] == sign, [TIME, FRAME, one]].to_numpy()
    ]
    findings = pa.Table.from_pylist(rows, FINDINGS)
    fingerprint = fingerprint_of(snapshot, name)
    with snapshot.store.runs.start("detect") as run:
        stored = run.observables[name]
        numbers = partition_numbers(findings["frame"].to_pylist(), len(stored.partitions))
        for partition in (p for p in stored.partitions if p.parts):
            index = read_index(partition)
            own = findings.filter(numbers == partition.number)
            redone = Redone.for_good(index.select(KEY), np.full(len(index), EARLIEST), own)
            done = replace_anomalies(partition, redone, run.token)
            current = {"changed": LATEST, "fingerprint": fingerprint}
            settled = with_values(index, slice(None), current)
            stored = stored.with_partitions([write_index(done, settled, run.token)])
        run.observables[name] = stored
