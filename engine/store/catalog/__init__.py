"""The SQL tables: the list of files, runs, labels, models, notes and accounts."""
