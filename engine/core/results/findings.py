"""The columns in which one observable's anomalies travel from the detectors to the store."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from engine.core.arrays import Ints

FINDINGS = pa.schema(
    [
        ("frame", pa.string()),
        ("series", pa.string()),
        ("time", pa.int64()),
        ("kind", pa.string()),
        ("direction", pa.string()),
        ("value", pa.float64()),
        ("expected", pa.float64()),
        ("severity", pa.float64()),
        ("alert", pa.bool_()),
        ("since", pa.int64()),
        ("until", pa.int64()),
        ("detectors", pa.string()),  # names joined with "+"
    ]
)

_NOWHERE = pa.scalar(-1, pa.int32())
_IDENTITY = ("frame", "series", "time", "kind")
REVISIONS = pa.schema([FINDINGS.field(name) for name in (*_IDENTITY, "until", "severity")])
"""What has become of findings that last. A null severity leaves the severity as it was."""


def revised(findings: pa.Table, revisions: pa.Table) -> pa.Table:
    """Later revisions win. One that names no finding does nothing."""
    rows = same_findings(findings, revisions)
    if not (rows >= 0).any():
        return findings
    for name in ("until", "severity"):
        given = (rows >= 0) & revisions[name].is_valid().to_numpy()
        newest = np.arange(len(findings))
        np.maximum.at(newest, rows[given], len(findings) + np.flatnonzero(given))
        column = pa.chunked_array(findings[name].chunks + revisions[name].chunks).take(newest)
        findings = findings.set_column(FINDINGS.get_field_index(name), name, column)
    return findings


def same_findings(findings: pa.Table, others: pa.Table) -> Ints:
    """For each of the others, the row of the finding with its series, time and kind, or -1."""
    if not len(others):
        return np.empty(0, np.int64)
    near = np.flatnonzero(pc.is_in(findings["time"], others["time"].combine_chunks()).to_numpy())
    rows = dict(zip(_identities(findings.select(_IDENTITY).take(near)), near, strict=True))
    return np.array([rows.get(identity, -1) for identity in _identities(others)], np.int64)


def series_numbers(table: pa.Table, keys: pa.Table) -> Ints:
    """For each row, the row of `keys` with its frame and series, or -1."""
    codes, key_codes = np.zeros(len(table), np.int64), np.zeros(len(keys), np.int64)
    for column in ("frame", "series"):
        names = pc.unique(keys[column])
        codes = codes * (len(names) + 1) + _places(table[column], names) + 1
        key_codes = key_codes * (len(names) + 1) + _places(keys[column], names) + 1
    return _places(pa.chunked_array([codes]), pa.array(key_codes))


def _places(column: pa.ChunkedArray, among: pa.Array) -> Ints:
    return pc.index_in(column, among).fill_null(_NOWHERE).to_numpy().astype(np.int64)


def _identities(table: pa.Table) -> Iterator[tuple[Any, ...]]:
    return zip(*(table[name].to_pylist() for name in _IDENTITY), strict=True)
