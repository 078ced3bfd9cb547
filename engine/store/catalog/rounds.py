"""What the watch's rounds leave behind: their times, each source's habits, and its outages."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, fields

import sqlalchemy as sa

from engine.core.results.outages import Outage
from engine.core.vocabulary import SeriesKey
from engine.store.catalog import schema
from engine.store.catalog.connection import Catalog, count_change


@dataclass(frozen=True)
class Pulse:
    """The watch's latest sign of life."""

    ended_at: float | None = None  # the last round
    seconds: float | None = None  # that it took
    due_at: float | None = None  # by when the next one should have ended
    goes_on: bool = False  # false after a single round, or a stop on purpose


@dataclass(frozen=True)
class Feed:
    """How a source has been delivering."""

    newest: int  # its newest row
    read_at: float  # the last round that could read it
    lags: tuple[int, ...] = ()  # nanoseconds by which its latest deliveries trailed the clock
    failing_since: float | None = None


class Rounds:
    def __init__(self, catalog: Catalog) -> None:
        self._catalog = catalog

    def pulse(self) -> Pulse:
        columns = [schema.rounds.c[field.name] for field in fields(Pulse)]
        with self._catalog.reading() as connection:
            return Pulse(*connection.execute(sa.select(*columns)).first() or ())

    def feeds(self) -> dict[str, Feed]:
        with self._catalog.reading() as connection:
            return {
                row.observable: Feed(row.newest, row.read_at, tuple(row.lags), row.failing_since)
                for row in connection.execute(schema.feeds.select())
            }

    def save_pulse(self, pulse: Pulse) -> None:
        with self._catalog.writing(None) as connection:
            _replace(connection, schema.rounds, [{"id": 1, **asdict(pulse)}])

    def save_sources(self, feeds: Mapping[str, Feed], outages: Sequence[Outage]) -> None:
        """Only a change of the outages counts as one, and makes readers group anew."""
        with self._catalog.writing(None) as connection:
            rows = [{"observable": name, **asdict(feed)} for name, feed in feeds.items()]
            _replace(connection, schema.feeds, rows)
            if tuple(outages) != read_outages(connection):
                count_change(connection, "incidents")
                rows = [_row(number, one) for number, one in enumerate(outages, 1)]
                _replace(connection, schema.outages, rows)


def read_outages(connection: sa.Connection) -> tuple[Outage, ...]:
    """Each observable's oldest first."""
    rows = connection.execute(schema.outages.select().order_by(schema.outages.c.id)).mappings()
    return tuple(
        Outage(
            SeriesKey(*(row[name] for name in SeriesKey._fields)),
            *(row[field.name] for field in fields(Outage)[1:]),
        )
        for row in rows
    )


def _row(number: int, outage: Outage) -> dict[str, object]:
    row = asdict(outage)
    return {"id": number, **row.pop("key")._asdict(), **row}


def _replace(connection: sa.Connection, table: sa.Table, rows: list[dict[str, object]]) -> None:
    connection.execute(table.delete())
    if rows:
        connection.execute(table.insert(), rows)
