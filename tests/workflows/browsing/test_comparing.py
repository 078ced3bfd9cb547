"""A scope as a whole, against the rest and against earlier days. Expected values are by hand."""

import io
from datetime import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest

from engine import InputError, Selection
from engine.core.time.clock import HOUR

DAYS = pd.bdate_range("2024-03-04", "2024-04-15")  # seven Mondays, and a clock change
TIMES = (DAYS.to_numpy()[:, None] + pd.to_timedelta(np.arange(9, 17), "h").to_numpy()).ravel()
SIZES = {("GW1", "A"): 1, ("GW1", "B"): 2, ("GW2", "A"): 4, ("GW2", "B"): 8}
GW1 = Selection(scope="Gateway=GW1")


@pytest.fixture
def flow(ws, tmp_path):
    """Orders are a frame's size times the day of the year, plus 100 in even hours."""
    time = pd.DatetimeIndex(TIMES)
    orders = time.day_of_year + 100 * (time.hour % 2 == 0)
    frames = [
        pd.DataFrame({"Time": time, "Gateway": gateway, "Member": member}).assign(
            Orders=size * orders, Latency=size + 0.5, Sent=size * np.cumsum(orders)
        )
        for (gateway, member), size in SIZES.items()
    ]
    rows = pd.concat(frames)
    rows = rows[(rows["Gateway"] == "GW2") | (rows["Time"] != "2024-04-12 10:00")]
    rows.to_csv(tmp_path / "flow.csv", index=False)
    options = {"key": ["Gateway", "Member"], "timezone": "Europe/Berlin"}
    ws.initializer.add("Flow", tmp_path / "flow.csv", **options)
    ws.initializer.update()
    return ws


def test_counts_add_up_and_others_are_averaged(flow):
    day = GW1.but(time_from="2024-04-12 09:00", time_to="2024-04-12 11:00")  # the 103rd
    inside, rest = flow.browser.lines("Flow", "Orders", day, rest=True)
    assert (inside.name, inside.pooling, inside.frames) == ("Gateway GW1", "sum", 2)
    assert inside.value.tolist() == [3 * 103, 0, 3 * 103]
    assert rest.value.tolist() == [12 * 103, 12 * 203, 12 * 103]
    (latency,) = flow.browser.lines("Flow", "Latency", day)
    np.testing.assert_allclose(latency.value, [2, np.nan, 2])
    (sent,) = flow.browser.lines("Flow", "Sent", day.but(scope="Gateway=GW2"))
    assert (sent.pooling, sent.value.tolist()) == ("growth", [12 * 203, 12 * 103])
    with pytest.raises(InputError, match="No selected frame has Orders"):
        flow.browser.lines("Flow", "Orders", Selection(scope="Gateway=GW9"))


def test_of_too_many_points_the_latest_are_combined(flow, monkeypatch):
    monkeypatch.setattr("engine.workflows.browsing.pooling._MOST_COMBINED", 1)
    (line,) = flow.browser.lines("Flow", "Orders", GW1)
    assert line.is_cut and len(line.time) == 200
    assert line.clock.readable(line.time[-1]) == "2024-04-15 16:00"


def test_a_day_is_set_against_the_one_before_and_its_weekday(flow):
    days = flow.browser.day_on_day("Flow", "Orders", Selection(frame=["GW2.A"]))
    assert days.line.clock.readable(days.line.time[0]) == "2024-04-15 09:00"
    assert (days.before_name, days.usual_name) == ("Fri 2024-04-12", "6 earlier Mondays")
    # Those are days 64, 71, ... 99 of the year, and the first and the last are left out.
    firsts = [line[0] for line in (days.line.value, days.before, days.low, days.high)]
    assert firsts == [4 * 106, 4 * 103, 4 * 71, 4 * 92]
    early = flow.browser.day_on_day("Flow", "Orders", GW1.but(time_to="2024-03-10"))
    assert (early.usual_name, early.low[0], early.high[0]) == ("4 earlier days", 3 * 64, 3 * 67)


def test_daily_rows_are_set_against_their_weekdays(ws, tmp_path):
    rows = pd.DataFrame({"Date": DAYS, "Count": DAYS.day_of_year + 0.5})
    rows.to_csv(tmp_path / "days.csv", index=False)
    ws.initializer.add("Days", tmp_path / "days.csv")
    ws.initializer.update()
    days = ws.browser.day_on_day("Days", "Count")
    lasts = [line[-1] for line in (days.line.value, days.before, days.low, days.high)]
    assert lasts == [106.5, 103.5, 71.5, 92.5]


def test_why_can_look_within_a_scope(flow):
    span = "2024-04-12 10:00", "2024-04-12 10:00"
    within = flow.analyzer.why("Orders", *span, scope="Gateway=GW2").set_index("scope")
    assert within.loc["", ["frames", "value"]].tolist() == [2, 12 * 203]


def test_the_timeline_and_excel_keep_minutes_among_dates(flow, tmp_path):
    pd.DataFrame({"Date": DAYS, "Count": 5.5}).to_csv(tmp_path / "days.csv", index=False)
    flow.initializer.add("Days", tmp_path / "days.csv")
    flow.detector.run()
    points = [(("Flow", "GW2.A", "Latency"), f"2024-04-{day} 14:00") for day in (11, 15)]
    daily = tuple(flow.browser.find("Days/Count")[0]), "2024-04-15"
    flow.feedback.label([*points, daily], "anomaly")
    labelled = Selection(series=["Latency", "Count"], kinds="pulse", time_from="2024-04-11")

    assert flow.browser.counts_over_time(labelled).attrs["period"] == HOUR
    starts = pd.to_datetime(flow.browser.heat_map(labelled.but(observable=["Flow"])).starts)
    assert list(starts) == [t for t in pd.to_datetime(TIMES) if starts[0] <= t <= starts[-1]]
    assert len(starts) == 3 + 8 + 6

    file = io.BytesIO(b"".join(flow.browser.export(labelled, format="xlsx").chunks))
    cells = openpyxl.load_workbook(file).active["A"][1:]
    assert [(cell.value, cell.number_format) for cell in cells] == [
        (datetime(2024, 4, 11, 14), 'yyyy-mm-dd hh:mm:ss "+02:00"'),
        (datetime(2024, 4, 15), "yyyy-mm-dd"),
        (datetime(2024, 4, 15, 14), 'yyyy-mm-dd hh:mm:ss "+02:00"'),
    ]
