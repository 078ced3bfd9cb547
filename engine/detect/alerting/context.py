"""What detection knows of an observable beyond its numbers."""

from dataclasses import dataclass
from typing import Protocol

from engine.detect.alerting.evidence import Evidence, Judgement
from engine.detect.timetable import Timetable


class Judge(Protocol):
    """What was learnt from labels. It is asked from several threads at once."""

    def judge(self, evidence: Evidence) -> Judgement:
        """Takes the place of `evidence.judgement`."""

    def sentence(self, evidence: Evidence, point: int) -> str | None:
        """What it made of one point, for the explanation."""


@dataclass(frozen=True)
class Context(Timetable):
    """An observable's timetable, and the model that it has learnt, if any."""

    model: Judge | None = None
