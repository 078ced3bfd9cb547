"""Create the catalog."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "1"
down_revision = None

NAME, WORD = sa.String(190), sa.String(16)


def upgrade() -> None:
    _create(
        "counters",
        sa.Column("topic", WORD, primary_key=True),
        required={"value": sa.BigInteger},
    )
    _create(
        "observables",
        sa.Column("name", NAME, primary_key=True),
        required={
            "folder": sa.String(32),
            "partitions": sa.Integer,
            "digits": sa.Integer,
            "notes": sa.JSON,
        },
        optional={
            "stamps": WORD,
            "bookmark": sa.JSON,
            "error": sa.Text,
            "updated_at": sa.Double,
            "detected_at": sa.Double,
        },
    )
    _create(
        "parts",
        sa.Column("path", NAME, primary_key=True),
        required={
            "observable": NAME,
            "partition": sa.Integer,
            "content": WORD,
            **dict.fromkeys(["rows", "first", "last", "checksum"], sa.BigInteger),
        },
        optional={"retired_at": sa.Double},
    )
    _create(
        "runs",
        sa.Column("id", sa.Integer, primary_key=True),
        required={
            "token": sa.String(32),
            "task": WORD,
            "status": WORD,
            "summary": sa.Text,
            "started_at": sa.Double,
        },
        optional={"ended_at": sa.Double},
    )
    _create(
        "labels",
        sa.Column("id", sa.Integer, primary_key=True),
        required={
            "action": sa.BigInteger,
            "observable": NAME,
            "frame": sa.Text,
            "series": sa.Text,
            "time": sa.BigInteger,
            "stamps": WORD,
            "zone": sa.String(64),
            "note": sa.Text,
            "author": NAME,
            "created_at": sa.Double,
        },
        optional={
            "undoes": sa.BigInteger,
            "label": WORD,
            **dict.fromkeys(["value", "expected", "severity"], sa.Double),
            "evidence": sa.JSON,
        },
    )
    _create(
        "models",
        sa.Column("id", sa.Integer, primary_key=True),
        required={"observable": NAME, "reason": sa.Text, "author": NAME, "created_at": sa.Double},
        optional={"document": sa.JSON},
    )
    _create(
        "incident_notes",
        sa.Column("id", sa.Integer, primary_key=True),
        required={
            "anchors": sa.JSON,
            "alerts": sa.BigInteger,
            "state": WORD,
            "note": sa.Text,
            "author": NAME,
            "created_at": sa.Double,
        },
    )
    _create(
        "notices",
        sa.Column("id", sa.Integer, primary_key=True),
        required={
            "anchors": sa.JSON,
            "destination": sa.String(32),
            "destination_name": sa.Text,
            "status": WORD,
            "attempts": sa.Integer,
            "created_at": sa.Double,
            "due_at": sa.Double,
        },
        optional={"error": sa.Text},
    )
    _create(
        "watched",
        sa.Column("observable", NAME, primary_key=True),
        required={"news_from": sa.BigInteger, "watched_at": sa.Double},
    )
    _create(
        "accounts",
        sa.Column("name", NAME, primary_key=True),
        required={"role": WORD, "created_at": sa.Double},
        optional={"password_hash": sa.Text},
    )


def _create(
    table: str,
    key: sa.Column[Any],
    required: dict[str, Any],
    optional: dict[str, Any] | None = None,
) -> None:
    op.create_table(
        table,
        key,
        *(sa.Column(name, kind, nullable=False) for name, kind in required.items()),
        *(sa.Column(name, kind) for name, kind in (optional or {}).items()),
        # MySQL cannot roll a CREATE back, so an interrupted start must be repeatable.
        if_not_exists=True,
        mysql_charset="utf8mb4",
        mysql_collate="utf8mb4_bin",
    )
