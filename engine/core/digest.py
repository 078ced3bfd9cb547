"""Short names for data, by which to tell whether it has changed."""

import hashlib
import json
from dataclasses import fields, is_dataclass
from typing import Any

from pydantic import BaseModel


def digest(*things: object) -> str:
    """A hash of the values alone: the names of classes and the order of keys do not count."""
    text = json.dumps(things, default=_as_json, sort_keys=True)
    return hashlib.blake2b(text.encode(), digest_size=8).hexdigest()


def _as_json(thing: Any) -> object:
    if isinstance(thing, BaseModel):
        return thing.model_dump(mode="json")
    if is_dataclass(thing):
        return {field.name: getattr(thing, field.name) for field in fields(thing)}
    raise TypeError(f"A {type(thing).__name__} has no digest.")
