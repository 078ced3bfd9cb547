"""Made-up alerts, grouped without a workspace."""

import numpy as np
import pandas as pd
import pyarrow as pa

from engine.analyze.incidents.alerts import Alerts
from engine.analyze.incidents.anchors import Anchors
from engine.analyze.incidents.claims import NO_FAULT
from engine.analyze.incidents.grouping import Grouping
from engine.analyze.incidents.outline import Outline, Traits, Tree
from engine.analyze.incidents.settings import IncidentSettings
from engine.analyze.incidents.standing import Standing
from engine.analyze.incidents.summary import summarise
from engine.core.dimensions import Dimensions
from engine.core.results.findings import FINDINGS
from engine.core.time.clock import Clock, Stamps
from engine.core.vocabulary import SeriesKey

DAYS = pd.bdate_range("2016-01-04", periods=400)  # from a Monday
MEMBERS = [f"GW{gateway}.M{member}" for gateway in range(1, 5) for member in range(10)]
_SCHEMA = pa.schema(
    [
        *FINDINGS,
        ("observable", pa.string()),
        ("label", pa.string()),
        ("crowd", pa.int64()),
        ("fault", pa.int64()),
    ]
)


def outline(frames, times=DAYS, series=("Count",)):
    if times.tz is not None:
        clock = Clock(Stamps.INSTANTS, str(times.tz))
    else:
        clock = Clock(Stamps.DATES if times.is_normalized else Stamps.WALL)
    stamps = np.array(times.as_unit("ns").asi8)
    dimensions = Dimensions.of(frames)
    shares = np.full(len(dimensions.frames), 1 / len(dimensions.frames))
    traits = Traits(dimensions, shares, int(stamps[0]))
    return Outline(clock, stamps, stamps[-1], Tree(dict.fromkeys(frames, series)), traits)


def alert(frame, when, since=None, until=None, **fields):
    """Times are row numbers in DAYS, or Timestamps."""

    def stamp(time):
        time = when if time is None else time
        return (time if isinstance(time, pd.Timestamp) else DAYS[time]).value

    return {
        "observable": "Orders",
        "frame": frame,
        "series": "Count",
        "kind": "pulse",
        "direction": "up",
        "value": 300.0,
        "expected": 100.0,
        "severity": 60.0,
        "detectors": "mad",
        "fault": NO_FAULT,
        "time": stamp(when),
        "since": stamp(since),
        "until": stamp(until),
    } | fields


def chance_alerts(frames, per_day, days=300, seed=0):
    random = np.random.default_rng(seed)
    return [
        alert(frames[number], day)
        for day in range(days)
        for number in random.choice(len(frames), random.poisson(per_day), replace=False)
    ]


class Grouped:
    def __init__(self, rows, outlines=None, **settings):
        self.rows = rows
        self.outlines = outlines or {"Orders": outline([*MEMBERS, "All.All"])}
        chosen = IncidentSettings(**settings)
        alerts = Alerts(pa.Table.from_pylist(rows, _SCHEMA), self.outlines, chosen)
        self.grouping = Grouping(alerts, chosen)
        self.standing = Standing(self.grouping, [])
        self.of_alert = self.grouping.of_alert.tolist()
        self.sizes = sorted(self.grouping.sizes.tolist(), reverse=True)
        frames = [*MEMBERS, "All.All"]
        self.anchors = Anchors(
            self.grouping, lambda: [SeriesKey("Orders", frame, "Count") for frame in frames]
        )

    def sentence(self, alert_number=0):
        incident = self.of_alert[alert_number]
        records = self.grouping.alerts.records(self.grouping.members(incident))
        return summarise(records, self.grouping.surging_group(incident), self.outlines)
