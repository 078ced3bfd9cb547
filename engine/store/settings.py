"""The `[store]` table."""

from engine.core.settings.section import Section, setting


class StoreSettings(Section):
    directory: str = setting(
        "store",
        "Where values, anomalies and the catalog are kept, relative to the workspace.",
        manual="DefaultPickleDirectory",
        min_length=1,
    )
    catalog_url: str | None = setting(
        None, "A URL, without password, to keep the catalog in MySQL or PostgreSQL, not in SQLite."
    )
    password_env: str | None = setting(
        None, "The environment variable that holds the catalog's password."
    )
    partitions: int = setting(
        16, "How many partitions a new or flushed observable gets; one is a task.", ge=1, le=4096
    )
