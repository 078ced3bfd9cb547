"""The time of day on an observable's own clock."""

from datetime import UTC, datetime
from zoneinfo import ZoneInfo

from engine.core.time.clock import SECOND
from engine.core.time.exchanges import calendar_zone
from engine.workflows.site.snapshot import Snapshot


def on_clock(snapshot: Snapshot, name: str, at: float) -> int:
    """Seconds since the epoch as the observable would stamp them, to the second.

    Stamps with no zone are taken to be in its own zone or its calendar's, or else this machine's.
    """
    if snapshot.clock(name).zoned:
        return int(at) * SECOND
    settings = snapshot.observable(name)
    zone = calendar_zone(settings.calendar) if settings.calendar else settings.timezone
    local = datetime.fromtimestamp(int(at), ZoneInfo(zone) if zone else None)
    return int(local.replace(tzinfo=UTC).timestamp()) * SECOND


def desk_zone(snapshot: Snapshot) -> ZoneInfo | None:
    """The zone of the people at the desk: the workspace's own. None is this machine's."""
    settings = snapshot.settings
    zone = calendar_zone(settings.calendar) if settings.calendar else settings.timezone
    return ZoneInfo(zone) if zone else None
