"""The catalog's accounts."""

import time
from dataclasses import dataclass

from engine.core.vocabulary import Role
from engine.store.catalog import schema
from engine.store.catalog.connection import Catalog
from engine.store.catalog.saved_views import SavedViews


@dataclass(frozen=True)
class StoredAccount:
    name: str
    role: Role
    password_hash: str | None  # None for a name that only a proxy signs in


class AccountTable:
    def __init__(self, catalog: Catalog) -> None:
        self._catalog = catalog

    def all(self) -> dict[str, StoredAccount]:
        with self._catalog.reading() as connection:
            rows = connection.execute(schema.accounts.select().order_by(schema.accounts.c.name))
            return {r.name: StoredAccount(r.name, r.role, r.password_hash) for r in rows}

    def save(self, account: StoredAccount) -> None:
        table, values = (
            schema.accounts,
            {"role": account.role, "password_hash": account.password_hash},
        )
        with self._catalog.writing("accounts") as connection:
            update = table.update().where(table.c.name == account.name).values(values)
            if not connection.execute(update).rowcount:
                connection.execute(
                    table.insert().values(name=account.name, created_at=time.time(), **values)
                )

    def remove(self, name: str) -> None:
        with self._catalog.writing("accounts") as connection:
            connection.execute(schema.accounts.delete().where(schema.accounts.c.name == name))
            SavedViews(connection).disown(name)
