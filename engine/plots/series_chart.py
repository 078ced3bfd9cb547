"""The traces, shapes and captions of one series' chart."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from engine.core.arrays import Floats, Ints
from engine.core.output.words import count
from engine.core.results.views import SeriesView
from engine.core.units import with_unit
from engine.core.vocabulary import Kind, Label
from engine.plots.stacking import Part, captions
from engine.plots.theme import DIRECTION_SYMBOLS, INK, KIND_COLOURS, LINE, escaped, translucent
from engine.plots.time_axis import axis_times

_MOST_BAND_POINTS = 800
_FEW_POINTS = 90  # up to this many, each gets a dot
_STRIP = 0.03  # the share of a chart's height that marks an episode
_LABEL_SYMBOLS = {Label.ANOMALY: "diamond-open", Label.NORMAL: "square-open"}
_REACH = 1.1  # how far the axis goes for a band, in ranges of the values
_LIMIT_REACH = 1.4  # and for a limit: as far as that, with the margin
_VALUE = "<b>%{y:,.8~g}</b>"


@dataclass(frozen=True)
class SeriesChart:
    view: SeriesView
    axis: str  # the suffix of its two axes: "", "2", "3"
    wants_log: bool

    @property
    def log(self) -> bool:
        return self.wants_log and bool((self.view.value > 0).any())

    @property
    def near_limits(self) -> dict[float, list[str]]:
        """The limits in words, by value: those that alerted, or that do not flatten the line."""
        view, found = self.view, self.view.anomalies
        if not view.limits:
            return {}
        broken = set(found["expected"][found["kind"] == Kind.LIMIT])
        reach = _LIMIT_REACH * np.ptp(view.value) if len(view.value) else 0
        low, high = view.value.min(initial=np.inf) - reach, view.value.max(initial=-np.inf) + reach
        return {
            value: words
            for value, words in self._limits().items()
            if (low <= value <= high or value in broken) and (value > 0 or not self.log)
        }

    def traces(self, selectable: bool) -> list[Part]:
        # SVG traces, since WebGL ones vanish on an axis with breaks.
        shared = {"type": "scatter", "xaxis": f"x{self.axis}", "yaxis": f"y{self.axis}"}
        parts = [
            *self._band(),
            self._line(selectable),
            *self._slow_change(),
            *self._markers(),
            *self._labels(),
        ]
        return [shared | part for part in parts]

    def value_axis(self) -> Part:
        return {
            "type": "log" if self.log else "linear",
            "range": self._value_range(),
            "fixedrange": True,  # dragging zooms in time, and the values follow
            "nticks": 6,
            "ticklabelstandoff": 4,
            "minorloglabels": "complete",
        }

    def shapes(self) -> list[Part]:
        """A strip under each episode, a wash behind those that alerted, and the known events."""
        names = ("kind", "since", "until", "alert")
        kinds, since, until, alert = (self.view.anomalies[name].to_numpy() for name in names)
        shapes = []
        for kind in sorted(set(kinds)):
            lasting = (kinds == kind) & (until > since)
            for rows, top, opacity in ((lasting, _STRIP, 0.7), (lasting & alert, 1, 0.12)):
                colour = translucent(KIND_COLOURS[kind], opacity)
                shapes += self._spans(since[rows], until[rows], top, colour)
        events = self.view.events
        firsts, lasts = [event.first for event in events], [event.last for event in events]
        return shapes + self._spans(firsts, lasts, 1, translucent(INK, 0.16), outline=0.5)

    def limit_lines(self) -> list[Part]:
        line = {"color": KIND_COLOURS[Kind.LIMIT], "width": 1, "dash": "dash"}
        across = {"xref": f"x{self.axis} domain", "x0": 0, "x1": 1, "yref": f"y{self.axis}"}
        return [{"type": "line", "y0": y, "y1": y, "line": line} | across for y in self.near_limits]

    def limit_labels(self) -> list[Part]:
        place = {"xref": f"x{self.axis} domain", "x": 0, "xanchor": "left", "yanchor": "bottom"}
        look = {"showarrow": False, "font": {"size": 10.5, "color": KIND_COLOURS[Kind.LIMIT]}}
        return [
            {"yref": f"y{self.axis}", "y": np.log10(value) if self.log else value, **place, **look}
            | {"text": escaped(f"Limit: {', '.join(words)}")}
            for value, words in self.near_limits.items()
        ]

    def annotations(self) -> list[Part]:
        key = self.view.key
        title = f"<b>{escaped(key.series)}</b>   {escaped(key.observable)} › {escaped(key.frame)}"
        notes = captions(self.axis, title, self._remarks())
        top = {"xref": f"x{self.axis}", "yref": f"y{self.axis} domain", "y": 1, "yshift": 3}
        top |= {"showarrow": False, "xanchor": "left", "yanchor": "top"}
        for event in self.view.events:
            notes.append(top | {"x": self._x([event.first])[0], "text": escaped(event.name)})
        return notes + self.limit_labels()

    def pointer(self, time: int, *, ringed: bool) -> list[Part]:
        """A hairline at `time`, and a ring around this series' point there."""
        x = self._x([time])[0]
        line = {"color": INK, "width": 1, "dash": "dot"}
        shapes = [self._shape(type="line", x0=x, x1=x, y0=0, y1=1, line=line, layer="below")]
        for value in self.view.value[self.view.time == time] if ringed else ():
            ring = {"xsizemode": "pixel", "ysizemode": "pixel", "xanchor": x, "yanchor": value}
            ring |= {"x0": -11, "x1": 11, "y0": -11, "y1": 11, "yref": f"y{self.axis}"}
            shapes.append(self._shape(type="circle", line={"color": LINE, "width": 2}, **ring))
        return shapes

    def _limits(self) -> dict[float, list[str]]:
        words: dict[float, list[str]] = {}
        for limit in dict.fromkeys(self.view.limits):
            for bound in limit.bounds:
                words.setdefault(bound.value, []).append(limit.words(bound, self.view.unit))
        return words

    def _band(self) -> list[Part]:
        view = self.view
        rows = np.flatnonzero(np.isfinite(view.low + view.high + view.expected))
        if not len(rows):
            return []
        rows = rows[np.linspace(0, len(rows) - 1, min(len(rows), _MOST_BAND_POINTS), dtype=int)]
        low = view.low[rows]
        if self.log:
            low = np.maximum(low, view.value[view.value > 0].min() / 10)
        band = {"x": self._x(view.time[rows]), "mode": "lines", "hoverinfo": "skip"}
        band |= {"legendgroup": "expected", "name": "Expected range", "line": {"width": 0}}
        fill = {"fill": "tonexty", "fillcolor": translucent(LINE, 0.13)}
        return [band | {"y": low, "showlegend": False}, band | {"y": view.high[rows]} | fill]

    def _slow_change(self) -> Iterator[Part]:
        """No single point of a slow change need leave the band, so show the mean that did."""
        styles: dict[str, Part] = {
            "Running mean": {"width": 2},
            "Its limit": {"width": 1.2, "dash": "dot"},
        }
        for line, (name, style) in zip(self.view.slow_change or (), styles.items(), strict=False):
            yield {
                "x": self._x(self.view.time),
                "y": line,
                "mode": "lines",
                "name": name,
                "legendgroup": name,
                "hoverinfo": "skip",
                "line": style | {"color": KIND_COLOURS[Kind.PATTERN]},
            }

    def _line(self, selectable: bool) -> Part:
        dotted = selectable or len(self.view.time) <= _FEW_POINTS  # a box selects only markers
        return self._points(self.view.time, self.view.value) | {
            "name": "Value",
            "mode": "lines+markers" if dotted else "lines",
            "line": {"color": LINE, "width": 1.4 if len(self.view.time) < 700 else 1},
            "marker": {"size": 4},
            "cliponaxis": True,
        }

    def _markers(self) -> Iterator[Part]:
        """The anomalies' markers. Alerts are large and solid, other anomalies small and faint."""
        names = ("kind", "time", "value", "alert", "direction", "severity")
        kinds, *columns = (self.view.anomalies[name].to_numpy() for name in names)
        for kind in (kind for kind in Kind if kind in kinds):
            time, value, alert, direction, severity = (each[kinds == kind] for each in columns)
            words = [
                f"{'Alert: ' if alerted else ''}{kind.words} {way}, severity {level:.0f}"
                for alerted, way, level in zip(alert, direction, severity, strict=True)
            ]
            yield self._points(time, self._on_line(time, value), words) | {
                "name": kind.words.capitalize(),
                "legendgroup": str(kind),
                "marker": {
                    "symbol": np.array([DIRECTION_SYMBOLS[way] for way in direction]),
                    "color": KIND_COLOURS[kind],
                    "size": np.where(alert, 14, 8),
                    "opacity": np.where(alert, 1, 0.6),
                    "line": {"width": 0},
                },
            }

    def _labels(self) -> Iterator[Part]:
        for label, symbol in _LABEL_SYMBOLS.items():
            labels = [each for each in self.view.labels if each.label == label]
            if not labels:
                continue
            time = np.array([each.time for each in labels], dtype=np.int64)
            value = self._on_line(time, np.array([each.value for each in labels], dtype=float))
            words = [escaped(f"Labelled {label} by {e.author}. {e.note[:80]}") for e in labels]
            yield self._points(time, value, words) | {
                "name": f"Labelled {label}",
                "legendgroup": str(label),
                "marker": {"symbol": symbol, "size": 15, "color": INK, "line": {"width": 1.5}},
            }

    def _points(self, time: Ints, value: Floats, words: list[str] | None = None) -> Part:
        clock = self.view.clock
        when = "%{x|%a %Y-%m-%d}" if clock.daily else "%{x|%a %Y-%m-%d %H:%M:%S}"
        figure = _VALUE + escaped(with_unit("", self.view.unit))
        lines = ["%{customdata}" if clock.digits else when, figure, *(["%{text}"] if words else [])]
        return {
            "x": self._x(time),
            "y": value,
            "mode": "markers",
            "text": np.array(words) if words else "",
            "meta": list(self.view.key),
            "customdata": clock.format(time).astype(str),  # x loses nanoseconds and the offset
            "hovertemplate": "<br>".join(lines) + "<extra></extra>",
            "cliponaxis": False,
        }

    def _on_line(self, time: Ints, value: Floats) -> Floats:
        """The markers' heights.

        A mark without a value, such as a gap's, sits where the line passes.
        """
        if not len(self.view.time):
            return np.nan_to_num(value)
        return np.where(np.isnan(value), np.interp(time, self.view.time, self.view.value), value)

    def _value_range(self) -> list[float] | None:
        """All the values, and as much of the band as does not flatten the line."""
        view = self.view
        ends = [view.value]
        for edge, share in ((view.low, 0.1), (view.high, 0.9)):
            if len(known := edge[np.isfinite(edge)]):
                ends.append(np.quantile(known, [share]))
        values = np.concatenate(ends)
        if len(view.value) and (reach := _REACH * np.ptp(view.value)):
            values = values.clip(view.value.min() - reach, view.value.max() + reach)
        if (view.value >= 0).all():
            values = values.clip(min=0)
        values = np.append(values, list(self.near_limits))
        if self.log:
            values = np.log10(values[values > 0])
        if not len(values) or values.min() == values.max():
            return None
        margin = 0.09 * np.ptp(values)
        return [values.min() - margin, values.max() + margin]

    def _remarks(self) -> str:
        view = self.view
        hidden = int((view.value <= 0).sum()) if self.log else 0
        days = dict.fromkeys(x[:10] for x in self._x([*view.time[:1], *view.time[-1:]]))
        unticked = days if len(days) == 1 else dict.fromkeys(day[:4] for day in days)
        far = len(self._limits()) - len(self.near_limits)
        remarks = [
            f"{count(far, 'limit')} off the chart" if far else "",
            "no points in this range" if not view.points else "",
            f"{len(view.time):,} of {view.points:,} points" if view.points > len(view.time) else "",
            f"{view.anomalies_left_out:,} lesser flags hidden" if view.anomalies_left_out else "",
            f"{hidden:,} values ≤ 0 hidden" if hidden else "",
            "–".join(unticked),
            "" if view.clock.daily else escaped(view.clock.description),
        ]
        return " · ".join(filter(None, remarks))

    def _spans(
        self, firsts: ArrayLike, lasts: ArrayLike, top: float, colour: str, outline: float = 0
    ) -> list[Part]:
        """One path for all, since Plotly slows down with many shapes. Its dates have _ for T."""
        starts, ends = ([x.replace("T", "_") for x in self._x(times)] for times in (firsts, lasts))
        boxes = [f"M{a},0L{a},{top}L{b},{top}L{b},0Z" for a, b in zip(starts, ends, strict=True)]
        look = {"fillcolor": colour, "line": {"width": outline, "color": colour}, "layer": "below"}
        return [self._shape(type="path", path="".join(boxes), **look)] if boxes else []

    def _shape(self, **shape: Any) -> Part:
        return {"xref": f"x{self.axis}", "yref": f"y{self.axis} domain"} | shape

    def _x(self, time: ArrayLike) -> np.ndarray:
        return axis_times(np.asarray(time, dtype=np.int64), self.view.clock)
