"""What a label teaches: the examples that the SVM is given for it."""

from collections.abc import Hashable, Iterator, Mapping
from enum import StrEnum
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from engine.core.arrays import Bools, Ints
from engine.core.time.clock import DAY, MINUTE
from engine.detect.learning.cases import FREE, GRADED, NO_SLOT, SLOT, SLOTS, Cases, home_of

_OCCASION = 30 * MINUTE  # what is closer than this is one piece of evidence about its home
_LOUD = 3.0  # times the alerts that as many other frames have, plus one
_MANY = 40  # alerts of a sort, which make a frame loud whatever the others have
_WIDER = 1.5  # times as loud must a member or gateway be, to be blamed in place of its frame
_BY_CHANCE, _SURELY_NOT = 0.05, 0.001  # the second for a time that has few of its frame's alerts
_DOUBT, _MOST_DOUBT = 5, 10  # for each confirmation, up to so many; see `anchors_of`
_BAND = 0.2  # of margin: the unlabelled cases in one band are one anchor
_MOST_ALERTS = 100  # that the anchors of one sort stand for

_Case = Mapping[Hashable, Any]


class Role(StrEnum):
    """Whom an example speaks for."""

    GENERAL = "general"  # its home, and with others the whole sort
    RECURRING = "recurring"  # its circumstance alone: a time of day, or a holiday
    ANCHOR = "anchor"  # the unlabelled cases of about one strength, which hold the limit in place


class Example(NamedTuple):
    """One term of the SVM's loss. Stored as a list, so new fields go at the end."""

    role: str
    sort: str
    sign: int  # 1 for an anomaly, −1 for normal
    margin: float  # as judged untaught
    percentage: float
    against_earlier: float
    new_extreme: float
    voters: str = ""
    lesson: int = 0  # its action; negative for a row of a file, which is a verdict of its own
    home: str = ""  # its frame, or the member or gateway whose doing it is
    cell: str = ""  # the circumstance of a recurring one
    occasion: int = 0
    loud: bool = False  # whether its home has far more such alerts than others have
    rows: float = 1.0
    weight: float = 1.0  # of an anchor: the cases that it stands for
    defends: bool = False  # whether it only asks to keep the margin that it has


def cell_of(frame: str, slot: int) -> str:
    return f"{slot}={frame}"


def examples_of(cases: Cases, verdicts: pd.DataFrame) -> list[Example]:
    """`verdicts` has the columns case, sign, lesson and defends. Of its like, the peak speaks."""
    said = verdicts[["case", "sign", "lesson", "defends"]].drop_duplicates()
    said = said.join(cases.table, on="case").sort_values("margin", ascending=False, kind="stable")
    said = said[said["alert"] | ~said["defends"]]
    found: dict[tuple[object, ...], Example] = {}
    for sort, own in said.groupby("sort", observed=True):
        peers = _Peers(cases, (cases.table["sort"] == sort).to_numpy())
        for case in own.to_dict("records"):
            for one in _from_one(case, peers):
                key = one.lesson, one.sort, one.sign, one.cell or (one.home, one.occasion)
                found.setdefault(key, one)
    return list(found.values())


def anchors_of(cases: Cases, sorts: set[str], labelled: Bools, confirmed: int) -> list[Example]:
    """The unlabelled alerts stand against silence, and the near misses against a flood.

    An analyst who has `confirmed` nothing may have seen those alerts and found them right. Of one
    who does confirm, they were more likely not seen, and so count for less.
    """
    table = cases.table[cases.table["sort"].isin(sorts) & cases.table["foremost"] & ~labelled]
    groups = table.groupby(["sort", np.floor(table["margin"] / _BAND)], observed=True)
    alerts = table.groupby("sort", observed=True)["alert"].sum().clip(_MOST_ALERTS)
    means = groups[["margin", *GRADED]].mean().round(3)
    weights = groups.size() * _MOST_ALERTS / alerts
    weights /= np.where(means["margin"] > 0, 1 + _DOUBT * min(confirmed, _MOST_DOUBT), 1)
    return [
        Example(Role.ANCHOR.value, sort, 1 if band >= 0 else -1, *figures)._replace(weight=weight)
        for (sort, band), figures, weight in zip(
            means.index, means.to_numpy().tolist(), weights.round(3), strict=True
        )
    ]


def _from_one(case: _Case, peers: "_Peers") -> Iterator[Example]:
    home, loud = peers.home(case)
    example = Example(
        role=Role.GENERAL.value,
        **{name: case[name] for name in ("sort", "sign", "voters", "lesson", "defends")},
        **{name: round(case[name], 3) for name in ("margin", *GRADED, "rows")},
        home=home,
        occasion=case["time"] // _OCCASION,
        loud=loud,
    )
    is_explained = case["slot"] == NO_SLOT or peers.recurs(case)
    if not is_explained:
        yield example
    if not (is_explained or case["is_shared"]):
        return
    is_exact = case["slot"] == NO_SLOT or peers.cases.clock.daily
    for slot in [case["slot"]] if is_exact else (case["slot"] + np.arange(-1, 2)) % SLOTS:
        cell = cell_of("" if case["is_shared"] else case["frame"], int(slot))
        yield example._replace(role=Role.RECURRING.value, cell=cell)


class _Peers:
    """The cases of one sort, which show whether one of them is part of a pattern."""

    def __init__(self, cases: Cases, among: Bools) -> None:
        self.cases = cases
        self._table = cases.table[among & cases.table["foremost"]]
        self._rows_of = self._table.groupby("frame").indices
        self._time, self._slot, self._alert = (
            self._table[name].to_numpy() for name in ("time", "slot", "alert")
        )
        self._parts = cases.parts[:, self._table.index[self._alert]]

    def home(self, case: _Case) -> tuple[str, bool]:
        """Its frame, or else a dimension's value that is far louder; and whether it is loud."""
        own = int(self._alert[self._rows(case)].sum())
        best, home = self._loudness(own, 1), home_of(case["frame"])
        least = max(_WIDER * best, _LOUD)
        for dimension, code in enumerate(self.cases.parts[:, case["case"]]):
            frames = int((self.cases.dimensions.codes[dimension] == code).sum())
            loudness = self._loudness(int((self._parts[dimension] == code).sum()), frames)
            if code != FREE and frames < len(self.cases.dimensions.frames) and loudness >= least:
                best = least = loudness
                home = self.cases.homes(dimension)[code]
        return home, best >= _LOUD or own >= _MANY

    def recurs(self, case: _Case) -> bool:
        """Whether its frame has more of the like at this time, on other days, than chance gives."""
        from scipy.special import bdtrc

        own, daily = self._rows(case), self.cases.clock.daily
        day = np.round((self._time[own] - case["time"]) / DAY)
        is_other = (day != 0) & (self._alert[own] == case["alert"])
        apart = abs((self._slot[own] - case["slot"] + 1) % SLOTS - 1)
        days = len(np.unique(day[is_other & (apart <= (0 if daily else 1))]))
        others = is_other.sum()
        share = 1 / 5 if daily else min(max(3 * SLOT, case["step"]) / DAY, 1)
        chance = bdtrc(days - 1, others, share)
        return bool(chance < (_BY_CHANCE if 4 * days >= others else _SURELY_NOT))

    def _rows(self, case: _Case) -> Ints:
        return self._rows_of.get(case["frame"], np.empty(0, np.int64))

    def _loudness(self, alerts: int, frames: int) -> float:
        others = max(len(self.cases.dimensions.frames) - frames, 1)
        return alerts / (1 + frames * (self._parts.shape[1] - alerts) / others)
