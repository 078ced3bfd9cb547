"""Finds the tables of timed records in a JSON document, at any depth."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

from engine.ingest import names
from engine.ingest.cells.text import cell_text, key_text
from engine.ingest.files.headers import is_clock, is_time_column, kind_of, usual_kind
from engine.ingest.files.json_names import Field, Parent, Use, naming_fields
from engine.ingest.limits import MOST_NESTING

Record = dict[str, Any]
ANY_NAME = "*"  # in a path, where an object's keys are names

_GLANCE = 9
_ELASTIC_EXTRAS = ("doc_count_error_upper_bound", "sum_other_doc_count")


class TooDeep(Exception):
    """The document is nested past the limit."""


@dataclass(frozen=True)
class Found:
    path: tuple[str, ...]
    records: list[Record]
    parents: tuple[Parent, ...] = ()  # the fields that name each object around it, outermost first


def flattened(record: Record, prefix: str = "") -> Record:
    flat: Record = {}
    for name, cell in record.items():
        if isinstance(cell, dict) and prefix.count(".") < 5:
            flat |= flattened(cell, f"{prefix}{name}.")
        else:
            flat[f"{prefix}{name}"] = cell
    return flat


def as_record(item: Any) -> Record | None:
    if isinstance(item, list):
        return {f"Column{number}": cell for number, cell in enumerate(item, 1)}
    return item if isinstance(item, dict) else None


def is_flat(part: Any, kind: type) -> bool:
    cells = part.values() if isinstance(part, dict) else part
    return isinstance(part, kind) and not any(isinstance(cell, list | dict) for cell in cells)


def glance(records: Sequence[Record]) -> dict[str, list[str]]:
    """Some plain cells of each field, as text."""
    cells: dict[str, list[str]] = {}
    for record in records[:: len(records) // _GLANCE + 1]:
        for name, cell in flattened(record).items():
            if not isinstance(cell, list | dict):
                cells.setdefault(name, []).append(key_text(cell))
    return cells


def time_fields(records: Sequence[Record]) -> list[str]:
    return [name for name, cells in glance(records).items() if is_time_column(name, cells)]


def has_numbers(records: Sequence[Record]) -> bool:
    return any(
        usual_kind(cells) in ("number", "epoch") and not is_time_column(name, cells)
        for name, cells in glance(records).items()
    )


def find_tables(node: Any, depth: int = 0) -> list[Found]:
    """Every list of records with a time. Each object that holds one lends it its name."""
    if depth > MOST_NESTING:
        raise TooDeep
    if isinstance(node, list):
        return _in_list(node, depth)
    if not isinstance(node, dict) or (is_flat(node, dict) and not _is_keyed_by_time(node)):
        return []
    found = _columns_and_rows(node) or _parallel_lists(node) or _keyed_by_time(node)
    found = found or _in_children(node, depth)
    fields = naming_fields(node) if found else {}
    return [_dated(replace(f, parents=(fields, *f.parents)), node) for f in found]


def _in_list(items: list[Any], depth: int) -> list[Found]:
    if rows := _rows_with_a_time(items):
        return [Found((), rows)]
    records = with_plain_times([item for item in items if isinstance(item, dict)])
    if not (time := time_fields(records)):
        inner = (item for item in items if isinstance(item, list | dict))
        return [found for item in inner for found in find_tables(item, depth + 1)]
    some = records[:: len(records) // _GLANCE + 1]
    nested = []
    if any(find_tables(record, depth + 1) for record in some):
        nested = [found for record in records for found in find_tables(record, depth + 1)]
    flat = [flattened(record) for record in records]
    own = [Found((), rows) for rows in _with_parts(flat, time, {found.path for found in nested})]
    return own + nested


def with_plain_times(records: list[Record]) -> list[Record]:
    """Elasticsearch's `key` is a time where it is not a key, and sadf says apart that it is UTC."""
    first = records[0] if records else {}
    if "doc_count" in first and kind_of(key_text(first.get("key"))) == "epoch":
        dropped = ("key", "key_as_string")
        return [{"time": r.get("key")} | {n: r[n] for n in r if n not in dropped} for r in records]
    if isinstance(stamp := first.get("timestamp"), dict) and {"date", "time", "utc"} <= {*stamp}:
        return [record | {"timestamp": _sadf_stamp(record.get("timestamp"))} for record in records]
    return records


