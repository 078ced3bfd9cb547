"""Runs the detectors over stored series, or over files that are stored nowhere."""
