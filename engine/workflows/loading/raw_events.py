"""The events behind a bucket, read from the source on request."""

from itertools import compress

from engine.core.errors import InputError
from engine.core.results.views import RawEvents
from engine.core.vocabulary import SeriesKey
from engine.ingest import read_events_of
from engine.workflows.loading.sources import past_of, with_password
from engine.workflows.site.dimensions import dimensions_of
from engine.workflows.site.snapshot import Snapshot

MOST_EVENTS = 10_000


def raw_events(snapshot: Snapshot, key: SeriesKey, time: int | str, limit: int) -> RawEvents:
    name = key.observable
    observable, stored = snapshot.observable(name), snapshot.stored.get(name)
    source, clock = observable.source, snapshot.clock(name)
    if not (stored and source.transactions and source.can_be_read):
        raise InputError(f"{name} is not read from a log with --bucket, so it has no events.")
    if not 0 < limit <= MOST_EVENTS:
        raise InputError(f"Ask for 1 to {MOST_EVENTS:,} events.")
    width = source.transactions.width
    first = (clock.parse(time) if isinstance(time, str) else int(time)) // width * width
    dimensions = dimensions_of(snapshot, name)
    below = compress(dimensions.frames, dimensions.within(dimensions.place_of(key.frame)))
    rows, is_partial = read_events_of(
        with_password(source),
        ({key.frame, *below}, first, first + width - 1),
        limit,
        timezone=observable.timezone,
        base_dir=snapshot.root,
        connection=snapshot.settings.connection,
        cursor=(stored.bookmark or {}).get("cursor"),
        past=past_of(stored),
    )
    return RawEvents(rows, clock, first, width, is_partial)
