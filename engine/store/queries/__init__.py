"""Questions across many files, answered by DuckDB."""
