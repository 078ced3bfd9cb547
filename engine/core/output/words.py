"""Small pieces of English for messages."""

from engine.core.arrays import Ints

NO_SERIES = "No series fits the observable, frame and series filters. Widen or clear them."

_PLURALS = {"anomaly": "anomalies", "series": "series"}


def count(number: int, noun: str, plural: str | None = None) -> str:
    """A number with its noun: `count(1200, "point")` is "1,200 points"."""
    if number == 1:
        return f"1 {noun}"
    return f"{number:,} {plural or _PLURALS.get(noun, noun + 's')}"


def too_short_note(observable: str, lengths: Ints, needed: int) -> list[str]:
    if not (short := int((lengths < needed).sum())):
        return []
    return [
        f"{observable}: {short:,} of {count(len(lengths), 'series')} "
        f"{'is' if short == 1 else 'are'} too short to judge; {needed} points are needed."
    ]
