"""Every version of each observable's learnt model, as JSON. The latest is the one in use."""

import time
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from engine.store.catalog import schema
from engine.store.catalog.connection import Catalog


@dataclass(frozen=True)
class ModelVersion:
    id: int
    observable: str
    document: Any  # JSON
    reason: str
    author: str
    created_at: float


class Models:
    def __init__(self, catalog: Catalog) -> None:
        self._catalog = catalog

    def save(self, observable: str, document: Any, reason: str, author: str) -> None:
        row = {"observable": observable, "document": document, "reason": reason, "author": author}
        with self._catalog.writing("models") as connection:
            connection.execute(schema.models.insert().values(**row, created_at=time.time()))

    def history(self, observable: str) -> list[ModelVersion]:
        """The observable's versions, newest first."""
        versions = schema.models.select().where(schema.models.c.observable == observable)
        with self._catalog.reading() as connection:
            rows = connection.execute(versions.order_by(schema.models.c.id.desc()))
            return [ModelVersion(**row) for row in rows.mappings()]


def read_latest_models(connection: sa.Connection) -> dict[str, ModelVersion]:
    table = schema.models
    latest = sa.select(sa.func.max(table.c.id)).group_by(table.c.observable)
    rows = connection.execute(table.select().where(table.c.id.in_(latest)))
    return {row["observable"]: ModelVersion(**row) for row in rows.mappings()}
