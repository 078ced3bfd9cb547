"""`Workspace.feedback`: labels, and the models that learn from them."""

from collections.abc import Sequence
from os import PathLike
from typing import Any

import pandas as pd

from engine.core.output.export import check_format, from_dataframe
from engine.core.progress import Progress, silent
from engine.core.results.feedback import Change, HeldOut, LabelImport, Lesson, Undone
from engine.core.results.views import Download, Page
from engine.core.selection import Selection
from engine.workflows.exports.downloads import download
from engine.workflows.feedback import label_tables, learning, model_reports, teaching, undoing
from engine.workflows.feedback.label_files import import_labels
from engine.workflows.feedback.labelling import save_labels
from engine.workflows.feedback.review_queue import review_queue
from engine.workflows.site.labels import standing_labels
from engine.workflows.site.site import Site
from engine.workflows.site.snapshot import Snapshot


class Feedback:
    """Saves labels and learns from them. Times come back as ISO 8601 text."""

    def __init__(self, site: Site) -> None:
        self._site = site

    def label(
        self,
        points: Sequence[tuple[Sequence[str], int | str]],
        label: str | None,
        *,
        note: str = "",
        author: str = "",
    ) -> int:
        """Save a label on some points, and return the action's number.

        It overrules the model at those points at once.

        Args:
            points: pairs of a series' key and a time, in nanoseconds or as ISO 8601 text.
            label: `anomaly` or `normal`. None takes their labels away.
            note: words to keep with it.
            author: whose work this is.
        """
        return save_labels(self._site.snapshot(), points, label, note, author)

    def undo(self, action: int | None = None, *, author: str = "") -> Undone:
        """Take back an action: labels, or what was done to an incident.

        Returns the series whose labels changed, as a list whose `sentence` names what was undone.

        Args:
            action: its number; None is this author's newest.
            author: whose work this is.
        """
        return undoing.undo(self._site.snapshot(), action, author)

    def learn(self, observable: str, frame: str | None = None, *, author: str = "") -> str:
        """Learn from what was labelled or undone since the last time, and say what that changed.

        The first label makes the SVM the assembler. Unlike `teach`, it never waits.

        Args:
            observable: its name.
            frame: where the label was given. It need not be named.
            author: whose work this is.
        """
        return teaching.teach(self._site, observable, author, cautious=False).sentence

    def teach(self, observable: str, *, author: str = "") -> Lesson:
        """As `learn`, but a lesson that would silence many alerts or a critical one waits.

        Its labels then hold at their own points only, until `confirm`.

        Args:
            observable: its name.
            author: whose work this is.
        """
        return teaching.teach(self._site, observable, author, cautious=True)

    def confirm(self, observable: str, action: int, *, author: str = "") -> Lesson:
        """Learn a lesson that waits.

        Args:
            observable: its name.
            action: that of the lesson.
            author: whose work this is.
        """
        return teaching.teach(self._site, observable, author, cautious=False, confirmed=action)

    def changes(self, observable: str, action: int) -> pd.DataFrame:
        """What an action's lesson quiets and raises, or would if `attrs["waiting"]`, worst first.

        Args:
            observable: its name.
            action: its number.
        """
        return teaching.changes_by(self._detected(observable), observable, action)

    def apply(self, observable: str, *, author: str = "", progress: Progress = silent) -> str:
        """Detect, fit afresh on all labels, make the model the assembler, and say what came of it.

        Args:
            observable: its name.
            author: whose work this is.
            progress: called with the task, the steps done and the steps in all.
        """
        return learning.apply_labels(self._site, observable, author, progress)

    def roll_back(
        self, observable: str, version: int, *, author: str = "", progress: Progress = silent
    ) -> str:
        """Go back to an earlier model, and learn no more until `apply`.

        Args:
            observable: its name.
            version: its number in `versions`; 0 is no model.
            author: whose work this is.
            progress: called with the task, the steps done and the steps in all.
        """
        return learning.roll_back(self._site, observable, version, author, progress)

    def preview(self, observable: str, version: int | None = None) -> Change:
        """What another model would change. Nothing is stored.

        Args:
            observable: its name.
            version: its number in `versions`; None is a fresh fit on the labels as they stand.
        """
        return teaching.preview_model(self._detected(observable), observable, version)

    def versions(self, observable: str, *, limit: int = 100) -> pd.DataFrame:
        """The stored models, newest first: version, when, author, reason, labels and in_use.

        Args:
            observable: its name.
            limit: how many to return.
        """
        return model_reports.versions(self._site.for_reading(), observable, limit)

    def weights(self, observable: str) -> pd.DataFrame:
        """The latest model's weights: decision (pulse or alert), name, title, before and after.

        Args:
            observable: its name.
        """
        return model_reports.weights(self._site.for_reading(), observable)

    def scores(self, observable: str) -> HeldOut:
        """Precision and recall on held-out labels, beside those of the untaught decisions.

        Args:
            observable: its name.
        """
        return model_reports.held_out(self._detected(observable), observable)

    def queue(self, selection: Selection = Selection(), *, limit: int = 20) -> pd.DataFrame:
        """The unlabelled points whose labels would teach most, each with the reason.

        Args:
            selection: the filters.
            limit: how many to return.
        """
        return review_queue(learning.with_anomalies(self._site, selection), selection, limit)

    def history(
        self, selection: Selection = Selection(), *, offset: int = 0, limit: int = 100
    ) -> Page:
        """Every label ever given, newest first.

        Args:
            selection: the filters.
            offset: how many to pass over.
            limit: how many to return.
        """
        snapshot = self._site.for_reading()
        labels = label_tables.selected(snapshot, snapshot.contents.labels, selection)[::-1]
        return Page(label_tables.history_table(snapshot, labels[offset:][:limit]), len(labels))

    def labels(self, selection: Selection = Selection()) -> pd.DataFrame:
        """The labels that stand, in the columns of a label file, and their authors.

        Args:
            selection: the filters.
        """
        snapshot = self._site.for_reading()
        labels = label_tables.selected(snapshot, standing_labels(snapshot), selection)
        return label_tables.history_table(snapshot, labels)[label_tables.FILE_COLUMNS]

    def export(self, selection: Selection = Selection(), *, format: str = "csv") -> Download:
        """The rows of `labels` as a file that `import_labels` reads.

        Args:
            selection: the filters.
            format: `csv`, `xlsx`, `parquet` or `json`.
        """
        ending = check_format(format)
        return download("labels", [from_dataframe(self.labels(selection))], ending)

    def import_labels(
        self,
        path: str | PathLike[str],
        *,
        observable: str | None = None,
        author: str = "",
        **reading: Any,
    ) -> LabelImport:
        """Save a file's labels as one action.

        Args:
            path: the file.
            observable: that of the rows which name none.
            author: whose work this is.
            reading: a source's keys for files, such as `encoding` or `date_order`.
        """
        return import_labels(self._site.snapshot(), path, author, observable, **reading)

    def _detected(self, observable: str) -> Snapshot:
        return learning.with_anomalies(self._site, Selection(observable=[observable]))
