"""Checks a target against the series that should explain it."""
