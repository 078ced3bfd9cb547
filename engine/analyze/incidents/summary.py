"""One sentence for an incident that has only alerts: where, what moved, and how far."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from statistics import median
from typing import NamedTuple

from engine.analyze.incidents.alerts import EARLIER_ALERT
from engine.analyze.incidents.outline import Outline
from engine.analyze.incidents.wording import (
    amount,
    digits_to_tell_apart,
    listed,
    percent,
    series_name,
)
from engine.core.hierarchy import Path, is_below, path_of
from engine.core.output.words import ABSURD_RATIO
from engine.core.results.incidents import Alert
from engine.core.units import unit_of, with_unit
from engine.core.vocabulary import Direction, Kind

_MARKET_WIDE = 0.25  # of an observable's frames
_VERBS = {  # up, down
    Kind.PULSE: ("jumped", "dropped"),
    Kind.MEAN_CHANGE: ("stepped up", "stepped down"),
    Kind.TREND: ("has been climbing", "has been sinking"),
    Kind.PATTERN: ("ran unusually high", "ran unusually low"),
    Kind.RELATION: ("broke above its usual relation", "broke below its usual relation"),
    Kind.LIMIT: ("went above its limit", "went below its limit"),
}


Outlines = Mapping[str, Outline]


class _Theme(NamedTuple):
    """One series that moved the same way in several frames."""

    name: str  # empty where it was the many series of one wide frame
    verb: str
    alerts: list[Alert]  # one for each frame
    size: int  # the frames that could have

    @property
    def moved(self) -> int:
        return min(max(len(self.alerts), *(alert.crowd for alert in self.alerts)), self.size)


def summarise(alerts: Sequence[Alert], surging: Path | None, outlines: Outlines) -> str:
    """An incident in a sentence.

    `surging` is the group whose frames alerted together, if that is what joined them.
    """
    alerts = sorted(alerts, key=lambda alert: -alert.severity)
    if surging is not None and (themes := _themes(alerts, surging, outlines)):
        return _of_surge(themes, surging)
    top = min(alerts, key=lambda alert: len(path_of(alert.key.frame)))
    unit = unit_of(outlines[top.key.observable].units, top.key.series)
    clauses = [f"{top.key.frame}: {_name(top)} {_what_happened(top, unit)}"]
    if elsewhere := [alert for alert in alerts if alert.key.frame != top.key.frame]:
        clauses.append(_blame(top, elsewhere))
    elif beside := [alert for alert in alerts if alert.key != top.key]:
        names = listed([_name(alert) for alert in beside], "series")
        alike = all(_verb(alert) == _verb(top) for alert in beside)
        clauses.append(f"so did {names}" if alike else f"{names} also alerted")
    elif len(alerts) > 1:
        clauses.append(
            "it alerted twice" if len(alerts) == 2 else f"it alerted {len(alerts)} times"
        )
    return "; ".join(clauses) + "."


def _name(alert: Alert) -> str:
    return series_name(alert.key.observable, alert.key.series)


def _themes(alerts: list[Alert], group: Path, outlines: Outlines) -> list[_Theme]:
    """An incident's themes, the widest first, and none that is far narrower."""
    found: defaultdict[tuple[str, str, str], dict[Path, Alert]] = defaultdict(dict)
    for alert in alerts:
        observable, frame, series = alert.key
        path = outlines[observable].path(frame, series)
        if is_below(path, group) and path not in outlines[observable].sizes:
            name = "" if outlines[observable].is_wide(frame) else _name(alert)
            found[observable, name, _plain_verb(alert)].setdefault(path, alert)
    themes = [
        _Theme(name, verb, list(by_frame.values()), outlines[observable].sizes[group])
        for (observable, name, verb), by_frame in found.items()
    ]
    themes.sort(key=lambda theme: -theme.moved)
    return [theme for theme in themes if 2 * theme.moved >= themes[0].moved]


def _of_surge(themes: list[_Theme], group: Path) -> str:
    main = themes[0]
    wide = main.moved >= _MARKET_WIDE * main.size
    frames = [alert.key.frame for alert in main.alerts]
    if main.name and (main.moved <= 3 or not (group or wide)):
        where = listed(sorted(frames) if len(frames) <= 3 else frames)
        first = f"{main.name} {main.verb}{' together' * (len(frames) > 1)}"
    else:
        where = f"Across {'.'.join(group)}" if group else "Market-wide" if wide else "Together"
        first = _how_widely(main)
    sentence = f"{where}: {first}{_typically(main.alerts)}"
    if alike := [theme.name for theme in themes[1:] if theme.verb == main.verb and theme.name]:
        sentence += f", as did {listed(alike, 'series')}"
    if contrary := next((theme for theme in themes if theme.verb != main.verb), None):
        sentence += f"; {_how_widely(contrary)}{_typically(contrary.alerts)}"
    return f"{sentence}."


