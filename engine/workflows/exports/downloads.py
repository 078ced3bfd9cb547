"""Downloads of everything that a selection holds."""

from collections.abc import Iterator
from itertools import chain

import pyarrow as pa

from engine.core.errors import InputError, suggest
from engine.core.output.export import MIMETYPES, Tables, check_format, encode, from_dataframe
from engine.core.output.tables import for_export
from engine.core.results.views import Download
from engine.core.selection import Selection
from engine.workflows.exports.layouts import frame_logs, records_by_time
from engine.workflows.site.site import Site

LAYOUTS = ("table", "frames", "records")


def export(
    site: Site, selection: Selection, file_format: str, layout: str, sort: str, descending: bool
) -> Download:
    file_format = check_format(file_format)
    tables = iter(export_tables(site, selection, file_format, layout, sort, descending))
    first = next(tables)  # so that a mistake is raised now, and not halfway through a download
    name = "anomalies" if layout == "table" else f"anomalies-{layout}"
    chunks = encode(chain([first], tables), file_format)
    return Download(f"{name}.{file_format}", MIMETYPES[file_format], chunks)


def export_tables(
    site: Site,
    selection: Selection,
    file_format: str,
    layout: str,
    sort: str = "time",
    descending: bool = False,
) -> Tables:
    match layout:
        case "table":
            names = [scope.stored.name for scope in site.scopes(selection)]
            clocks = {name: site.clock(name) for name in names}
            chunks = site.query(selection).stream(sort, descending)
            return (for_export(chunk, clocks, file_format) for chunk in chunks)
        case "records":
            return records_by_time(site, selection)
        case "frames":
            return _frames_in_one_table(site, selection)
    raise InputError(f"{layout!r} is not a layout. {suggest(layout, LAYOUTS)}")


def _frames_in_one_table(site: Site, selection: Selection) -> Iterator[pa.Table]:
    """Observables have different series, so the table has the columns of them all."""
    names = [scope.stored.name for scope in site.scopes(selection)]
    streams = {name: frame_logs(site, selection.but(observable=[name])) for name in names}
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
