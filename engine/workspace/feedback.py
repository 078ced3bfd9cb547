"""`Workspace.feedback`: labels, and the models that learn from them."""

import threading
from collections.abc import Sequence
from contextlib import suppress
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from engine.core.errors import Busy, InputError, suggest
from engine.core.output.export import MIMETYPES, check_format, encode, from_dataframe
from engine.core.output.words import count
from engine.core.progress import Progress, silent
from engine.core.results.feedback import Change, HeldOut, LabelImport
from engine.core.results.views import Download, Page
from engine.core.selection import Selection
from engine.core.vocabulary import Label, SeriesKey
from engine.detect.learning.model import Model
from engine.workflows.detection.run import detect
from engine.workflows.feedback import label_tables, model_changes, model_reports
from engine.workflows.feedback.label_files import import_labels
from engine.workflows.feedback.labelling import (
    LabelRequest,
    checked_note,
    marks_for,
    no_point,
    untaught_detection,
)
from engine.workflows.feedback.learning import Learner, sample, shuffled, within
from engine.workflows.feedback.review_queue import ReviewQueue
from engine.workflows.site.site import Site

_REFRESHED_AT_ONCE = 100_000  # points; of a larger observable a click refreshes only its frame
_PREVIEWED = 2_000_000


class Feedback:
    """Times are given as nanoseconds or ISO 8601 text, and come back as text."""

    def __init__(self, site: Site) -> None:
        self._site = site
        self._learner = Learner(site)
        self._queue = ReviewQueue(site)
        self._learning = threading.Lock()

    def label(
        self,
        points: Sequence[tuple[Sequence[str], int | str]],
        label: str | None,
        *,
        note: str = "",
        author: str = "",
    ) -> int:
        """Save one verdict on these (series key, time) pairs, and return the action's number.

        It overrules the model at those points at once. None takes their labels away.
        """
        if label is not None and label not in list(Label):
            raise InputError(f"{label!r} is not a label. {suggest(str(label), map(str, Label))}")
        if not points:
            raise InputError("No point is selected. Click one, or drag a box around some.")
        note, verdicts = checked_note(note), []
        clocks = {name: self._site.clock(name) for name in {key[0] for key, _ in points}}
        for key, time in points:
            when = int(time) if isinstance(time, int | np.integer) else clocks[key[0]].parse(time)
            verdicts.append(
                LabelRequest(SeriesKey(*key), when, Label(label) if label else None, note)
            )
        verdicts = list(dict.fromkeys(verdicts))
        marks = marks_for(self._site, verdicts)
        if None in marks:
            missing = no_point(self._site, verdicts[marks.index(None)])
            raise InputError(f"{missing} Pick one on its chart.")
        return self._site.store.labels.add([mark for mark in marks if mark], author)

    def undo(self, action: int | None = None, *, author: str = "") -> list[SeriesKey]:
        """Take back an action, by default this author's last. Returns the series it touched."""
        live = [entry for entry in self._site.store.labels.history() if not entry.undone]
        if action is None:
            action = next((e.action for e in reversed(live) if e.author == author), None)
        keys = [entry.mark.key for entry in live if entry.action == action]
        if action is None or not keys:
            raise InputError("There is no such label left to undo. See the label history.")
        self._site.store.labels.undo(action, author)
        return list(dict.fromkeys(keys))

    def learn(self, observable: str, frame: str | None = None, *, author: str = "") -> str:
        """Refit after a label or an undo in `frame`, and say what that changed.

        The first label makes the SVM the assembler.
        """
        site = self._site
        with self._learning:
            latest, before = self._learner.latest(observable), site.context(observable).model
            if latest and (latest["held"] or (before is None and latest["labels"])):
                why = "was rolled back" if latest["held"] else "is not the assembler"
                return f"The model {why}, so only this point changed. Apply it to learn again."
            fit = self._learner.fit(observable)
            self._learner.save(fit, f"Learnt from {count(fit.report.labels, 'label')}", author)
            self._learner.make_assembler(observable)
        scope = Selection(observable=[observable])
        if site.series(scope)["points"].sum() > _REFRESHED_AT_ONCE:
            if frame is None:
                return f"{fit.report} Charts show it now, and tables after the next detection."
            scope = scope.but(frame=[frame])
        batches = (batch for _, batch in site.batches(scope))
        models = before or Model(fit.model.basis), fit.model
        changes = model_changes.differences(site, observable, fit.detection, batches, models)
        sentence = model_changes.what_changed(changes, frame, fit.detection.settings.alerts.enabled)
        with suppress(Busy):  # charts recompute what is stale, and the next run stores it
            detect(site, scope, wait=False)
        return sentence + " Other frames follow at the next detection." * bool(scope.frame)

    def apply(self, observable: str, *, author: str = "", progress: Progress = silent) -> str:
        """Fit on all labels, make the model the assembler, and detect with it."""
        with self._learning:
            report = self._learner.train(observable, author)
        return f"{report} {self._detect(observable, progress)}"

    def roll_back(
        self, observable: str, version: int, *, author: str = "", progress: Progress = silent
    ) -> str:
        """Use an earlier version, or with 0 none, and learn no more until `apply`."""
        with self._learning:
            document = self._learner.version(observable, version)
            reason = f"Rolled back to {f'version {version}' if version else 'no model'}"
            self._site.store.models.save(observable, document | {"held": True}, reason, author)
            self._learner.make_assembler(observable, "svm" if version else document["basis"])
        return f"{reason}. {self._detect(observable, progress)}"

    def preview(self, observable: str, version: int | None = None) -> Change:
        """What a version would change; by default, a fresh fit on the labels as they stand."""
        site, detection = self._site, untaught_detection(self._site, observable)
        untaught = other = Model(detection.settings.pulse)
        if version is None:
            other = self._learner.fit(observable).model
        elif document := self._learner.version(observable, version)["model"]:
            other = Model.from_json(document, detection.settings.pulse)
        index = shuffled(site.series(Selection(observable=[observable])))
        models = site.context(observable).model or untaught, other
        batches = sample(site, index, _PREVIEWED)
        changes = model_changes.differences(site, observable, detection, batches, models)
        seen = len(within(index, _PREVIEWED))
        scope = f" in a sample of {seen:,} of the {len(index):,} series" * (seen < len(index))
        return model_changes.summary(changes, detection, scope)

    def versions(self, observable: str, *, limit: int = 100) -> pd.DataFrame:
        """Newest first: version, when, author, reason, labels and in_use."""
        in_use = self._site.context(observable).model is not None
        stored = self._site.store.models.history(observable)
        rows = [
            (len(stored) - k, v.created_at, v.author, v.reason, v.document["labels"], in_use > k)
            for k, v in enumerate(stored[:limit])
        ]
        return pd.DataFrame(
            rows, columns=["version", "when", "author", "reason", "labels", "in_use"]
        )

    def weights(self, observable: str) -> pd.DataFrame:
        """Of the latest version: decision (pulse or alert), name, title, before and after."""
        pulse = untaught_detection(self._site, observable).settings.pulse
        document = (self._learner.latest(observable) or {}).get("model")
        return model_reports.weights(Model.from_json(document, pulse) if document else Model(pulse))

    def scores(self, observable: str) -> HeldOut:
        """Precision and recall on held-out labels, beside those of the untaught decisions."""
        return model_reports.held_out(self._learner.fit(observable))

    def queue(self, selection: Selection = Selection(), *, limit: int = 20) -> pd.DataFrame:
        """The unlabelled points whose labels would teach most, each with the reason."""
        return self._queue.top(selection, limit)

    def history(
        self, selection: Selection = Selection(), *, offset: int = 0, limit: int = 100
    ) -> Page:
        """Every label ever given in the selection, newest first."""
        entries = label_tables.selected(self._site.store.labels.history(), selection)[::-1]
        return Page(label_tables.history_table(self._site, entries[offset:][:limit]), len(entries))

    def labels(self, selection: Selection = Selection()) -> pd.DataFrame:
        """The labels that stand, in the columns of a label file, and their authors."""
        entries = label_tables.selected(self._site.labels(), selection)
        return label_tables.history_table(self._site, entries)[label_tables.FILE_COLUMNS]

    def export(self, selection: Selection = Selection(), *, format: str = "csv") -> Download:
        ending = check_format(format)
        chunks = encode([from_dataframe(self.labels(selection))], ending)
        return Download(f"labels.{ending}", MIMETYPES[ending], chunks)

    def import_labels(
        self,
        path: str | PathLike[str],
        *,
        observable: str | None = None,
        author: str = "",
        **reading: Any,
    ) -> LabelImport:
        """Save a file's labels as one action. `observable` is that of rows which name none.

        `reading` takes a source's keys for files, such as `encoding` or `date_order`.
        """
        return import_labels(self._site, path, author, observable, **reading)

    def _detect(self, observable: str, progress: Progress) -> str:
        return str(detect(self._site, Selection(observable=[observable]), progress=progress))
