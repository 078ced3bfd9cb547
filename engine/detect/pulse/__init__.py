"""Detectors of sudden, passing pulses. A new one is a file here and a line in `registry.py`."""

from engine.detect.pulse.readings import Readings, measure, votes
from engine.detect.pulse.registry import DETECTORS
from engine.detect.pulse.settings import PulseSettings, history

__all__ = ["DETECTORS", "PulseSettings", "Readings", "history", "measure", "votes"]
