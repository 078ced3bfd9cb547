"""A checked relation as people meet it: with real times, known events and notes."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from engine.analyze.relations.check import Check
from engine.analyze.relations.events import match_events
from engine.analyze.settings import Method
from engine.core.output.words import count
from engine.core.results.views import Span

TITLES: dict[Method, str] = {
    "window_correlation": "Window correlation",
    "slope_ratio": "Slope ratio",
    "regression": "Regression",
    "graph": "Graph",
    "var": "VAR",
}


@dataclass(frozen=True, repr=False)
class Relation:
    """Where a series breaks with those that should explain it."""

    check: Check
    events: tuple[Span, ...] = ()
    within: int = 0  # nanoseconds between a span and an event that explains it
    figure: Any = None

    def __repr__(self) -> str:
        return " ".join([self.summary, *self.notes])

    @property
    def spans(self) -> pd.DataFrame:
        """The rows of `table`, with times in nanoseconds."""
        spans = self.check.spans()
        return match_events(spans, self.events, self.within) if self.events else spans

    @property
    def table(self) -> pd.DataFrame:
        """The combined spans: `start, end, score, methods`, and each method's own score.

        The score is the most by which a method's limit was passed: 2 is twice as far. With known
        events there are also `status` and `event`.
        """
        return self._with_real_times(self.spans)

    @property
    def by_method(self) -> pd.DataFrame:
        """What each method flags alone: `start, end, score, method`."""
        tables = [self.check.spans_of(name).assign(method=name) for name in self.check.verdicts]
        return self._with_real_times(pd.concat(tables, ignore_index=True))

    @property
    def summary(self) -> str:
        """How many spans were flagged and how many match known events, in words."""
        series, spans = self.check.series, self.spans
        statuses = spans.get("status", pd.Series(dtype=str)).value_counts()
        found = len(spans) - statuses.get("missed", 0)
        text = (
            f"{series.names[0]} against {' and '.join(series.names[1:])}: "
            f"{count(found, 'span')} flagged in {count(len(series), 'point')}."
        )
        tallies = (f"{statuses.get(s, 0)} {s}" for s in ("matched", "unexplained", "missed"))
        return f"{text} Known events: {', '.join(tallies)}." if self.events else text

    @property
    def notes(self) -> list[str]:
        """What each method settled on, or why it could not run."""
        check = self.check
        return [
            *(f"{TITLES[name]}: {verdict.note}" for name, verdict in check.verdicts.items()),
            *(f"{TITLES[name]} did not run. {reason}" for name, reason in check.skipped.items()),
        ]

    def _with_real_times(self, spans: pd.DataFrame) -> pd.DataFrame:
        index = self.check.series.clock.index
        return spans.assign(**{end: index(spans[end].to_numpy()) for end in ("start", "end")})
