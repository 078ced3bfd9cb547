"""Stored anomalies go stale when a value changes, and not when the code is merely renamed."""

from dataclasses import make_dataclass

import pytest

from engine import Workspace
from engine.core.digest import digest
from engine.core.time.clock import Clock
from engine.core.time.schedule import Schedule
from engine.detect.settings import DetectionSettings


@pytest.fixture
def renamed(orders):
    """Gives the classes of which a fingerprint is made other names, after the detection."""
    names = {kind: kind.__name__ for kind in (Clock, Schedule, DetectionSettings)}
    for kind in names:
        kind.__name__ = kind.__qualname__ = "Renamed"
    yield
    for kind, name in names.items():
        kind.__name__ = kind.__qualname__ = name


def test_renaming_classes_detects_nothing_anew(orders, renamed):
    assert Workspace(orders.path).detector.run().recomputed == 0
    orders.configure({"detection": {"sensitivity": 2}})
    assert orders.detector.run().recomputed == 8


def test_a_digest_is_of_the_fields_in_any_order():
    old, new = make_dataclass("Old", ["a", "b"]), make_dataclass("New", ["b", "a"])
    assert digest(old(a=1, b=2)) == digest(new(a=1, b=2)) != digest(new(a=2, b=1))