def _sadf_stamp(stamp: Any) -> str | None:
    if not isinstance(stamp, dict):
        return None
    return f"{stamp.get('date')} {stamp.get('time')}{' UTC' if stamp.get('utc') else ''}"


def _with_parts(
    records: list[Record], time: Sequence[str], taken: set[tuple[str, ...]]
) -> Iterator[list[Record]]:
    """The records, then each list within them, as of processors, with its record's time."""
    cells = glance(records)
    lent = [n for n in cells if n in time or names.key_rank(n) < names.NO_KEY_RANK]
    others = {".".join(path) for path in taken}
    parts: dict[str, list[Record]] = {}
    plain = []
    for record in records:
        plain.append(_plain(record))
        for name, items in record.items():
            if isinstance(items, list) and name not in others:
                shared = {field: record.get(field) for field in lent}
                rows = (shared | _plain(flattened(i)) for i in items if isinstance(i, dict))
                parts.setdefault(name, []).extend(rows)
    useful = [rows for rows in parts.values() if has_numbers(rows)]
    if not useful or has_numbers(plain):
        yield plain
    yield from useful


def _plain(record: Record) -> Record:
    return {
        name: cell
        for name, cell in record.items()
        if not isinstance(cell, list | dict) and not name.endswith(_ELASTIC_EXTRAS)
    }


