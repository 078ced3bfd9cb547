"""The kinds of source: a file for each, and the list of them."""
