"""The outages that the watch recorded, as faults. Once rows return, each takes in its gap."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from engine.analyze.incidents.claims import NO_FAULT, Claimable, claims
from engine.analyze.incidents.faults import Departure, Fault, Kinship
from engine.analyze.incidents.outline import Outline
from engine.analyze.incidents.places import is_whole
from engine.core.arrays import Ints
from engine.core.results.departures import Ending
from engine.core.results.outages import FAILURE, SILENCE, ByClock, Outage
from engine.core.time.clock import shared_wall
from engine.core.vocabulary import Direction, Kind
from engine.workflows.site.snapshot import Snapshot

_MOST = 0.5  # of the traffic: where so much stood still, the source did


class _Gap(NamedTuple):
    """What the rows show of an outage."""

    since: int
    last: int
    alerts: Ints  # rows of the alert table
    stragglers: pd.DataFrame  # alerts that went on when the rest was back: another incident


def outages_of(snapshot: Snapshot) -> list[Outage]:
    """Those of series that are stored. One is over once later rows were detected, by anyone."""
    outages = []
    for name, stored in snapshot.stored.items():
        if own := [one for one in snapshot.contents.outages if one.key.observable == name]:
            index = stored.index[stored.index["frame"].isin([one.key.frame for one in own])]
            keys = set(zip(index["frame"], index["series"], strict=True))
            detected = stored.index["horizon"].max()
            outages += [
                replace(one, is_ongoing=False) if detected > one.newest else one
                for one in own
                if one.key[1:] in keys
            ]
    return outages


def with_outages(
    outages: Sequence[Outage], faults: list[Fault], table: pa.Table, claimed: Ints, kinship: Kinship
) -> tuple[list[Fault], Ints]:
    """The faults with these outages, and the fault that then claims each alert of the table.

    A silence that late rows have filled is left out.
    """
    faults, claimed = list(faults), claimed.copy()
    stops = _stops(table) if outages else pd.DataFrame()
    # A failure may be followed by a silence, which is then the one that has the gap.
    for outage in reversed(outages):
        name = outage.key.observable
        outline, near = kinship.outlines[name], kinship.near(name)
        if outage.is_ongoing:
            cause: ByClock = FAILURE if outage.reason else SILENCE
            faults.append(_fault(outage, cause, kinship.outlines))
        elif (number := _found_stop(outage, faults, near)) is not None:
            aliases = (*faults[number].aliases, (outage.key, outage.time))
            faults[number] = replace(faults[number], aliases=aliases)
        elif gap := _gap(outage, stops[stops["observable"] == name], outline, near):
            stops = stops.drop(gap.alerts)
            claimed[gap.alerts[claimed[gap.alerts] == NO_FAULT]] = len(faults)
            if len(rest := gap.stragglers[claimed[gap.stragglers.index] == NO_FAULT]):
                claimed[rest.index] = _lasting_as(rest, name, faults, kinship)
            rows = int(outline.rows_between(gap.since, gap.last))
            measured = replace(outage, since=gap.since, until=gap.last, rows=rows)
            faults.append(_fault(measured, "", kinship.outlines))
        elif outage.reason:
            faults.append(_fault(outage, FAILURE, kinship.outlines))
    return faults, claimed


def _stops(table: pa.Table) -> pd.DataFrame:
    """The alerts of falls and silences, by their row in the table."""
    is_fall = pc.equal(table["direction"], Direction.DOWN.value).fill_null(False).to_numpy()
    columns = ["observable", "frame", "series", "time", "since", "until", "kind", "value"]
    falls = table.select(columns).filter(is_fall).to_pandas().set_index(np.flatnonzero(is_fall))
    return falls.assign(is_silence=(falls["kind"] == Kind.GAP) & falls["value"].isna())


def _found_stop(outage: Outage, faults: Sequence[Fault], near: int) -> int | None:
    """The fault in which everything fell then, as when the empty buckets were filled with zeros."""
    for number, fault in enumerate(faults):
        for one in () if fault.outage else fault.departures:
            is_then = outage.after - near <= one.since <= outage.until and one.last > outage.after
            is_stop = one.side < 0 and not one.value > _MOST * one.expected
            is_own = one.key.observable == outage.key.observable
            if is_then and is_own and is_stop and is_whole(one.place):
                return number
    return None


def _gap(outage: Outage, falls: pd.DataFrame, outline: Outline, near: int) -> _Gap | None:
    falls = falls[falls["since"].between(outage.after - near, outage.until)]
    # The last bucket before a stop is only partly filled.
    is_stop = falls["is_silence"] | (falls["value"] == 0) | (falls["time"] == outage.after)
    stops = falls[is_stop & (falls["until"] > outage.after)]
    numbers = outline.numbers_of(stops["frame"].unique().tolist())
    if outline.shares[numbers].sum() < _MOST * outline.shares.sum():
        return None
    since, until = stops["since"].to_numpy(), stops["until"].to_numpy()
    # A silence reaches from the row before it to the row after.
    stops = stops.assign(
        first=np.where(stops["is_silence"], outline.next_due(since), since),
        last=np.where(stops["is_silence"], outline.last_due(until), until),
    )
    frames = stops.groupby("frame").agg({"first": "min", "last": "max"})
    began, ended = np.sort(frames.to_numpy(), axis=0)[(len(frames) - 1) // 2].tolist()
    is_back = stops["last"] <= ended + near
    return _Gap(began, ended, stops.index[is_back].to_numpy(), stops[~is_back])


def _lasting_as(falls: pd.DataFrame, name: str, faults: Sequence[Fault], kinship: Kinship) -> Ints:
    """The fault, if any, in which each of these alerts ends."""
    frame, series, last, kind = (falls[c].to_numpy() for c in ("frame", "series", "last", "kind"))
    return claims(name, Claimable(frame, series, last, last, kind), faults, kinship)


def _fault(outage: Outage, by_clock: ByClock, outlines: Mapping[str, Outline]) -> Fault:
    outline = outlines[outage.key.observable]
    wall = shared_wall(outline.clock, [each.clock for each in outlines.values()])
    start, stop = wall.local(np.array([outage.since, outage.until])).tolist()
    departure = Departure(
        key=outage.key,
        place=(None,) * len(outline.dimensions.names),
        side=-1,
        time=outage.time,
        since=outage.since,
        last=outage.until,
        rows=outage.rows,
        ending=Ending.NONE if outage.is_ongoing else Ending.RECOVERED,
        value=np.nan,
        expected=np.nan,
        share=np.nan,
        evidence=1.0,
        others=[],
        start=start,
        stop=stop + outline.covers,
    )
    return Fault([departure], outage=outage, by_clock=by_clock)
