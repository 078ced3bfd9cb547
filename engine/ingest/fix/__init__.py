"""FIX logs: their messages as a table, and the time from each order to its first answer."""
