"""Finds surges: times at which far more of a group's frames alert than usually do."""

from dataclasses import dataclass

import numpy as np

from engine.analyze.incidents.alerts import Alerts, ObservableAlerts
from engine.analyze.incidents.settings import IncidentSettings
from engine.core.arrays import Bools, Floats, Ints

NONE, _ROOT = -1, 0
FEWEST_IN_CROWD = 5
_MEMORY = 250  # the periods from which the usual number is taken
_FEWEST_STRANGERS = 3  # two frames that share no level of their key are never a surge


@dataclass(frozen=True)
class Surging:
    """The widest group that surged with each alert, or NONE, and when it did."""

    group: Ints
    time: Ints
    row: Ints


def find_surging(alerts: Alerts, settings: IncidentSettings) -> Surging:
    """Find the groups in which unusually many frames alerted at once.

    An alert counts when it was seen and, as a shift is seen late, also when it began.
    """
    when_seen, at_onset = np.full(len(alerts), NONE), np.full(len(alerts), NONE)
    for part in alerts.parts:
        own = part.alerts
        late = own[alerts.onset_row[own] != alerts.seen_row[own]]
        marks, rows = np.r_[own, late], np.r_[alerts.seen_row[own], alerts.onset_row[late]]
        widest = _widest_surge(alerts, part, marks, rows, settings)
        when_seen[own], at_onset[late] = widest[: len(own)], widest[len(own) :]
    # When most of the market moves, the few frames that go far enough to alert stand for it.
    when_seen[(when_seen == NONE) & (alerts.crowd > 0)] = _ROOT
    seen = when_seen != NONE
    return Surging(
        np.where(seen, when_seen, at_onset),
        np.where(seen, alerts.seen, alerts.onset),
        np.where(seen, alerts.seen_row, alerts.onset_row),
    )


def _widest_surge(
    alerts: Alerts, part: ObservableAlerts, marks: Ints, rows: Ints, settings: IncidentSettings
) -> Ints:
    sizes = np.array([part.outline.sizes.get(path, 0) for path in alerts.paths])
    widest = np.full(len(marks), NONE)
    # Two staggered sets of periods, so that no surge hides on a boundary.
    for width, shift in {(1, 0), (part.moment, 0), (part.moment, part.moment // 2)}:
        periods = (rows + shift) // width
        for level in alerts.levels(part):
            cells = _Cells(alerts, marks, periods, part.rows // width + 2, level, sizes)
            surging = cells.surges(settings)[cells.of_mark]
            group = alerts.group[level, marks]
            # Groups are numbered from the root down.
            widest = np.where(surging & ((widest == NONE) | (group < widest)), group, widest)
    return widest


class _Cells:
    """The groups of one level, each in each period in which it has an alert."""

    def __init__(
        self, alerts: Alerts, marks: Ints, periods: Ints, length: int, level: int, sizes: Ints
    ) -> None:
        self._keys, self.of_mark = np.unique(
            alerts.group[level, marks] * length + periods, return_inverse=True
        )
        group, self._period = np.divmod(self._keys, length)
        self._first, self._last = periods.min(), max(length - 3, periods.max())
        self._size = sizes[group]
        self._fewest = 2 if level else _FEWEST_STRANGERS

        places, place = len(alerts.paths), alerts.place[marks]
        counted = np.flatnonzero((sizes[place] == 0) & (alerts.depth[marks] > level))
        _, once = np.unique(self.of_mark[counted] * places + place[counted], return_index=True)
        cell, child = self.of_mark[counted[once]], alerts.group[level + 1, marks[counted[once]]]
        self._frames = np.bincount(cell, minlength=len(self._keys))
        pairs, in_child = np.unique(cell * places + child, return_counts=True)
        largest = np.zeros(len(self._keys), dtype=np.int64)
        np.maximum.at(largest, pairs // places, in_child)
        # One gateway's outage is not the market's: the busiest subgroup counts as one frame.
        self._spread = self._frames - largest + 1

    def surges(self, settings: IncidentSettings) -> Bools:
        wide = np.flatnonzero(self._spread >= self._fewest)
        spread = self._spread[wide]
        most = (spread >= _FEWEST_STRANGERS) & (2 * spread > self._size[wide])
        calm = self._frames.astype(np.float64)
        # Surges are not what is usual, so a second pass leaves out those of the first.
        for _ in range(2):
            usual = self._usual(calm, wide)
            found = most | _is_unusual(spread, usual, settings)
            calm[wide[found]] = np.minimum(usual, self._frames[wide])[found]
        surges = np.zeros(len(self._keys), dtype=bool)
        surges[wide[found]] = True
        return surges

    def _usual(self, frames: Floats, cells: Ints) -> Floats:
        """The mean over the periods before, or over the first ones while there are too few."""
        period = self._period[cells]
        first = np.maximum(period - _MEMORY, self._first)
        last = np.minimum(first + _MEMORY, self._last)
        origin, running = self._keys[cells] - period, np.append(0, np.cumsum(frames))
        total = (
            running[np.searchsorted(self._keys, origin + last, "right")]
            - running[np.searchsorted(self._keys, origin + first)]
        )
        # Half an alert is assumed, as a group that has had none yet still can have.
        return (total - frames[cells]) / np.maximum(last - first, 1) + 0.5 / _MEMORY


def _is_unusual(frames: Ints, usual: Floats, settings: IncidentSettings) -> Bools:
    """Whether so many frames are more than chance would bring.

    Given one alert, the others of its time are Poisson if they have nothing to do with it.
    """
    from scipy.special import pdtrc

    return (frames >= settings.breadth * usual) & (pdtrc(frames - 2, usual) <= settings.chance)
