"""The report's small charts, read back from their paths."""

import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine.core.results.extent import Comparison, Course
from engine.core.time.clock import DAY, MINUTE, Clock, Stamps
from engine.plots.sketch import sketch


def drawn(values, time=None, since=1, last=2):
    time = np.arange(len(values)) * MINUTE if time is None else np.array(time)
    course = Course(1, np.array(values, dtype=float), 1.0)
    span = int(time[since]), int(time[last])
    return sketch(
        Comparison("O", "S", "", "", False, Clock(Stamps.WALL), time, course, None, *span)
    )


def points(chart):
    return np.array(re.findall(r"[ML](\S+) ([-\d.]+)", chart.lines[0].path), dtype=float)


def test_values_lie_at_their_ticks_and_a_missing_one_breaks_the_line():
    chart = drawn([0, 20_000, np.nan, 60_000])
    ticks = {label.text: label.y - 3 for label in chart.labels if label.anchor == "end"}
    assert list(ticks) == ["0", "20k", "40k", "60k"]
    assert points(chart)[:, 1] == pytest.approx([ticks["0"], ticks["20k"], ticks["60k"]], abs=0.6)
    assert chart.lines[0].path.count("M") == 2


def test_a_night_is_cut_short_and_a_standstill_is_not():
    def share_of_the_pause(length, since, last):
        time = [*np.arange(100) * MINUTE, *(99 * MINUTE + length + np.arange(101) * MINUTE)]
        x = points(drawn(np.ones(201), time, since, last))[:, 0]
        return (x[100] - x[99]) / np.ptp(x)

    assert share_of_the_pause(DAY, 150, 160) < 0.04
    assert share_of_the_pause(DAY, 99, 100) == pytest.approx(0.5, abs=0.02)
    assert share_of_the_pause(60 * MINUTE, 95, 110) == pytest.approx(60 / 259, abs=0.01)


@given(st.lists(st.floats(-1e150, 1e150) | st.just(np.nan), min_size=3, max_size=9))
def test_any_values_stay_inside_the_chart(values):
    chart = drawn(values)
    if np.isnan(values).all():
        assert not chart.lines
    else:
        assert (points(chart) >= 0).all() and (points(chart) <= [chart.width, chart.height]).all()
