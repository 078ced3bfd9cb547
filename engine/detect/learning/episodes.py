"""From rows of the anomaly table to cases, and from the model's verdicts on those back to rows.

Each case is described by its first row and by earlier ones, so the verdict uses nothing later.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from engine.core.arrays import Bools, Floats, Ints
from engine.core.dimensions import Dimensions
from engine.core.patterns import matches
from engine.core.time.clock import MINUTE, Clock
from engine.core.vocabulary import Direction, Kind
from engine.detect.alerting.decision import severity
from engine.detect.learning.cases import FEWEST_TOGETHER, FREE, Cases

FAINTEST = 25.0  # severity; what is fainter cannot be raised
LEARNT_KINDS = (Kind.PULSE, Kind.PATTERN, Kind.MEAN_CHANGE, Kind.TREND, Kind.GAP)
_NOTHING = 0.3  # the margin of a silence or a zero, which have a length but no size
_SLACK = 3  # rows between a label `anomaly` and the near miss that it means
_POINT = ["frame", "series", "time"]
_COURSE = ["number", "kind", "up"]


@dataclass(frozen=True)
class Episodes:
    rows: pd.DataFrame  # findings by series and time, with `margin`, `case`, `run` and `number`
    cases: Cases
    selective: bool  # whether alerts are picked, or every anomaly is one

    @classmethod
    def of(
        cls,
        findings: pd.DataFrame,
        steps: pd.Series,
        dimensions: Dimensions,
        clock: Clock,
        selective: bool,
    ) -> "Episodes":
        """`steps` has the mean time between rows, by frame and series."""
        number = steps.index.get_indexer(pd.MultiIndex.from_frame(findings[_POINT[:2]]))
        rows = findings.assign(number=number, step=steps.to_numpy()[number])[number >= 0]
        rows = rows.sort_values(["number", "time", "kind"], ignore_index=True)
        rows = _grouped(_with_margins(rows), selective)
        table = _cases_of(rows, steps.index.get_level_values("series").value_counts())
        frame = pd.Index(dimensions.frames).get_indexer(table["frame"])
        parts = np.where(frame >= 0, dimensions.codes[:, frame], FREE)
        return cls(rows, Cases.described(table, parts, dimensions, clock), selective)

    def meant_by(self, points: pd.DataFrame, is_anomaly: Bools) -> Ints:
        """For each point, the case that a label there speaks of, or −1.

        An anomaly is found if any of its points is, so that label means the strongest one near it.
        """
        asked = points[_POINT].assign(point=np.arange(len(points)), is_anomaly=is_anomaly)
        rows = self.rows[matches(self.rows["frame"], points["frame"].unique().tolist())]
        found = np.full(len(points), -1)
        if len(exact := asked.merge(rows, on=_POINT).sort_values(["alert", "margin"])):
            found[exact["point"]] = exact["case"]
        is_alert = np.append(self.cases.table["alert"], False)[found]
        by_series = rows.groupby(_POINT[:2]).indices if (is_anomaly & ~is_alert).any() else {}
        time, until, step, margin, case = (
            rows[name].to_numpy() for name in ("time", "until", "step", "margin", "case")
        )
        for frame, series, at, point, _ in asked[is_anomaly & ~is_alert].itertuples(False):
            own = by_series.get((frame, series), np.empty(0, np.int64))
            slack = (_SLACK * step[own]).astype(np.int64)
            if len(near := own[(time[own] - slack <= at) & (at <= until[own] + slack)]):
                found[point] = case[near[margin[near].argmax()]]
        return found

    def holding(self, points: pd.DataFrame) -> Bools:
        """For each case, whether its episode or run has one of these points."""
        run = self.rows["run"].to_numpy()
        near = points[_POINT][points["time"].isin(self.rows["time"])]
        held = near.merge(self.rows[[*_POINT, "run"]], on=_POINT)["run"]
        return np.bincount(self.rows["case"][np.isin(run, held)], minlength=len(self.cases)) > 0

    def alerts(self, shift: Floats, labelled: Bools) -> Bools:
        """For each row, whether it alerts once each case's margin has this shift.

        An episode that opens too weakly alerts when it has grown, unless it has a label.
        """
        rows, case = self.rows, self.rows["case"].to_numpy()
        passes = rows["margin"].to_numpy() + shift[case] > 0
        alert = rows["alert"].to_numpy() & passes
        has_alert = np.bincount(case[alert], minlength=len(self.cases)) > 0
        could = np.flatnonzero(passes & ~(has_alert | labelled)[case])
        alert[could[np.unique(rows["run"].to_numpy()[could], return_index=True)[1]]] = True
        return alert

    def turned(self, shift: Floats, labelled: Bools) -> pd.DataFrame:
        """The rows whose `alert` the shift changes, with their new severity."""
        alert = self.alerts(shift, labelled)
        rows = self.rows[alert != self.rows["alert"]]
        level = severity(np.exp(rows["margin"].to_numpy() + shift[rows["case"]]))
        level = np.where(rows["alert"], np.minimum(level, 49.9), np.maximum(level, 50))
        return rows.assign(alert=~rows["alert"], severity=level)


def _with_margins(rows: pd.DataFrame) -> pd.DataFrame:
    level = rows["severity"].clip(1, 99).fillna(50)
    margin = np.log(level / (100 - level))
    up = rows["direction"] == Direction.UP.value
    is_gap = rows["kind"] == Kind.GAP.value
    zero = (rows["value"] == 0) & ~up & ~is_gap
    margin = margin.where(~((zero | is_gap) & (margin >= 0)), _NOTHING)
    return rows.assign(up=up, zero=zero, margin=margin.where(~rows["alert"], margin.clip(0.001)))


def _grouped(rows: pd.DataFrame, selective: bool) -> pd.DataFrame:
    """An alert's case has the rows of its episode. Any other row is a case of its own.

    A `run` is an episode, or near misses with too few calm rows between them to alert twice.
    """
    place = np.arange(len(rows))
    if not selective:
        rows = rows[rows["alert"] | (rows["margin"] < 0)].reset_index(drop=True)
        return rows.assign(case=place[: len(rows)], run=place[: len(rows)])
    number, time, since, until, step, alert, up = (
        rows[name].to_numpy()
        for name in ("number", "time", "since", "until", "step", "alert", "up")
    )
    calm = np.clip(60 * MINUTE, 2 * step, 12 * step)
    latest = np.maximum.accumulate(np.where(alert, place, 0))
    covered = alert[latest] & (number[latest] == number) & (time - until[latest] <= calm)
    is_near_miss = ~covered & (rows["margin"].to_numpy() < 0)

    def starts(among: Ints, goes_on: Bools) -> Ints:
        """For each of these rows, the first of its chain."""
        is_first = np.append(True, ~goes_on | (np.diff(number[among]) != 0))[: len(among)]
        return np.maximum.accumulate(np.where(is_first, among, 0))

    run, alerts, misses = place.copy(), place[alert], place[is_near_miss]
    run[alerts] = starts(alerts, (np.diff(since[alerts]) == 0) & (np.diff(up[alerts] * 1) == 0))
    run[covered] = run[latest[covered]]
    run[misses] = starts(misses, np.diff(time[misses]) <= calm[misses][1:])
    kept = is_near_miss | (covered & (up == up[latest]))
    case = np.unique(np.where(covered, run, place)[kept], return_inverse=True)[1]
    return rows[kept].reset_index(drop=True).assign(case=case, run=run[kept])


def _cases_of(rows: pd.DataFrame, frames_by_series: pd.Series) -> pd.DataFrame:
    at_once = rows.groupby(["series", "up", "time"])["number"].transform("nunique")
    needed = np.maximum(frames_by_series[rows["series"]].to_numpy() / 2, FEWEST_TOGETHER)
    of_case = rows.groupby("case")
    table = rows.assign(together=at_once >= needed).drop_duplicates("case")
    table = table.set_index("case").sort_index().rename_axis(None)
    table = table.assign(margin=of_case["margin"].max(), until=of_case["until"].max())

    miss, course = (table["value"] - table["expected"]).abs(), [table[c] for c in _COURSE]

    def largest_before(column: pd.Series) -> pd.Series:
        return column.groupby(course).cummax().groupby(course).shift()

    with np.errstate(divide="ignore", invalid="ignore"):
        percentage = np.log((miss / table["expected"].abs()).fillna(1).clip(0.01, 10)) / 2
        against_earlier = np.log(miss / largest_before(miss)).fillna(0).clip(-2, 1)
    outward = table["value"].where(table["up"], -table["value"])
    strongest = table.sort_values("margin", ascending=False, kind="stable")
    return table.assign(
        rows=1 + (table["until"] - table["time"]) / table["step"],
        foremost=~strongest["run"].duplicated(),
        voters=table["detectors"],
        percentage=percentage,
        against_earlier=against_earlier,
        new_extreme=(outward > largest_before(outward)) * 1.0,
    )
