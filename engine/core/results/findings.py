"""The columns in which one observable's anomalies travel from the detectors to the store."""

import pyarrow as pa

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
