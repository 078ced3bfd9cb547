"""The dimensions of a stored observable."""

import pyarrow as pa
import pyarrow.compute as pc

from engine.core.dimensions import Dimensions, check_terms
from engine.core.errors import InputError
from engine.core.key_columns import KeyColumns
from engine.ingest.layout import WIDE_COLUMN
from engine.ingest.settings import NO_KEY
from engine.settings import ObservableSettings
from engine.store.files.index import read_index
from engine.store.observables import StoredObservable
from engine.workflows.site.snapshot import Snapshot, remembered


def stored_dimensions(stored: StoredObservable, settings: ObservableSettings) -> Dimensions:
    """The dimensions of the frames that have points."""
    frames = pc.unique(_frames(stored)).to_pylist()
    key, kind = _key(stored, settings), settings.source.kind
    named = settings.dimensions or (key.names if kind and not kind.dots_make_levels else ())
    try:
        return Dimensions.of(frames, key, named)
    except InputError as error:
        raise InputError(f"{stored.name}: {error}") from None


def _frames_and_names(snapshot: Snapshot, name: str) -> object:
    settings, stored = snapshot.observable(name), snapshot.stored.get(name)
    return settings.dimensions, stored and (_key(stored, settings), _frames(stored))


@remembered(500, _frames_and_names)
def dimensions_of(snapshot: Snapshot, name: str) -> Dimensions:
    """An observable's dimensions. They are worked out anew only when its frames change."""
    stored = snapshot.stored.get(name) or snapshot.store.new_observable(name)
    return stored_dimensions(stored, snapshot.observable(name))


@remembered(200)
def frames_in(snapshot: Snapshot, name: str, terms: tuple[str, ...]) -> list[str]:
    """An observable's frames in a selection's scope."""
    dimensions = dimensions_of(snapshot, name)
    if not all(map(dimensions.named_by, terms)):
        check_terms(terms, [dimensions_of(snapshot, other) for other in snapshot.stored])
        return []
    return dimensions.chosen(terms, pc.unique(_frames(snapshot.stored[name])).to_pylist())


def _frames(stored: StoredObservable) -> pa.ChunkedArray:
    index = pa.concat_tables(map(read_index, stored.partitions))
    return index["frame"].filter(pc.greater(index["points"], 0))


def _key(stored: StoredObservable, settings: ObservableSettings) -> KeyColumns:
    """As recorded when the rows were read. Release 1 kept only the names, in the settings."""
    if (recorded := KeyColumns.from_json((stored.bookmark or {}).get("key"))).names:
        return recorded
    names = tuple(name for name in settings.source.key if name != NO_KEY)
    return KeyColumns((*names, WIDE_COLUMN) if names and settings.source.wide else names)
