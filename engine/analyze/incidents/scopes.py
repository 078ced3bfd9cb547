"""Reads a scope as a person gives it."""

from collections.abc import Mapping

from engine.core.dimensions import Dimensions, Place, split_scope
from engine.core.errors import InputError, suggest


def parse_scope(dimensions: Dimensions, scope: str | Mapping[str, str]) -> Place:
    """From the text that `Dimensions.text` gives, or from a value for each of some dimensions."""
    names = {name.casefold(): name for name in dimensions.names}
    given: dict[str, str] = {}
    for name, value in scope.items() if isinstance(scope, Mapping) else _pairs(dimensions, scope):
        if not names:
            raise InputError("This observable has one frame and no dimension. Give no scope.")
        if (known := names.get(str(name).casefold())) is None:
            raise InputError(
                f"There is no dimension {name!r}. {suggest(str(name), names.values())}"
            )
        if value not in (labels := dimensions.labels[dimensions.names.index(known)]):
            raise InputError(f"There is no {known} {value!r}. {suggest(str(value), labels)}")
        if given.setdefault(known, value) != value:
            raise InputError(f"A scope has one {known} at most. Report each apart, or name none.")
    place = tuple(map(given.get, dimensions.names))
    if not dimensions.within(place).any():
        both = " and ".join(f"{name} {value}" for name, value in given.items())
        raise InputError(f"No frame has {both} together. Leave one of them out.")
    return place


def _pairs(dimensions: Dimensions, scope: str) -> list[tuple[str, str]]:
    pairs: list[tuple[str, str]] = []
    for part in split_scope(str(scope or "")):
        name, equals, value = map(str.strip, part.partition("="))
        if not equals:
            whole = (None,) * len(dimensions.names)
            example = dimensions.text((*dimensions.place_of(dimensions.frames[0])[:1], *whole[1:]))
            remedy = f"Write it as {example}, or leave" if example else "Leave"
            raise InputError(f"{scope!r} is not a scope. {remedy} it empty for the whole.")
        if dimensions.column and name.casefold() == dimensions.column.casefold():
            levels = zip(
                dimensions.names, value.split(".", len(dimensions.names) - 1), strict=False
            )
            pairs += [(level, text) for level, text in levels if text != "*"]
        else:
            pairs.append((name, value))
    return pairs
