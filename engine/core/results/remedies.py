"""A change of the settings that is offered after a false alarm."""

from dataclasses import dataclass
from enum import StrEnum


class RemedyKind(StrEnum):
    """Which setting a remedy changes."""

    CALENDAR = "calendar"
    NEW_NORMAL = "new_normal"
    KNOWN_EVENT = "known_event"
    RISES_ONLY = "rises_only"
    FALLS_ONLY = "falls_only"


@dataclass(frozen=True)
class Remedy:
    """A change of the settings that goes to the cause of what was dismissed."""

    kind: RemedyKind
    title: str  # short enough for a button
    why: str
