"""Names that find an incident again after its alerts were detected and grouped anew.

An anchor names a point: `20170720T094200-5d41402a` is its local time and a checksum of its
series. An incident's id is its lead alert's anchor, and any other alert's anchor finds it too.
"""

import re
import zlib
from collections.abc import Callable, Iterable, Sequence
from functools import cache, cached_property

import numpy as np

from engine.analyze.incidents.grouping import Grouping
from engine.analyze.incidents.hierarchy import Path, shared_levels
from engine.core.arrays import Ints
from engine.core.clock import DAY, Clock, Stamps
from engine.core.errors import InputError
from engine.core.vocabulary import SeriesKey

_ANCHOR = re.compile(r"(\d{4})(\d\d)(\d\d)(?:T(\d\d)(\d\d)(\d\d(?:\.\d{1,9})?))?-([0-9a-f]{8})")
_KEPT = 24  # anchors that are stored with a state or a notice
_WALL = Clock(Stamps.WALL, digits=9)


class Anchors:
    def __init__(self, grouping: Grouping, all_series: Callable[[], Iterable[SeriesKey]]) -> None:
        """`all_series` is called only to follow an anchor whose alert has gone."""
        self._grouping, self._alerts = grouping, grouping.alerts
        self._series_by_checksum = cache(lambda: {_checksum(key): key for key in all_series()})

    def of_alerts(self, alerts: Ints) -> list[str]:
        stamps = (_compact(text) for text in _WALL.format(self._local[alerts]))
        sums = self._checksums[alerts].tolist()
        return [f"{stamp}-{checksum:08x}" for stamp, checksum in zip(stamps, sums, strict=True)]

    def of_incident(self, incident: int) -> list[str]:
        """Its lead and its most severe alerts, which are the likeliest to last."""
        members = self._grouping.members(incident)
        worst = np.argsort(-self._alerts.severity[members[1:]], kind="stable")[: _KEPT - 1]
        return self.of_alerts(np.r_[members[0], members[1:][worst]])

    def follow(self, anchors: Sequence[str]) -> set[int]:
        """The incidents that hold these alerts now or, if all have gone, their lead's frame."""
        points = [point for point in map(_parse, anchors) if point]
        found = {incident for point in points for incident in self._at(*point)}
        return found or set(self._near(*points[0], same_frame=True) if points else ())

    def find(self, anchor: str) -> int | None:
        """The incident that holds this alert, or that it would belong to had it not gone."""
        if not (point := _parse(anchor)):
            return None
        return next(iter(self._at(*point) or self._near(*point, same_frame=False)), None)

    def _at(self, local: int, checksum: int) -> list[int]:
        alerts = self._between(local, local)
        return self._grouping.of_alert[alerts[self._checksums[alerts] == checksum]].tolist()

    def _near(self, local: int, checksum: int, same_frame: bool) -> list[int]:
        key = self._series_by_checksum().get(checksum)
        if key is None:
            return []
        alerts, outline = self._alerts, self._alerts.outlines[key.observable]
        path = outline.path(key.frame, key.series)
        # A weekend may lie between two rows of daily data.
        reach = max(4 * DAY, outline.step) if outline.clock.daily else 30 * outline.step
        near = self._between(max(local - reach - DAY, -(2**63) + 1), min(local + reach, 2**63 - 1))
        near = near[self._local[near] + alerts.covers[near] >= local - reach]
        near = near[np.argsort(abs(self._local[near] - local), kind="stable")]
        incidents = self._grouping.of_alert[near]
        own = [n for n, place in enumerate(alerts.place[near]) if alerts.paths[place] == path]
        if own or same_frame:
            return incidents[own[:1]].tolist()
        kinship = [self._kinship(path, alert) for alert in near]
        return [int(incidents[np.argmax(kinship)])] if any(kinship) else []

    def _kinship(self, path: Path, alert: int) -> int:
        """How well the alert's incident suits a frame; 0 if they have nothing in common."""
        other = self._alerts.paths[self._alerts.place[alert]]
        surging = self._grouping.surging_group(self._grouping.of_alert[alert])
        shared = shared_levels(path, other)
        in_line = shared == min(len(path), len(other))
        in_surge = surging is not None and path[: len(surging)] == surging
        return shared + 10 * (in_line or in_surge)

    def _between(self, first: int, last: int) -> Ints:
        order, local = self._by_time
        return order[local.searchsorted(first) : local.searchsorted(last, "right")]

    @cached_property
    def _by_time(self) -> tuple[Ints, Ints]:
        order = np.argsort(self._local, kind="stable")
        return order, self._local[order]

    @cached_property
    def _local(self) -> Ints:
        """Local times stay as they are when a time zone is set for stamps that had none."""
        local = np.array(self._alerts.time)
        for part in self._alerts.parts:
            local[part.alerts] = part.outline.clock.local(local[part.alerts])
        return local

    @cached_property
    def _checksums(self) -> Ints:
        return np.array(list(map(_checksum, self._alerts.keys)), dtype=np.int64)[self._alerts.key]


def _checksum(key: SeriesKey) -> int:
    return zlib.crc32("\0".join(key).encode())


def _compact(iso: str) -> str:
    whole, _, fraction = iso.replace("-", "").replace(":", "").partition(".")
    return f"{whole}.{fraction}".rstrip("0").rstrip(".").removesuffix("T000000")


def _parse(anchor: str) -> tuple[int, int] | None:
    if not (match := _ANCHOR.fullmatch(anchor)):
        return None
    year, month, day, hour, minute, second, checksum = match.groups("00")
    try:
        return _WALL.parse(f"{year}-{month}-{day}T{hour}:{minute}:{second}"), int(checksum, 16)
    except InputError:
        return None
