"""`Workspace.remedies`: changes of the settings that go to the cause of a false alarm."""

from engine.core.progress import Progress, silent
from engine.core.results.remedies import Remedy
from engine.workflows.feedback.remedies import offering
from engine.workflows.site.site import Site


class Remedies:
    """Offers a calendar, a known event, one direction or a new normal, where the need is plain."""

    def __init__(self, site: Site) -> None:
        self._site = site

    def offered(self, action: int) -> list[Remedy]:
        """The remedies for what an action labelled normal. Usually there is none, or one.

        Args:
            action: its number, as `feedback.label` gave it.
        """
        return offering.offered(self._site.for_reading(), action)

    def apply(self, action: int, kind: str, *, progress: Progress = silent) -> str:
        """Write an offered remedy into `tapewatch.toml`, detect, and say what came of it.

        Args:
            action: as for `offered`.
            kind: `calendar`, `new_normal`, `known_event`, `rises_only` or `falls_only`.
            progress: called with the task, the steps done and the steps in all.
        """
        return offering.apply_remedy(self._site, action, kind, progress)
