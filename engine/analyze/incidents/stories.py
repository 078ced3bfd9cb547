"""A fault in a few sentences: where, what, when, how far, and what else moved or did not."""

import math
from collections.abc import Mapping

import numpy as np

from engine.analyze.incidents.faults import Departure, Fault
from engine.analyze.incidents.impact import share_of
from engine.analyze.incidents.outline import Outline
from engine.analyze.incidents.places import is_whole
from engine.analyze.incidents.wording import (
    amount,
    digits_to_tell_apart,
    listed,
    percent,
    series_name,
    span,
)
from engine.core.output.words import ABSURD_RATIO, count
from engine.core.results.departures import Ending
from engine.core.results.outages import Outage
from engine.core.time.clock import Clock, Stamps
from engine.core.units import unit_of, with_unit

_GENERIC = ("count", "sum", "value")  # names that do not say what is counted
_STOPPED = 0.005  # of what was expected


def tell(fault: Fault, outlines: Mapping[str, Outline], when: str, is_alone: bool) -> str:
    """`is_alone` says that no other fault touched its observable meanwhile."""
    main = fault.main
    outline = outlines[main.key.observable]
    if fault.outage and fault.by_clock:
        return _of_outage(fault.outage, outline)
    dimensions, whole = outline.dimensions, is_whole(main.place)
    where = dimensions.title(main.place)
    if whole:
        where = "Market-wide" if len(dimensions.frames) > 1 else dimensions.frames[0]
    name, figures = series_name(main.key.observable, main.key.series), _figures(main, outline)
    parts = [f"{name} {_verb(main)}{_how_far(main)} {when}{_breadth(main, outline)}", figures]
    if not whole and len(dimensions.frames) > 1:
        counted = main.key.observable if main.key.series.lower() in _GENERIC else main.key.series
        of = f"all {counted}" if math.isfinite(main.share) else "the traffic"
        parts.append(f"{_share(share_of(main, outline))} of {of}")
    sentences = [f"{where}: {', '.join(filter(None, parts))}", *_what_else(fault)]
    if main.ending == Ending.ACCEPTED:
        sentences.append("That is now the normal level")
    if fault.is_habit:
        sentences.append("It has done so at this time before")
    elif not fault.is_told:
        sentences.append("It is like others that were dismissed")
    if fault.report:
        sentences.append(f"Reported by {fault.report.note.author or 'an analyst'}")
    elif is_alone and not whole:
        sentences.append(f"Other {_others(main, outline)} were normal")
    return " ".join(f"{sentence}." for sentence in sentences)


def when_of(fault: Fault, outline: Outline) -> tuple[int, int, str]:
    """Its first and last bad row on the main departure's clock, and that span in words."""
    main = fault.main
    own = [one for one in fault.telling if one.key.observable == main.key.observable]
    since, last = min(one.since for one in own), max(one.last for one in own)
    rows = max(int(outline.rows_between(since, last)), main.rows)
    return since, last, span(outline, since, None if fault.is_ongoing else last, rows)


def _of_outage(outage: Outage, outline: Outline) -> str:
    name, readable = outage.key.observable, outline.clock.readable
    if not outage.reason:
        missing = f"About {count(outage.rows, 'row')} of each series should have come by now"
        return f"{name}: the source has been silent since {readable(outage.after)}. {missing}."
    # These are times of day, even where the rows have only dates.
    wall = outline.clock if outline.clock.zoned else Clock(Stamps.WALL)
    since, until = (wall.readable(time)[:16] for time in (outage.since, outage.until))
    if outage.is_ongoing:
        return f"{name}: the source has been failing since {since}. {outage.reason}"
    until = until[11:] if until[:10] == since[:10] else until
    return f"{name}: the source failed from {since} to {until}. {outage.reason}"


def _verb(departure: Departure) -> str:
    if math.isnan(departure.value):
        return "went silent"
    if departure.side < 0 <= departure.value <= _STOPPED * departure.expected:
        return "stopped"
    return "rose" if departure.side > 0 else "fell"


def _how_far(departure: Departure) -> str:
    value, expected = departure.value, departure.expected
    if (
        not _STOPPED * expected < value < ABSURD_RATIO * expected
        or abs(value / expected - 1) < 1e-3
    ):
        return ""
    ratio = value / expected
    return f" to {amount(ratio, 2)} times the expected" if ratio >= 2 else f" {percent(ratio)}"


def _figures(departure: Departure, outline: Outline) -> str:
    if _verb(departure) not in ("rose", "fell"):
        return ""
    unit = unit_of(outline.units, departure.key.series)
    digits = digits_to_tell_apart(departure.value, departure.expected)
    now, usual = (with_unit(amount(x, digits), unit) for x in (departure.value, departure.expected))
    return f"{now} against {usual}"


def _breadth(departure: Departure, outline: Outline) -> str:
    """Over how many values of the first free dimension it spread."""
    dimensions = outline.dimensions
    inside = dimensions.within(departure.place)
    if is_whole(departure.place) or inside.sum() < 2:
        return ""
    if dimensions.column is None:
        for name, codes, labels in zip(
            dimensions.names, dimensions.codes, dimensions.labels, strict=True
        ):
            if (reached := len(np.unique(codes[inside]))) > 1:
                how_many = f"all {reached:,}" if reached == len(labels) > 2 else f"{reached:,}"
                return f" across {how_many} {_plural(name)}"
    return f" across {inside.sum():,} frames"


def _others(departure: Departure, outline: Outline) -> str:
    fixed = list(outline.dimensions.fixed(departure.place))
    return _plural(fixed[0]) if len(fixed) == 1 and outline.dimensions.column is None else "frames"


def _plural(name: str) -> str:
    """Of a dimension's name, where that is a plain word."""
    if not (name.isalpha() and name[1:].islower()) or name.lower() == "key":
        return f"values of {name}"
    word = name.lower()
    if word.endswith("y") and word[-2] not in "aeiou":
        return f"{word[:-1]}ies"
    return (
        word if word.endswith("s") else f"{word}{'es' if word.endswith(('x', 'ch', 'sh')) else 's'}"
    )


def _what_else(fault: Fault) -> list[str]:
    main, by_verb = fault.main, dict[str, list[str]]()
    is_mixed = len({one.key.observable for one in fault.departures}) > 1
    for one in sorted(fault.departures, key=lambda one: -one.evidence):
        observable, series, _ = one.course
        if (observable, series) != main.course[:2]:
            name = series_name(observable, series) if is_mixed else series
            if not any(name in names for names in by_verb.values()):
                by_verb.setdefault(_verb(one), []).append(name)
    clauses = [f"{listed(names, 'series')} {verb}" for verb, names in by_verb.items()]
    return [f"With it, {'; '.join(clauses)}"] if clauses else []


def _share(share: float) -> str:
    return "under 0.1%" if share < 0.001 else f"{amount(100 * share, 2 if share < 0.995 else 3)}%"
