"""`Workspace.initializer`: adds observables and keeps their values up to date."""

from typing import Any

from engine.core.patterns import NameFilter
from engine.core.progress import Progress, silent
from engine.core.results.runs import Update, combined_error
from engine.workflows.admin.renaming import rename_observable
from engine.workflows.loading.adding import add_observable, remove_observable
from engine.workflows.loading.sources import Data
from engine.workflows.loading.updating import update_observables
from engine.workflows.site.site import Site


class Initializer:
    """Adds, updates, renames and removes observables."""

    def __init__(self, site: Site) -> None:
        self._site = site

    def get_monitored_observables_list(self) -> list[str]:
        """The observables' names, in the order of the settings."""
        return list(self._site.settings().observables)

    def stranded(self) -> list[str]:
        """The names that have stored data but no settings. `rename` and `remove` take them."""
        return self._site.for_reading().stranded

    def add(
        self, name: str, data: Data | None = None, *, progress: Progress = silent, **options: Any
    ) -> Update:
        """Add an observable and load its rows, creating the workspace if need be.

        Args:
            name: what to call it. If it exists, the files or rows are added to it.
            data: a file, folder or glob, a list of them, or a DataFrame; None for a server.
            progress: called with the task, the steps done and the steps in all.
            options: the keys of an observable's settings and of its source, such as `key`,
                `timezone` or `table`.
        """
        return add_observable(self._site, name, data, options, progress)

    def update(
        self,
        observable_filter: NameFilter = None,
        flush: bool = False,
        *,
        progress: Progress = silent,
        raise_errors: bool = True,
    ) -> list[Update]:
        """Fetch new and corrected rows.

        A source that fails keeps its stored rows, and the others are updated all the same.

        Args:
            observable_filter: a regular expression or a list of names; None is all.
            flush: whether to replace the stored rows. Labels stay.
            progress: called with the task, the steps done and the steps in all.
            raise_errors: whether a failure is raised afterwards, or only put in its `Update`.
        """
        updates = update_observables(self._site, observable_filter, flush, progress)
        if raise_errors and (failed := [update for update in updates if update.error]):
            raise combined_error(failed)
        return updates

    def rename(self, old: str, new: str) -> list[str]:
        """Rename an observable, with its settings, rows, labels, models, notes and logs.

        Incidents keep their ids. Returns notes on patterns in the settings that need a look.

        Args:
            old: its name; or the stored one, if it was renamed in the settings by hand.
            new: its new name.
        """
        return rename_observable(self._site, old, new)

    def remove(self, name: str) -> None:
        """Drop an observable with its values and anomalies. Its labels are kept.

        Args:
            name: the observable's.
        """
        remove_observable(self._site, name)
