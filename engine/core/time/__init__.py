"""Clocks, durations, exchange calendars and trading hours."""
