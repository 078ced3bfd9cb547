"""Teaching the model by mouse and key, in a real browser."""

import re
from urllib.parse import urlsplit

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from engine import Selection, Workspace
from engine.core.vocabulary import SeriesKey
from tests.support.browser import (
    click_point,
    drag_between,
    serious_violations,
    serving,
    settle,
    time_range,
    trace_of,
)

CHART = "#explorer-graph"
KEY = SeriesKey("Feed", "A", "value")
DAYS = pd.date_range("2020-01-01", periods=500)
BLIPS = np.arange(100, 480, 45)  # alike, and routine for this feed


@pytest.fixture
def workspace(tmp_path):
    value = np.random.default_rng(3).normal(100, 1, len(DAYS))
    value[BLIPS] = 115
    workspace = Workspace(tmp_path)
    table = pd.DataFrame({"time": DAYS, "frame": "A", "value": value})
    workspace.initializer.add("Feed", table, time="time", key="frame")
    workspace.detector.run()
    return workspace


def day(row):
    return f"{DAYS[row]:%Y-%m-%d}"


def labels_of(workspace):
    labels = workspace.feedback.labels(Selection())
    return dict(zip(labels["time"], labels["label"], strict=True))


def test_labels_and_their_effect_outlive_the_server(page, workspace):
    taught, others = [day(row) for row in BLIPS[:3]], {day(row) for row in BLIPS[3:]}
    with serving(workspace) as url:
        page.goto(f"{url}/explorer?zoom=2020-03-01&zoom=2021-05-01")
        assert {*taught, *others} <= set(trace_of(page, CHART, KEY, "Pulse")[1])
        zoomed = time_range(page, CHART)
        said = []
        for time in taught:
            trace, values = trace_of(page, CHART, KEY)
            click_point(page, CHART, trace, values.index(time))
            expect(page.locator("#explorer-when")).to_contain_text(time)
            page.get_by_label("Note").fill("the <weekly> batch")
            page.get_by_role("button", name="Normal").click()
            expect(page.locator("#label-status")).to_be_visible()
            expect(page.get_by_role("status")).to_contain_text(re.compile(r"as normal\. \w"))
            said.append(page.get_by_role("status").inner_text())
        assert "Quieted 6 similar alerts, raised none." in said[-1]
        settle(page)
        assert time_range(page, CHART) == zoomed

    page.keyboard.press("a")
    expect(page.get_by_role("alert")).to_contain_text("nothing is being saved")
    with serving(Workspace(workspace.path), port=urlsplit(url).port):
        page.reload()
        page.problems.clear()  # the requests that found no server
        expect(page.locator("#label-status")).to_contain_text("“the <weekly> batch”")
        assert sorted(trace_of(page, CHART, KEY, "Labelled normal")[1]) == taught
        assert not workspace.browser.count(Selection(alerts_only=True))
        page.goto("about:blank")


def test_a_box_labels_many_points_and_one_undo_takes_them_back(page, serve, workspace):
    page.goto(f"{serve(workspace)}/explorer?drag=select&zoom={day(95)}&zoom={day(150)}")
    trace, times = trace_of(page, CHART, KEY)
    drag_between(page, CHART, trace, *(times.index(day(row)) for row in BLIPS[:2]), margin=6)
    expect(page.locator("#explorer-when")).to_have_text("2 points selected")
    settle(page)
    page.keyboard.press("a")
    trace_of(page, CHART, KEY, "Labelled anomaly")
    assert labels_of(workspace) == {day(row): "anomaly" for row in BLIPS[:2]}
    page.keyboard.press("u")
    expect(page.get_by_role("status")).to_contain_text("Undid the label")
    assert labels_of(workspace) == {}
    page.keyboard.press("Escape")
    expect(page.locator("#explorer-when")).to_have_text("Most severe here")


def test_labelling_in_the_table_and_undoing_in_the_history(page, serve, workspace):
    page.goto(f"{serve(workspace)}/anomalies?kind=pulse")
    row = page.locator(".ag-row", has_text=day(BLIPS[-1]))
    row.get_by_role("button", name="Label as anomaly").click()
    expect(row.get_by_role("button", name="Label as anomaly", pressed=True)).to_be_visible()
    assert labels_of(workspace) == {day(BLIPS[-1]): "anomaly"}
    page.get_by_role("link", name="Feedback").click()
    page.get_by_text("History", exact=True).click()
    row.get_by_role("button", name="Undo").click()
    expect(row).to_contain_text("undone")
    assert labels_of(workspace) == {}


def test_reviewing_the_queue_then_previewing_and_rolling_back(page, serve, workspace):
    page.goto(f"{serve(workspace)}/feedback")
    asked, first = [], workspace.feedback.queue()["time"][0]
    for _ in range(2):
        expect(page.locator("#review-when")).to_contain_text("202")
        asked.append(page.locator("#review-when").inner_text()[-10:])
        page.keyboard.press("n")
        expect(page.get_by_role("status")).to_contain_text(re.compile(r"as normal\. \w"))
        expect(page.locator("#review-when")).not_to_contain_text(asked[-1])
        settle(page)
    assert labels_of(workspace) == dict.fromkeys(asked, "normal")
    assert asked[0] == first
    assert serious_violations(page) == []

    page.get_by_text("Model", exact=True).click()
    plain = page.get_by_role("row", name="No model: the detectors alone")
    plain.get_by_role("button", name="Preview").click()
    expect(page.locator("#model")).to_contain_text(workspace.feedback.preview("Feed", 0).sentence)
    assert serious_violations(page) == []
    page.get_by_role("button", name="Roll back").click()
    expect(plain).to_contain_text("In use")
