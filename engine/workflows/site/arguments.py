"""Sorts a Python caller's keyword arguments into filters and options."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from engine.core.errors import InputError, suggest
from engine.core.selection import Selection
from engine.core.settings.validation import SectionType, validate

_ALIASES = {
    "observable_filter": "observable",
    "frame_filter": "frame",
    "series_filter": "series",
    "kind": "kinds",
}
FILTERS = (*_ALIASES, *Selection.__dataclass_fields__, "selection")
FRAME_LEVEL = ("correlate_at_frame_label", "correlate_at_frame_level")
"""The original manual's name for `level="frame"`, as it is printed and as it was meant."""


def selection_from(filters: Mapping[str, Any]) -> Selection:
    """The selection meant by a `selection`, the original manual's filters, or its own fields."""
    _refuse_unknown(filters, FILTERS)
    changes = {_ALIASES.get(name, name): v for name, v in filters.items() if v is not None}
    selection = changes.pop("selection", Selection())
    if not isinstance(selection, Selection):
        raise InputError(f"{selection!r} is not a selection. Give Selection(frame=...) or such.")
    return selection.but(**changes)


def options_and_selection(
    model: type[SectionType], given: Mapping[str, Any], defaults: Mapping[str, Any] | None = None
) -> tuple[SectionType, Selection]:
    """Part `given` into the model's options and a selection. None keeps an option's default."""
    _refuse_unknown(given, [*model.model_fields, *FILTERS])
    options = {k: v for k, v in given.items() if k in model.model_fields and v is not None}
    filters = {k: v for k, v in given.items() if k not in model.model_fields}
    return validate(model, {**(defaults or {}), **options}, "Options"), selection_from(filters)


def _refuse_unknown(given: Iterable[str], known: Sequence[str]) -> None:
    for name in given:
        if name not in known:
            raise InputError(f"{name!r} is not an argument. {suggest(name, known)}")
