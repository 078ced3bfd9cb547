"""The silences that are news even to a watch that has just started, because they go on."""

import numpy as np

from engine.core.results.outages import ARCHIVE_AGE
from engine.core.vocabulary import Direction, Kind
from engine.workflows.incidents.grouped import grouped
from engine.workflows.site.present import on_clock
from engine.workflows.site.snapshot import Snapshot


def lasting_silences(snapshot: Snapshot, at: float, severity: float) -> set[int]:
    """The incidents in which frames are silent, or at zero. After a week they have ended."""
    found = grouped(snapshot)
    alerts, standing = found.alerts, found.standing
    now = np.array([on_clock(snapshot, name, at) for name in alerts.observable.names], np.int64)
    is_silent = alerts.kind.among([Kind.GAP]) & np.isnan(alerts.value)
    is_silent |= alerts.direction.among([Direction.DOWN]) & (alerts.value == 0)
    is_recent = alerts.first_bad >= now[alerts.observable.codes] - ARCHIVE_AGE
    numbers = found.grouping.holding(is_silent & alerts.is_ongoing & is_recent)
    is_told = standing.is_ongoing & ~standing.is_minor & (standing.severity >= severity)
    return set(numbers[is_told[numbers]].tolist())
