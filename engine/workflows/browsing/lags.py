"""How far a source usually trails the clock. That covers batches, and stamps of another zone."""

from dataclasses import replace

from engine.store.catalog.rounds import Feed
from engine.workflows.browsing.outlines import outline_of
from engine.workflows.site.present import on_clock
from engine.workflows.site.snapshot import Snapshot

_KEPT = 32  # deliveries
_OUTLIERS = 2  # so many late deliveries among them set no habit


def due_by(now: int, step: int, feed: Feed | None) -> int:
    """The latest stamp that should have come. A row is complete only when its step has passed."""
    longest = sorted(feed.lags, reverse=True) if feed and feed.lags else [0]
    return now - step - longest[min(_OUTLIERS, len(longest) // 2)]


def after_round(snapshot: Snapshot, name: str, feed: Feed | None, at: float, failed: bool) -> Feed:
    """What is known of a source after a round that began `at`."""
    outline = outline_of(snapshot, name)
    newest = outline.newest
    # Stamps with no zone may run ahead of the clock.
    lead = 0 if outline.clock.zoned else min(on_clock(snapshot, name, at) - newest, 0)
    if feed is None or newest < feed.newest:
        feed = Feed(newest, at, (lead,) if lead else ())
    if failed:
        return replace(feed, failing_since=feed.failing_since or at)
    lags = feed.lags
    if newest > feed.newest:
        # The first new row was still missing in the round before, however long ago that was.
        first = int(outline.times[outline.times > feed.newest].min(initial=newest))
        lags = (*lags, max(on_clock(snapshot, name, feed.read_at) - first, lead))[-_KEPT:]
    return Feed(newest, at, lags)
