"""Turns the pulse detectors' verdicts into one: `vote`, or `logic_or`, which is a vote of one."""

import math

import numpy as np

from engine.core.arrays import Ints
from engine.detect.kernel import kernel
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


@kernel
def _vote(scores: Scores, needed: Ints, quorum: int) -> Verdicts:
    points = scores.shape[1]
    ups, downs = np.zeros(points, np.int8), np.zeros(points, np.int8)
    deciders = np.zeros(points, np.int8)
    for score in scores:
        for i in range(points):
            ups[i] += score[i] > 1
            downs[i] += score[i] < -1
            deciders[i] += not np.isnan(score[i])
    verdict = np.full(points, NORMAL, np.int8)
    for i in range(points):
        if deciders[i] < quorum:
            verdict[i] = UNDECIDED
        elif max(ups[i], downs[i]) >= needed[deciders[i]]:
            lead = float(ups[i] - downs[i])
            if lead == 0:  # the strongest score breaks a tie
                for score in scores:
                    lead = score[i] if abs(score[i]) > abs(lead) else lead
            verdict[i] = UP if lead > 0 else DOWN
    return verdict


def assemble(readings: Readings, settings: PulseSettings) -> Verdicts:
    """One verdict per point. The SVM starts from the vote, so `svm` gives the vote here."""
    return _vote(readings.scores, votes_needed(settings), settings.deciders_needed)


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
