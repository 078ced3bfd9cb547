"""Sizes past which input is refused. docs/files.md and docs/events.md state them."""

MOST_UNPACKED_BYTES = 4 * 2**30  # of one file
MOST_PACKING_RATIO = 200  # tables pack about 10 to 1
ALWAYS_UNPACKED_BYTES = 128 * 2**20  # up to here the ratio is not asked
MOST_LINE_BYTES = 16 * 2**20  # of a table or a log; a JSON document may be one longer line
MOST_NESTING = 100  # levels of JSON
MOST_COLUMNS = 20_000
MOST_CELLS = 500_000_000  # rows times series, in memory at once
MOST_SHEET_CELLS = 50_000_000
MOST_BUCKETS = 500_000_000  # over all frames, in one update
MOST_BUCKETS_AN_EVENT = 1000  # in a first reading, since the bucket is then surely a mistake
ALWAYS_BUCKETS = 10_000_000  # up to here the number of events is not asked
