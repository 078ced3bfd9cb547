"""What the watch finds by the clock, where no row can tell of it."""

from dataclasses import dataclass
from typing import Final, Literal

from engine.core.time.clock import WEEK
from engine.core.vocabulary import SeriesKey

SILENCE: Final = "silence"
FAILURE: Final = "failure"
ByClock = Literal["", "silence", "failure"]

ARCHIVE_AGE = WEEK  # a source whose newest row is older is an archive


@dataclass(frozen=True)
class Outage:
    """A stretch in which a whole source was overdue or kept failing. Times are on its clock."""

    key: SeriesKey  # the series that stands for the source
    time: int  # when it could first be known; with the key, this names its incident
    after: int  # the source's newest row when it began
    newest: int  # the same, when it was last judged
    since: int
    until: int
    rows: int  # that were due meanwhile
    reason: str | None = None  # why the source failed
    is_ongoing: bool = True
