"""Runs the untaught detection on a batch, to get what a model learns from or is judged by."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from engine.core.arrays import Bools, Floats, Ints
from engine.core.batch import SeriesBatch
from engine.core.results.findings import FINDINGS
from engine.detect.alerting.anomaly_rows import findings
from engine.detect.alerting.context import Context, Judge
from engine.detect.alerting.decision import decide, severity
from engine.detect.alerting.evidence import Evidence
from engine.detect.blocks import Blocks
from engine.detect.learning.points import Candidates, doubtful_points, features_of
from engine.detect.learning.training import meant_by
from engine.detect.memory import Memory
from engine.detect.pipeline import evidence_of
from engine.detect.settings import DetectionSettings


@dataclass(frozen=True)
class Examined:
    """For each of some labelled points of a series. NaN where a point is not judged."""

    expected: Floats
    severity: Floats
    example: Ints  # the index in `points` of what it teaches about, or −1
    points: Candidates


@dataclass(frozen=True)
class UntaughtDetection:
    """`settings` name the basis assembler, and `context` has no model."""

    settings: DetectionSettings
    context: Context

    @property
    def width(self) -> int:
        return len(features_of(self.settings.pulse))

    def evidence(self, batch: SeriesBatch, *span: int) -> Iterator[tuple[Evidence, Blocks]]:
        """As a run gathers it when the SVM is the assembler."""
        pulse = self.settings.pulse.model_copy(update={"assembler": "svm"})
        settings = self.settings.model_copy(update={"pulse": pulse})
        return evidence_of(batch, settings, self.context, *span)

    def join(self, parts: Sequence[Candidates]) -> Candidates:
        return Candidates.join([Candidates.from_json([], [], self.width), *parts])

    def points(self, batch: SeriesBatch) -> Candidates:
        """Every doubtful point, with its row in its series as its position."""
        return self.join([self.reported(batch, *chunk) for chunk in self.evidence(batch)])

    def reported(self, batch: SeriesBatch, evidence: Evidence, blocks: Blocks) -> Candidates:
        points = doubtful_points(evidence, self.settings.pulse)
        points = points[evidence.reported[points.position]]
        row, edges = np.empty_like(points.position), np.arange(len(blocks) + 1)
        edges = np.searchsorted(points.owner, edges)
        for series, start, stop in zip(blocks.series, edges, edges[1:], strict=False):
            times = batch.time[batch.offsets[series] : batch.offsets[series + 1]]
            row[start:stop] = np.searchsorted(times, points.time[start:stop])
        return replace(points, position=row)

    def examine(self, one: SeriesBatch, time: Ints, is_anomaly: Bools) -> Examined:
        """`one` is a whole series, and each time is one of its points'."""
        expected, severities = np.full((2, len(time)), np.nan)
        parts = []
        for evidence, blocks in self.evidence(one, int(time.min()), int(time.max())):
            parts.append(self.reported(one, evidence, blocks))
            judged = np.flatnonzero(evidence.reported)
            known = np.isin(time, evidence.batch.time[judged])
            point = judged[np.searchsorted(evidence.batch.time[judged], time[known])]
            expected[known] = evidence.expected[point]
            severities[known] = severity(evidence.judgement.urgency[point])
        points = self.join(parts)
        example = meant_by(points, np.zeros_like(time), np.searchsorted(one.time, time), is_anomaly)
        return Examined(expected, severities, example, points)

    def findings_by(self, batch: SeriesBatch, models: Sequence[Judge | None]) -> list[pa.Table]:
        """What each model would find, from one pass of the detectors."""
        found = [[FINDINGS.empty_table()] for _ in models]
        for evidence, _ in self.evidence(batch):
            for tables, model in zip(found, models, strict=True):
                context = replace(self.context, model=model)
                tables.append(findings(decide(evidence, Memory(len(evidence.batch)), context)))
        return [pa.concat_tables(tables) for tables in found]
