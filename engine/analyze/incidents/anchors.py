"""Names that find an incident again after its alerts were detected and grouped anew.

An anchor names a point: `20170720T094200-5d41402a` is its local time and a checksum of its
series. An incident's id is its lead alert's anchor, and any other alert's anchor finds it too.
"""

import re
import zlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache, cached_property

import numpy as np

from engine.analyze.incidents.breadth import NONE
from engine.analyze.incidents.claims import NO_FAULT
from engine.analyze.incidents.grouping import Grouping
from engine.analyze.incidents.links import RARE
from engine.core.arrays import Ints
from engine.core.errors import InputError
from engine.core.hierarchy import Path, shared_levels
from engine.core.time.clock import DAY, Clock, Stamps
from engine.core.vocabulary import SeriesKey

_ANCHOR = re.compile(r"(\d{4})(\d\d)(\d\d)(?:T(\d\d)(\d\d)(\d\d(?:\.\d{1,9})?))?-([0-9a-f]{8})")
_LIKELY, _SURE = 1, 2
_KEPT = 24  # anchors that are stored with a state or a notice
_WALL = Clock(Stamps.WALL, digits=9)


class Anchors:
    def __init__(
        self,
        grouping: Grouping,
        all_series: Callable[[], Iterable[SeriesKey]],
        claimant: Callable[[SeriesKey, int], int] = lambda key, time: NO_FAULT,
        names: Mapping[str, Sequence[str]] | None = None,
    ) -> None:
        """Both functions are called only to follow an anchor whose alert has gone.

        `claimant` gives the fault that accounts for a point. `names` has those by which a renamed
        observable is known in checksums; new anchors use the first.
        """
        self._claimant = claimant
        self._grouping, self._alerts = grouping, grouping.alerts
        self._names = names or {}
        self._series_by_checksum = cache(
            lambda: {checksum: key for key in all_series() for checksum in self._checksums_of(key)}
        )

    def of_alerts(self, alerts: Ints) -> list[str]:
        stamps = (_compact(text) for text in _WALL.format(self._local[alerts]))
        sums = self._checksums[alerts].tolist()
        return [f"{stamp}-{checksum:08x}" for stamp, checksum in zip(stamps, sums, strict=True)]

    def of_incident(self, incident: int) -> list[str]:
        """The anchors of an incident's lead and most severe alerts, the likeliest to last."""
        members = self._grouping.members(incident)
        worst = np.argsort(-self._alerts.severity[members[1:]], kind="stable")[: _KEPT - 1]
        return self.of_alerts(np.r_[members[0], members[1:][worst]])

    def follow(self, anchors: Sequence[str]) -> set[int]:
        """The incidents that hold these alerts or, if all have gone, that would hold the first."""
        points = [point for point in map(_parse, anchors) if point]
        found = {incident for point in points for incident in self._at(*point)}
        return found or set(self._heirs(*points[0], _SURE) if points else ())

    def holds(self, anchor: str) -> bool:
        """Whether there is an alert or a stand-in at the very point."""
        return bool((point := _parse(anchor)) and self._at(*point))

    def find(self, anchor: str) -> int | None:
        """The incident that a link's anchor leads to.

        As `follow`, but a link may also lead to a likely heir, where a state must not.
        """
        if not (point := _parse(anchor)):
            return None
        return next(iter(self._at(*point) or self._heirs(*point, _LIKELY)), None)

    def point(self, anchor: str) -> tuple[SeriesKey, int] | None:
        """The series and the time that an anchor names, if there is such a series."""
        return self._point(*parsed) if (parsed := _parse(anchor)) else None

    def _point(self, local: int, checksum: int) -> tuple[SeriesKey, int] | None:
        if (key := self._series_by_checksum().get(checksum)) is None:
            return None
        return key, self._alerts.outlines[key.observable].clock.parse(_WALL.text(local))

    def _at(self, local: int, checksum: int) -> list[int]:
        if self._names and (key := self._series_by_checksum().get(checksum)):
            checksum = self._checksums_of(key)[0]
        alerts = self._between(local, local)
        return self._grouping.of_alert[alerts[self._checksums[alerts] == checksum]].tolist()

    def _heirs(self, local: int, checksum: int, least: int) -> list[int]:
        """The incident, if any, that an alert which has gone would be part of."""
        if (point := self._point(local, checksum)) is None:
            return []
        key, fault = point[0], self._claimant(*point)
        if fault != NO_FAULT and fault in self._grouping.fault:
            return np.flatnonzero(self._grouping.fault == fault).tolist()
        alerts, outline = self._alerts, self._alerts.outlines[key.observable]
        path = outline.path(key.frame, key.series)
        first, last = outline.around(local, alerts.settings.reach(outline.clock))
        near = self._between(first - DAY, last + outline.covers)
        near = near[self._local[near] + alerts.covers[near] >= first]
        near = near[np.argsort(abs(self._local[near] - local), kind="stable")]
        if len(own := near[alerts.place[near] == self._places.get(path, -1)]):
            return [int(self._grouping.of_alert[own[0]])]
        if outline.clock.daily:
            near = near[self._local[near] // DAY == local // DAY]
        _, one_each = np.unique(alerts.place[near], return_index=True)
        near = near[np.sort(one_each)]
        kinship = [self._kinship(path, alert, len(outline.times)) for alert in near]
        if max(kinship, default=0) < least:
            return []
        return [int(self._grouping.of_alert[near[np.argmax(kinship)]])]

    def _kinship(self, path: Path, alert: int, rows: int) -> int:
        other = self._alerts.paths[self._alerts.place[alert]]
        if (group := self._grouping.surged_with[alert]) != NONE:
            surging = self._alerts.paths[group]
            if shared_levels(path, surging) == min(len(path), len(surging)):
                return _SURE
        shared = shared_levels(path, other)
        if shared == len(other):
            return _LIKELY
        in_group = self._alerts_in_group[self._places[path[:shared]]]
        is_related = shared or not path
        return _LIKELY if is_related and in_group <= RARE * rows else 0

    def _between(self, first: int, last: int) -> Ints:
        order, local = self._by_time
        return order[local.searchsorted(first) : local.searchsorted(last, "right")]

    @cached_property
    def _places(self) -> dict[Path, int]:
        return {path: number for number, path in enumerate(self._alerts.paths)}

    @cached_property
    def _alerts_in_group(self) -> Ints:
        return np.bincount(self._alerts.group.ravel())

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
        checksums = [self._checksums_of(key)[0] for key in self._alerts.keys]
        return np.array(checksums, dtype=np.int64)[self._alerts.key]

    def _checksums_of(self, key: SeriesKey) -> list[int]:
        names = self._names.get(key.observable, [key.observable])
        return [zlib.crc32("\0".join((name, key.frame, key.series)).encode()) for name in names]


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
