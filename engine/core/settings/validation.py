"""Checks settings, and words the first fault with its place and the nearest valid choice."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeVar, get_args, get_origin

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from engine.core.errors import InputError, suggest
from engine.core.settings.section import Section

SectionType = TypeVar("SectionType", bound=Section)


def validate(
    model: type[SectionType], table: Mapping[str, Any], origin: str, place: Sequence[str] = ()
) -> SectionType:
    """Check a table against its model, and raise the first fault as a sentence.

    `origin` says where the table came from, and `place` which keys lead to it.
    """
    try:
        return model.model_validate(table)
    except ValidationError as error:
        faults = error.errors()
        # A misspelt key also shows up as a missing one; the misspelling is the cause.
        fault = next((f for f in faults if f["type"] == "extra_forbidden"), faults[0])
        keys, owner = _follow(model, fault)
        where = "".join(f"[{k + 1}]" if isinstance(k, int) else f".{k}" for k in (*place, *keys))
        sentence = _sentence(where.removeprefix("."), fault, owner, model)
        raise InputError(" ".join(f"{origin}: {sentence}".split())) from None


def sections_in(annotation: Any) -> Iterator[type[Section]]:
    """The settings models that a field's type holds, as in `tuple[KnownEvent, ...]`."""
    if isinstance(annotation, type) and issubclass(annotation, Section):
        yield annotation
    for inner in get_args(annotation):
        yield from sections_in(inner)


def _follow(model: type[Section], fault: ErrorDetails) -> tuple[list[str | int], type[Section]]:
    """The keys that lead to the fault, without pydantic's names for the arms of a union."""
    keys: list[str | int] = []
    inside: type[Section] | None = model
    for key in fault["loc"]:
        if isinstance(key, int):
            keys.append(key)
        elif inside is not None:
            keys.append(key)
            model = inside
            if field := model.model_fields.get(key):
                inside = next(sections_in(field.annotation), None)
    return keys, model


def _keys_named(model: type[Section], wanted: str) -> Iterator[str]:
    """The keys of this name in any table, and those that the original manual calls so."""
    for name, field in model.model_fields.items():
        extra = field.json_schema_extra if isinstance(field.json_schema_extra, dict) else {}
        if wanted in (name, *str(extra.get("manual", name)).split(", ")):
            yield name
        if get_origin(field.annotation) is not dict:  # observables repeat the shared keys
            for inner in sections_in(field.annotation):
                yield from (f"{name}.{key}" for key in _keys_named(inner, wanted))


def _sentence(where: str, fault: ErrorDetails, owner: type[Section], root: type[Section]) -> str:
    given = fault["input"]
    match fault["type"]:
        case "extra_forbidden":
            key = str(fault["loc"][-1])
            places = list(_keys_named(root, key))
            remedy = suggest(key, owner.model_fields, most=30)
            remedy = f"Did you mean {places[0]!r}?" if len(places) == 1 else remedy
            return f"{where} is not a setting. {remedy}"
        case "missing":
            return f"{where} is missing. Add it."
        case "value_error":
            reason = fault["msg"].removeprefix("Value error, ")
            return f"{where}: {reason}" if where else reason
        case "model_type" | "dict_type":
            return f"{where} should be a table of settings. Write it as [{where}]."
        case "literal_error" | "enum":
            choices = re.findall(r"'([^']*)'", fault.get("ctx", {}).get("expected", ""))
            return f"{where} cannot be {given!r}. {suggest(str(given), choices, most=30)}"
    demand = fault["msg"].replace("tuple", "list").removeprefix("Input ").split(", ")[0]
    is_secret = "url" in where or "password" in where
    shown = "" if is_secret else f" is {repr(given)[:60]}, but"
    demand = demand if demand.startswith("should") else f"is not valid: {demand.lower()}"
    return f"{where}{shown} {demand}."
