"""One pass over a source: its rows, and what was learned on the way."""

import hashlib
from collections.abc import Callable, Collection, Iterator
from typing import Any

from engine.core.key_columns import KeyColumns
from engine.core.rows import Rows
from engine.ingest.derived import with_operands, with_ratios, with_totals
from engine.ingest.layout import Layout
from engine.ingest.notes import Notes
from engine.ingest.noticing import Proposal, notice_events
from engine.ingest.points import Points, limited, merged
from engine.ingest.settings import ReadingSettings
from engine.ingest.sieve import Past, Sieve
from engine.ingest.table import Table
from engine.ingest.transactions import Bucketer

Cursor = dict[str, Any]
_CURSOR_VERSION = 1
_LOOKS = 3  # tables in which events are looked for


class Reader:
    """What the readers of all kinds of source share, and fill in as they go."""

    def __init__(
        self,
        source: ReadingSettings,
        timezone: str | None,
        past: Past,
        resumes_despite: Collection[str] = (),
    ) -> None:
        self.source = source
        self._resumes_despite = set(resumes_despite)
        self.timezone = timezone
        self.layout = Layout()
        self.key = KeyColumns()
        self.cursor: Cursor | None = None
        self.log = Notes()
        self.sieve = Sieve(past, timezone, source.keep_strays)
        self.guesses_anew = past.guesses_anew
        self.only: tuple[int, int] | None = None  # the times whose rows are wanted, whole, to show
        self.proposal: Proposal | None = None
        self.merged = 0  # rows that shared a frame and a time with another
        self._looks_left = 0 if past.extent or source.transactions else _LOOKS

    def notice(self, table: Table, layout: Layout, points: Points) -> None:
        """See whether the first rows of a new source are events."""
        if self._looks_left and not self.proposal:
            self._looks_left -= 1
            self.proposal = notice_events(table, layout, points)

    def counted(self, points: Points, merge: Callable[[Points], Points]) -> Points:
        fewer = merge(points)
        self.merged += len(points) - len(fewer)
        return fewer

    def finished(self, points: Points, bucketer: Bucketer | None = None) -> Iterator[Points]:
        """Bucketed, or merged and totalled. `points` must hold every row of each of its times."""
        points = self.sieve.sifted(limited(points, self.source, self.timezone))
        points = limited(points, self.source, self.timezone)  # rows may have come back
        if self.source.transactions:
            yield from (bucketer or Bucketer(self.source)).buckets(points)
        elif len(points):
            if by_cell := bool(self.layout.series_column):
                points = with_operands(points, self.source, self.log)
            fewer = merged(points, self.source.duplicates, self.log, by_cell)
            self.merged += 0 if by_cell else len(points) - len(fewer)
            yield with_totals(fewer, self.source)

    def resumable(self, cursor: Cursor | None) -> Cursor:
        """The cursor, if it was made under these settings, or else an empty one."""
        if not cursor or cursor.get("version") != _CURSOR_VERSION:
            return {}
        return cursor if cursor.get("settings") == self._digest(cursor.get("guessed", {})) else {}

    @staticmethod
    def guesses_in(cursor: Cursor) -> dict[str, Any]:
        """The columns that the cursor's reading used, as settings."""
        guessed = cursor.get("guessed", {})
        return {name: tuple(v) if isinstance(v, list) else v for name, v in guessed.items()}

    def remember(self, **state: Any) -> None:
        guessed = self.layout.pins()
        heading = {
            "version": _CURSOR_VERSION,
            "settings": self._digest(guessed),
            "guessed": guessed,
        }
        self.cursor = heading | state

    def _digest(self, guessed: dict[str, Any]) -> str:
        """A hash of the settings that stays the same once the guesses are written into them."""
        chosen = guessed | self.source.model_dump(
            mode="json", exclude_defaults=True, exclude=self._resumes_despite
        )
        # Only JSON values are written out. Stored cursors hold this hash, so its form must stay.
        text = repr((sorted(chosen.items()), self.timezone))
        return hashlib.sha256(text.encode()).hexdigest()[:16]


class SourceReading:
    """Iterate `batches` once. Then its properties are complete."""

    def __init__(
        self,
        source: ReadingSettings,
        timezone: str | None,
        read: Callable[[Reader], Iterator[Points]],
        past: Past,
        resumes_despite: Collection[str] = (),
    ) -> None:
        # No cycle through `self`, so that a reading closes its source as soon as it is dropped.
        self._reader = reader = Reader(source, timezone, past, resumes_despite)
        self.batches: Iterator[Rows] = (
            with_ratios(points, source, reader.log).rows() for points in read(reader) if len(points)
        )

    @property
    def notes(self) -> list[str]:
        reader = self._reader
        events = [reader.proposal.sentence(reader.merged)] if reader.proposal else []
        return reader.log.sentences() + reader.sieve.notes() + events

    @property
    def proposal(self) -> Proposal | None:
        """How to read the rows as events, if they look like such."""
        return self._reader.proposal

    @property
    def set_aside(self) -> dict[str, Any] | None:
        """The rows with stray stamps, for the next reading's `Past`."""
        return self._reader.sieve.saved

    @property
    def layout(self) -> Layout:
        return self._reader.layout

    @property
    def key(self) -> KeyColumns:
        return self._reader.key

    @property
    def cursor(self) -> Cursor | None:
        return self._reader.cursor
