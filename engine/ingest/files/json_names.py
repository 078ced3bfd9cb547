"""Names a frame after the objects that hold its records."""

from collections.abc import Sequence
from enum import Enum
from itertools import islice
from typing import Any, NamedTuple

from engine.ingest import names
from engine.ingest.files.headers import kind_of
from engine.ingest.files.union import KEY

_NAME_WORDS = frozenset({"label", "target", "title", "alias", "nodename", "scope"})
_TAGS = frozenset({"tags", "labels", "metric", "dimensions"})
_MOST_FIELDS = 100  # of an inner object


class Use(Enum):
    """When a field is part of the name."""

    ALWAYS = "the likeliest name, and tags"
    IF_DIFFERENT = "ids and other names"
    IF_NEEDED = "any other text, where two lists would otherwise be merged"


class Field(NamedTuple):
    text: str
    use: Use


Parent = dict[str, Field]
_Place = tuple[int, str]  # a parent's level, and one of its fields


def naming_fields(node: dict[str, Any]) -> Parent:
    """The fields that could name an object, likeliest first."""
    ranked = []
    for outer, cell in node.items():
        is_inner = isinstance(cell, dict)
        for name, value in islice(cell.items(), _MOST_FIELDS) if is_inner else [(outer, cell)]:
            use = _use(name, value, is_tag=is_inner and outer in _TAGS)
            if use is not None:
                ranked.append((_rank(name), is_inner, name, Field(str(value), use)))
    fields: Parent = {}
    for rank, _, name, field in sorted(ranked, key=lambda entry: entry[:2]):
        is_likeliest = not fields and rank < names.NO_KEY_RANK
        fields.setdefault(name, Field(field.text, Use.ALWAYS) if is_likeliest else field)
    return fields


def _rank(name: str) -> int:
    rank = names.key_rank(name)
    return min(rank, names.NO_KEY_RANK - 1) if _NAME_WORDS & {*names.words(name)} else rank


def _use(name: str, value: Any, is_tag: bool) -> Use | None:
    if isinstance(value, int) and not isinstance(value, bool):
        is_code = is_tag or names.is_id(name) or _rank(name) < names.SURE_KEY
        return Use.IF_DIFFERENT if is_code else None
    if not isinstance(value, str) or not value or kind_of(value) == "time":
        return None
    if is_tag or name == "scope":
        return Use.ALWAYS
    is_name = _rank(name) < names.NO_KEY_RANK or names.is_id(name)
    return Use.IF_DIFFERENT if is_name else Use.IF_NEEDED


def namings(parents: Sequence[Sequence[Parent]], starts: Sequence[str]) -> list[dict[str, Any]]:
    """For each list of records, its frame's name and the fields that it is made of.

    `starts` is the same for lists that have the same fields and begin at the same time.
    """
    fields = [
        {(level, name): field for level, parent in enumerate(own) for name, field in parent.items()}
        for own in parents
    ]
    uses = {place: field.use for own in fields for place, field in own.items()}
    places = sorted(uses, key=lambda place: place[0])

    def frames(chosen: set[_Place]) -> list[str]:
        ordered = [place for place in places if place in chosen]
        return [".".join(dict.fromkeys(own[p].text for p in ordered if p in own)) for own in fields]

    def told_apart(chosen: set[_Place], use: Use) -> int:
        given = frames(chosen)
        return len({*given} if use is Use.IF_DIFFERENT else {*zip(given, starts, strict=True)})

    chosen = {place for place in places if uses[place] is Use.ALWAYS}
    for use in (Use.IF_DIFFERENT, Use.IF_NEEDED):
        for place in places:
            if uses[place] is use and told_apart(chosen | {place}, use) > told_apart(chosen, use):
                chosen.add(place)
    return [
        {KEY: frame or None} | {p[1]: own[p].text for p in own if p in chosen} if chosen else {}
        for frame, own in zip(frames(chosen), fields, strict=True)
    ]
