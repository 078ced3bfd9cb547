"""What labelling and learning report back."""

from collections.abc import Iterable
from dataclasses import dataclass

import pandas as pd

from engine.core.output.words import count
from engine.core.vocabulary import SeriesKey


class Undone(list[SeriesKey]):
    """The series whose labels an undo took back. `sentence` names what was undone."""

    def __init__(self, keys: Iterable[SeriesKey] = (), sentence: str = "") -> None:
        super().__init__(keys)
        self.sentence = sentence


@dataclass(frozen=True)
class LabelImport:
    """What the import of a label file saved, and what it could not."""

    action: int | None  # None if the file held nothing new
    saved: int
    observables: tuple[str, ...]
    unmatched: tuple[str, ...]  # a sentence for each row that fits no point, with its line
    notes: tuple[str, ...]

    def __str__(self) -> str:
        left = f"; {count(len(self.unmatched), 'row')} matched no point" if self.unmatched else ""
        return f"Saved {count(self.saved, 'label')}{left}."


@dataclass(frozen=True)
class Training:
    """How many labels a model has learnt from."""

    observable: str
    labels: int
    informative: int  # those at which a decision was in any doubt
    unmatched: tuple[str, ...] = ()

    def __str__(self) -> str:
        if not self.labels:
            return f"The model of {self.observable} has learnt no label yet, so it changes nothing."
        idle = self.labels - self.informative
        return f"The model of {self.observable} has learnt from {count(self.labels, 'label')}" + (
            f"; {idle:,} of them had no effect beyond the point itself." if idle else "."
        )


@dataclass(frozen=True)
class Lesson:
    """What a model made of the latest labels, beyond their own points."""

    observable: str
    action: int | None  # the one that it learnt from; None after an undo
    quieted: int  # flags, alerts and incidents
    raised: int
    waiting: bool  # if so, nothing has changed yet, and the counts are what `confirm` would do
    sentence: str


@dataclass(frozen=True)
class HeldOut:
    """How well a model does on labels that it was not fitted to."""

    labels: int
    table: pd.DataFrame  # method, precision and recall; empty while the labels are too few
    sentence: str


@dataclass(frozen=True)
class Change:
    """What differs between the model in use and another, at points that have no label."""

    flags_added: int
    flags_removed: int
    alerts_added: int
    alerts_removed: int
    examples: pd.DataFrame  # change, frame, series, time, kind, value and severity of the worst
    sentence: str
