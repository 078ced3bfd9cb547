"""From labelled series to frames, in which no two series meet unasked."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from engine.core.errors import InputError
from engine.core.key_columns import KeyColumns
from engine.core.time.clock import Clock, Stamps
from engine.ingest.notes import Notes, listing, quoted
from engine.ingest.points import Points
from engine.ingest.prometheus.answers import METRIC, Series
from engine.ingest.prometheus.promql import only_metric
from engine.ingest.prometheus.settings import PrometheusSettings
from engine.ingest.tidy import BLANK

_NO_LABELS = "All"
_CELLS_AT_ONCE = 10_000_000
_MOST_EMPTY_CELLS = 100_000  # in one step, unless they are few beside the filled ones


class Frames:
    """Names each series' frame by its values of the `key` labels, joined with dots.

    Unless the user chose the key, any other label is one that came after the first reading. Its
    series get frames of their own, `GW1.OPT{shard=2}`, and the stored frames keep their names.
    """

    def __init__(self, key: Sequence[str], source: PrometheusSettings, notes: Notes) -> None:
        self._key, self._source, self._notes = tuple(key), source, notes
        self._unnamed = only_metric(source.query or "") or "value"
        self._dots: list[set[int]] = [set() for _ in key]
        self._owners: dict[str, dict[str, str]] = {}  # the labels that each frame stands for

    @property
    def key(self) -> KeyColumns:
        return KeyColumns(self._key, tuple(map(frozenset, self._dots)))

    def points(self, found: Sequence[Series]) -> Iterator[Points]:
        """In order of time, with all the rows of a time together."""
        if self._source.values:
            found = [series for series in found if self._metric(series) in self._source.values]
        if not found:
            return
        names = [self._frame(series.labels) for series in found]
        width = len(set(names)) * len(set(map(self._metric, found)))
        if width > _MOST_EMPTY_CELLS + 20 * len(found):
            raise InputError(
                "The query gives many metrics that have few labels in common. "
                "Add an observable for each group of like metrics."
            )
        times = np.unique(np.concatenate([series.time for series in found]))
        size = max(_CELLS_AT_ONCE // width, 1)
        for start in range(0, len(times), size):
            yield self._rows(found, names, times[start : start + size])

    def _metric(self, series: Series) -> str:
        return series.labels.get(METRIC, self._unnamed)

    def _frame(self, labels: Mapping[str, str]) -> str:
        levels = [labels.get(name, BLANK) for name in self._key] or [_NO_LABELS]
        others = [] if self._source.key else sorted(labels.keys() - {METRIC, *self._key})
        if others:
            levels[-1] += "{" + ",".join(f"{name}={labels[name]}" for name in others) + "}"
            self._notes.say(
                f"New since the first reading: the label {listing(others)}. Series that have it "
                "are frames of their own, named with it in braces. `tapewatch update --flush` "
                "makes it a dimension, and keeps only the rows that the server still has."
            )
        frame = ".".join(levels)
        own = {name: labels[name] for name in (*self._key, *others) if name in labels}
        if (owner := self._owners.setdefault(frame, own)) != own:
            raise InputError(
                f"{_written(owner)} and {_written(own)} would both be the frame {quoted(frame)}. "
                "Give --key in another order, or change a label with label_replace()."
            )
        for dots, level in zip(self._dots, levels, strict=False):
            dots.add(level.count("."))
        return frame

    def _rows(self, found: Sequence[Series], names: Sequence[str], times: np.ndarray) -> Points:
        frames = {name: at for at, name in enumerate(sorted(set(names)))}
        metrics = {name: at for at, name in enumerate(sorted(set(map(self._metric, found))))}
        shape = (len(metrics), len(frames), len(times))
        sums, counts = np.zeros(shape), np.zeros(shape, dtype=np.int32)
        has_row = np.zeros(shape[1:], dtype=bool)  # also for NaN, which removes a stored value
        for name, whole in zip(names, found, strict=True):
            series = whole.between(times[0], times[-1])
            place = metrics[self._metric(series)], frames[name]
            steps, known = times.searchsorted(series.time), ~np.isnan(series.value)
            has_row[frames[name], steps] = True
            with np.errstate(over="ignore"):
                sums[place][steps[known]] += series.value[known]
            counts[place][steps[known]] += 1
        if self._source.duplicates == "last" and counts.max() > 1:
            metric, row, step = np.unravel_index(counts.argmax(), shape)
            place_of = (list(metrics)[metric], list(frames)[row])
            met = [s for n, s in zip(names, found, strict=True) if (self._metric(s), n) == place_of]
            raise _clash([s for s in met if times[step] in s.time], place_of[1], times[step])
        if self._source.duplicates == "mean":
            sums /= np.maximum(counts, 1)
        sums[(counts == 0) | np.isinf(sums)] = np.nan
        step_of, frame_of = np.nonzero(has_row.T)
        values = {name: sums[at, frame_of, step_of] for name, at in metrics.items()}
        return Points(Stamps.INSTANTS, times[step_of], list(frames), frame_of, values)


def _clash(met: Sequence[Series], frame: str, time: int) -> InputError:
    return InputError(
        f"{_written(met[0].labels)} and {_written(met[1].labels)} both have a value for the frame "
        f"{quoted(frame)} at {Clock(Stamps.INSTANTS).text(time)}. Add the label that tells them "
        "apart to --key, or join them with --duplicates sum or mean."
    )


def _written(labels: Mapping[str, str]) -> str:
    pairs = (f"{name}={quoted(labels[name])}" for name in sorted(labels.keys() - {METRIC}))
    return f"{labels.get(METRIC, '')}{{{listing(pairs, 20)}}}"
