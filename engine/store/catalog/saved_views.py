"""The catalog's saved views."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict

import sqlalchemy as sa

from engine.core.addresses import with_observable_renamed
from engine.core.results.saved_views import SavedView
from engine.store.catalog import schema
from engine.store.catalog.connection import Catalog

_table = schema.saved_views


class SavedViews:
    """The saved views within one transaction."""

    def __init__(self, connection: sa.Connection) -> None:
        self._connection = connection

    @classmethod
    @contextmanager
    def changing(cls, catalog: Catalog) -> Iterator["SavedViews"]:
        """Writers take turns, so what was read in here still holds when it is acted on."""
        with catalog.writing(None) as connection:
            yield cls(connection)

    def seen_by(self, user: str) -> list[SavedView]:
        query = _table.select().where(_table.c.is_shared | (_table.c.owner == user))
        views = [SavedView(**row) for row in self._connection.execute(query).mappings()]
        return sorted(views, key=lambda view: (view.name.casefold(), view.id))

    def add(self, view: SavedView) -> int:
        """Returns the id that it is given."""
        key = self._connection.execute(_table.insert().values(_row(view))).inserted_primary_key
        assert key is not None
        return key[0]

    def rewrite(self, view: SavedView) -> None:
        self._connection.execute(_table.update().filter_by(id=view.id).values(_row(view)))

    def remove(self, id: int) -> None:
        self._connection.execute(_table.delete().filter_by(id=id))

    def disown(self, user: str) -> None:
        """Whoever gets this name next inherits nothing. The team keeps what was shared."""
        self._connection.execute(_table.delete().filter_by(owner=user, is_shared=False))
        self._connection.execute(_table.update().filter_by(owner=user).values(owner=""))

    def follow_rename(self, old: str, new: str) -> None:
        names = self._connection.scalars(sa.select(schema.observables.c.name)).all()
        for id, address in self._connection.execute(sa.select(_table.c.id, _table.c.address)).all():
            if (renamed := with_observable_renamed(address, old, new, names)) != address:
                self._connection.execute(_table.update().filter_by(id=id).values(address=renamed))


def _row(view: SavedView) -> dict[str, object]:
    return {name: value for name, value in asdict(view).items() if name != "id"}
