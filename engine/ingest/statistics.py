"""What can be computed of the transactions in a bucket."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from engine.core.arrays import Floats, Ints
from engine.core.errors import InputError, suggest


@dataclass(frozen=True)
class Groups:
    """The measurements of many buckets, each of which has at least one."""

    value: Floats  # bucket by bucket, in order of time
    ordered: Floats  # bucket by bucket, in order of size
    starts: Ints
    sizes: Ints


def grouped(value: Floats, group: Ints) -> tuple[Ints, Groups]:
    """The numbers of the groups that have values, and those values. `group` must ascend."""
    starts = np.flatnonzero(np.diff(group, prepend=-1))
    by_size = np.argsort(value)
    ordered = value[by_size[stable_order(group[by_size])]]
    return group[starts], Groups(value, ordered, starts, np.diff(starts, append=len(value)))


def stable_order(codes: Ints) -> Ints:
    """A stable `argsort` of small numbers. NumPy sorts values far faster than it sorts places."""
    bits = len(codes).bit_length()
    if int(codes.max()).bit_length() + bits > 63:
        return np.argsort(codes, kind="stable")
    return np.sort(codes << bits | np.arange(len(codes))) & (2**bits - 1)


def _sum(groups: Groups) -> Floats:
    return np.add.reduceat(groups.ordered, groups.starts)


def _mean(groups: Groups) -> Floats:
    return _sum(groups) / groups.sizes


def _deviation(groups: Groups) -> Floats:
    """The standard deviation of a sample, which is missing for a single transaction."""
    squares = (groups.ordered - np.repeat(_mean(groups), groups.sizes)) ** 2
    return np.sqrt(np.add.reduceat(squares, groups.starts) / (groups.sizes - 1))


def _percentile(percent: float, groups: Groups) -> Floats:
    """Each bucket's percentile, interpolated linearly as NumPy does by default."""
    rank = (groups.sizes - 1) * (percent / 100)
    below = groups.ordered[groups.starts + np.floor(rank).astype(np.int64)]
    above = groups.ordered[groups.starts + np.ceil(rank).astype(np.int64)]
    return below + (above - below) * (rank % 1)


_BUILT_IN: dict[str, Callable[[Groups], Floats]] = {
    "count": lambda groups: groups.sizes.astype(np.float64),
    "sum": _sum,
    "mean": _mean,
    "average": _mean,
    "median": partial(_percentile, 50),
    "min": partial(_percentile, 0),
    "max": partial(_percentile, 100),
    "std": _deviation,
    "deviation": _deviation,
}
_PERCENTILE = re.compile(r"p(100|\d\d?(?:\.\d+)?)")
_registered: dict[str, Callable[[Floats], float]] = {}


def register_statistic(name: str, function: Callable[[Floats], float]) -> None:
    """Make a statistic of your own usable among a source's `statistics`, in this process.

    Args:
        name: what the settings and its series call it.
        function: gets one bucket's measurements in order of time, at least one and none missing,
            and returns a number.
    """
    if name.lower() in _BUILT_IN or _PERCENTILE.fullmatch(name.lower()):
        raise InputError(f"The statistic {name!r} is built in. Choose another name.")
    if not callable(function):
        raise InputError(f"The statistic {name!r} needs a function from an array to a number.")
    _registered[name.lower()] = function


def statistic(name: str) -> Callable[[Groups], Floats]:
    if match := _PERCENTILE.fullmatch(name.lower()):
        return partial(_percentile, float(match[1]))
    if name.lower() in _registered:
        return partial(_bucket_by_bucket, name)
    if name.lower() not in _BUILT_IN:
        remedy = suggest(name, [*_BUILT_IN, "p99", *_registered], 12)
        raise InputError(f"{name!r} is not a statistic, built in or registered. {remedy}")
    return _BUILT_IN[name.lower()]


def _bucket_by_bucket(name: str, groups: Groups) -> Floats:
    buckets = np.split(groups.value.copy(), groups.starts[1:])
    try:
        return np.array([float(_registered[name.lower()](bucket)) for bucket in buckets])
    except Exception as error:
        raise InputError(f"The statistic {name!r} failed: {error!r}. Mend its function.") from error
