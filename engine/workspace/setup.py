"""`Workspace.setup`: an observable's calendar, zone, dimensions, units, natures and limits."""

from collections.abc import Mapping
from typing import Any

from engine.core.limits import Limit
from engine.core.progress import Progress, silent
from engine.core.results.setup import InForce, LimitTrial, Outlook
from engine.workflows.admin import in_force, limits, setting_up
from engine.workflows.site.site import Site


class Setup:
    """Shows, tries and changes how an observable is set up. Comments in the settings stay."""

    def __init__(self, site: Site) -> None:
        self._site = site

    def get(self, name: str, *, series_like: str = "") -> InForce:
        """What holds for an observable now, with the natures that were told from its values.

        Args:
            name: the observable's.
            series_like: text that the names of the listed series must hold.
        """
        return in_force.in_force(self._site.for_reading(), name, series_like)

    def check(self, name: str, changes: Mapping[str, Any]) -> Outlook:
        """Which values `change` would refuse, and what would have to follow. It changes nothing.

        Args:
            name: the observable's.
            changes: as for `change`.
        """
        return setting_up.outlook(self._site.for_reading(), name, changes)

    def change(self, name: str, changes: Mapping[str, Any], *, progress: Progress = silent) -> None:
        """Change an observable's set-up. Detect afterwards, unless only units have changed.

        For a new zone all rows are read again. If the source has lost some, nothing changes.

        Args:
            name: the observable's.
            changes: any of `calendar`, `trading_hours`, `timezone` and `dimensions`; and `units`
                and `nature`, each by exact names of series. None unsets.
            progress: called with the task, the steps done and the steps in all.
        """
        setting_up.change(self._site, name, changes, progress)

    def try_limit(
        self, name: str, limit: Mapping[str, Any], *, show: tuple[str, str] | None = None
    ) -> LimitTrial:
        """The alerts that a limit would have raised in the latest million points that it concerns.

        Args:
            name: the observable's.
            limit: the keys of a `[[limits]]` entry. With no value yet, it raises nothing.
            show: the frame and series whose points to return; by default the longest.
        """
        return limits.try_limit(self._site.for_reading(), name, limit, show)

    def save_limit(
        self, name: str, limit: Mapping[str, Any], *, replacing: Limit | None = None
    ) -> Limit:
        """Write a `[[limits]]` entry, and return it. Its alerts come with the next detection.

        Args:
            name: the observable's. A limit that is replaced keeps the observables that it has.
            limit: the entry's other keys.
            replacing: one of `settings.limits`, to change it in its place.
        """
        return limits.save_limit(self._site, name, limit, replacing)

    def remove_limit(self, limit: Limit) -> None:
        """Take a limit out of the settings. Its alerts go with the next detection.

        Args:
            limit: one of `settings.limits`.
        """
        limits.remove_limit(self._site, limit)
