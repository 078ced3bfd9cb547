"""Questions that compare many series: with their own past, and with each other."""

import pandas as pd
import pyarrow as pa

from engine.store.files.parts import Content
from engine.store.queries.anomaly_query import AnomalyQuery
from engine.store.queries.scope import Scope
from engine.store.queries.session import SqlSession
from engine.store.queries.value_query import VALUES


def levels_around(scope: Scope, start: int) -> pd.DataFrame:
    """Each series' mean and rows from `start` on, and its mean and spread before."""
    session = SqlSession()
    rows = session.within(session.files(scope.files(Content.VALUES), VALUES), scope)
    inside, before = f"FILTER (time >= {start:d})", f"FILTER (time < {start:d})"
    return session.fetch(
        f"SELECT frame, series, avg(value) {inside} AS during, count(*) {inside} AS points, "
        f"avg(value) {before} AS before, count(*) {before} AS points_before, "
        f"stddev_samp(value) FILTER (time < {start:d} AND abs(value) < 1e150) AS spread "
        f"FROM {rows} GROUP BY frame, series"
    ).to_pandas()


def sums_below(scope: Scope, asked: pa.Table) -> pd.DataFrame:
    """The sum and count of earlier values, and the value now, for each question and frame.

    `asked` has a row for each time of each question: question, prefix (of frames), time and now.
    """
    session = SqlSession()
    rows = session.within(session.files(scope.files(Content.VALUES), VALUES), scope)
    return session.fetch(
        "SELECT question, frame, coalesce(sum(value) FILTER (NOT now), 0) AS before, "
        "count(*) FILTER (NOT now) AS points_before, sum(value) FILTER (now) AS value "
        f"FROM {rows} JOIN {session.table(asked)} USING (time) "
        "WHERE starts_with(frame, prefix) GROUP BY ALL ORDER BY question, frame"
    ).to_pandas()


def crowds(query: AnomalyQuery, fewest: int) -> pa.Table:
    """How many rows share observable, series, time and direction, where at least `fewest` do."""
    columns = "observable, series, time, direction, count(*) AS crowd"
    return query.select(columns, f"GROUP BY ALL HAVING count(*) >= {fewest:d}")
