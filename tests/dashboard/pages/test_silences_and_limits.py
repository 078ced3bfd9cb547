from playwright.sync_api import expect

from dashboard.components.links import point_href
from engine import Selection
from engine.core.vocabulary import SeriesKey
from tests.support.browser import click_point, settle, time_range, trace_of
from tests.support.outages import BREACH, LASTING, troubled_workspace

GW1, GW3 = (SeriesKey("Latency", f"GW{n}", "P99") for n in (1, 3))
CHART = "#explorer-graph"


def test_a_silence_past_the_last_row_can_be_clicked_and_dismissed(page, serve, tmp_path):
    workspace = troubled_workspace(tmp_path)
    day = Selection(time_from="2024-04-12")
    page.goto(serve(workspace) + point_href(GW3, "2024-04-12T10:00:00", day))
    trace, _ = trace_of(page, CHART, GW3, "Gap")
    assert time_range(page, CHART)[1].replace("T", " ").startswith("2024-04-12 17:29")
    click_point(page, CHART, trace, 0)
    expect(page.locator(".headline")).to_contain_text("Silent for 3.5 hours")
    settle(page)
    page.keyboard.press("n")
    trace_of(page, CHART, GW3, "Labelled normal")
    assert workspace.browser.explain(GW3, LASTING).label.label == "normal"


def test_a_limit_is_drawn_and_explained(page, serve, tmp_path):
    page.goto(serve(troubled_workspace(tmp_path)) + point_href(GW1, BREACH))
    expect(page.locator(f"{CHART} .annotation-text").last).to_have_text(
        "Limit: above 150 ms for 5 minutes"
    )
    expect(page.locator(".headline")).to_contain_text("is above 150 ms")
