"""What was learnt about one observable, and how it changes the detectors' judgement."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from engine.core.arrays import Bools, Floats
from engine.detect.alerting.evidence import STRONGEST, Evidence, Judgement
from engine.detect.learning.points import (
    Candidates,
    Head,
    basis_verdict,
    doubtful_points,
    features_of,
)
from engine.detect.learning.svm import UNTAUGHT, Svm
from engine.detect.pulse import PulseSettings
from engine.detect.pulse.assemblers import DOWN, NORMAL, UP

_NOTICEABLE = 0.05


def on_basis(pulse: PulseSettings, assembler: str) -> PulseSettings:
    return pulse.model_copy(update={"assembler": assembler})


@dataclass(frozen=True)
class Model:
    basis: PulseSettings  # with the assembler that it imitates
    svms: tuple[Svm, ...] = (UNTAUGHT, UNTAUGHT)  # by head
    dismissed: dict[tuple[str, str], list[int]] = field(default_factory=dict)  # times, by series

    def to_json(self) -> dict[str, Any]:
        return {
            "basis": self.basis.assembler,
            "svms": [svm.to_json() for svm in self.svms],
            "dismissed": [[*key, times] for key, times in self.dismissed.items()],
        }

    @classmethod
    def from_json(cls, document: dict[str, Any], pulse: PulseSettings) -> "Model":
        return cls(
            on_basis(pulse, document["basis"]),
            tuple(map(Svm.from_json, document["svms"])),
            {(frame, series): times for frame, series, times in document["dismissed"]},
        )

    def margins(self, points: Candidates) -> Floats:
        """By point and head: positive where it says yes, NaN where it leaves the decision be."""
        margins, features = points.margins.copy(), features_of(self.basis)
        for head in Head:
            asked = ~np.isnan(margins[:, head])
            margins[asked, head] += self.svms[head].shift(points[asked], head, features)
        return margins

    def judge(self, evidence: Evidence) -> Judgement:
        points = doubtful_points(evidence, self.basis)
        margins = self.margins(points)
        # A point labelled normal stays as it was found, to carry its label. If its alert were
        # taken away, the next point of the same episode would raise it again.
        dismissed = self._is_dismissed(points)
        margins[dismissed] = np.maximum(margins, points.margins)[dismissed]

        pulse, urgency = (
            basis_verdict(evidence, self.basis).copy(),
            evidence.judgement.urgency.copy(),
        )
        at, is_pulse = points.position, margins[:, Head.PULSE] > 0
        turned = is_pulse != (points.margins[:, Head.PULSE] > 0)
        pulse[at[turned]] = np.where(is_pulse, np.where(points.up, UP, DOWN), NORMAL)[turned]

        margin = deciding_margin(margins, evidence.selective)
        untaught = deciding_margin(points.margins, evidence.selective)
        moved = np.minimum(urgency[at] * np.exp(margin - untaught), STRONGEST)
        on_its_side = (moved > 1) == (margin > 0)
        learnt = np.where(on_its_side, moved, np.exp(np.minimum(margin, np.log(STRONGEST))))
        urgency[at] = np.where(np.isnan(margin), urgency[at], learnt)
        return Judgement(pulse, urgency)

    def sentence(self, evidence: Evidence, point: int) -> str | None:
        points = doubtful_points(evidence, self.basis, np.array([point]))
        if not len(points) or self._is_dismissed(points)[0]:
            return None
        margins = self.margins(points)
        before, after = points.margins[0] > 0, margins[0] > 0
        turns = [
            f"{'is' if after[head] else 'is not'} {what}"
            for head, what in ((Head.PULSE, "a pulse"), (Head.ALERT, "worth an alert"))
            if before[head] != after[head]
        ]
        if turns:
            return f"From the labels, the model has learnt that this {' and '.join(turns)}."
        (shift,) = deciding_margin(margins - points.margins, evidence.selective)
        if abs(shift) > _NOTICEABLE:
            return f"From the labels, the model rates this at {np.exp(shift):.0%} of its strength."
        return None

    def _is_dismissed(self, points: Candidates) -> Bools:
        dismissed = np.zeros(len(points), dtype=bool)
        for owner, key in enumerate(zip(points.frames, points.series, strict=True)):
            if key in self.dismissed:
                own = np.flatnonzero(points.owner == owner)
                dismissed[own] = np.isin(points.time[own], self.dismissed[key])
        return dismissed


def deciding_margin(margins: Floats, selective: bool) -> Floats:
    """The margin that makes each point an alert. Where every anomaly is one, either head can."""
    return margins[:, Head.ALERT] if selective else np.fmax.reduce(margins, axis=1)
