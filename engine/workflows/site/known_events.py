"""The known events that concern one series, from the settings or from a user's own list."""

from collections.abc import Iterable, Mapping
from datetime import date
from os import PathLike
from typing import Any, TypeAlias

import pandas as pd

from engine.core.patterns import matches
from engine.core.results.views import Span
from engine.core.settings.validation import validate
from engine.core.time.clock import Clock
from engine.core.time.schedule import KnownEvent
from engine.core.vocabulary import SeriesKey
from engine.workflows.site.snapshot import Snapshot

Events: TypeAlias = (
    str | PathLike[str] | pd.DataFrame | Iterable[KnownEvent | Mapping[str, Any] | str | date]
)
"""A file, a table, or a list of dates or of tables like those of `[[events]]`."""


def known_events(
    snapshot: Snapshot, key: SeriesKey, clock: Clock | None = None, given: Events | None = None
) -> tuple[Span, ...]:
    """The events that concern the series, among those `given` or else those of the settings."""
    clock = clock or snapshot.clock(key.observable)
    return tuple(
        Span(event.name, *event.span(clock))
        for event in (snapshot.settings.events if given is None else _read(given))
        if all(matches([name], getattr(event, part))[0] for part, name in key._asdict().items())
    )


def _read(given: Events) -> list[KnownEvent]:
    if isinstance(given, str | PathLike | pd.DataFrame):
        from engine.ingest.events import read_events

        return read_events(given)
    return [_event(event) for event in given]


def _event(given: KnownEvent | Mapping[str, Any] | str | date) -> KnownEvent:
    if isinstance(given, KnownEvent):
        return given
    table = given if isinstance(given, Mapping) else {"name": str(given), "start": given}
    return validate(KnownEvent, table, "Events")
