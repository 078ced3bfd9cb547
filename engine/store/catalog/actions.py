"""Numbers what people do. Labels and notes share one counter, so their order needs no clock."""

import sqlalchemy as sa

from engine.store.catalog import schema


def next_action(connection: sa.Connection) -> int:
    """The number of the action that this transaction writes."""
    counters = schema.counters
    is_own = counters.c.topic == "actions"
    connection.execute(counters.update().where(is_own).values(value=counters.c.value + 1))
    return int(connection.execute(sa.select(counters.c.value).where(is_own)).scalar_one())
