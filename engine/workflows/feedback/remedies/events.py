"""The remedies that add to `[[events]]`: a span that is excused, and a new normal."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from textwrap import shorten

from engine.core.hierarchy import is_total
from engine.core.output.words import count
from engine.core.patterns import exactly, matches
from engine.core.results.remedies import Remedy, RemedyKind
from engine.core.time.schedule import KnownEvent
from engine.workflows.feedback.remedies.dismissal import NEAR_ROWS, Dismissal, Stretch
from engine.workflows.feedback.remedies.name_patterns import frames_pattern
from engine.workflows.feedback.remedies.proposal import Proposal
from engine.workflows.site.snapshot import Snapshot

_MANY_FRAMES = 5
_LONG_ROWS, _LONG_DAYS = 12, 5
_PRESENT_ROWS = 16  # that tell the present level; after as many, the system layer judges a frame
_LONGEST_NAME = 60
_LONGEST_PATTERN = 20_000


def new_normal(snapshot: Snapshot, dismissal: Dismissal) -> Proposal | None:
    """For levels that have lasted, and still do. The event lies a little before the newest row."""
    lasting = [
        stretch
        for stretch in dismissal.stretches
        if stretch.is_level and stretch.is_ongoing and _is_long(dismissal, stretch)
    ]
    if not lasting or not snapshot.observable(dismissal.observable).detection.alerts.enabled:
        return None
    outline, frames = dismissal.outline, defaultdict[str, set[str]](set)
    rows = min(_PRESENT_ROWS, min(map(dismissal.rows_of, lasting)) // 2)
    when = int(outline.times[max(len(outline.times) - 1 - rows, 0)])
    when = max(when, *(stretch.since for stretch in lasting))
    for stretch in lasting:
        frames[stretch.series].update(stretch.frames)
    series_of = defaultdict(list)
    for series, own in frames.items():
        series_of[frozenset(own)].append(series)
    events = [
        _event(snapshot, dismissal, (when, when), own, series, is_new_normal=True)
        for own, series in series_of.items()
    ]
    what, since = _in_words(lasting), outline.clock.readable(min(one.since for one in lasting))
    why = f"The level of {what} has been different since {since}."
    done = f"The present level of {what} is now normal, and leaving it alerts."
    remedy = Remedy(RemedyKind.NEW_NORMAL, "Accept as the new normal", why)
    return _adding(remedy, dismissal, done, events)


def known_event(snapshot: Snapshot, dismissal: Dismissal) -> Proposal | None:
    """For one span in which many frames, or one for long, were dismissed."""
    passing = [stretch for stretch in dismissal.stretches if not stretch.has_stayed]
    stretches, outline = sorted(passing, key=lambda one: one.since), dismissal.outline
    if not stretches or any(one.is_ongoing and _is_long(dismissal, one) for one in stretches):
        return None  # it has no end yet
    first, last = stretches[0].since, stretches[0].last
    for stretch in stretches:
        reach = max(NEAR_ROWS, outline.rows_between(first, last))  # of an aftershock
        if stretch.since > last and outline.rows_between(last, stretch.since) > reach:
            return None
        last = max(last, stretch.last)
    frames = {frame for stretch in stretches for frame in stretch.frames}
    whole = stretches[0]._replace(last=last)
    if len(frames) < _MANY_FRAMES and not _is_long(dismissal, whole):
        return None
    if _meets_an_event(snapshot, dismissal, whole):
        return None

    series = {stretch.series for stretch in stretches}
    event = _event(snapshot, dismissal, (first, last), frames, series)
    start, end = map(outline.clock.readable, (first, last))
    span = f"from {start} to {end}"
    if first == last:
        span = f"{'on' if outline.clock.daily else 'at'} {start}"
    why = f"This covers {_in_words(stretches)} {span}."
    done = f"“{event.name}” is now a known event: it raises no alert and enters no baseline."
    remedy = Remedy(RemedyKind.KNOWN_EVENT, "Add as a known event", why)
    return _adding(remedy, dismissal, done, [event])


def _is_long(dismissal: Dismissal, stretch: Stretch) -> bool:
    least = _LONG_DAYS if dismissal.outline.clock.daily else _LONG_ROWS
    return dismissal.rows_of(stretch) >= least


def _meets_an_event(snapshot: Snapshot, dismissal: Dismissal, stretch: Stretch) -> bool:
    """Whether an event covers its end or follows at once, as after it was accepted."""
    outline = dismissal.outline
    for event in snapshot.settings.events:
        first, last = event.span(outline.clock)
        if last >= stretch.last and outline.rows_between(stretch.last, first) <= NEAR_ROWS:
            names = [dismissal.observable], stretch.frames, [stretch.series]
            patterns = event.observable, event.frame, event.series
            if all(matches(*pair).all() for pair in zip(names, patterns, strict=True)):
                return True
    return False


def _event(
    snapshot: Snapshot,
    dismissal: Dismissal,
    span: tuple[int, int],
    frames: Collection[str],
    series: Collection[str],
    is_new_normal: bool = False,
) -> KnownEvent:
    index = snapshot.stored[dismissal.observable].index
    start, end = map(dismissal.outline.clock.text, span)
    name = shorten(dismissal.note, _LONGEST_NAME, placeholder="…").removeprefix("…")
    return KnownEvent(
        name=name or ("New normal" if is_new_normal else "Known event"),
        start=start,
        end=end if end != start else None,
        observable=exactly([dismissal.observable]),
        frame=frames_pattern(frames, index["frame"].unique().tolist()),
        series=None if set(series) >= set(index["series"].unique()) else exactly(series),
        new_normal=is_new_normal,
    )


def _adding(
    remedy: Remedy, dismissal: Dismissal, done: str, events: Sequence[KnownEvent]
) -> Proposal | None:
    if any(len(f"{event.frame}{event.series}") > _LONGEST_PATTERN for event in events):
        return None
    return Proposal(remedy, dismissal.observable, done, events=tuple(events))


def _in_words(stretches: Sequence[Stretch]) -> str:
    """Such as "Latency in Gateway GW2", or "3 series in 12 frames"."""
    series = sorted({stretch.series for stretch in stretches})
    stretches = [one for one in stretches if not is_total(one.frames[0])] or stretches
    frames = {frame for stretch in stretches for frame in stretch.frames}
    widest = max(stretches, key=lambda stretch: len(stretch.frames))
    what = " and ".join(series) if len(series) <= 2 else count(len(series), "series")
    if len(frames) > len(widest.frames) or (len(frames) > 1 and not widest.where):
        return f"{what} in {count(len(frames), 'frame')}"
    return f"{what} in {widest.where}" if widest.where else what
