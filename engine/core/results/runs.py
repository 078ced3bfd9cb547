"""What updates and detections report back."""

from collections.abc import Sequence
from dataclasses import dataclass

from engine.core.errors import TapewatchError
from engine.core.output.words import count


@dataclass(frozen=True)
class Update:
    """What an update did to one observable. The counts are of points."""

    observable: str
    added: int = 0
    corrected: int = 0
    removed: int = 0
    notes: tuple[str, ...] = ()
    error: TapewatchError | None = None

    def __str__(self) -> str:
        if self.error:
            return f"{self.observable}: {self.error}"
        changes = [count(self.added, "new point")]
        changes += [f"{self.corrected:,} corrected"] if self.corrected else []
        changes += [f"{self.removed:,} removed"] if self.removed else []
        return f"{self.observable}: {', '.join(changes)}."


@dataclass(frozen=True)
class Detection:
    """What a run did. The anomalies and alerts are all those of the selection, old and new."""

    series: int
    recomputed: int
    anomalies: int
    alerts: int
    notes: tuple[str, ...]

    def __str__(self) -> str:
        fresh = self.series - self.recomputed
        return (
            f"{count(self.anomalies, 'anomaly')} and {count(self.alerts, 'alert')} in "
            f"{count(self.series, 'series')}{f', {fresh:,} of them unchanged' if fresh else ''}."
        )


def combined_error(failed: Sequence[Update]) -> TapewatchError:
    """One error for several failed updates, of their own type if they share one."""
    errors = [update.error for update in failed if update.error]
    kinds = {type(error) for error in errors}
    kind = kinds.pop() if len(kinds) == 1 else TapewatchError
    return kind(" ".join(map(str, failed)))
