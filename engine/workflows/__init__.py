"""The only code that joins sources, algorithms and the store."""
