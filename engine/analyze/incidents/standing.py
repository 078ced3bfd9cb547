"""Where each incident stands: whether it is minor, how much it matters, and whether it goes on."""

from collections.abc import Sequence

import numpy as np

from engine.analyze.incidents import impact
from engine.analyze.incidents.claims import NO_FAULT
from engine.analyze.incidents.faults import Fault
from engine.analyze.incidents.grouping import Grouping
from engine.core.vocabulary import Kind

_SENT = 60  # a passing or gradual alert below this severity makes no incident above it
_LASTING = 3  # rows


class Standing:
    """Each array has an entry for every incident of a grouping."""

    def __init__(self, grouping: Grouping, faults: Sequence[Fault]) -> None:
        alerts, number = grouping.alerts, grouping.of_alert
        self.impact = impact.of_groups(alerts, number, len(grouping))
        self.is_ongoing = grouping.worst(alerts.is_ongoing)
        self.is_minor = ~grouping.worst(grouping.opens)
        has_fault = grouping.fault != NO_FAULT
        for incident in np.flatnonzero(has_fault):
            fault = faults[grouping.fault[incident]]
            self.impact[incident] = impact.of_fault(fault, alerts.outlines)
            self.is_ongoing[incident] = fault.is_ongoing

        is_lasting = alerts.kind.among([Kind.PULSE]) & (alerts.rows >= _LASTING)
        is_firm = has_fault | grouping.worst((alerts.severity >= _SENT) | is_lasting)
        severity = np.minimum(impact.severity_of(self.impact), np.where(is_firm, 100, _SENT - 1))
        # A limit has the severity that was declared, and more only for what else happened.
        is_limit = alerts.kind.among([Kind.LIMIT])
        declared = grouping.worst(alerts.severity * is_limit)
        self.severity = np.maximum(severity * grouping.worst(~is_limit), declared)
        self.is_ongoing |= grouping.worst(alerts.is_ongoing & is_limit)
