"""The type of the catalog's text, which may hold any character on any server."""

import sqlalchemy as sa

from engine.core.sql.servers import POSTGRESQL

_ESCAPE = "\x1a"


class AnyText(sa.TypeDecorator[str]):
    """VARCHAR of a length, or TEXT. PostgreSQL has no room for NUL, so there it is escaped."""

    impl = sa.String
    cache_ok = True

    def process_bind_param(self, value: str | None, dialect: sa.Dialect) -> str | None:
        if value is None or dialect.name != POSTGRESQL:
            return value
        return value.replace(_ESCAPE, f"{_ESCAPE}1").replace("\0", f"{_ESCAPE}0")

    def process_result_value(self, value: str | None, dialect: sa.Dialect) -> str | None:
        if value is None or dialect.name != POSTGRESQL:
            return value
        return value.replace(f"{_ESCAPE}0", "\0").replace(f"{_ESCAPE}1", _ESCAPE)
