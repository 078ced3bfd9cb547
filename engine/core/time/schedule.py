"""The settings that say when an observable's market is open, and which times are excused."""

from datetime import date, time
from typing import Annotated, Any
from zoneinfo import ZoneInfo, available_timezones

from pydantic import AfterValidator, BeforeValidator, model_validator

from engine.core.errors import suggest
from engine.core.patterns import check_pattern
from engine.core.settings.section import Section, setting
from engine.core.time.clock import Clock, Stamps
from engine.core.time.exchanges import calendar_names, calendar_zone
from engine.core.time.expiry import check_rule


def _known_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        zones = sorted(available_timezones())
        raise ValueError(f"{name!r} is not a time zone. {suggest(name, zones, 3)}") from None
    return name


def _known_calendar(name: str) -> str:
    names = calendar_names()
    for spelling in (name, name.upper()):
        if spelling in names:
            return spelling
    raise ValueError(f"{name!r} is not an exchange calendar. {suggest(name, names)}")


def _iso_time(when: Any) -> Any:
    text = when.isoformat() if isinstance(when, date) else when
    if isinstance(text, str):
        Clock(Stamps.WALL).parse(text)
    return text


TimeText = Annotated[str, BeforeValidator(_iso_time)]
Pattern = Annotated[str, AfterValidator(check_pattern)]


class Schedule(Section):
    timezone: Annotated[str, AfterValidator(_known_zone)] | None = setting(
        None, "How to read stamps that carry no offset. Unset, they are taken as written."
    )
    calendar: Annotated[str, AfterValidator(_known_calendar)] | None = setting(
        None, "An exchange such as XETR: its sessions, holidays, expiry days and display zone."
    )
    expiry: Annotated[str, AfterValidator(check_rule)] | None = setting(
        None,
        'The day on which derivatives expire, such as "second friday", "last thursday" or "none". '
        "Unset, the calendar's own rule, or else the third Friday.",
    )
    trading_hours: tuple[time, time] | None = setting(
        None, 'Local hours that count, such as ["09:00", "17:00"]; others enter no baseline.'
    )

    def clock(self, stamps: Stamps, digits: int = 0) -> Clock:
        if stamps is not Stamps.INSTANTS:
            return Clock(stamps, digits=digits)
        if self.calendar:
            return Clock(stamps, calendar_zone(self.calendar), digits)
        return Clock(stamps, self.timezone or "UTC", digits)


class KnownEvent(Section):
    """A maintenance window or an announced event: it raises no alert and enters no baseline."""

    name: str = setting(..., "What to call it on charts.")
    start: TimeText = setting(..., "Its first time, in each observable's display zone.")
    end: TimeText | None = setting(None, "Its last time. A bare date means the whole day.")
    observable: Pattern | None = setting(None, "A regular expression; unset means all.")
    frame: Pattern | None = setting(None, "A regular expression; unset means all.")
    series: Pattern | None = setting(None, "A regular expression; unset means all.")
    new_normal: bool = setting(
        False, "Take the level that follows it for normal, and end what was away from the old one."
    )

    @model_validator(mode="after")
    def _ends_after_it_starts(self) -> "KnownEvent":
        first, last = self.span(Clock(Stamps.INSTANTS))
        if last < first:
            raise ValueError(f"{self.name!r} ends before it starts. Swap start and end.")
        return self

    def span(self, clock: Clock) -> tuple[int, int]:
        """Its first and last nanosecond."""
        return clock.parse(self.start), clock.parse_end(self.end or self.start)
