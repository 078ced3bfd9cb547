"""What is measured of FIX messages: which are rejects, and which order each asks or answers."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from engine.core.arrays import Bools, Floats
from engine.ingest.cells.text import Column, flags
from engine.ingest.fix import tags
from engine.ingest.notes import Notes
from engine.ingest.points import Points, merged
from engine.ingest.settings import ReadingSettings
from engine.ingest.table import Table, folded

LATENCY = "Latency"
REJECTS = "Rejects"
ORDER = "Order"
"""A hash of a session and a ClOrdID: positive for an order, and negative for an answer to it."""

_CAN_REJECT = {*tags.REJECTS, "ExecutionReport"}
_NEVER_REJECT = set(tags.MESSAGE_TYPES.values()) - _CAN_REJECT


def wants_latency(source: ReadingSettings) -> bool:
    """Whether FIX messages are measured in the usual way, since no tag is named for it."""
    measured = source.transactions.columns if source.transactions else source.values
    return [folded(name) for name in measured] in ([], [folded(LATENCY)])


def of_messages(table: Table) -> dict[str, Floats]:
    return {ORDER: _orders(table), REJECTS: _rejects(table)}


def _rejects(table: Table) -> Floats:
    kind, columns = table.columns["MsgType"], table.columns
    outcome = pc.coalesce(columns["ExecType"], columns["OrdStatus"])
    refused = _is_in(kind, ["ExecutionReport"]) & _is_in(outcome, [tags.REJECTED])
    return (refused | _is_in(kind, tags.REJECTS)).astype(np.float64)


def _orders(table: Table) -> Floats:
    """Each message's `ORDER`. It is missing for other messages, and for those sent again."""
    columns = table.columns
    asks = _is_in(columns["MsgType"], tags.ORDERS.values()) & ~_is_in(columns["PossDupFlag"], "Y")
    own = pc.coalesce(columns["ClOrdID"], columns["BusinessRejectRefID"])
    sender, target = (columns[name].fill_null("") for name in ("SenderCompID", "TargetCompID"))
    parties = pc.if_else(asks, sender, target), pc.if_else(asks, target, sender)
    known = (asks | _is_in(columns["MsgType"], tags.ANSWERS.values())) & flags(own.is_valid())
    names = pc.binary_join_element_wise(*parties, own, "\x01").filter(known)
    hashes = pd.util.hash_array(names.to_numpy(), categorize=False)
    result = np.full(len(table), np.nan)
    result[known] = (hashes >> np.uint64(11)) + 1  # 53 bits, which a float holds exactly
    return np.where(asks, result, -result)


def _is_in(column: Column, values: Iterable[str]) -> Bools:
    return flags(pc.is_in(column, pa.array(list(values))))


def at_their_stamps(messages: Points) -> Points:
    """With no bucket: the messages of each frame and stamp, counted."""
    counts = {"Count": np.ones(len(messages)), REJECTS: messages.values[REJECTS]}
    sums = merged(replace(messages, values=counts), "sum", Notes())
    means = merged(replace(messages, values={LATENCY: messages.values[LATENCY]}), "mean", Notes())
    return replace(sums, values=sums.values | means.values)


def without_idle_rejects(points: Points) -> Points:
    """A frame of heartbeats or orders gets no series of rejects, which could only be zero."""
    idle = points.is_in({name for name in points.frames if _NEVER_REJECT & set(name.split("."))})
    counts = np.where(idle & (points.values[REJECTS] == 0), np.nan, points.values[REJECTS])
    return replace(points, values=points.values | {REJECTS: counts})
