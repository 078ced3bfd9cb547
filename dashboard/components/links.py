"""Links into the Explorer, from any page."""

from collections.abc import Mapping
from typing import Any

from dashboard.address import href
from engine.core.selection import Selection
from engine.core.vocabulary import SeriesKey

EXPLORER = "/explorer"


def key_of(row: Mapping[Any, Any]) -> SeriesKey:
    """The series that a row of one of the engine's tables is about."""
    return SeriesKey(row["observable"], row["frame"], row["series"])


def frame_href(observable: str, frame: str, selection: Selection = Selection()) -> str:
    return href(EXPLORER, selection, open=(observable, frame))


def point_href(key: SeriesKey, time: str, selection: Selection = Selection()) -> str:
    """The point's frame with its explanation open. `time` is ISO 8601, as `Clock.text` gives."""
    return href(EXPLORER, selection, open=key[:2], point=(*key, time))
