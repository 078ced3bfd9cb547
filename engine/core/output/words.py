"""Small pieces of English for messages."""

import shlex

from engine.core.arrays import Ints

NO_SERIES = "No series fits the observable, frame and series filters. Widen or clear them."

_PLURALS = {"anomaly": "anomalies", "series": "series"}
ABSURD_RATIO = 1000  # beyond this the base was next to nothing


def count(number: int, noun: str, plural: str | None = None) -> str:
    """A number with its noun: `count(1200, "point")` is "1,200 points"."""
    if number == 1:
        return f"1 {noun}"
    return f"{number:,} {plural or _PLURALS.get(noun, noun + 's')}"


def against(value: float, base: float) -> str:
    """Such as " (40% less)" or " (3.5 times as much)". Empty where a ratio would say nothing."""
    if base <= 0 or not 0 < value <= ABSURD_RATIO * base or abs(value / base - 1) < 0.005:
        return ""
    if value >= 3 * base:
        return f" ({value / base:,.{int(value < 10 * base)}f} times as much)"
    return f" ({abs(value / base - 1):.0%} {'more' if value > base else 'less'})"


def too_short_note(observable: str, lengths: Ints, needed: int) -> list[str]:
    if not (short := int((lengths < needed).sum())):
        return []
    return [
        f"{observable}: {short:,} of {count(len(lengths), 'series')} "
        f"{'is' if short == 1 else 'are'} too short to judge; {needed} points are needed."
    ]


def stranded_note(name: str) -> str:
    word = shlex.quote(name)
    return (
        f"{name!r} has stored data but is not in the settings. If it was renamed there, "
        f"`tapewatch rename {word} NEW` brings its rows, labels and notes along. "
        f"`tapewatch remove {word}` drops its rows."
    )
