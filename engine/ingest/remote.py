"""The keys that sources on a server share."""

from engine.core.settings.section import setting
from engine.core.time.durations import Duration
from engine.ingest.settings import ReadingSettings


class RemoteSettings(ReadingSettings):
    """How to sign in to a server, and how much of what it holds may still change."""

    password_env: str | None = setting(None, "The environment variable that holds the password.")
    overlap: Duration | None = setting(
        None,
        "How far back an update from a server reads again, for late and corrected rows. "
        "Unset: 7d for dates, 1d for times, 10min for transactions, 1h for Prometheus.",
    )
