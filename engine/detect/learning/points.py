"""The points about which a decision is in any doubt, as the SVMs see them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Any

import numpy as np

from engine.core.arrays import Bools, Floats, Ints
from engine.detect.alerting.evidence import Evidence
from engine.detect.alerting.signals.registry import SIGNALS
from engine.detect.pulse import DETECTORS, PulseSettings
from engine.detect.pulse.assemblers import UNDECIDED, assemble, votes_needed
from engine.detect.pulse.detector import Scores
from engine.detect.pulse.readings import Verdicts

PULSE_FLOOR, ALERT_FLOOR = 0.75, 0.5  # shares of the limit; what is fainter cannot be raised
_FAINTEST, _STRONGEST = 0.2, 99.0
_LEAST_MARGIN = 0.001
_DECIMALS = 3
_USUAL_PEAK = 2.2  # usual misses. Stored models have weights for a miss in this unit
SIGNAL_NAMES = tuple(signal.name for signal in SIGNALS)
_SIGNAL_NUMBERS = np.array([signal.number for signal in SIGNALS])


class Head(IntEnum):
    """The two decisions that are learnt."""

    PULSE = 0
    ALERT = 1


@dataclass(frozen=True)
class Feature:
    name: str
    title: str
    scale: float = 0.0  # how readily its weight moves; for a detector, `LearningRates` says


def features_of(pulse: PulseSettings) -> list[Feature]:
    """The columns of `Candidates.features`."""
    detectors = [DETECTORS[name] for name in pulse.detectors]
    return [
        *(Feature(each.name, each.title) for each in detectors),
        *(Feature(f"{each.name}.abstains", f"{each.title} abstains", 0.1) for each in detectors),
        *(Feature(name, f"{name.capitalize()} signal", 0.25) for name in SIGNAL_NAMES),
        *(
            Feature(f"{name}.leads", f"{name.capitalize()} signal leads", 0.25)
            for name in SIGNAL_NAMES
        ),
        Feature("surprise", "Miss, against the usual noise", 0.15),
        Feature("percentage", "Miss, as a share of the expected value", 0.5),
        Feature("lasting", "Miss of the point before", 0.35),
    ]


@dataclass(frozen=True)
class Candidates:
    frames: Sequence[str | None]  # by owner; None belongs to no frame
    series: Sequence[str]
    owner: Ints
    time: Ints
    position: Ints  # neighbours in a series have neighbouring positions
    margins: Floats  # by point and head: log(strength / limit) as judged untaught; NaN if no doubt
    up: Bools
    lead: Ints  # the number of the strongest signal
    features: Floats  # by point and feature
    value: Floats
    expected: Floats

    def __len__(self) -> int:
        return len(self.owner)

    def __getitem__(self, which: Ints | Bools) -> "Candidates":
        return replace(self, **{name: getattr(self, name)[which] for name in _COLUMNS})

    @classmethod
    def join(cls, parts: Sequence["Candidates"]) -> "Candidates":
        """One owner for each series, however many parts it is in."""
        owners: dict[tuple[str | None, str], int] = {}
        renumbered = []
        for part in parts:
            keys = zip(part.frames, part.series, strict=True)
            numbers = np.array([owners.setdefault(key, len(owners)) for key in keys], np.int64)
            renumbered.append(replace(part, owner=numbers[part.owner]))
        columns = {c: np.concatenate([getattr(part, c) for part in renumbered]) for c in _COLUMNS}
        return cls([frame for frame, _ in owners], [series for _, series in owners], **columns)

    def to_json(self) -> list[list[Any]]:
        """A row for each point, with the name of its series but not its frame or values."""
        margins = np.where(np.isnan(self.margins), None, self.margins)  # type: ignore[call-overload]
        columns = (self.time, self.position, margins, self.up, self.lead, self.features)
        names = [self.series[owner] for owner in self.owner]
        return list(map(list, zip(names, *(column.tolist() for column in columns), strict=True)))

    @classmethod
    def from_json(
        cls, rows: Sequence[list[Any]], frames: Sequence[str | None], width: int
    ) -> "Candidates":
        """`frames` has one entry for each row, and `width` is the number of features."""
        series, time, position, margins, up, lead, features = (
            list(zip(*rows, strict=True)) or [()] * 7
        )
        loose = cls(
            frames,
            series,
            np.arange(len(rows)),
            np.array(time, np.int64),
            np.array(position, np.int64),
            np.array(margins, np.float64).reshape(-1, len(Head)),
            np.array(up, bool),
            np.array(lead, np.int64),
            np.array(features, np.float64).reshape(-1, width),
            *np.full((2, len(rows)), np.nan),
        )
        return cls.join([loose])

    def episodes(self, apart: int) -> Ints:
        """Numbers the runs of points that are at most `apart` positions from each other."""
        order = np.lexsort((self.position, self.owner))
        opens = np.diff(self.owner[order], prepend=-1) != 0
        opens[1:] |= np.diff(self.position[order]) > apart
        number = np.empty(len(self), np.int64)
        number[order] = np.cumsum(opens) - 1
        return number


_COLUMNS = ("owner", "time", "position", "margins", "up", "lead", "features", "value", "expected")


def peaks(strength: Floats, episode: Ints) -> Ints:
    """The index of each episode's strongest point, in the order of the episodes."""
    order = np.lexsort((-strength, episode))
    return order[np.diff(episode[order], prepend=-1) != 0]


