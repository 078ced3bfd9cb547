"""The base of every settings model. Docs and forms are generated from these declarations."""

from collections.abc import Iterable, Mapping
from typing import Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field


class Section(BaseModel):
    """One table of `tapewatch.toml`."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


def setting(default: Any, meaning: str, *, manual: str | None = None, **limits: Any) -> Any:
    """Declare a key. `...` makes it required; `manual` is its name in the original manual."""
    extra: dict[str, Any] | None = {"manual": manual} if manual else None
    return Field(default, description=meaning, json_schema_extra=extra, **limits)


def subsection(model: type[Section], meaning: str) -> Any:
    return Field(default_factory=model, description=meaning)


def listed(given: Any) -> Any:
    """One value stands for a list of one, and None for an empty list."""
    if isinstance(given, Iterable) and not isinstance(given, str | Mapping):
        return list(given)
    return [] if given is None else [given]


def _in_lower_case(given: Any) -> Any:
    return given.lower() if isinstance(given, str) else given


ANY_CASE = BeforeValidator(_in_lower_case)
"""Annotates a choice of words that the original manual writes with capitals."""
