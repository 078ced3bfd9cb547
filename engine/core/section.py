"""The base of every settings model. Docs and forms are generated from these declarations."""

from typing import Any

from pydantic import BaseModel, ConfigDict, Field


class Section(BaseModel):
    """One table of `tapewatch.toml`."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


def setting(default: Any, meaning: str, *, manual: str | None = None, **limits: Any) -> Any:
    """Declare a key. `...` makes it required; `manual` is its name in the original manual."""
    extra: dict[str, Any] | None = {"manual": manual} if manual else None
    return Field(default, description=meaning, json_schema_extra=extra, **limits)


def subsection(model: type[Section], meaning: str) -> Any:
    return Field(default_factory=model, description=meaning)
