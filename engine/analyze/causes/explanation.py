"""The answer to "why": scopes with their values, and notes on how to read them."""

from typing import NamedTuple

import numpy as np

from engine.analyze.causes.comparison import SpanAgainstPast
from engine.analyze.causes.groupings import groupings_of
from engine.analyze.causes.measures import Combined
from engine.analyze.causes.moves import moves_of
from engine.analyze.causes.search import Candidate, search
from engine.core.arrays import Bools
from engine.core.dimensions import Dimensions


class Cause(NamedTuple):
    """A row of the answer."""

    scope: str  # empty for the whole observable
    frames: int
    value: float
    expected: float
    share: float


def explain(comparison: SpanAgainstPast, dimensions: Dimensions) -> tuple[list[Cause], list[str]]:
    """The separate causes, then the runner-ups and the whole; and notes on which are which."""
    groupings, moves = groupings_of(dimensions), moves_of(comparison)
    found = search(moves, groupings)

    def inside(candidate: Candidate | None) -> Bools:
        return candidate.inside if candidate else comparison.has_rows

    def text(candidate: Candidate | None) -> str:
        return dimensions.text(candidate.place(dimensions)) if candidate else ""

    listed, silent = [*found.causes, *found.runners_up], []
    if comparison.combined is not Combined.SUM:
        stopped = search(moves_of(comparison.traffic()), groupings).causes
        silent = [one for one in stopped if not comparison.span_exposure[inside(one)].any()]
        # A silence takes its place by impact: it is a move of all its traffic.
        moved = comparison.span_exposure * (moves.factor - 1)
        lost = comparison.earlier_exposure.mean(axis=1) * comparison.span_rows
        for one in reversed(silent):
            leads = lost[inside(one)].sum() >= abs(moved[inside(listed[0])].sum())
            listed.insert(0 if leads else max(len(found.causes), 1), one)

    causes = _causes({text(one): inside(one) for one in listed}, comparison)
    return causes, _notes(list(map(text, found.causes)), list(map(text, silent)))


def _causes(scopes: dict[str, Bools], comparison: SpanAgainstPast) -> list[Cause]:
    """The figures of these scopes, each of which comes with its frames."""
    expected = comparison.usual() * comparison.span_exposure
    moves = {scope: abs((comparison.span - expected)[own].sum()) for scope, own in scopes.items()}
    # Where moves cancel out, the whole's is too small to measure the others by.
    largest = max(moves.values())
    causes = []
    for scope, own in scopes.items():
        frames = int(np.count_nonzero(own & comparison.has_rows))
        if exposure := comparison.span_exposure[own].sum():
            divisor = comparison.span_rows if comparison.combined is Combined.SUM else exposure
            value, usual = comparison.span[own].sum() / divisor, expected[own].sum() / divisor
            share = moves[scope] / (largest or 1) if scope else 1
        else:
            usual = comparison.earlier[own].sum() / comparison.earlier_exposure[own].sum()
            value = share = np.nan
        causes.append(Cause(scope, frames, float(value), float(usual), float(share)))
    return causes


def _notes(causes: list[str], silent: list[str]) -> list[str]:
    def named(scopes: list[str]) -> str:
        return "; ".join(scope or "the whole observable" for scope in scopes)

    notes = [f"Silent throughout the span: {named(silent)}."] if silent else []
    if len(causes) > 1:
        notes.append(f"There are {len(causes)} separate causes: {named(causes)}.")
    elif causes:
        notes.append(f"One cause stands out: {named(causes)}.")
    elif not silent:
        notes.append("Nothing moved far beyond the swings of the earlier rows. These come nearest.")
    return notes
