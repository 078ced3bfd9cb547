"""Incidents as cases: the system layer's faults, and alerts that would be minor on their own."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from engine.core.dimensions import Dimensions
from engine.core.time.clock import Clock
from engine.detect.learning.cases import FEWEST_TOGETHER, FREE, GRADED, LONE, NO_SLOT, Cases, Sort

_SLIGHT = 0.1  # the logarithm of a ratio that is only just a fault
_STOP, _HABIT = 1.0, -0.2  # margins
_UNHEARD = 5.0  # beyond any alert's margin, so that no lone alert is told unless that was learnt
_FIGURES = {"series": "str", "alert": bool} | dict.fromkeys(("time", "side", "rows", "fault"), int)
_FIGURES |= dict.fromkeys(("value", "expected", "evidence"), float)


def cases_of_faults(
    mains: Sequence[Mapping[str, Any]], dimensions: Dimensions, clock: Clock, step: int
) -> Cases:
    """From each fault's main departure, its `series`, and whether it is told: `alert`.

    Its strength is how far off it was, by ratio where there is one and else by its evidence.
    """
    table = pd.DataFrame(mains, columns=list(_FIGURES)).astype(_FIGURES)
    places = [main["place"] for main in mains]
    zero = (table["value"].fillna(0) == 0) & (table["side"] < 0)
    with np.errstate(all="ignore"):
        size = np.log(table["value"] / table["expected"]).abs() / _SLIGHT
        size = size.where(np.isfinite(size), table["evidence"] / np.sqrt(table["rows"]))
    margin = np.log(size.fillna(1).clip(1.1, 99)).where(~zero, _STOP)
    is_whole = np.array([not dimensions.fixed(place) for place in places], bool)
    table = table.assign(
        frame=pd.array(list(map(dimensions.text, places)), "str"),
        kind="fault",
        up=table["side"] > 0,
        zero=zero,
        together=is_whole & (len(dimensions.frames) >= FEWEST_TOGETHER),
        margin=margin.where(table["alert"], _HABIT),
        step=step,
        foremost=True,
        voters="",
        **dict.fromkeys(GRADED, 0.0),
    )
    parts = np.full((len(dimensions.names), len(table)), FREE)
    for codes, labels, values in zip(
        parts, dimensions.labels, zip(*places, strict=True), strict=False
    ):
        codes[:] = pd.Index(labels).get_indexer(pd.Index(values, dtype=object))
    return Cases.described(table, parts, dimensions, clock)


def as_lone(cases: Cases) -> Cases:
    """The same cases, for the question whether such an alert is an incident by itself."""
    table, sorts = cases.table, cases.table["sort"].cat
    names = [
        json.dumps(one._replace(kind=LONE + one.kind)) for one in map(Sort.parse, sorts.categories)
    ]
    table = table.assign(
        sort=sorts.rename_categories(names),
        margin=table["margin"] - _UNHEARD,
        slot=NO_SLOT,
        is_shared=False,
    )
    return replace(cases, table=table)
