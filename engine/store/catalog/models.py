"""Every version of each observable's learnt model, as JSON. The latest is the one in use."""

import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from engine.store.catalog import schema
from engine.store.catalog.connection import Catalog


@dataclass(frozen=True, eq=False)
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
        return list(self._where(observable).values())[::-1]

    def between(self, observable: str, first: int, last: int) -> dict[int, ModelVersion]:
        """Those with these ids and the ones between, by id."""
        return self._where(observable, schema.models.c.id.between(first, last))

    def _where(self, observable: str, *tests: sa.ColumnElement[bool]) -> dict[int, ModelVersion]:
        versions = schema.models.select().where(schema.models.c.observable == observable, *tests)
        with self._catalog.reading() as connection:
            rows = connection.execute(versions.order_by(schema.models.c.id))
            return {row["id"]: ModelVersion(**row) for row in rows.mappings()}


def read_latest_models(
    connection: sa.Connection, known: Mapping[str, ModelVersion]
) -> dict[str, ModelVersion]:
    """Each observable's latest. Only what is newer than the `known` ones is looked at."""
    table, newest = schema.models, max((version.id for version in known.values()), default=0)
    latest = sa.select(sa.func.max(table.c.id)).where(table.c.id > newest)
    rows = connection.execute(table.select().where(table.c.id.in_(latest.group_by("observable"))))
    return {**known, **{row["observable"]: ModelVersion(**row) for row in rows.mappings()}}
