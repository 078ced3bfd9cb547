"""Which pulse detectors run, with what options, and how their verdicts are put together."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, create_model, model_validator

from engine.core.errors import suggest
from engine.core.settings.section import ANY_CASE, Section, setting, subsection
from engine.detect.pulse.detector import History, PulseDetector
from engine.detect.pulse.registry import DETECTORS


def _known_detectors(names: tuple[str, ...]) -> tuple[str, ...]:
    for name in names:
        if name not in DETECTORS:
            raise ValueError(f"{name!r} is not a detector. {suggest(name, DETECTORS, 20)}")
    if not names:
        raise ValueError("Name at least one detector, or set enabled = false.")
    return tuple(name for name in DETECTORS if name in names)


def _share_or_count(threshold: Any) -> Any:
    if type(threshold) is int and threshold >= 1:
        return threshold
    if isinstance(threshold, float) and 0 < threshold <= 1:
        return threshold
    raise ValueError("Give a share such as 0.5, or a whole number of detectors such as 3.")


class _Ensemble(Section):
    enabled: bool = setting(True, "Look for pulses.", manual="ENABLE_PULSE_DETECTORS")
    detectors: Annotated[tuple[str, ...], AfterValidator(_known_detectors)] = setting(
        tuple(name for name, detector in DETECTORS.items() if detector.default),
        f"The detectors that run, from {', '.join(DETECTORS)}.",
    )
    assembler: Annotated[Literal["vote", "logic_or", "svm"], ANY_CASE] = setting(
        "vote",
        "How their verdicts become one. The SVM votes until a model has been trained.",
        manual="PULSE_ASSEMBLER_TYPE",
    )
    vote_threshold: Annotated[int | float, BeforeValidator(_share_or_count)] = setting(
        0.5,
        "More than this share of the deciding detectors must agree, or at least this number.",
        manual="PULSE_ASSEMBLER_VOTE_THRESHOLD",
    )
    quorum: int = setting(
        3,
        "The vote needs this many deciding detectors, or all of them if fewer are on.",
        manual="PULSE_ASSEMBLER_VOTE_QUORUM",
        ge=0,
        le=len(DETECTORS),
    )

    @model_validator(mode="after")
    def _vote_can_be_won(self) -> "_Ensemble":
        if self.vote_threshold > len(self.detectors):
            raise ValueError(
                f"vote_threshold is {self.vote_threshold}, but only {len(self.detectors)} "
                "detectors are on. Lower it, or name more detectors."
            )
        return self


def _table(name: str) -> tuple[type[Section], Any]:
    users = [detector for detector in DETECTORS.values() if detector.table == name]
    meaning = " ".join(f"{detector.title}: {detector.rule}" for detector in users)
    return users[0].options, subsection(users[0].options, meaning)


if TYPE_CHECKING:
    _WithTables = _Ensemble
else:
    _WithTables = create_model(
        "_WithTables",
        __base__=_Ensemble,
        **{detector.table: _table(detector.table) for detector in DETECTORS.values()},
    )


class PulseSettings(_WithTables):
    """The ensemble's keys, and a table for each detector in the list."""

    def running(self) -> list[tuple[PulseDetector[Any], Any]]:
        """The detectors that are on, each with its options."""
        return [(DETECTORS[name], getattr(self, DETECTORS[name].table)) for name in self.detectors]

    @property
    def deciders_needed(self) -> int:
        if self.assembler == "logic_or":
            return 1
        return max(1, min(self.quorum, len(self.detectors)))


@dataclass(frozen=True)
class EnsembleHistory(History):
    """`warm_up` rows pass before the assembler can decide, and `rows` before every detector can."""

    rows: int = 0


def history(settings: PulseSettings) -> EnsembleHistory:
    needs = [detector.history(options) for detector, options in settings.running()]
    warm_ups = sorted(need.warm_up for need in needs)
    return EnsembleHistory(
        warm_up=warm_ups[settings.deciders_needed - 1],
        rows=warm_ups[-1],
        whole_past=any(need.whole_past for need in needs),
        looks_ahead=max(need.looks_ahead for need in needs),
        whole_series=any(need.whole_series for need in needs),
    )
