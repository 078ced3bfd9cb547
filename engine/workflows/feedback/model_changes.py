"""What one model tells that another does not, in rows, in numbers and in a sentence."""

import numpy as np
import pandas as pd

from engine.core.output.words import count
from engine.core.results.feedback import Change, Lesson
from engine.core.time.clock import Clock
from engine.core.vocabulary import Kind
from engine.detect.alerting.decision import severity
from engine.detect.learning.model import Model
from engine.workflows.incidents.verdicts import incident_changes
from engine.workflows.site.anomalies import episodes_of, labelled_cases
from engine.workflows.site.snapshot import Snapshot

_COLUMNS = ["frame", "series", "time", "kind", "value", "severity"]
_NOUNS = ("flag", "alert", "incident")
_MANY = {"flag": 200, "alert": 20, "incident": 5}  # that one click does not quiet unasked
_CRITICAL = 75
_EXAMPLES = 20


def between(
    snapshot: Snapshot, name: str, before: Model | None, after: Model | None
) -> pd.DataFrame:
    """A row for each change that has no label, with its `noun` and whether it is `added`.

    An alert that only moves within its episode is no change.
    """
    episodes, labelled = episodes_of(snapshot, name), labelled_cases(snapshot, name)
    shifts = [model.shift(episodes.cases) if model else 0.0 * labelled for model in (before, after)]
    was, now = (episodes.alerts(shift, labelled) for shift in shifts)
    rows = episodes.rows.assign(added=now)[(was != now) & ~labelled[episodes.rows["case"]]]
    rows = rows[rows.groupby("run")["added"].transform("nunique") == 1]
    raised = severity(np.exp(rows["margin"].to_numpy() + np.maximum(*shifts)[rows["case"]]))
    is_flag = (rows["kind"] == Kind.PULSE.value) & (not episodes.selective)
    rows = rows.assign(
        noun=np.where(is_flag, "flag", "alert"),
        severity=rows["severity"].where(rows["alert"], raised),
    )
    parts = rows, incident_changes(snapshot, name, before, after)
    return pd.concat([part[["noun", "added", *_COLUMNS]] for part in parts], ignore_index=True)


def is_drastic(changes: pd.DataFrame) -> bool:
    """Whether it silences many, or one that is critical."""
    gone = changes[~changes["added"].astype(bool)]
    is_many = any((gone["noun"] == noun).sum() >= many for noun, many in _MANY.items())
    return is_many or _critical(gone) > 0


def listed(changes: pd.DataFrame, clock: Clock) -> pd.DataFrame:
    """Incidents first, and the worst first."""
    rank = changes["noun"].map(_NOUNS.index)
    changes = changes.assign(rank=rank).sort_values(["rank", "severity"], ascending=False)
    change = [
        f"{n} {'added' if a else 'removed'}" for n, a in changes[["noun", "added"]].to_numpy()
    ]
    table = changes.assign(change=change, time=clock.format(changes["time"].to_numpy(np.int64)))
    return table[["change", *_COLUMNS]].reset_index(drop=True)


def as_lesson(changes: pd.DataFrame, name: str, action: int | None, waiting: bool) -> Lesson:
    added = changes["added"].astype(bool)
    gone, come = changes[~added], changes[added]
    quality = "similar " if action else ""
    if waiting:
        critical = f", {n:,} of them critical" if (n := _critical(gone)) else ""
        sentence = f"This would quiet {_amounts(gone, quality)}{critical}"
        sentence += f", and raise {_amounts(come, quality)}." if len(come) else "."
    elif len(gone):
        sentence = f"Quieted {_amounts(gone, quality)}, raised {_amounts(come) or 'none'}."
    elif len(come):
        sentence = (
            f"{'Raised' if action else 'Brought back'} {_amounts(come, quality)}, quieted none."
        )
    else:
        sentence = "No other alert changed."
    return Lesson(name, action, len(gone), len(come), waiting, sentence)


def summary(changes: pd.DataFrame, clock: Clock) -> Change:
    added = changes["added"].astype(bool)
    is_flag, is_alert = changes["noun"] == "flag", changes["noun"] != "incident"
    counts = (int((which & way).sum()) for which in (is_flag, is_alert) for way in (added, ~added))
    flags_added, flags_removed, alerts_added, alerts_removed = counts
    effects = {"remove": _amounts(changes[~added]), "add": _amounts(changes[added])}
    words = ", and ".join(f"{verb} {amount}" for verb, amount in effects.items() if amount)
    sentence = f"This model would {words or 'change nothing'}."
    examples = listed(changes, clock).head(_EXAMPLES)
    return Change(flags_added, flags_removed, alerts_added, alerts_removed, examples, sentence)


def _critical(changes: pd.DataFrame) -> int:
    return int((changes["severity"] >= _CRITICAL).sum())


def _amounts(changes: pd.DataFrame, quality: str = "") -> str:
    """As in "3 similar alerts and 1 incident"."""
    numbers = [
        (number, noun) for noun in _NOUNS if (number := int((changes["noun"] == noun).sum()))
    ]
    parts = [count(n, noun if place else quality + noun) for place, (n, noun) in enumerate(numbers)]
    return " and ".join([", ".join(parts[:-1]), parts[-1]] if len(parts) > 1 else parts)
