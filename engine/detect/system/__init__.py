"""Judges all series of an observable together: where the system has a fault, and for how long."""