def _how_widely(theme: _Theme) -> str:
    some = "all" if theme.moved == theme.size else f"{theme.moved:,} of"
    if not theme.name:
        return f"{some} {theme.size:,} series {theme.verb}"
    where, few = f"{some} {theme.size:,} frames", theme.moved < _MARKET_WIDE * theme.size
    named = listed([alert.key.frame for alert in theme.alerts])
    if few and theme.moved == len(theme.alerts) <= 3:
        where = named
    elif few or 2 * len(theme.alerts) <= theme.moved:
        where += f", most of all {named}"
    return f"{theme.name} {theme.verb} in {where}"


def _typically(alerts: list[Alert]) -> str:
    moves = [alert for alert in alerts if alert.kind != Kind.LIMIT]
    ratios = [a.value / a.expected for a in moves if a.expected > 0 and a.value >= 0]
    if alerts[0].kind == Kind.GAP or 2 * len(ratios) <= len(alerts):
        return ""
    ratio = median(ratios)
    by = f"{amount(ratio, 2)}×" if ratio >= 2 else "+−"[ratio < 1] + percent(ratio)
    return f" ({'typically ' if len(alerts) > 1 else ''}{by})"


def _blame(top: Alert, others: list[Alert]) -> str:
    move = top.value - top.expected
    same = (top.key.observable, top.key.series, top.time)
    shares = {
        a.key.frame: (a.value - a.expected) / move
        for a in others
        if move and (a.key.observable, a.key.series, a.time) == same
        if Kind.LIMIT not in (top.kind, a.kind)
    }
    paths = [path_of(frame) for frame in shares]
    causes = [
        frame
        for frame in sorted(shares, key=lambda frame: -shares[frame])
        if shares[frame] > 0 and not any(is_below(path, path_of(frame)) for path in paths)
    ]
    share = sum(shares[frame] for frame in causes)
    if not causes or share < 0.05:
        return f"{listed([alert.key.frame for alert in others])} also alerted"
    if share > 1.5:  # the total is no sum
        return f"{listed(causes)} moved most"
    part = f"{share:.0%}" if share < 0.95 else "all"
    return f"{listed(causes)} account{'s' if len(causes) == 1 else ''} for {part} of it"


def _what_happened(alert: Alert, unit: str) -> str:
    verb, value, expected = _verb(alert), alert.value, alert.expected
    if alert.kind == Kind.GAP:
        return f"{verb} after {alert.clock.readable(alert.since)}"
    if not math.isfinite(value) or alert.detectors == "shape":
        return verb
    to = "at" if alert.kind in (Kind.PATTERN, Kind.RELATION) else "to"
    if not math.isfinite(expected):
        return f"{verb} {to} {with_unit(amount(value), unit)}"
    if alert.kind == Kind.PATTERN and (value > expected) != (alert.direction == Direction.UP):
        return "took a course not seen before"
    digits = digits_to_tell_apart(value, expected)
    now, usual = (with_unit(amount(figure, digits), unit) for figure in (value, expected))
    if alert.kind == Kind.LIMIT:
        return f"{verb} of {with_unit(amount(expected, 12), unit)}, to {now}"
    if alert.kind in (Kind.MEAN_CHANGE, Kind.TREND):
        return f"{verb} from {usual} to {now}"
    if not 0 <= value < ABSURD_RATIO * expected or abs(value / expected - 1) < 0.001:
        return f"{verb} {to} {now}, against an expected {usual}"
    ratio = value / expected
    side = "above" if ratio > 1 else "below"
    how_far = f"{amount(ratio, 2)} times" if ratio >= 2 else f"{percent(ratio)} {side}"
    return f"{verb} {to} {now}, {how_far} the expected {usual}"


def _verb(alert: Alert) -> str:
    if alert.detectors == EARLIER_ALERT:
        return "alerted in an earlier detection"
    if alert.kind == Kind.GAP:
        return "froze" if "frozen" in alert.detectors else "went silent"
    if alert.detectors == "shape":
        return "became unusually smooth" if alert.direction == Direction.DOWN else "became jumpy"
    return _VERBS[Kind(alert.kind)][alert.direction == Direction.DOWN]


def _plain_verb(alert: Alert) -> str:
    if alert.kind in (Kind.GAP, Kind.LIMIT):
        return _verb(alert)
    return "fell" if alert.direction == Direction.DOWN else "rose"
