"""The list of the kinds of source, and the `source` table that is made of their keys."""

from typing import Any

from pydantic import model_validator

from engine.ingest.sources import files, prometheus, sql
from engine.ingest.sources.kind import SourceKind

KINDS: list[SourceKind[Any]] = [
    files.FILES,
    sql.SQL,
    prometheus.PROMETHEUS,
]


# Reversed, since pydantic lists the keys of the last base first.
class SourceSettings(*(kind.settings for kind in reversed(KINDS))):  # type: ignore[misc]
    """A source of any kind, or of none, for an observable that is fed from Python."""

    @property
    def kind(self) -> SourceKind[Any] | None:
        """The kind whose keys are set."""
        return next((kind for kind in KINDS if kind.recognises(self)), None)

    @property
    def can_be_read(self) -> bool:
        """Whether an update has anything to fetch."""
        return self.kind is not None

    @property
    def is_sql(self) -> bool:
        """Whether the rows come from a SQL table."""
        return self.kind is sql.SQL

    @property
    def description(self) -> str:
        """Where the rows come from, with no user name or password."""
        return self.kind.describe(self) if self.kind else "fed from Python"

    @model_validator(mode="after")
    def _is_of_one_kind(self) -> "SourceSettings":
        if len(kinds := [kind for kind in KINDS if kind.recognises(self)]) > 1:
            nouns = " or ".join(kind.noun for kind in kinds)
            keys = ", or ".join(_with_and(*kind.recognised_by) for kind in kinds)
            raise ValueError(f"A source is {nouns}. Give {keys}.")
        return self


def _with_and(*words: str) -> str:
    return f"{', '.join(words[:-1])} and {words[-1]}" if len(words) > 1 else words[0]
