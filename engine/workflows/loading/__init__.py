"""Brings rows from sources into the store."""
