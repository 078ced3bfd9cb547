"""Each frame's span beside its earlier rows."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from engine.analyze.causes.measures import Combined, Measure
from engine.analyze.causes.rows import earlier_rows_wanted
from engine.core.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class SpanAgainstPast:
    """Sums of a measure's points and of their exposure, by frame."""

    combined: Combined
    span: Floats
    span_exposure: Floats
    span_rows: int
    earlier: Floats  # by frame and row
    earlier_exposure: Floats

    @classmethod
    def of(
        cls, measure: Measure, rows: Ints, span_rows: int, frames: list[str]
    ) -> "SpanAgainstPast":
        """`rows` numbers the measure's points, from 0 in the span and negative before it."""
        points, count = measure.points, len(frames)
        frame = pd.Index(frames).get_indexer(points.frames)[points.owners]
        depth = min(earlier_rows_wanted(span_rows, count), -rows.min(initial=0))
        inside, before = rows >= 0, (rows < 0) & (rows >= -depth)
        cells = frame[before] * depth + rows[before] + depth

        def in_span(values: Floats) -> Floats:
            return np.bincount(frame[inside], values[inside], count).astype(np.float64)

        def by_row(values: Floats) -> Floats:
            sums = np.bincount(cells, values[before], count * depth)
            return sums.reshape(count, depth).astype(np.float64)

        span, earlier = in_span(points.value), by_row(points.value)
        found = cls(
            measure.combined,
            span,
            in_span(measure.exposure),
            max(span_rows, 1),
            earlier,
            by_row(measure.exposure),
        )
        return found._summed(span, earlier) if measure.combined is Combined.SUM else found

    @property
    def has_rows(self) -> Bools:
        return (self.span_exposure > 0) | self.earlier_exposure.any(axis=1)

    def traffic(self) -> "SpanAgainstPast":
        """The same for the exposure itself. A mean or a ratio says nothing of a silent frame."""
        return self._summed(self.span_exposure, self.earlier_exposure)

    def usual(self) -> Floats:
        """Each frame's value in the earlier rows. One that had none gets that of all frames."""
        sums, exposure = self.earlier.sum(axis=1), self.earlier_exposure.sum(axis=1)
        overall = np.full(len(sums), sums.sum() / exposure.sum())
        return np.divide(sums, exposure, out=overall, where=exposure > 0)

    def _summed(self, span: Floats, earlier: Floats) -> "SpanAgainstPast":
        """As a sum, in which every row counts once, whether it is there or not."""
        rows = self.has_rows.astype(np.float64)
        return replace(
            self,
            combined=Combined.SUM,
            span=span,
            span_exposure=rows * self.span_rows,
            earlier=earlier,
            earlier_exposure=np.broadcast_to(rows[:, None], earlier.shape),
        )