def _rows_with_a_time(items: list[Any]) -> list[Record] | None:
    """Rows with no names, such as [time, value] or Graphite's [value, time]."""
    if not items or not all(is_flat(item, list) and len(item) > 1 for item in items):
        return None
    columns = list(zip(*items[:: len(items) // _GLANCE + 1], strict=False))
    timed = [i for i, cells in enumerate(columns) if _are_times("", cells)]
    if not timed:
        return None
    time = max(timed, key=lambda i: len(items) == 1 or _is_ordered(columns[i]))
    given = ["value" if len(columns) == 2 else f"Column{i + 1}" for i in range(len(columns))]
    given[time] = "time"
    return [dict(zip(given, item, strict=False)) for item in items]


def _are_times(name: str, cells: Sequence[Any]) -> bool:
    return is_time_column(name, [key_text(cell) for cell in cells[:_GLANCE]])


def _is_ordered(cells: Sequence[Any]) -> bool:
    texts = [key_text(cell) for cell in cells]
    return texts == sorted(set(texts))


def _columns_and_rows(node: Record) -> list[Found]:
    """Names in one list and cells in another, as InfluxDB, Grafana and SQL services write."""
    schema, data = node.get("schema"), node.get("data")
    if isinstance(schema, dict) and isinstance(data, dict):
        return _grafana_frame(schema.get("fields"), data.get("values"))
    heads = (node.get(name) for name in ("columns", "column_names", "fields", "headers", "meta"))
    bodies = (node.get(name) for name in ("values", "rows", "data", "dataset"))
    head, body = (
        next((x for x in xs if isinstance(x, list) and x), None) for xs in (heads, bodies)
    )
    if not head or not body or not all(isinstance(row, list) for row in body):
        return []
    given = list(map(_column_name, head))
    records = [dict(zip(given, row, strict=False)) for row in body]
    if isinstance(index := node.get("index"), list):
        records = [{"index": label} | row for label, row in zip(index, records, strict=False)]
    return [Found((), records)] if time_fields(records) else []


def _column_name(column: Any) -> str:
    if isinstance(column, dict):
        column = next((column[n] for n in ("name", "text", "label", "title") if n in column), "")
    return cell_text(column)


def _grafana_frame(fields: Any, columns: Any) -> list[Found]:
    if not isinstance(fields, list) or not isinstance(columns, list):
        return []
    if not all(isinstance(f, dict) for f in fields) or not all(is_flat(c, list) for c in columns):
        return []
    given = list(map(_column_name, fields))
    records = [dict(zip(given, row, strict=False)) for row in zip(*columns, strict=False)]
    labels = {name: cell for field in fields for name, cell in naming_fields(field).items()}
    labels.pop("name", None)
    return [Found((), records, (labels,))] if time_fields(records) else []


def _parallel_lists(node: Record) -> list[Found]:
    """A list of times, and every list of that length beside it or below it."""
    timed = [n for n, cells in node.items() if is_flat(cells, list) and _are_times(n, cells)]
    if not timed:
        return []
    times = node[timed[0]]
    lists = dict(_lists_below(node, len(times), ()))
    if len(lists) < 2:
        return []
    lasts = Counter(path[-1] for path in lists)
    given = [path[-1] if lasts[path[-1]] == 1 else ".".join(path) for path in lists]
    rows = zip(*lists.values(), strict=True)
    return [Found((), [dict(zip(given, row, strict=True)) for row in rows])]


def _lists_below(
    node: Any, length: int, path: tuple[str, ...]
) -> Iterator[tuple[tuple[str, ...], list[Any]]]:
    if len(path) > MOST_NESTING:
        raise TooDeep
    if is_flat(node, list):
        if len(node) == length:
            yield path, node
    elif isinstance(node, dict):
        for name, child in node.items():
            if name != "meta":
                yield from _lists_below(child, length, (*path, name))
    elif isinstance(node, list):
        for number, child in enumerate(node, 1):
            fields = naming_fields(child).values() if isinstance(child, dict) else ()
            named = next((field.text for field in fields if field.use is Use.ALWAYS), None)
            own = list(_lists_below(child, length, (*path, named or str(number))))
            # A chart's series is an object with a name and one list.
            yield from [((*path, named), own[0][1])] if named and len(own) == 1 else own


def _is_keyed_by_time(node: Record) -> bool:
    return bool(node) and all(kind_of(name) in ("time", "epoch") for name in islice(node, _GLANCE))


def _keyed_by_time(node: Record) -> list[Found]:
    if not _is_keyed_by_time(node) or any(isinstance(cell, list) for cell in node.values()):
        return []
    records = [
        {"time": time} | (flattened(cell) if isinstance(cell, dict) else {"value": cell})
        for time, cell in node.items()
    ]
    return [Found((), records)] if has_numbers(records) else []


def _in_children(node: Record, depth: int) -> list[Found]:
    """The tables under each key. Keys that lead to like tables are their names."""
    children = {name: found for name in node if (found := find_tables(node[name], depth + 1))}
    shapes = {
        name: (found[0].path, *time_fields(found[0].records)) for name, found in children.items()
    }
    fields = {name: set(glance(found[0].records)) for name, found in children.items()}
    kin: dict[tuple[Any, ...], list[str]] = {}
    for name, shape in shapes.items():
        kin.setdefault(shape, []).append(name)
    tables = []
    for name, found in children.items():
        other = next((n for n in kin[shapes[name]] if n != name), None)
        own = fields[name] - {*shapes[name]}
        if _is_keyed_by_time(node):
            tables += [_dated(replace(f, path=(ANY_NAME, *f.path)), {"date": name}) for f in found]
        elif other is not None and 2 * len(own & fields[other]) >= len(own):
            named = {"name": Field(name, Use.ALWAYS)}
            tables += [Found((ANY_NAME, *f.path), f.records, (named, *f.parents)) for f in found]
        else:
            tables += [replace(f, path=(name, *f.path)) for f in found]
    return tables


def _dated(found: Found, parent: Record) -> Found:
    """Records with only a time of day take their parent's date."""
    first = found.records[0]
    if not any(isinstance(cell, str) and is_clock(cell) for cell in first.values()):
        return found
    days = [c for c in parent.values() if isinstance(c, str) and kind_of(c) == "time"]
    if len(time_fields([first])) > 1 or not days or is_clock(days[0]):
        return found
    return replace(found, records=[{"date": days[0]} | record for record in found.records])
