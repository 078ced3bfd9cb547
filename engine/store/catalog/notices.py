"""The watch's memory: what was told of which incident where, and from when on alerts are news."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from sqlalchemy import Connection, Select

from engine.store.catalog import schema
from engine.store.catalog.connection import Catalog

# A notice's status: what its destination has been told.
WAITING, OPENED, WORSE, ENDED, WITHDRAWN = "waiting", "opened", "worse", "ended", "withdrawn"
SENT = "sent"  # by format 1, which told of no endings
SUMMARY = "summary"  # of no incident: it carries a daily summary, until that has arrived


@dataclass(frozen=True)
class Account:
    """An incident as it stood, which can still be told when the incident has gone."""

    key: str  # the same in all messages of one life
    incident: str
    observable: str
    scope: str
    series: str
    when: str  # its first bad row, in words
    since: int  # this and `last` are local times
    last: int
    frames: int  # in its scope
    severity: float
    by_clock: str = ""
    is_relapse: bool = False  # whether the incident had ended before


@dataclass(frozen=True)
class Message:
    """What is said of one or more incidents."""

    key: str
    event: str  # the status that it leads to; in a digest, that of its first part
    title: str
    text: str
    link: str
    severity: float
    digest: str = ""  # the key of the digest that it is part of
    doubts: int = 0  # failed attempts that may have arrived all the same


@dataclass(frozen=True)
class Notice:
    """One incident, for one destination."""

    anchors: tuple[str, ...]
    destination: str  # a digest: its URL holds secrets
    destination_name: str
    created_at: float
    due_at: float  # or since when sending has failed
    status: str = WAITING
    attempts: int = 0
    error: str | None = None  # of the last attempt
    id: int | None = None
    account: Account | None = None  # None if format 1 stored it
    message: Message | None = None  # stored before it is sent, and until it has arrived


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

    def advance(self, new: Sequence[Notice], news_from: Mapping[str, int]) -> None:
        """Queue new notices, and move `news_from` on.

        In one transaction, so that no incident turns into history before it is queued.
        """
        with self._catalog.writing(None) as connection:
            add_notices(connection, new)
            connection.execute(schema.watched.delete())
            for name, first in news_from.items():
                row = {"observable": name, "news_from": first}
                connection.execute(schema.watched.insert().values(row))

    def save(
        self,
        changed: Collection[Notice] = (),
        spent: Collection[Notice] = (),
        new: Collection[Notice] = (),
        *,
        shown: bool = False,
    ) -> None:
        """Rewrite, delete and add notices, in one transaction.

        Only failures are `shown` on a page, so only a change of those makes open pages redraw.
        """
        if changed or spent or new:
            with self._catalog.writing("incidents" if shown else None) as connection:
                for notice in changed:
                    row = schema.notices.update().filter_by(id=notice.id)
                    connection.execute(row.values(_row(notice)))
                for notice in spent:
                    connection.execute(schema.notices.delete().filter_by(id=notice.id))
                add_notices(connection, new)

    def _select(self, query: Select[Any]) -> list[Notice]:
        with self._catalog.reading() as connection:
            rows = connection.execute(query.order_by(schema.notices.c.id)).mappings().all()
        return [_notice(dict(row)) for row in rows]


def add_notices(connection: Connection, new: Collection[Notice]) -> None:
    if new:
        connection.execute(schema.notices.insert(), [_row(notice) for notice in new])


def _notice(row: dict[str, Any]) -> Notice:
    account, message = row["account"], row["message"]
    row["anchors"] = tuple(row["anchors"])
    row["account"] = account and Account(**account)
    row["message"] = message and Message(**message)
    return Notice(**row)


def _row(notice: Notice) -> dict[str, Any]:
    return {name: value for name, value in asdict(notice).items() if name != "id"}
