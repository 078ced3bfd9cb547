"""The watch's memory of its last daily summary."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date

from engine.store.catalog import schema
from engine.store.catalog.connection import Catalog
from engine.store.catalog.notices import Notice, add_notices


@dataclass(frozen=True)
class Summary:
    day: date
    until: Mapping[str, int | None]  # the newest row of each observable that it covered


class Summaries:
    def __init__(self, catalog: Catalog) -> None:
        self._catalog = catalog

    def last(self) -> Summary | None:
        with self._catalog.reading() as connection:
            rows = connection.execute(schema.summaries.select()).all()
        until = {row.observable: row.until for row in rows}
        return Summary(date.fromisoformat(rows[0].day), until) if rows else None

    def queue(self, summary: Summary, notices: Sequence[Notice]) -> None:
        """In one transaction, so that a kill neither loses a summary nor makes a second."""
        rows = [
            {"observable": name, "until": until, "day": str(summary.day)}
            for name, until in summary.until.items()
        ]
        with self._catalog.writing(None) as connection:
            connection.execute(schema.summaries.delete())
            connection.execute(schema.summaries.insert(), rows)
            add_notices(connection, notices)
