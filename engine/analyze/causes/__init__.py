"""Which scopes best explain a span of one series, against the rows before it."""
