"""Files, folders and globs as a source. `engine/ingest/files` reads them."""

from engine.ingest.files.reading import file_points
from engine.ingest.files.settings import FileSettings
from engine.ingest.sources.kind import SourceKind

_PATHS_SHOWN = 3


def _describe(source: FileSettings) -> str:
    shown, others = source.paths[:_PATHS_SHOWN], source.paths[_PATHS_SHOWN:]
    return ", ".join(shown) + (f" and {len(others)} more" if others else "")


FILES = SourceKind(
    noun="files",
    settings=FileSettings,
    recognised_by=("paths",),
    describe=_describe,
    read=file_points,
    resumes_despite=("paths",),
)
