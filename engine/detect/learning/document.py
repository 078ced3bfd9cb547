"""A version of a model as the catalog holds it: the step from an earlier version, as JSON."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from engine.detect.learning.examples import Example
from engine.detect.learning.model import Step


class Seen(NamedTuple):
    """What a model knows of one lesson: an action, or a row of a file."""

    signature: int  # a checksum of those of its labels that stood
    informative: int  # how many of them spoke of a case
    waits_for: int = 0  # the action that must be confirmed before it is learnt, if any

    @property
    def checksum(self) -> int:
        return self.signature * (2 if self.waits_for else 1)


@dataclass(frozen=True)
class ModelDocument:
    basis: str  # the assembler that flags its pulses
    labels: int  # how many stood when it was made
    held: bool = False  # rolled back to, so that clicks do not change it
    is_model: bool = True  # false after a roll-back to no model
    stamp: str = ""  # of the detection that its margins come from; empty in a release 1 model
    root: int | None = None  # the ids of the fresh fit and of the version that it goes on from
    parent: int | None = None
    step: Step = field(default_factory=Step)
    seen: Mapping[int, Seen | None] = field(default_factory=dict)  # by lesson; None forgets one
    former_weights: tuple[Mapping[str, float], ...] = ()  # of a release 1 model, by decision

    def to_json(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in _PLAIN} | {
            "added": [[number, *one] for number, one in self.step.added.items()],
            "dropped": list(self.step.dropped),
            "alphas": list(self.step.alphas.items()),
            "seen": list(self.seen.items()),
        }

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "ModelDocument":
        if "stamp" not in stored:
            weights = tuple(svm["weights"] for svm in (stored["model"] or {"svms": ()})["svms"])
            told = (stored[name] for name in _PLAIN[:3])
            return cls(*told, is_model=bool(weights), former_weights=weights)  # type: ignore[misc]
        added = {number: Example(*fields) for number, *fields in stored["added"]}
        return cls(
            **{name: stored[name] for name in _PLAIN},
            step=Step(added, stored["dropped"], dict(stored["alphas"])),
            seen={action: seen and Seen(*seen) for action, seen in stored["seen"]},
        )


_PLAIN = ("basis", "labels", "held", "is_model", "stamp", "root", "parent")
