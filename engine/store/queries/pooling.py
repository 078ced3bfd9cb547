"""Pools the series of many frames into a few lines each."""

import pandas as pd
import pyarrow as pa

from engine.store.files.parts import Content
from engine.store.queries.scope import Scope
from engine.store.queries.session import SqlSession
from engine.store.queries.value_query import VALUES


def pooled(scope: Scope, members: pa.Table, step: int, *, gains: bool = False) -> pd.DataFrame:
    """The earliest `time`, `sum`, weighted `mean` and `weight` of each `series`, `pool` and `slot`.

    `members` has each frame's `pool` and `weight`, and a slot is a time // `step`. With `gains`, a
    value is what a counter has gained since its row before.
    """
    session = SqlSession()
    rows = session.within(session.files(scope.files(Content.VALUES), VALUES), scope)
    if gains:
        gain = "value - lag(value) OVER (PARTITION BY frame, series ORDER BY time)"
        rows = f"(SELECT frame, series, time, {gain} AS value FROM {rows} QUALIFY {gain} >= 0)"
    origin = scope.first // step  # SQL would round the slots before 1970 up
    return session.fetch(
        f"SELECT series, pool, (time - {origin * step:d}) // {step:d} + {origin:d} AS slot, "
        "min(time) AS time, sum(value) AS sum, sum(value * weight) / sum(weight) AS mean, "
        "sum(weight) AS weight "
        f"FROM {rows} JOIN {session.table(members)} USING (frame) GROUP BY 1, 2, 3 ORDER BY 3"
    ).to_pandas()
