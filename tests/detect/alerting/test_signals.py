"""Each signal is declared once, and the rest follows from that."""

import re
import subprocess
import sys

from tests.support.desks import CHECKOUT

_USE_IT = """
from engine.detect.alerting.signals import registry
registry.SIGNALS += (NEGATIVE,)

from engine.detect.pipeline import explain
from engine.detect.settings import DetectionSettings
from tests.support.series import DAILY, alerts, noise, series

value = noise(300, level=10)
value[200:203] = -0.1
settings = {"pulse": {"enabled": False}, "pattern": {"levels": False}}
(alert,) = alerts(value, **settings).itertuples()
assert (alert.row, alert.kind, alert.detectors) == (200, "pattern", "negative"), alert
assert alert.until == series(value).time[202]
told = explain(series(value), alert.time, DetectionSettings(**settings), DAILY)
assert "The value is below zero." in told.reasons
"""


def test_the_signal_in_the_docs_needs_only_its_line_in_the_list():
    guide = (CHECKOUT / "docs/architecture.md").read_text().partition("## Add a signal")[2]
    code = re.search(r"```python\n(.*?)```", guide, re.DOTALL)[1] + _USE_IT
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=CHECKOUT, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
