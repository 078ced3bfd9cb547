import numpy as np
import pytest

from engine.core.time.clock import MINUTE, Stamps
from engine.ingest.points import Points
from engine.ingest.sql.lulls import Lulls


@pytest.mark.parametrize(
    ("each_minute", "silent", "read_from"),
    [(10, 2, None), (10, 3, 95), (10, 60, 95), (10, 62, None), (1, 20, None)],
)
def test_only_a_busy_frame_is_waited_for_and_only_for_an_hour(each_minute, silent, read_from):
    own, others = np.arange(100).repeat(each_minute), np.arange(100 + silent).repeat(10)
    frame = np.repeat([0, 1], [len(own), len(others)])
    time = np.append(own, others) * MINUTE
    lulls = Lulls(MINUTE, 10 * MINUTE)
    lulls.note(Points(Stamps.WALL, time, ["A", "B"], frame, {}), time.max())
    assert lulls.earliest(time.max()) == (read_from and read_from * MINUTE)
