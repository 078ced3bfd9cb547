"""The lengths of bucket that messages propose."""

from engine.core.time.durations import nanoseconds

USUAL_BUCKET = "1min"
_LADDER = ("1s", "10s", USUAL_BUCKET, "5min", "15min", "1h", "1d")


def fitting_bucket(least: float) -> str:
    """The shortest round length of at least so many nanoseconds, up to a day."""
    return next((bucket for bucket in _LADDER if nanoseconds(bucket) >= least), _LADDER[-1])
