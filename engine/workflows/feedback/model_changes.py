"""What one model finds that another does not, in numbers and in a sentence."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from engine.core.batch import SeriesBatch
from engine.core.output.words import count
from engine.core.results.feedback import Change
from engine.core.results.findings import FINDINGS
from engine.core.vocabulary import Kind
from engine.detect.alerting.context import Judge
from engine.detect.learning.sampling import UntaughtDetection
from engine.workflows.site.anomalies import standing_labels
from engine.workflows.site.snapshot import Snapshot

_POINT = ["frame", "series", "time"]
_CHANGES = ("flag added", "flag removed", "alert added", "alert removed")
_EXAMPLES = 20


def differences(
    snapshot: Snapshot,
    name: str,
    detection: UntaughtDetection,
    batches: Iterable[SeriesBatch],
    models: tuple[Judge | None, Judge | None],
) -> pd.DataFrame:
    """A row for each change from the first model to the second, at points with no label."""
    pairs = [detection.findings_by(batch, models) for batch in batches]
    before, after = (
        pa.concat_tables([FINDINGS.empty_table(), *(pair[k] for pair in pairs)]) for k in range(2)
    )
    points = [
        {"frame": point.key.frame, "series": point.key.series, "time": point.time}
        for saved in standing_labels(snapshot)
        if (point := saved.point).key.observable == name
    ]
    labelled = pa.Table.from_pylist(points, before.select(_POINT).schema)

    def only(one: pa.Table, other: pa.Table) -> pa.Table:
        others = pa.concat_tables([other.select(_POINT), labelled])
        return one.join(others, _POINT, join_type="left anti", use_threads=False)

    flags = [table.filter(pc.field("kind") == Kind.PULSE.value) for table in (before, after)]
    alerts = [table.filter(table["alert"]) for table in (before, after)]
    parts = [only(*flags[::-1]), only(*flags), only(*alerts[::-1]), only(*alerts)]
    change = np.repeat(_CHANGES, [len(part) for part in parts])
    return pa.concat_tables(parts).to_pandas().assign(change=change)


def _counts(changes: pd.DataFrame) -> list[int]:
    return [int((changes["change"] == change).sum()) for change in _CHANGES]


def _listing(parts: list[str]) -> str:
    return " and ".join([", ".join(parts[:-1]), parts[-1]] if len(parts) > 1 else parts)


def _amounts(flags: int, alerts: int, selective: bool, quality: str = "") -> str:
    """Counts in words.

    As in "3 flags and 1 alert". Where each flag is an alert, only further alerts count.
    """
    alerts = alerts if selective else alerts - flags
    numbers = ((flags, f"{quality}flag"), (alerts, "alert" if flags else f"{quality}alert"))
    return _listing([count(number, noun) for number, noun in numbers if number > 0])


def what_changed(changes: pd.DataFrame, frame: str | None, selective: bool) -> str:
    """The changes in a sentence, as in "14 similar flags in this frame went away"."""
    places = {"": changes}
    if frame is not None:
        here = changes["frame"] == frame
        places = {" in this frame": changes[here], " in other frames": changes[~here]}
    sentences = []
    for place, part in places.items():
        flags_added, flags_removed, alerts_added, alerts_removed = _counts(part)
        if gone := _amounts(flags_removed, alerts_removed, selective, "similar "):
            sentences.append(f"{gone}{place} went away.")
        if come := _amounts(flags_added, alerts_added, selective, "similar "):
            sentences.append(f"{come}{place} appeared.")
    return " ".join(sentences) or f"No other point{next(iter(places))} changed."


def summary(changes: pd.DataFrame, detection: UntaughtDetection, scope: str) -> Change:
    flags_added, flags_removed, alerts_added, alerts_removed = _counts(changes)
    selective = detection.settings.alerts.enabled
    effects = {
        "remove": _amounts(flags_removed, alerts_removed, selective),
        "add": _amounts(flags_added, alerts_added, selective),
    }
    words = ", and ".join(f"{verb} {amount}" for verb, amount in effects.items() if amount)
    worst = changes.assign(is_alert=changes["change"].str.startswith("alert"))
    worst = worst.sort_values(["is_alert", "severity"], ascending=False).drop_duplicates(_POINT)
    examples = worst.head(_EXAMPLES)[["change", *_POINT, "kind", "value", "severity"]]
    examples = examples.reset_index(drop=True)
    examples["time"] = detection.context.clock.format(examples["time"].to_numpy())
    sentence = f"This model would {words or 'change nothing'}{scope}."
    return Change(flags_added, flags_removed, alerts_added, alerts_removed, examples, sentence)
