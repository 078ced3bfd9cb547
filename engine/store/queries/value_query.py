"""Questions about the values of many series at once."""

from typing import Literal

import pandas as pd
import pyarrow as pa

from engine.core.arrays import Ints
from engine.store.files.parts import Content
from engine.store.queries.scope import Scope
from engine.store.queries.session import SqlSession

VALUES = pa.schema(
    [("frame", pa.string()), ("series", pa.string()), ("time", pa.int64()), ("value", pa.float64())]
)


def distinct_times(scope: Scope) -> Ints:
    return _select(scope, "DISTINCT time", "ORDER BY time")["time"].to_numpy()


def per_frame(scope: Scope, statistic: Literal["avg", "max"]) -> pd.Series:
    table = _select(scope, f"frame, {statistic}(value) AS amount", "GROUP BY frame ORDER BY frame")
    return table.to_pandas().set_index("frame")["amount"]


def _select(scope: Scope, columns: str, ending: str) -> pa.Table:
    session = SqlSession()
    rows = session.within(session.files(scope.files(Content.VALUES), VALUES), scope)
    return session.fetch(f"SELECT {columns} FROM {rows} {ending}")
