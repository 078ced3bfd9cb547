"""Number incidents' notes as actions, from one counter with the labels, so that both can be undone.
Record renames, and up to when an observable's rows have expired.

A notice gains what it last said of its incident, and the message that is on its way.

The watch's rounds, its sources' habits and their outages get tables.

Format 2 also allows parts of saved state, provisional anomalies and the system layer. These need
no change of a table. An index gains its new columns when it is next written.
"""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "2"
down_revision = "1"


def upgrade() -> None:
    _create_watch_tables()
    connection = op.get_bind()
    # MySQL cannot roll an ALTER back, so an interrupted upgrade must be repeatable.
    present = {column["name"] for column in sa.inspect(connection).get_columns("incident_notes")}
    for name in ("action", "undoes", "follows"):
        if name not in present:
            op.add_column("incident_notes", sa.Column(name, sa.BigInteger))
    present = {column["name"] for column in sa.inspect(connection).get_columns("notices")}
    for name in ("account", "message"):
        if name not in present:
            op.add_column("notices", sa.Column(name, sa.JSON))
    _add_renames_and_expiry(connection)

    # Labels keep their numbers. Only the clock tells where the old notes lie among them.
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


def _add_renames_and_expiry(connection: sa.Connection) -> None:
    tables = sa.inspect(connection)
    if all(column["name"] != "kept_from" for column in tables.get_columns("observables")):
        op.add_column("observables", sa.Column("kept_from", sa.BigInteger))
    if not tables.has_table("renames"):
        op.create_table(
            "renames",
            sa.Column("id", sa.Integer, primary_key=True),
            sa.Column("old", sa.String(190), nullable=False),
            sa.Column("new", sa.String(190), nullable=False),
            sa.Column("created_at", sa.Double, nullable=False),
            mysql_charset="utf8mb4",
            mysql_collate="utf8mb4_bin",
        )


def _create_watch_tables() -> None:
    def create(table: str, *columns: sa.Column[Any]) -> None:
        collation: Any = {"mysql_charset": "utf8mb4", "mysql_collate": "utf8mb4_bin"}
        op.create_table(table, *columns, if_not_exists=True, **collation)

    def required(kind: Any, *names: str) -> list[sa.Column[Any]]:
        return [sa.Column(name, kind, nullable=False) for name in names]

    create(
        "rounds",
        sa.Column("id", sa.Integer, primary_key=True),
        *(sa.Column(name, sa.Double) for name in ("ended_at", "seconds", "due_at")),
        *required(sa.Boolean, "goes_on"),
    )
    create(
        "feeds",
        sa.Column("observable", sa.String(190), primary_key=True),
        *required(sa.BigInteger, "newest"),
        *required(sa.Double, "read_at"),
        *required(sa.JSON, "lags"),
        sa.Column("failing_since", sa.Double),
    )
    create(
        "outages",
        sa.Column("id", sa.Integer, primary_key=True),
        *required(sa.String(190), "observable"),
        *required(sa.Text, "frame", "series"),
        *required(sa.BigInteger, "time", "after", "newest", "since", "until", "rows"),
        sa.Column("reason", sa.Text),
        *required(sa.Boolean, "is_ongoing"),
    )
