"""Downloads and per-frame logs."""
