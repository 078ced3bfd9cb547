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
from engine.core.vocabulary import Direction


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
        alerts, by_series = self._grouping.alerts, dict[tuple[int, int], str]()
        for number in numbers[self._keys[numbers] == ""].tolist():
            if (fault := self._grouping.fault[number]) != NO_FAULT:
                main = self._faults[fault].main
                direction = Direction.UP if main.side > 0 else Direction.DOWN
                key = _key(main.key.observable, main.place, main.key.series, direction)
            elif self._is_of_one_frame[number]:  # most are, and many share their series
                worst = self._worst[number]
                series = alerts.key[worst], alerts.direction.codes[worst]
                key = by_series[series] = by_series.get(series) or self._of_alerts(number)
            else:
                key = self._of_alerts(number)
            self._keys[number] = key
        return self._keys[numbers]

    def _of_alerts(self, number: int) -> str:
        alerts, worst = self._grouping.alerts, self._worst[number]
        series, direction = alerts.keys[alerts.key[worst]].series, alerts.direction[worst]
        name, place = self._describer.place_of(number)
        if not self._is_of_one_frame[number]:
            outline, rows = alerts.outlines[name], self._grouping.members(number)
            frames = sorted(set(alerts.frame[rows[alerts.observable[rows] == name]]))
            moved = outline.numbers_of(frames)
            # Where no scope holds them all, it names whichever was worst that time.
            if not outline.dimensions.within(place)[moved].all():
                return _key(name, frames, series, direction)
        return _key(name, place, series, direction)


def _key(observable: str, where: Sequence[str | None], series: str, direction: object) -> str:
    words = json.dumps([observable, list(where), series, str(direction)])
    return hashlib.blake2s(words.encode(), digest_size=6).hexdigest()
