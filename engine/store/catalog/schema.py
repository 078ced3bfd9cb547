"""The catalog's tables as they are now. A change here needs a migration in `migrations/`."""

from typing import Any

from sqlalchemy import (
    JSON,
    BigInteger,
    Boolean,
    Column,
    Double,
    Integer,
    MetaData,
    Table,
)

from engine.store.catalog.texts import AnyText

FORMAT = 2
"""The store's format version, which is also the newest Alembic revision."""

metadata = MetaData()


def _table(name: str, *columns: Column[Any]) -> Table:
    # MySQL would otherwise take names that differ in case or accents for the same.
    return Table(name, metadata, *columns, mysql_charset="utf8mb4", mysql_collate="utf8mb4_bin")


def _id() -> Column[int]:
    return Column("id", Integer, primary_key=True)


def _required(name: str, kind: Any) -> Column[Any]:
    return Column(name, kind, nullable=False)


# Columns that end in `_at` hold seconds since the epoch; data times are nanoseconds.

counters = _table(
    "counters",
    Column("topic", AnyText(16), primary_key=True),
    _required("value", BigInteger),
)

observables = _table(
    "observables",
    Column("name", AnyText(190), primary_key=True),
    _required("folder", AnyText(32)),
    _required("partitions", Integer),
    Column("stamps", AnyText(16)),
    _required("digits", Integer),
    Column("bookmark", JSON),
    _required("notes", JSON),
    Column("error", AnyText),
    Column("updated_at", Double),
    Column("detected_at", Double),
    Column("kept_from", BigInteger),  # the rows before have expired
)

renames = _table(
    "renames",
    _id(),
    _required("old", AnyText(190)),
    _required("new", AnyText(190)),
    _required("created_at", Double),
)

parts = _table(
    "parts",
    Column("path", AnyText(190), primary_key=True),
    _required("observable", AnyText(190)),
    _required("partition", Integer),
    _required("content", AnyText(16)),
    _required("rows", BigInteger),
    _required("first", BigInteger),
    _required("last", BigInteger),
    _required("checksum", BigInteger),
    Column("retired_at", Double),
)

runs = _table(
    "runs",
    _id(),
    _required("token", AnyText(32)),
    _required("task", AnyText(16)),
    _required("status", AnyText(16)),
    _required("summary", AnyText),
    _required("started_at", Double),
    Column("ended_at", Double),
)

labels = _table(
    "labels",
    _id(),
    _required("action", BigInteger),
    Column("undoes", BigInteger),
    _required("observable", AnyText(190)),
    _required("frame", AnyText),
    _required("series", AnyText),
    _required("time", BigInteger),
    _required("stamps", AnyText(16)),
    _required("zone", AnyText(64)),
    Column("label", AnyText(16)),
    _required("note", AnyText),
    Column("value", Double),
    Column("expected", Double),
    Column("severity", Double),
    Column("evidence", JSON),
    _required("author", AnyText(190)),
    _required("created_at", Double),
)

models = _table(
    "models",
    _id(),
    _required("observable", AnyText(190)),
    Column("document", JSON),
    _required("reason", AnyText),
    _required("author", AnyText(190)),
    _required("created_at", Double),
)

# Incidents are computed, not stored. `anchors` names some of one's alerts, to find it again by.
incident_notes = _table(
    "incident_notes",
    _id(),
    _required("anchors", JSON),
    _required("alerts", BigInteger),
    _required("state", AnyText(16)),
    _required("note", AnyText),
    _required("author", AnyText(190)),
    _required("created_at", Double),
    Column("action", BigInteger),  # counted with those of the labels
    Column("undoes", BigInteger),
    Column("follows", BigInteger),  # if format 1 stored it: the labels' last action before it
)

notices = _table(
    "notices",
    _id(),
    _required("anchors", JSON),
    _required("destination", AnyText(32)),
    _required("destination_name", AnyText),
    _required("status", AnyText(16)),
    _required("attempts", Integer),
    Column("error", AnyText),
    _required("created_at", Double),
    _required("due_at", Double),
    Column("account", JSON),  # null if format 1 stored it
    Column("message", JSON),
)

watched = _table(
    "watched",
    Column("observable", AnyText(190), primary_key=True),
    _required("news_from", BigInteger),
)

# One row: the watch's latest sign of life.
rounds = _table(
    "rounds",
    _id(),
    Column("ended_at", Double),
    Column("seconds", Double),
    Column("due_at", Double),
    _required("goes_on", Boolean),
)

feeds = _table(
    "feeds",
    Column("observable", AnyText(190), primary_key=True),
    _required("newest", BigInteger),
    _required("read_at", Double),
    _required("lags", JSON),
    Column("failing_since", Double),
)

outages = _table(
    "outages",
    _id(),
    _required("observable", AnyText(190)),
    _required("frame", AnyText),
    _required("series", AnyText),
    *(_required(name, BigInteger) for name in ("time", "after", "newest", "since", "until")),
    _required("rows", BigInteger),
    Column("reason", AnyText),
    _required("is_ongoing", Boolean),
)

# The last daily summary, and how far into each observable it reached.
summaries = _table(
    "summaries",
    Column("observable", AnyText(190), primary_key=True),
    Column("until", BigInteger),
    _required("day", AnyText(10)),
)

saved_views = _table(
    "saved_views",
    _id(),
    _required("name", AnyText(190)),
    _required("address", AnyText),
    _required("owner", AnyText(190)),
    _required("is_shared", Boolean),
)

accounts = _table(
    "accounts",
    Column("name", AnyText(190), primary_key=True),
    _required("role", AnyText(16)),
    Column("password_hash", AnyText),
    _required("created_at", Double),
)
