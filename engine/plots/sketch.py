"""A comparison as a few SVG paths and labels, for a page that has no script."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from engine.core.arrays import Bools, Floats
from engine.core.output.words import count
from engine.core.results.extent import Comparison
from engine.core.time.clock import DAY
from engine.plots.comparison import is_relative

_WIDTH, _HEIGHT = 410, 122
_LEFT, _RIGHT, _TOP, _BOTTOM = 46, 406, 7, 104
_PAUSE = 6  # usual steps
_NARROWEST_SPAN = 5
_LETTER = 6  # about the width of one


class Line(NamedTuple):
    role: str  # "inside" or "rest"
    name: str
    path: str


class Label(NamedTuple):
    x: int
    y: int
    anchor: str
    text: str


@dataclass(frozen=True)
class Sketch:
    title: str
    scale: str
    lines: list[Line]  # the scope is last, and so on top; none if there is nothing to draw
    labels: list[Label]
    span: str = ""  # this and `grid` are paths
    grid: str = ""
    width: int = _WIDTH
    height: int = _HEIGHT


def sketch(comparison: Comparison) -> Sketch:
    title, relative = f"{comparison.observable} › {comparison.series}", is_relative(comparison)
    inside, rest = comparison.inside, comparison.rest
    courses = {("inside", comparison.scope or "All frames"): inside}
    if rest:
        courses = {("rest", f"The other {count(rest.frames, 'frame')}"): rest} | courses
    values = {
        key: 100 * one.value / one.before if relative else one.value for key, one in courses.items()
    }
    known = np.concatenate(list(values.values()))
    known = known[np.isfinite(known)]
    if len(comparison.time) < 2 or not len(known):
        return Sketch(title, "", [], [])
    # Without a zero, noise would hide a gap.
    has_zero = comparison.adds_up or (relative and np.isnan(inside.value).any())
    ticks = _round_ticks(min(known.min(), 0) if has_zero else known.min(), known.max())

    def height(value: Floats) -> Floats:
        return _BOTTOM - (value - ticks[0]) / np.ptp(ticks) * (_BOTTOM - _TOP)

    x, follows_pause = _places(comparison)
    levels = height(ticks).round().astype(int).tolist()
    labels = [
        Label(_LEFT - 4, y + 3, "end", text + "%" * relative)
        for y, text in zip(levels, _tick_texts(ticks), strict=True)
    ]
    start, end = np.interp([comparison.since, comparison.last], comparison.time, x)
    spare = max(_NARROWEST_SPAN - (end - start), 0) / 2
    return Sketch(
        title,
        "as % of the level before" if relative else comparison.unit and f"in {comparison.unit}",
        [Line(*key, _path(x, height(value), follows_pause)) for key, value in values.items()],
        [*labels, *_time_labels(comparison, start, end)],
        span=f"M{start - spare:.1f} {_TOP}H{end + spare:.1f}V{_BOTTOM}H{start - spare:.1f}Z",
        grid="".join(f"M{_LEFT} {y}H{_RIGHT}" for y in levels),
    )


def _places(comparison: Comparison) -> tuple[Floats, Bools]:
    """Each point's x, and whether a long pause lies before it.

    A pause overnight is cut short. One within a day, or of the whole incident, is a standstill.
    """
    time = comparison.time
    steps = np.diff(time).astype(float)
    longest = _PAUSE * np.quantile(steps, 0.75, method="lower")
    is_standstill = np.diff(comparison.clock.local(time) // DAY) == 0
    is_standstill |= (time[:-1] == comparison.since) & (time[1:] == comparison.last)
    drawn = np.minimum(steps, longest)
    drawn = np.where(is_standstill, np.minimum(steps, drawn.sum()), drawn)
    x = _LEFT + np.append(0, drawn.cumsum()) / drawn.sum() * (_RIGHT - _LEFT)
    return x, np.append(False, steps > longest)


def _path(x: Floats, y: Floats, follows_pause: Bools) -> str:
    """A pause or a missing value breaks the line. `h0` makes a dot of a point with no neighbour."""
    known = np.isfinite(y)
    starts = follows_pause | ~np.append(False, known[:-1])
    return "".join(
        f"M{left:.1f} {top:.1f}h0" if is_start else f"L{left:.1f} {top:.1f}"
        for left, top, is_start in zip(x[known], y[known], starts[known], strict=True)
    )


def _round_ticks(low: float, high: float) -> Floats:
    """Two to five, which enclose the values."""
    reach = max(high - low, 1e-9 * abs(high)) if high > low else abs(high) or 1
    power = 10.0 ** math.floor(math.log10(reach / 3))
    step = next(n * power for n in (1, 2, 5, 10) if n * power >= reach / 3)
    first = math.floor(low / step)
    return np.arange(first, max(math.ceil(high / step), first + 1) + 1, dtype=np.float64) * step


def _tick_texts(ticks: Floats) -> list[str]:
    largest = np.abs(ticks).max()
    units = ((1e15, ""), (1e12, "T"), (1e9, "B"), (1e6, "M"), (1e4, "k"), (1e-3, ""), (0, ""))
    least, suffix = next(unit for unit in units if largest >= unit[0])
    if least in (0, 1e15):
        return [f"{tick:.3g}" for tick in ticks]
    scale = {"": 1, "k": 1e3}.get(suffix, least)
    return [f"{tick / scale:,.10g}{suffix}" if tick else "0" for tick in ticks]


def _time_labels(comparison: Comparison, start: float, end: float) -> Iterator[Label]:
    """The incident's start, and as many of the other ends as there is room for."""
    clock, time = comparison.clock, comparison.time
    first, last = int(time[0]), int(time[-1])
    is_one_day = not clock.daily and clock.text(first)[:10] == clock.text(last)[:10]
    taken: list[tuple[float, float]] = []
    ends = (start, comparison.since), (end, comparison.last), (_LEFT, first), (_RIGHT, last)
    for x, moment in ends:
        text = clock.readable(moment)[11 if is_one_day else 0 if clock.daily else 5 :]
        half = _LETTER * len(text) / 2
        x = min(max(x, half), _WIDTH - half)
        if all(abs(x - other) > half + reach + _LETTER for other, reach in taken):
            taken.append((x, half))
            yield Label(round(x), _HEIGHT - 4, "middle", text)
