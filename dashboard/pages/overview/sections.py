"""The headings of the incident list, which keep the ongoing and the recent on top."""

import sys
from typing import Any, NamedTuple

from dashboard.address import Param, View
from dashboard.pages.overview.params import STATE, assignee_of, has_span

RECENT_DAYS = 14


class Section(NamedTuple):
    title: str
    days: range | None
    rows: Param[int]  # how many are listed

    @property
    def name(self) -> str:
        return self.rows.name

    def wanted(self, view: View) -> dict[str, Any]:
        """Its incidents, as arguments of `Incidents.page` and `Incidents.ids`."""
        return {
            "selection": view.selection,
            "state": STATE.read(view),
            "assignee": assignee_of(view),
            "days_old": self.days,
            "ongoing": self is _ONGOING,
        }


_ONGOING = Section("Ongoing", None, Param("ongoing", 10))
_BY_AGE = (
    Section("Newest day", range(1), Param("newest", 10)),
    Section(f"Last {RECENT_DAYS} days", range(1, RECENT_DAYS), Param("recent", 10)),
    Section("Earlier", range(RECENT_DAYS, sys.maxsize), Param("earlier", 8)),
)
_SPAN = Section("In this time range", None, _BY_AGE[0].rows)
ROWS = tuple(section.rows for section in (_ONGOING, *_BY_AGE))


def sections_of(view: View) -> tuple[Section, ...]:
    return (_ONGOING, _SPAN) if has_span(view) else (_ONGOING, *_BY_AGE)
