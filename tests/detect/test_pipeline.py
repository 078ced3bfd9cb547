"""The contract of the whole pipeline."""

from dataclasses import replace
from functools import partial

import numpy as np
import pyarrow.compute as pc
import pytest

from engine.core.batch import SeriesBatch
from engine.core.results.findings import FINDINGS
from engine.core.time.clock import DAY, HOUR, MINUTE
from engine.core.time.schedule import KnownEvent, Schedule
from engine.detect import resuming
from engine.detect.pipeline import Context, find_anomalies, resume_rows, trace
from engine.detect.settings import DetectionSettings
from tests.support.series import CLASSIC, DAILY, INTRADAY, eventful, every, found, noise, series

SMALL_BLOCKS = DetectionSettings(history=200)
CASES = {
    "daily": (DAY, DAILY),
    "sessions": (DAY, Context(DAILY.clock, Schedule(calendar="XETR"))),
    "hourly": (HOUR, INTRADAY),
    "minutes": (10 * MINUTE, INTRADAY),
}
OFF = {"enabled": False}
VERDICTS = ["time", "kind", "direction", "alert"]


def rows_of(*tables):
    """For comparing: a silence has NaN for a value, which equals nothing."""
    return repr([row for table in tables for row in table.to_pylist()])


@pytest.fixture(params=CASES)
def case(request):
    step, context = CASES[request.param]
    return eventful(2400), np.delete(every(step, 2460), slice(1200, 1260)), context


@pytest.mark.parametrize("settings", [{}, {"history": 200}, CLASSIC])
def test_cutting_a_series_short_changes_no_earlier_anomaly(case, settings):
    value, time, context = case
    whole = found(value, time, context, **settings).drop(columns="until")
    assert whole["alert"].any()
    for length in (40, 333, 701, 810, 1201, 1450, 1951):
        short = found(value[:length], time[:length], context, **settings).drop(columns="until")
        assert short.equals(whole[whole["row"] < length])


@pytest.mark.parametrize("factor", [1e-8, 1e9])
def test_units_change_no_verdict(case, factor):
    value, time, context = case
    assert found(value * factor, time, context)[VERDICTS].equals(found(*case)[VERDICTS])


def test_an_offset_changes_no_verdict_that_is_not_a_percentage(case):
    value, time, context = case
    off, context = {"mean_change": OFF, "trend": OFF}, replace(context, natures="level")
    raised, plain = (found(value + offset, time, context, **off) for offset in (1e9, 1e3))
    assert raised[VERDICTS].equals(plain[VERDICTS])


def test_missing_values_are_skipped():
    value = noise(600)
    value[[100, 300, 500]] = np.nan, np.inf, -np.inf
    assert not found(value)["alert"].any()


@pytest.mark.parametrize("chunk", [500, 10**6])
def test_a_series_does_not_depend_on_its_neighbours(case, chunk, monkeypatch):
    monkeypatch.setattr(resuming, "PIECE_POINTS", chunk)
    _, time, context = case
    parts = [
        SeriesBatch.single(eventful(2400, seed)[:length] * 10**seed, time[:length], f"frame {seed}")
        for seed, length in enumerate([900, 0, 1, 2400, 17, 333, 1500])
    ]
    find = partial(find_anomalies, settings=SMALL_BLOCKS, context=context, horizon=time[2399])
    together, alone = find(SeriesBatch.concat(parts)), [find(part) for part in parts]
    assert together.schema == FINDINGS
    assert rows_of(together) == rows_of(*alone)


@pytest.mark.parametrize("detectors", [["sma", "mad", "cusum_ewma_2"], ["neighbour_regression"]])
@pytest.mark.parametrize("stored", [0, 1, 699, 700, 701, 703, 1500, 2101, 2399])
def test_resuming_by_block_gives_the_rows_of_a_full_run(case, stored, detectors):
    value, time, context = case
    settings = DetectionSettings(history=200, pulse={"detectors": detectors}, alerts=OFF, gap=OFF)
    (lead_in,), (block,) = resume_rows(np.array([stored]), settings, context.clock)
    assert stored - lead_in <= 920

    before = find_anomalies(series(value[:stored], time[:stored]), settings, context)
    kept = before.filter(pc.field("time") < time[block])
    rest = series(value[lead_in:], time[lead_in:])
    fresh = find_anomalies(rest, settings, context, first_rows=np.array([lead_in]))
    whole = find_anomalies(series(value, time), settings, context)
    assert kept.to_pylist() + fresh.to_pylist() == whole.to_pylist()


def test_a_detector_of_the_whole_series_is_never_cut():
    settings = DetectionSettings(pulse={"sma": {"window": "all"}})
    assert np.ravel(resume_rows(np.array([10**7]), settings, DAILY.clock)).tolist() == [0, 0]


def test_a_view_shows_what_the_whole_series_shows(case):
    value, time, context = case
    batch = series(value, time)
    whole = trace(batch, SMALL_BLOCKS, context)
    part = trace(batch, SMALL_BLOCKS, context, time[1300], time[1599])
    assert rows_of(whole.findings) == rows_of(find_anomalies(batch, SMALL_BLOCKS, context))
    for name in ("time", "value", "expected", "low", "high", "severity"):
        np.testing.assert_array_equal(getattr(part, name), getattr(whole, name)[1300:1600])
    inside = (pc.field("time") >= time[1300]) & (pc.field("time") <= time[1599])
    assert rows_of(part.findings) == rows_of(whole.findings.filter(inside))


def test_a_known_event_raises_no_alert_and_enters_no_baseline():
    value, time = noise(500), every(DAY, 500)
    value[300:340] += 500
    value[360] += 30
    dates = {"start": DAILY.clock.text(time[300]), "end": DAILY.clock.text(time[339])}
    event = KnownEvent(name="Migration", series="^Count$", **dates)
    context = Context(DAILY.clock, Schedule(), [event])
    assert found(value, time, context, "Count").query("alert")["row"].tolist() == [360]
    assert found(value, time, context, "Volume").equals(found(value, time, DAILY, "Volume"))


def test_a_series_wholly_in_closed_hours_has_no_findings():
    context = Context(DAILY.clock, Schedule(calendar="XETR"))
    assert found(noise(100), every(7 * DAY, 100) - DAY, context).empty


def test_progress_reaches_its_total():
    reports = []
    find_anomalies(series(noise(100)), SMALL_BLOCKS, DAILY, lambda *step: reports.append(step))
    assert reports[-1][1] == reports[-1][2]