def basis_verdict(evidence: Evidence, basis: PulseSettings) -> Verdicts:
    """The evidence holds the vote, which is not the basis if that is `logic_or`."""
    if basis.assembler == "vote" or evidence.manual.readings is None:
        return evidence.manual.verdict
    vote = assemble(evidence.manual.readings, basis.model_copy(update={"assembler": "vote"}))
    set_aside = ~evidence.manual.takes_pulses | (vote != evidence.manual.verdict)
    return np.where(set_aside, np.int8(UNDECIDED), assemble(evidence.manual.readings, basis))


def doubtful_points(
    evidence: Evidence, basis: PulseSettings, among: Ints | None = None
) -> Candidates:
    """Their positions are those of the evidence's points."""
    verdict, urgency = basis_verdict(evidence, basis), evidence.judgement.urgency
    needed = votes_needed(basis)
    point = _worth_a_look(evidence, needed) if among is None else among
    scores = np.full((len(basis.detectors), len(point)), np.nan, np.float32)
    if evidence.manual.readings:
        scores = evidence.manual.readings.scores[:, point]
    signals = np.abs(evidence.signals[:, point])

    vote, voted = _vote_strength(scores, needed), np.abs(verdict[point]) == 1
    for_pulse = (np.abs(vote) > PULSE_FLOOR) & (verdict[point] != UNDECIDED)
    if evidence.selective:
        strength = urgency[point]
        for_alert = (strength > ALERT_FLOOR) | voted
    else:  # every pulse is an alert, so only the other kinds are left to the second decision
        strength = 1 + signals.max(axis=0)
        for_alert = signals.any(axis=0)
    passes = strength > 1 if evidence.selective else for_alert
    margins = np.column_stack(
        [_margin(np.abs(vote), voted, for_pulse), _margin(strength, passes, for_alert)]
    )
    keep = for_pulse | for_alert
    point, signals, lead = point[keep], signals[:, keep], signals[:, keep].argmax(axis=0)
    leading = evidence.signals[lead, point]
    return Candidates(
        evidence.batch.frames,
        evidence.batch.series,
        evidence.batch.owners_of(point),
        evidence.batch.time[point],
        point,
        margins[keep],
        np.where(for_pulse[keep], vote[keep], leading) > 0,
        _SIGNAL_NUMBERS[lead],
        _features(evidence, point, scores[:, keep], signals),
        evidence.batch.value[point],
        evidence.expected[point],
    )


def _worth_a_look(evidence: Evidence, needed: Ints) -> Ints:
    """A quick first cut, since this runs on every point."""
    near = evidence.judgement.urgency > ALERT_FLOOR
    if evidence.manual.readings:
        scores = evidence.manual.readings.scores
        close = (np.abs(scores) > PULSE_FLOOR).sum(axis=0, dtype=np.int8)
        near |= close >= needed[len(scores) - np.isnan(scores).sum(axis=0, dtype=np.int8)]
    return np.flatnonzero(near)


def _vote_strength(scores: Scores, needed: Ints) -> Scores:
    """The signed score of the last detector that a winning vote would need."""
    needs = needed[(~np.isnan(scores)).sum(axis=0)]
    ordered, column = np.sort(np.nan_to_num(scores), axis=0), np.arange(scores.shape[1])
    up, down = ordered[len(scores) - needs, column], ordered[needs - 1, column]
    return np.where(up >= -down, np.maximum(up, 0), np.minimum(down, 0))


def _margin(strength: Scores, passes: Bools, in_doubt: Bools) -> Floats:
    margin = np.log(np.clip(strength.astype(np.float64), _FAINTEST, _STRONGEST))
    size = np.maximum(np.abs(margin).round(_DECIMALS), _LEAST_MARGIN)
    return np.where(in_doubt, np.where(passes, size, -size), np.nan)


def _features(evidence: Evidence, point: Ints, scores: Scores, signals: Scores) -> Floats:
    """Logarithms throughout, so that a weight stretches a limit by a factor."""
    expected, size = evidence.expectation.expected[point], evidence.expectation.size[point]
    with np.errstate(divide="ignore", invalid="ignore"):
        share = np.abs((evidence.batch.value[point] - expected) / expected)
    surprise = np.abs(size) / _USUAL_PEAK
    before = evidence.expectation.size_before[point] * np.sign(size) / _USUAL_PEAK
    columns = [
        np.log1p(np.fmin(np.nan_to_num(np.abs(scores)), 20)),
        np.isnan(scores),
        np.log1p(np.minimum(signals, 10)),
        (signals == signals.max(axis=0)) & (signals > 0),
        np.log(np.clip(np.nan_to_num(surprise, nan=2), 0.5, 30)),
        np.log(np.clip(np.nan_to_num(share), 0.01, 10)),
        np.log(np.clip(np.nan_to_num(before), 1, 10)),
    ]
    return np.vstack(columns).T.round(_DECIMALS)
