"""The keys of a source that is a SQL table."""

from engine.core.settings.section import setting
from engine.core.time.durations import Duration
from engine.ingest.settings import ReadingSettings


class SqlSettings(ReadingSettings):
    """Which table to read, and which of its rows."""

    url: str | None = setting(None, "A SQLAlchemy URL; unset, the default connection.", repr=False)
    table: str | None = setting(None, "The SQL table or view, perhaps as schema.table.")
    password_env: str | None = setting(None, "The environment variable that holds the password.")
    id: int | str | None = setting(None, "Read only the SQL rows with this ID.", manual="ID")
    id_column: str = setting("ID", "The column that tells a shared table's observables apart.")
    overlap: Duration | None = setting(
        None,
        "How far back a SQL update reads again, for late and corrected rows. "
        "Unset: 7d for dates, 1d for times, 10min for transactions.",
    )
