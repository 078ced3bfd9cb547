"""The `[incidents]` table: how many incidents there are, and which alerts belong together."""

from engine.core.settings.section import Section, setting
from engine.core.time.clock import Clock


class IncidentSettings(Section):
    budget: float = setting(
        3,
        "About how many incidents a healthy observable may open by chance in a month.",
        ge=0.01,
        le=10**6,
    )
    reach_daily: int = setting(
        1, "In daily data, a frame's alerts this many rows apart are joined.", ge=0, le=1000
    )
    reach_intraday: int = setting(
        15, "In intraday data, a frame's alerts this many rows apart are joined.", ge=0, le=10**6
    )
    longest: int = setting(
        7,
        "A chain of alerts is cut after this many steps, and no sooner than after a day.",
        ge=1,
        le=10**6,
    )
    breadth: float = setting(
        3,
        "Frames that alert together are joined from this many times their usual number.",
        ge=1,
        le=1000,
    )
    chance: float = setting(
        0.005, "They are joined only if so many are at most this likely by chance.", gt=0, lt=1
    )
    min_share: float = setting(
        0.2, "A frame is joined to its total if it has this share of the total's move.", gt=0, le=1
    )

    def reach(self, clock: Clock) -> int:
        return self.reach_daily if clock.daily else self.reach_intraday
