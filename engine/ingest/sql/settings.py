"""The keys of a source that is a SQL table."""

from engine.core.settings.section import setting
from engine.ingest.remote import RemoteSettings


class SqlSettings(RemoteSettings):
    """Which table to read, and which of its rows."""

    url: str | None = setting(None, "A SQLAlchemy URL; unset, the default connection.", repr=False)
    table: str | None = setting(None, "The SQL table or view, perhaps as schema.table.")
    id: int | str | None = setting(None, "Read only the SQL rows with this ID.", manual="ID")
    id_column: str = setting("ID", "The column that tells a shared table's observables apart.")
