"""Tapewatch: anomaly detection for a trading system's time series.

What this module exports, and what those objects offer, is public. The rest may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from engine.core.errors import InputError, TapewatchError
    from engine.core.selection import Selection
    from engine.ingest import register_statistic
    from engine.scanning import read, scan, why
    from engine.workspace import Workspace

__all__ = [
    "InputError",
    "Selection",
    "TapewatchError",
    "Workspace",
    "read",
    "register_statistic",
    "scan",
    "why",
]

# Imported on first use, so that `tapewatch --help` loads no numerical library.
_MODULES = {
    "InputError": "engine.core.errors",
    "Selection": "engine.core.selection",
    "TapewatchError": "engine.core.errors",
    "Workspace": "engine.workspace",
    "register_statistic": "engine.ingest",
    "read": "engine.scanning",
    "scan": "engine.scanning",
    "why": "engine.scanning",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'engine' has no attribute {name!r}")
    return getattr(import_module(_MODULES[name]), name)


def __dir__() -> list[str]:
    return __all__
