"""Downloads of everything that a selection holds."""

from collections.abc import Iterator
from itertools import chain

import pyarrow as pa

from engine.core.errors import InputError, suggest
from engine.core.output.export import (
    MIMETYPES,
    Tables,
    check_width,
    encode,
    from_dataframe,
    with_times,
)
from engine.core.output.tables import for_export
from engine.core.results.views import Download
from engine.core.selection import Selection
from engine.workflows.exports.layouts import TIME, frame_logs, records_by_time
from engine.workflows.site.anomalies import query_anomalies
from engine.workflows.site.scoping import scopes_of
from engine.workflows.site.snapshot import Snapshot

LAYOUTS = ("table", "frames", "records")


def download(name: str, tables: Tables, file_format: str) -> Download:
    """The tables as a file. `file_format` has been checked, and `name` lacks its ending."""
    rest = iter(tables)
    first = next(rest)  # so that a mistake is raised now, and not halfway through
    check_width(first.schema, file_format)
    whole = chain([first], rest)
    chunks = encode(whole, file_format)
    return Download(f"{name}.{file_format}", MIMETYPES[file_format], chunks, whole)


def anomaly_tables(
    snapshot: Snapshot,
    selection: Selection,
    file_format: str,
    layout: str,
    sort: str,
    descending: bool,
) -> Tables:
    match layout:
        case "table":
            names = [scope.stored.name for scope in scopes_of(snapshot, selection)]
            clocks = {name: snapshot.clock(name) for name in names}
            chunks = query_anomalies(snapshot, selection).stream(sort, descending)
            return (for_export(chunk, clocks, file_format) for chunk in chunks)
        case "records":
            return (with_times(one, ["time"]) for one in records_by_time(snapshot, selection))
        case "frames":
            return (with_times(one, [TIME]) for one in _frames_in_one_table(snapshot, selection))
    raise InputError(f"{layout!r} is not a layout. {suggest(layout, LAYOUTS)}")


def _frames_in_one_table(snapshot: Snapshot, selection: Selection) -> Iterator[pa.Table]:
    """The frame logs, with the columns of all observables, since their series differ."""
    names = [scope.stored.name for scope in scopes_of(snapshot, selection)]
    streams = {name: frame_logs(snapshot, selection.but(observable=[name])) for name in names}
    firsts = {name: first for name, logs in streams.items() if (first := next(logs, None))}
    if not firsts:
        raise InputError("The selection holds no rows to export. Widen the filters.")
    schemas = [from_dataframe(log.head(1)).schema for _, log in firsts.values()]
    empty = pa.unify_schemas(schemas, promote_options="permissive").empty_table()
    for name, first in firsts.items():
        for _, log in chain([first], streams[name]):
            table = pa.concat_tables([empty, from_dataframe(log)], promote_options="permissive")
            if len(firsts) > 1:
                table = table.add_column(0, "Observable", pa.repeat(name, len(table)))
            yield table
