"""A SQL table or view as a source. `engine/ingest/sql` reads it."""

import re
from collections.abc import Iterator

from engine.ingest.points import Points
from engine.ingest.reader import Reader
from engine.ingest.request import Request
from engine.ingest.sources.kind import SourceKind
from engine.ingest.sql.settings import SqlSettings


def _describe(source: SqlSettings) -> str:
    address = re.fullmatch(r"[\w+]+://(?:[^?]*@)?([^@?]*)(?:\?[^@]*)?", source.url or "")
    place = address[1] if address else "its database" if source.url else "the default connection"
    table = f"table {source.table}" if source.table else "the shared table"
    rows = "" if source.id is None else f", {source.id_column} {source.id}"
    return f"{table} at {place}{rows}"


def _read(source: SqlSettings, request: Request, reader: Reader) -> Iterator[Points]:
    from engine.ingest.sql.reading import sql_points  # SQLAlchemy is slow to import

    return sql_points(source, request, reader)


SQL = SourceKind(
    noun="a SQL table",
    settings=SqlSettings,
    recognised_by=("url", "table", "id"),
    describe=_describe,
    read=_read,
    resumes_despite=("url", "password_env", "overlap"),
)
