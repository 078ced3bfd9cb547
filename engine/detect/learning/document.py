"""What learning keeps in the catalog as JSON: a model's versions, and what a label saw."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from engine.detect.learning.imitation import Imitation
from engine.detect.learning.model import Model
from engine.detect.pulse import PulseSettings


class LabelEvidence(NamedTuple):
    """What the detectors saw at a labelled point."""

    stamp: str  # of the settings that they had
    point: list[Any] | None  # a row of `Candidates.to_json`; None if nothing was in doubt there


@dataclass(frozen=True)
class Start:
    """What a model starts from: its imitation of the untaught decisions."""

    stamp: str  # of the settings that it was made with
    frames: int  # as asked for; 0 leaves the number open
    heads: tuple[Imitation, ...]

    def to_json(self) -> dict[str, Any]:
        heads = [head.to_json() for head in self.heads]
        return {"stamp": self.stamp, "frames": self.frames, "heads": heads}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Start":
        heads = tuple(map(Imitation.from_json, stored["heads"]))
        return cls(stored["stamp"], stored["frames"], heads)


@dataclass(frozen=True)
class ModelDocument:
    basis: str  # the assembler that it imitates
    model: Model | None  # None after a roll-back to no model
    labels: int  # how many stood when it was fitted
    held: bool  # rolled back to, so that clicks do not refit it
    start_id: str | None
    results: int  # the version of the detectors' results that it was fitted to
    start: Start | None = None  # large, and so only in the first version that has this start

    def to_json(self) -> dict[str, Any]:
        stored = {
            "basis": self.basis,
            "model": self.model and self.model.to_json(),
            "labels": self.labels,
            "held": self.held,
            "start_id": self.start_id,
            "results": self.results,
        }
        return stored | {"start": self.start.to_json()} if self.start else stored

    @classmethod
    def from_json(cls, stored: dict[str, Any], pulse: PulseSettings) -> "ModelDocument":
        return cls(
            stored["basis"],
            Model.from_json(stored["model"], pulse) if stored["model"] else None,
            stored["labels"],
            stored["held"],
            stored["start_id"],
            stored.get("results", 1),
            Start.from_json(stored["start"]) if "start" in stored else None,
        )
