import numpy as np

from engine.detect.milestones import SPACING
from engine.detect.pipeline import Milestones, find_anomalies, trace
from engine.detect.settings import DetectionSettings
from tests.support.series import INTRADAY, eventful, series

DEFAULTS = DetectionSettings()


def test_a_late_stretch_agrees_with_the_full_run_also_after_a_correction():
    value, milestones = eventful(3 * SPACING + 500), Milestones()
    for corrected in (0, 30):
        value[SPACING + 100 : 2 * SPACING] += corrected
        batch = series(value, context=INTRADAY)
        span = batch.time[2 * SPACING + 5], batch.time[-1]
        whole = find_anomalies(batch, DEFAULTS, INTRADAY).to_pandas().query("time >= @span[0]")
        part = trace(batch, DEFAULTS, INTRADAY, *span, milestones)
        assert len(whole) > 100
        assert part.findings.to_pandas().equals(whole.reset_index(drop=True))
        from_start = trace(batch, DEFAULTS, INTRADAY).high[2 * SPACING + 5 :]
        np.testing.assert_array_equal(part.high, from_start)
