"""What a workspace tells a source that it wants rows from."""

from dataclasses import dataclass
from pathlib import Path

from engine.core.key_columns import KeyColumns
from engine.core.progress import Progress
from engine.ingest.reader import Cursor
from engine.ingest.settings import ConnectionSettings


@dataclass(frozen=True)
class Request:
    """All that one reading needs besides the source's own settings."""

    base_dir: Path  # where relative paths start
    connection: ConnectionSettings  # the default database
    cursor: Cursor | None  # where the last reading ended
    progress: Progress
    in_slices: bool = False  # updates are frequent, so each may look for only some corrections
    stored_key: KeyColumns | None = None  # what the stored frames are named by, if there are any
