"""What a kind of source declares."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Generic, TypeVar

from engine.ingest.points import Points
from engine.ingest.reader import Reader
from engine.ingest.request import Request
from engine.ingest.settings import ReadingSettings

Keys = TypeVar("Keys", bound=ReadingSettings)


@dataclass(frozen=True)
class SourceKind(Generic[Keys]):
    """A kind of source. The settings, their docs, `add`, `update` and the Data page follow it."""

    noun: str  # as in "A source is files or a SQL table."
    settings: type[Keys]
    recognised_by: tuple[str, ...]  # a source is of this kind if it sets any of these keys
    describe: Callable[[Keys], str]  # for pages, and so with no user name or password
    read: Callable[[Keys, Request, Reader], Iterator[Points]]
    resumes_despite: tuple[str, ...] = ()  # a change of any other key has all rows read again
    reads_strays_again: bool = False  # its cursor stops short of stray rows, so none need be held
    dots_make_levels: bool = True  # in a key of one column, as in GW1.MEMBERA but not 10.0.0.1

    def recognises(self, source: ReadingSettings) -> bool:
        return any(getattr(source, key) not in (None, "", ()) for key in self.recognised_by)
