"""The columns in which departures travel from the system layer to the store.

A departure is a stretch in which one series of a scope was away from normal.
"""

from enum import IntEnum

import pyarrow as pa

FEWEST = 5  # frames of a name that have a shared factor, and series of a frame that are pooled


class Ending(IntEnum):
    NONE = 0  # it is ongoing
    RECOVERED = 1
    ACCEPTED = 2  # it has lasted so long that it is the new normal


DEPARTURES = pa.schema(
    [
        ("frame", pa.string()),  # the worst in its scope
        ("series", pa.string()),
        ("fixed", pa.int64()),  # the bits of the dimensions in which its scope is as that frame
        ("side", pa.int64()),  # 1 for a rise, -1 for a fall
        ("time", pa.int64()),  # when it could first be known
        ("since", pa.int64()),
        ("last", pa.int64()),  # its last bad row so far
        ("rows", pa.int64()),
        ("ending", pa.int64()),
        (
            "value",
            pa.float64(),
        ),  # in a mean row: of counts the scope's sum, else its mean; NaN if silent
        ("expected", pa.float64()),
        ("share", pa.float64()),  # of all that was expected of a count; else NaN
        ("evidence", pa.float64()),
        ("others", pa.list_(pa.int64())),  # the scopes that fit next best, as `fixed`
        ("fits", pa.list_(pa.float64())),  # how well, where its own has 1
    ]
)

SHARES = pa.schema([("frame", pa.string()), ("share", pa.float64())])
"""Each frame's share of its observable's traffic."""
