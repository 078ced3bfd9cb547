"""Number incidents' notes as actions, from one counter with the labels, so that both can be undone.
Record renames, and up to when an observable's rows have expired.

A notice gains what it last said of its incident, and the message that is on its way.

The watch's rounds, its sources' habits, their outages and its daily summary get tables, and so do
saved views.

Tables that were made through a `mariadb+...` URL come to tell `Anna` from `anna`.

Format 2 also allows parts of saved state, provisional anomalies and the system layer. These need
no change of a table. An index gains its new columns when it is next written.

MySQL cannot roll back a change of a table, so each step may be repeated after an interruption.
"""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "2"
down_revision = "1"

NAME = sa.String(190)
COLLATION = "utf8mb4_bin"
TABLES_OF_FORMAT_1 = (
    *("counters", "observables", "parts", "runs", "labels", "models"),
    *("incident_notes", "notices", "watched", "accounts"),
)


def upgrade() -> None:
    _make_names_exact()
    _extend("observables", *_optional(sa.BigInteger, "kept_from"))
    _extend("incident_notes", *_optional(sa.BigInteger, "action", "undoes", "follows"))
    _extend("notices", *_optional(sa.JSON, "account", "message"))
    _extend("renames", _id(), *_required(NAME, "old", "new"), *_required(sa.Double, "created_at"))
    _extend(
        "rounds",
        _id(),
        *_optional(sa.Double, "ended_at", "seconds", "due_at"),
        *_required(sa.Boolean, "goes_on"),
    )
    _extend(
        "feeds",
        sa.Column("observable", NAME, primary_key=True),
        *_required(sa.BigInteger, "newest"),
        *_required(sa.Double, "read_at"),
        *_required(sa.JSON, "lags"),
        *_optional(sa.Double, "failing_since"),
    )
    _extend(
        "outages",
        _id(),
        *_required(NAME, "observable"),
        *_required(sa.Text, "frame", "series"),
        *_required(sa.BigInteger, "time", "after", "newest", "since", "until", "rows"),
        *_optional(sa.Text, "reason"),
        *_required(sa.Boolean, "is_ongoing"),
    )
    _extend(
        "summaries",
        sa.Column("observable", NAME, primary_key=True),
        *_optional(sa.BigInteger, "until"),
        *_required(sa.String(10), "day"),
    )
    _extend(
        "saved_views",
        _id(),
        *_required(NAME, "name"),
        *_required(sa.Text, "address"),
        *_required(NAME, "owner"),
        *_required(sa.Boolean, "is_shared"),
    )
    if "watched_at" in _columns_of("watched"):
        with op.batch_alter_table("watched") as watched:
            watched.drop_column("watched_at")
    _number_notes()


def _extend(table: str, *columns: sa.Column[Any]) -> None:
    """Create the table with these columns, or add those that it lacks."""
    if not sa.inspect(op.get_bind()).has_table(table):
        op.create_table(table, *columns, mysql_charset="utf8mb4", mysql_collate=COLLATION)
    present = _columns_of(table)
    for column in columns:
        if column.name not in present:
            op.add_column(table, column)


def _columns_of(table: str) -> set[str]:
    return {column["name"] for column in sa.inspect(op.get_bind()).get_columns(table)}


def _id() -> sa.Column[int]:
    return sa.Column("id", sa.Integer, primary_key=True)


def _required(kind: Any, *names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind, nullable=False) for name in names]


def _optional(kind: Any, *names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind) for name in names]


def _make_names_exact() -> None:
    connection = op.get_bind()
    if connection.dialect.name != "mysql":
        return
    others = sa.text(
        "SELECT table_name FROM information_schema.tables "
        "WHERE table_schema = DATABASE() AND table_collation <> :collation"
    )
    for table in connection.scalars(others, {"collation": COLLATION}).all():
        if table in TABLES_OF_FORMAT_1:
            op.execute(f"ALTER TABLE {table} CONVERT TO CHARACTER SET utf8mb4 COLLATE {COLLATION}")


def _number_notes() -> None:
    """Labels keep their numbers. Only the clock tells where the old notes lie among them."""
    connection = op.get_bind()
    last_label = connection.scalar(sa.text("SELECT MAX(action) FROM labels")) or 0
    notes = connection.execute(sa.text("SELECT id, created_at FROM incident_notes ORDER BY id"))
    label_before = sa.text("SELECT MAX(action) FROM labels WHERE created_at <= :at")
    number = sa.text(
        "UPDATE incident_notes SET action = :action, follows = :follows WHERE id = :id"
    )
    action, follows = last_label, 0
    for id, created_at in notes.all():
        action += 1
        follows = max(follows, connection.scalar(label_before, {"at": created_at}) or 0)
        connection.execute(number, {"action": action, "follows": follows, "id": id})
    op.execute("DELETE FROM counters WHERE topic = 'actions'")
    op.execute(f"INSERT INTO counters (topic, value) VALUES ('actions', {action:d})")
