"""Errors that are shown to people as one sentence: the cause, then the remedy."""

from collections.abc import Iterable
from difflib import get_close_matches


class TapewatchError(Exception):
    """Something went wrong that the message fully explains. Commands exit with 1."""


class InputError(TapewatchError, ValueError):
    """A mistake that the user can mend: a file, an option, a setting. Commands exit with 2."""


class TooManyAttempts(InputError):
    """Signing in is paused after repeated failures."""


class SourceError(TapewatchError):
    """A source could not be reached, or broke off. Trying again may work."""


class StoreError(TapewatchError):
    """The workspace's own files or catalog could not be read or written."""


class Busy(StoreError):
    """Another run holds the workspace."""


def suggest(wrong: str, choices: Iterable[str], most: int = 8) -> str:
    """The remedy for an unknown name: the nearest valid one, or else the first few."""
    names = list(choices)
    by_lower_case = {name.lower(): name for name in names}
    if nearest := get_close_matches(wrong.lower(), by_lower_case, n=1):
        return f"Did you mean {by_lower_case[nearest[0]]!r}?"
    if not names:
        return "There are none yet."
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return f"Choose from {', '.join(map(repr, names[:most]))}{more}."
