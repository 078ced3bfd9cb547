"""The renames of observables. Incidents' ids go on using the name that an observable had first."""

import time
from collections.abc import Iterable
from typing import NamedTuple

import sqlalchemy as sa

from engine.store.catalog import schema
from engine.store.catalog.connection import count_change
from engine.store.catalog.saved_views import SavedViews


class Rename(NamedTuple):
    old: str
    new: str


def apply_rename(connection: sa.Connection, rename: Rename) -> None:
    """Give the new name to every row that has the old one."""
    old, new = rename
    for topic in ("labels", "models", "incidents"):
        count_change(connection, topic)
    _keep_model_latest(connection, rename)
    _rename_in_notices(connection, rename)
    SavedViews(connection).follow_rename(old, new)
    for table in schema.metadata.sorted_tables:
        if (column := table.c.get("observable")) is not None:
            if column.primary_key:
                connection.execute(table.delete().where(column == new))
            connection.execute(table.update().where(column == old).values(observable=new))
    connection.execute(schema.renames.insert().values(old=old, new=new, created_at=time.time()))


def read_renames(connection: sa.Connection) -> tuple[Rename, ...]:
    """Oldest first."""
    rows = connection.execute(schema.renames.select().order_by(schema.renames.c.id))
    return tuple(Rename(row.old, row.new) for row in rows)


def anchor_names(renames: Iterable[Rename]) -> dict[str, tuple[str, ...]]:
    """The names by which anchors know an observable, unless that is just its own.

    New anchors use the first. The others served it, or its name, before a rename.
    """
    names: dict[str, tuple[str, ...]] = {}
    for number, (old, new) in enumerate(renames):
        names[new] = names.get(old, (old,)) + names.get(new, (new,))
        names[old] = (f"{old}\n{number}",)  # for whichever observable takes that name next
    return names


def _rename_in_notices(connection: sa.Connection, rename: Rename) -> None:
    notices = schema.notices
    for id, account in connection.execute(sa.select(notices.c.id, notices.c.account)).all():
        if account and account["observable"] == rename.old:
            renamed = account | {"observable": rename.new}
            connection.execute(notices.update().filter_by(id=id).values(account=renamed))


def _keep_model_latest(connection: sa.Connection, rename: Rename) -> None:
    """A model that was left under the new name must not take the place of the observable's own."""
    models = schema.models
    newest = models.select().order_by(models.c.id.desc()).limit(1)
    own, left = (connection.execute(newest.filter_by(observable=name)).first() for name in rename)
    if own and left and left.id > own.id:
        copy = {name: value for name, value in own._asdict().items() if name != "id"}
        connection.execute(models.insert().values(copy))
