"""Every version of each observable's learnt model, as JSON. The latest is the one in use."""

import time
from dataclasses import dataclass
from typing import Any

from engine.store.catalog import schema
from engine.store.catalog.connection import Catalog


@dataclass(frozen=True)
class ModelVersion:
    id: int
    observable: str
    document: Any  # None switches the model off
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

    def history(self, observable: str, limit: int | None = None) -> list[ModelVersion]:
        """Newest first."""
        versions = schema.models.select().where(schema.models.c.observable == observable)
        with self._catalog.reading() as connection:
            rows = connection.execute(versions.order_by(schema.models.c.id.desc()).limit(limit))
            return [ModelVersion(**row) for row in rows.mappings()]

    def latest(self, observable: str) -> ModelVersion | None:
        return next(iter(self.history(observable, 1)), None)
