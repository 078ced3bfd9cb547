"""What a reading of files leaves for the next one."""

from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple

from engine.core.time.clock import Stamps
from engine.ingest.files.logs import Log
from engine.ingest.files.parts import Span
from engine.ingest.reader import Cursor
from engine.ingest.transactions import Session


class Seen(NamedTuple):
    fingerprint: str
    span: Span | None  # its first and last time


@dataclass
class Bookmark:
    stamps: Stamps | None = None
    is_fix: bool | None = None
    settled: dict[str, list[str]] = field(default_factory=dict)
    files: dict[str, Seen] = field(default_factory=dict)
    logs: dict[str, Log] = field(default_factory=dict)  # the files that may still grow
    sessions: list[Session] = field(default_factory=list)  # the last ones
    orders: list[list[int]] = field(default_factory=list)  # as `Answers` saves them

    @classmethod
    def from_cursor(cls, cursor: Cursor) -> "Bookmark":
        if not cursor:
            return cls()
        return cls(
            Stamps(cursor["stamps"]),
            bool(cursor.get("fix")),
            {option: list(found) for option, found in cursor["settled"].items()},
            {
                name: Seen(mark, span and tuple(span))
                for name, (mark, span) in cursor["files"].items()
            },
            {name: Log.from_json(saved) for name, saved in cursor.get("logs", {}).items()},
            [Session(**saved) for saved in cursor.get("sessions", ())],
            cursor.get("orders", []),
        )

    def as_cursor(self) -> dict[str, Any]:
        return {
            "stamps": str(self.stamps),
            "fix": self.is_fix,
            "settled": self.settled,
            "files": {
                name: [mark, span and list(span)] for name, (mark, span) in self.files.items()
            },
            "logs": {name: log.to_json() for name, log in self.logs.items()},
            "sessions": list(map(asdict, self.sessions)),
            "orders": self.orders,
        }
