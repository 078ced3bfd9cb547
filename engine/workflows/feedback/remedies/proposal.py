"""A remedy, with the change of one observable's settings that it stands for."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from engine.core.results.remedies import Remedy
from engine.core.time.schedule import KnownEvent


@dataclass(frozen=True)
class Proposal:
    remedy: Remedy
    observable: str
    done: str  # what is said once it has been applied
    keys: Mapping[str, Any] = field(default_factory=dict)  # of the observable's table
    events: tuple[KnownEvent, ...] = ()
