import re

import numpy as np
import pytest

from engine.core.errors import InputError
from engine.core.time.clock import HOUR
from engine.core.time.schedule import KnownEvent, Schedule
from engine.detect.pipeline import Context, explain, trace
from engine.detect.settings import DetectionSettings
from tests.support.series import CLASSIC, DAILY, INTRADAY, eventful, every, found, noise, series


def words(value, row, context=DAILY, time=None, name="value", **settings):
    batch = series(value, time, context, name)
    told = explain(batch, batch.time[row], DetectionSettings(**settings), context)
    return " ".join([told.headline, *told.reasons])


@pytest.mark.parametrize("settings", [{"history": 200}, CLASSIC, {"pulse": {"enabled": False}}])
def test_any_point_is_explained_as_it_was_judged(settings):
    settings = DetectionSettings(**settings)
    batch = series(eventful(900), np.delete(every(HOUR, 930), slice(400, 430)))
    drawn = trace(batch, settings, INTRADAY)
    table = drawn.findings.to_pandas()
    for row in np.union1d(batch.time.searchsorted(table["time"]), [0, 1, 15, 16, 310, 699, 700]):
        told = explain(batch, batch.time[row], settings, INTRADAY)
        here = table[table["time"] == batch.time[row]]
        assert told.alert == here["alert"].any() == told.headline.startswith("Alert")
        assert (here["severity"] == told.severity).all()
        assert (here.query("kind == 'pulse'")["expected"] == told.expected).all()
        np.testing.assert_equal(np.array(told.high, dtype=float), drawn.high[row])
        assert not re.search(r"\b(nan|inf)\b", " ".join([told.headline, *told.reasons]))


def test_a_pulse_its_echo_and_an_ordinary_point():
    value = np.tile([99.0, 101, 100, 102, 98], 100)
    value[[400, 402]] = 150
    assert words(value, 400).startswith("Alert: a sudden rise, 150 where 100")
    assert "50% more" in words(value, 400)
    assert "belongs to the episode that alerted on 2016-02-09" in words(value, 402)
    assert "settings allow no alert" in words(value, 400, falls_only="value")
    assert words(value, 300).startswith("Not flagged")
    assert words(value, 3).startswith("Not judged yet")
    assert "off for derived series" in words(value, 400, name="_Ratio")


def test_the_band_of_a_series_that_is_never_negative_stops_at_zero():
    value = np.random.default_rng(0).poisson(2, 300)
    assert np.nanmin(trace(series(value), DetectionSettings(), DAILY).low) == 0
    assert np.nanmin(trace(series(value - 1), DetectionSettings(), DAILY).low) < -1


def test_the_season_is_named():
    """Fifty more on one day of seven is 43 more than the week's mean."""
    value = noise(300) + 50 * (np.arange(300) % 7 == 2)
    assert re.search(r"On a Wednesday this series usually runs 4[1-6]", words(value, 212))


def test_a_shift_is_described():
    step = noise(300, 10, 0.001) + 10 * (np.arange(300) >= 200)
    (row,) = found(step).query("kind == 'mean_change'")["row"]
    assert "On 2015-07-24 the level stepped from 10 to 20" in words(step, row)


def test_points_that_do_not_count_say_why():
    event = KnownEvent(name="Release 5.0", start="2015-01-07")
    context = Context(DAILY.clock, Schedule(calendar="XETR"), [event])
    assert "Release 5.0" in words(noise(50), 2, context)
    assert "closed" in words(noise(50), 5, context)


def test_a_time_without_a_point_is_refused():
    with pytest.raises(InputError, match="has no value at 1970-01-01"):
        explain(series(noise(50)), 0, DetectionSettings(), DAILY)
