"""What detection knows of an observable beyond its numbers."""

from dataclasses import dataclass

from engine.detect.timetable import Timetable


@dataclass(frozen=True)
class Context(Timetable):
    """An observable's timetable, and whether its model needs the vote's near misses as rows."""

    near_misses: bool = False
