"""Finds repeats: incidents in which the same series of the same scope went the same way."""

import hashlib
import json
from collections.abc import Sequence

import numpy as np

from engine.analyze.incidents.claims import NO_FAULT
from engine.analyze.incidents.describing import Describer
from engine.analyze.incidents.faults import Fault
from engine.analyze.incidents.grouping import Grouping
from engine.core.arrays import Ints
from engine.core.vocabulary import Direction, Kind


class Courses:
    """An incident's course is its observable, scope, main series and direction, as a short key.

    Each is worked out when it is first asked for.
    """

    def __init__(self, grouping: Grouping, describer: Describer, faults: Sequence[Fault]) -> None:
        self._grouping, self._describer, self._faults = grouping, describer, faults
        alerts, lead = grouping.alerts, grouping.lead[grouping.of_alert]
        is_leads = alerts.observable.codes == alerts.observable.codes[lead]
        order = np.lexsort((-alerts.severity, ~is_leads, grouping.of_alert))
        self._worst = order[grouping.of_alert[order].searchsorted(np.arange(len(grouping)))]
        is_elsewhere = (alerts.frame.codes != alerts.frame.codes[lead]) | (alerts.crowd > 0)
        self._is_of_one_frame = ~grouping.worst(is_elsewhere & is_leads)
        self._keys = np.full(len(grouping), "", dtype=object)

    def of(self, numbers: Ints) -> np.ndarray:
        for number in numbers[self._keys[numbers] == ""].tolist():
            self._keys[number] = self._course(number)
        return self._keys[numbers]

    def _course(self, number: int) -> str:
        if (fault := self._grouping.fault[number]) != NO_FAULT:
            main = self._faults[fault].main
            direction = Direction.UP if main.side > 0 else Direction.DOWN
            return _key(main.key.observable, main.place, main.key.series, direction)
        alerts, worst = self._grouping.alerts, self._worst[number]
        name, frame, series = alerts.keys[alerts.key[worst]]
        dimensions = alerts.outlines[name].dimensions
        is_plain = self._is_of_one_frame[number] and len(dimensions.frames) > 1  # as most are
        where = dimensions.place_of(frame) if is_plain else self._where(number)
        is_silence = alerts.kind[worst] == Kind.GAP  # a halt is no repeat of a fall
        return _key(name, where, series, "silent" if is_silence else alerts.direction[worst])

    def _where(self, number: int) -> Sequence[str | None]:
        """Its scope, or its frames if they spread beyond: that scope is only the worst one's."""
        alerts, rows = self._grouping.alerts, self._grouping.members(number)
        name, place = self._describer.place_of(number)
        outline = alerts.outlines[name]
        frames = sorted(set(alerts.frame[rows[alerts.observable[rows] == name]]))
        holds_all = outline.dimensions.within(place)[outline.numbers_of(frames)].all()
        return place if holds_all else frames


def _key(observable: str, where: Sequence[str | None], series: str, direction: object) -> str:
    words = json.dumps([observable, list(where), series, str(direction)])
    return hashlib.blake2s(words.encode(), digest_size=6).hexdigest()
