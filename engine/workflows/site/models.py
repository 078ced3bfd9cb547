"""An observable's model, put together from the steps that the catalog holds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from engine.detect.learning.design import ALERTS, FLAGS, Rates
from engine.detect.learning.document import ModelDocument, Seen
from engine.detect.learning.model import Model, merged
from engine.detect.settings import DetectionSettings
from engine.store.catalog.models import ModelVersion
from engine.workflows.site.snapshot import Snapshot, remembered

_KEPT = 4  # versions of each observable's model, for the next click and its undo


@dataclass(frozen=True, eq=False)
class Learnt:
    """A model, and the lessons that it has learnt from."""

    model: Model
    seen: Mapping[int, Seen] = field(default_factory=dict)
    checksum: int = 0  # of `seen`
    trail: Mapping[int, int] = field(default_factory=dict)  # its ancestors' ids, by their checksums

    def after(self, versions: Sequence[tuple[int, ModelDocument]]) -> "Learnt":
        """These are by id. More than one must begin with a fresh fit."""
        seen, checksum, trail = dict(self.seen), self.checksum, dict(self.trail)
        for id, document in versions:
            for lesson, now in document.seen.items():
                checksum -= seen.pop(lesson).checksum if lesson in seen else 0
                if now:
                    seen[lesson], checksum = now, checksum + now.checksum
            trail[checksum] = id
        steps = [document.step for _, document in versions]
        step = merged(steps) if len(steps) > 1 else steps[0]
        return Learnt(self.model.after(step), seen, checksum, trail)


def rates_of(snapshot: Snapshot, name: str) -> Rates:
    return ALERTS if snapshot.observable(name).detection.alerts.enabled else FLAGS


@remembered(500, lambda snapshot, name: snapshot.contents.models.get(name))
def latest_document(snapshot: Snapshot, name: str) -> ModelDocument | None:
    """The latest version of the observable's model, in use or not."""
    latest = snapshot.contents.models.get(name)
    return ModelDocument.from_json(latest.document) if latest else None


def is_in_use(snapshot: Snapshot, name: str) -> bool:
    is_assembler = snapshot.observable(name).detection.pulse.assembler == "svm"
    return is_assembler and bool((latest := latest_document(snapshot, name)) and latest.is_model)


def model_in_use(snapshot: Snapshot, name: str) -> Model | None:
    if not is_in_use(snapshot, name):
        return None
    return learnt_at(snapshot, snapshot.contents.models[name]).model


def basis_of(snapshot: Snapshot, name: str) -> str:
    """The assembler that flags pulses. The SVM then works on what it has flagged."""
    assembler = snapshot.observable(name).detection.pulse.assembler
    if assembler != "svm":
        return assembler
    return latest.basis if (latest := latest_document(snapshot, name)) else "vote"


def detection_of(snapshot: Snapshot, name: str) -> DetectionSettings:
    """The settings that detection runs with."""
    settings = snapshot.observable(name).detection
    if settings.pulse.assembler != "svm":
        return settings
    pulse = settings.pulse.model_copy(update={"assembler": basis_of(snapshot, name)})
    return settings.model_copy(update={"pulse": pulse})


def learnt_at(snapshot: Snapshot, version: ModelVersion) -> Learnt:
    """A version's state. It costs one step if the version before it is still at hand."""
    name, rates = version.observable, rates_of(snapshot, version.observable)
    shelf = snapshot.memo.lasting((learnt_at, name, rates), _KEPT)

    def put_together() -> Learnt:
        document = ModelDocument.from_json(version.document)
        if document.parent is not None and (before := shelf.peek(document.parent)):
            return before.after([(version.id, document)])
        path = [(version.id, document)]
        if document.root is not None:
            stored = snapshot.store.models.between(name, document.root, version.id)
            while (parent := path[-1][1].parent) is not None:
                path.append((parent, ModelDocument.from_json(stored[parent].document)))
        return Learnt(Model(rates)).after(path[::-1])

    learnt: Learnt = shelf.answer(version.id, version.created_at, put_together)
    return learnt
