"""Turns the pulse detectors' verdicts into one: `vote`, or `logic_or`, which is a vote of one."""

import math

import numpy as np

from engine.core.arrays import Ints
from engine.detect.kernel import in_place, step
from engine.detect.pulse import PulseSettings, Readings
from engine.detect.pulse.detector import Scores
from engine.detect.pulse.readings import DOWN, NORMAL, UNDECIDED, UP, Verdicts

__all__ = ["DOWN", "NORMAL", "UNDECIDED", "UP", "assemble", "assembly_sentence", "votes_needed"]


def votes_needed(settings: PulseSettings) -> Ints:
    """By the number of deciding detectors, how many must agree."""
    threshold = 1 if settings.assembler == "logic_or" else settings.vote_threshold
    deciders = range(len(settings.detectors) + 1)
    if isinstance(threshold, int):
        return np.full(len(deciders), threshold)
    # A share of 1.0 means all of them, since there cannot be more.
    return np.array([min(math.floor(threshold * n + 1e-9) + 1, max(n, 1)) for n in deciders])


@step
def _strongest(scores: Scores, point: int) -> float:
    strongest = 0.0
    for detector in range(len(scores)):
        if abs(scores[detector, point]) > abs(strongest):
            strongest = scores[detector, point]
    return strongest


@in_place
def _vote(verdict: Verdicts, tallies: Verdicts, scores: Scores, needed: Ints, quorum: int) -> None:
    ups, downs, deciders = tallies[0], tallies[1], tallies[2]
    for detector in range(len(scores)):
        score = scores[detector]
        for i in range(len(verdict)):
            ups[i] += score[i] > 1
            downs[i] += score[i] < -1
            deciders[i] += not np.isnan(score[i])
    for i in range(len(verdict)):
        if deciders[i] < quorum:
            verdict[i] = UNDECIDED
        elif max(ups[i], downs[i]) >= needed[deciders[i]]:
            lead = _strongest(scores, i) if ups[i] == downs[i] else ups[i] - downs[i]
            verdict[i] = UP if lead > 0 else DOWN


def assemble(readings: Readings, settings: PulseSettings) -> Verdicts:
    """One verdict per point. The SVM works on what was flagged, so `svm` gives the vote here."""
    points = len(readings.batch.value)
    verdict, tallies = np.full(points, NORMAL, np.int8), np.zeros((3, points), np.int8)
    _vote(verdict, tallies, readings.scores, votes_needed(settings), settings.deciders_needed)
    return verdict


def assembly_sentence(readings: Readings, row: int, settings: PulseSettings) -> str:
    verdicts = readings.verdicts(np.array([row]))
    deciders = int((verdicts != UNDECIDED).sum())
    if deciders < settings.deciders_needed:
        return (
            f"{deciders} of {len(verdicts)} detectors could decide here; "
            f"a verdict needs {settings.deciders_needed}."
        )
    ups, downs = int((verdicts == UP).sum()), int((verdicts == DOWN).sum())
    if not ups + downs:
        return f"None of {deciders} deciding detectors flagged it."
    return (
        f"{max(ups, downs)} of {deciders} deciding detectors voted "
        f"{'up' if ups >= downs else 'down'}; a pulse needs {votes_needed(settings)[deciders]}."
    )
