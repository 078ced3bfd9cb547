"""Writing tables, files and sentences."""
