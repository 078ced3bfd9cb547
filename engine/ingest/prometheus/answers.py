"""The JSON that answers a range query, as arrays."""

from dataclasses import dataclass
from itertools import chain
from typing import Literal

import numpy as np
from pydantic import BaseModel, ValidationError

from engine.core.arrays import Floats, Ints
from engine.core.time.durations import UNITS

METRIC = "__name__"  # the label that holds a metric's name


@dataclass(frozen=True)
class Series:
    labels: dict[str, str]
    time: Ints  # ascending
    value: Floats  # NaN where it is missing

    def between(self, first: int, last: int) -> "Series":
        start, stop = self.time.searchsorted([first, last + 1])
        return Series(self.labels, self.time[start:stop], self.value[start:stop])


class _Result(BaseModel):
    metric: dict[str, str] = {}
    values: list[tuple[float, float]] = []
    histograms: list[object] = []


class _Matrix(BaseModel):
    resultType: Literal["matrix"]
    result: list[_Result] | None


class Answer(BaseModel):
    """Has `data` if the query succeeded, and `error` if not."""

    status: Literal["success", "error"]
    data: _Matrix | None = None
    errorType: str = ""
    error: str = ""
    warnings: list[str] | None = None
    infos: list[str] | None = None

    @classmethod
    def parse(cls, body: bytes) -> "Answer | None":
        """None if this is not what Prometheus would send."""
        try:
            answer = cls.model_validate_json(body)
        except ValidationError:
            return None
        return answer if answer.data or answer.status == "error" else None

    @property
    def has_histograms(self) -> bool:
        return any(result.histograms for result in self._results)

    def series(self) -> list[Series]:
        return [_series(result) for result in self._results if result.values]

    @property
    def _results(self) -> list[_Result]:
        return (self.data and self.data.result) or []


def _series(result: _Result) -> Series:
    numbers = np.fromiter(chain.from_iterable(result.values), np.float64, 2 * len(result.values))
    pairs = numbers.reshape(-1, 2)
    pairs = pairs[np.abs(pairs[:, 0]) < 2**63 / 1e9 - 1]  # what nanoseconds can count
    milliseconds, rows = np.unique(np.rint(pairs[:, 0] * 1000).astype(np.int64), return_index=True)
    value = pairs[rows, 1]
    # To Prometheus an empty label is no label.
    labels = {name: text for name, text in result.metric.items() if text}
    return Series(labels, milliseconds * UNITS["ms"], np.where(np.isfinite(value), value, np.nan))
