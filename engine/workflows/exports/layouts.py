"""The original manual's two table layouts: a log per frame (figure 5), and records by time (7)."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from engine.core.output.tables import as_text
from engine.core.selection import Selection
from engine.core.vocabulary import Kind
from engine.workflows.site.anomalies import query_anomalies
from engine.workflows.site.scoping import scopes_of, series_in
from engine.workflows.site.snapshot import Snapshot
from engine.workflows.site.values import batches_of

TIME, FRAME = "Date", "StrKey"
SIGNS = {"up": "^", "down": "v"}


def result_column(series: str, kind: str) -> str:
    return f"Result_{series}_{kind.upper()}"


def item_names(anomalies: pa.Table) -> pa.ChunkedArray:
    """Each anomaly's name, as `Observable_Frame_Series_KIND_DIRECTION`."""
    names = [anomalies[column] for column in ("observable", "frame", "series")]
    shouted = [pc.utf8_upper(anomalies[column]) for column in ("kind", "direction")]
    return pc.binary_join_element_wise(*names, *shouted, "_")


def records_by_time(snapshot: Snapshot, selection: Selection) -> Iterator[pa.Table]:
    """Each time's anomalies, numbered from one."""
    clocks, last_time, last_number = snapshot.clocks, None, 0
    for rows in query_anomalies(snapshot, selection).stream():
        time = rows["time"].to_numpy()
        numbers = np.arange(len(time)) - np.searchsorted(time, time) + 1
        numbers[time == last_time] += last_number
        if len(time):
            last_time, last_number = time[-1], numbers[-1]
        text = as_text(rows.select(["time", "observable"]), clocks)["time"]
        yield pa.table({"time": text, "number": numbers, "item": item_names(rows)})


def frame_logs(snapshot: Snapshot, selection: Selection) -> Iterator[tuple[str, pd.DataFrame]]:
    """Every selected row with its values and a ^ or v under each finding, some frames at a time."""
    for scope in scopes_of(snapshot, selection):
        name, clock = scope.stored.name, snapshot.clock(scope.stored.name)
        series = sorted(set(series_in(scope)["series"]))
        own = selection.but(observable=[name])
        found = (
            query_anomalies(snapshot, own)
            .rows()
            .select(["frame", "series", "time", "kind", "direction"])
        )
        kinds = [
            kind for kind in Kind if kind in _ALWAYS or kind in found["kind"].unique().tolist()
        ]
        results = [result_column(one, kind) for kind in kinds for one in series]
        signs = _signs(found.to_pandas()).reindex(columns=results).astype("str")
        for _, batch in batches_of(snapshot, own):
            values = batch.as_table().to_pandas().set_index(["frame", "time", "series"])["value"]
            # A silence has a time but no row, and so gets a row without values.
            own_signs = signs[signs.index.get_level_values("frame").isin(batch.frames)]
            log = values.unstack().reindex(columns=series).join(own_signs, how="outer")
            frames, times = (log.index.get_level_values(level) for level in (0, 1))
            keys = pd.DataFrame({TIME: clock.format(times.to_numpy()), FRAME: frames})
            # A series may bear the name of a key column.
            log.columns = [f"{c} (value)" if c in keys else c for c in log.columns]
            yield name, pd.concat([keys, log.reset_index(drop=True)], axis=1)


_ALWAYS = (Kind.PULSE, Kind.MEAN_CHANGE, Kind.TREND)


def _signs(found: pd.DataFrame) -> pd.DataFrame:
    found["column"] = list(map(result_column, found["series"], found["kind"]))
    found["sign"] = found["direction"].map(SIGNS)
    once = found.drop_duplicates(["frame", "time", "column"])
    return once.pivot(index=["frame", "time"], columns="column", values="sign")
