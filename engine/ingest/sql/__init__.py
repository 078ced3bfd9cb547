"""SQL tables, read in order of time and never written."""
