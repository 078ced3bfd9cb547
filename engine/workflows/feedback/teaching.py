"""What follows a click: the model takes one step, and says what that did."""

import pandas as pd

from engine.core.errors import InputError
from engine.core.output.words import count
from engine.core.results.feedback import Change, Lesson
from engine.core.selection import Selection
from engine.detect.learning.model import Model
from engine.workflows.detection.run import detect
from engine.workflows.feedback import model_changes
from engine.workflows.feedback.drafts import (
    fresh_fit,
    labels_of,
    next_draft,
    seen_by,
    withheld_in,
    without,
)
from engine.workflows.feedback.labelling import is_detected
from engine.workflows.feedback.learning import check_has_data, model_at, save_version, switch_on
from engine.workflows.site.models import is_in_use, latest_document, model_in_use
from engine.workflows.site.site import Site
from engine.workflows.site.snapshot import Snapshot

_DETECTED_AT_ONCE = 100_000  # points; of a larger observable, only the labelled frames


def teach(
    site: Site, name: str, author: str, cautious: bool, confirmed: int | None = None
) -> Lesson:
    """Learn from what has been labelled or undone since the last version.

    If `cautious`, a drastic lesson is withheld until its action is `confirmed`.
    """
    snapshot = site.snapshot()
    latest = latest_document(snapshot, name)
    if latest and (latest.held or (latest.labels and not is_in_use(snapshot, name))):
        why = "was rolled back" if latest.held else "is not the assembler"
        sentence = f"The model {why}, so only this point changed. Apply it to learn again."
        return Lesson(name, None, 0, 0, False, sentence)
    switch_on(site, name)
    _detect_where_labelled(site, name)
    with site.fitting:
        snapshot = site.snapshot()
        labels, withheld = labels_of(snapshot, name), withheld_in(snapshot, name)
        if confirmed is not None and confirmed not in withheld.values():
            raise InputError("That lesson does not wait any more: it was confirmed or undone.")
        draft = next_draft(snapshot, name, labels, without(withheld, confirmed))
        changes = model_changes.between(snapshot, name, model_in_use(snapshot, name), draft.model)
        seen = seen_by(snapshot, name)
        new = [lesson for lesson, now in draft.document.seen.items() if now and lesson not in seen]
        actions = labels["action"][labels["lesson"].isin(new)].tolist()
        action = confirmed or max(actions, default=None)
        waiting = cautious and bool(new) and model_changes.is_drastic(changes)
        if action and waiting:  # with any others that were given since the last version
            draft = next_draft(snapshot, name, labels, {**withheld, **dict.fromkeys(new, action)})
        reason = f"Learnt from {count(draft.report.labels, 'label')}"
        save_version(snapshot, name, draft.document, reason, author)
    return model_changes.as_lesson(changes, name, action, waiting)


def changes_by(snapshot: Snapshot, name: str, action: int) -> pd.DataFrame:
    """What one action's lesson changes, or would if it were confirmed."""
    check_has_data(snapshot, name)
    labels, withheld = labels_of(snapshot, name), withheld_in(snapshot, name)
    before = next_draft(snapshot, name, labels[labels["action"] != action], withheld).model
    after = next_draft(snapshot, name, labels, without(withheld, action)).model
    changes = model_changes.between(snapshot, name, before, after)
    listed = model_changes.listed(changes, snapshot.clock(name))
    listed.attrs["waiting"] = action in withheld.values() and action in set(labels["action"])
    return listed


def preview_model(snapshot: Snapshot, name: str, version: int | None) -> Change:
    """What a stored version would change, or with None a fresh fit."""
    check_has_data(snapshot, name)
    if version is None:
        other: Model | None = fresh_fit(snapshot, name, labels_of(snapshot, name)).model
    else:
        other = model_at(snapshot, name, version)
    changes = model_changes.between(snapshot, name, model_in_use(snapshot, name), other)
    return model_changes.summary(changes, snapshot.clock(name))


def _detect_where_labelled(site: Site, name: str) -> None:
    snapshot = site.snapshot()
    if not is_detected(snapshot, name, labels := labels_of(snapshot, name)):
        is_large = snapshot.stored[name].index["points"].sum() > _DETECTED_AT_ONCE
        detect(site, Selection([name], labels["frame"].unique().tolist() if is_large else None))
