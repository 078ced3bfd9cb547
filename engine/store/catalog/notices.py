"""The watch's memory: which incidents were sent where, and from when on alerts are news."""

import time
from collections.abc import Collection, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from sqlalchemy import Select

from engine.store.catalog import schema
from engine.store.catalog.connection import Catalog, Topic

WAITING, SENT = "waiting", "sent"


@dataclass(frozen=True)
class Notice:
    """One incident, for one destination."""

    anchors: tuple[str, ...]
    destination: str  # a digest: its URL holds secrets
    destination_name: str
    created_at: float
    due_at: float
    status: str = WAITING
    attempts: int = 0
    error: str | None = None  # of the last attempt
    id: int | None = None
    account: Any = None
    message: Any = None


class Notices:
    def __init__(self, catalog: Catalog) -> None:
        self._catalog = catalog

    def all(self) -> list[Notice]:
        return self._select(schema.notices.select())

    def failing(self) -> list[Notice]:
        return self._select(schema.notices.select().where(schema.notices.c.error.is_not(None)))

    def news_from(self) -> dict[str, int]:
        """The time before which alerts are history, for each observable."""
        with self._catalog.reading() as connection:
            rows = connection.execute(schema.watched.select())
            return {row.observable: row.news_from for row in rows}

    def watched_at(self) -> float | None:
        with self._catalog.reading() as connection:
            rows = connection.execute(schema.watched.select())
            return max((row.watched_at for row in rows), default=None)

    def advance(self, new: Sequence[Notice], news_from: Mapping[str, int]) -> None:
        """Queue new notices, and move `news_from` on.

        In one transaction, so that no incident turns into history before it is queued.
        """
        with self._catalog.writing(None) as connection:
            if new:
                connection.execute(schema.notices.insert(), [_row(notice) for notice in new])
            connection.execute(schema.watched.delete())
            for name, first in news_from.items():
                row = {"observable": name, "news_from": first, "watched_at": time.time()}
                connection.execute(schema.watched.insert().values(row))

    def mark_sent(self, notice: Notice) -> None:
        with self._catalog.writing(_topic([notice])) as connection:
            row = schema.notices.update().filter_by(id=notice.id)
            connection.execute(row.values(status=SENT, error=None))

    def mark_failed(self, tried: Notice, held: Collection[Notice], error: str) -> None:
        """Record that sending failed.

        `held` were not tried, since the destination had just failed.
        """
        with self._catalog.writing("incidents" if tried.error != error else None) as connection:
            for notice in (tried, *held):
                row = schema.notices.update().filter_by(id=notice.id)
                attempts = notice.attempts + (notice is tried)
                connection.execute(row.values(error=error, attempts=attempts))

    def remove(self, notices: Collection[Notice]) -> None:
        if notices:
            with self._catalog.writing(_topic(notices)) as connection:
                for notice in notices:
                    connection.execute(schema.notices.delete().filter_by(id=notice.id))

    def _select(self, query: Select[Any]) -> list[Notice]:
        with self._catalog.reading() as connection:
            rows = connection.execute(query.order_by(schema.notices.c.id)).mappings().all()
        return [Notice(**{**row, "anchors": tuple(row["anchors"])}) for row in rows]


def _topic(notices: Collection[Notice]) -> Topic | None:
    """The topic that a change of these notices counts under.

    Only failures show on a page, so only they make open pages redraw.
    """
    return "incidents" if any(notice.error for notice in notices) else None


def _row(notice: Notice) -> dict[str, Any]:
    return {name: value for name, value in asdict(notice).items() if name != "id"}
