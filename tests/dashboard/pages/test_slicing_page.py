"""Slicing by dimension, comparing, and asking why, in a real browser."""

import re

from playwright.sync_api import expect

from dashboard.components.links import point_href
from engine.core.vocabulary import SeriesKey
from tests.dashboard.pages.test_browsing import CHART, pick, view_of
from tests.support.browser import drag_between, serious_violations, settle


def test_dimensions_and_a_rolling_range_live_in_the_address(page, demo, demo_url):
    page.goto(f"{demo_url}/anomalies")
    settle(page)
    pick(page, "Member", "MEMBERAA", search="raa")
    pick(page, "Gateway", "GW3")
    page.locator("#filter-time").click()
    page.get_by_role("button", name="Last 7 days").click()
    expect(page.locator("#filter-time")).to_have_text("Last 7 days")
    wanted = {"where": ["Member=MEMBERAA", "Gateway=GW3"], "last": ["7d"]}
    assert view_of(page).values == wanted

    page.reload()
    rows = demo.browser.anomalies(limit=10**6).rows
    rows = rows[rows["frame"].str.match(r"GW3\.MEMBERAA\b") & (rows["time"] >= "2017-07-25")]
    expect(page.locator("#anomalies-count")).to_contain_text(f"{len(rows)} anom")
    expect(page.get_by_role("group", name="Gateway")).to_contain_text("GW3")
    assert serious_violations(page) == []
    page.locator(".ag-row[row-index='0']").click()
    expect(page.locator("#explorer-title")).to_contain_text("GW3.MEMBERAA")
    assert view_of(page).values.items() >= wanted.items()

    page.get_by_role("button", name="Clear filters").click()
    expect(page.get_by_role("group", name="Gateway")).not_to_contain_text("GW3")
    expect(page.locator("#filter-time")).to_have_text("All time")


def test_a_drag_or_a_key_asks_why_and_leads_to_the_scopes_chart(page, demo_url):
    page.goto(f"{demo_url}/explorer?open=Latency&series=P99&from=2017-07-27&to=2017-07-27")
    page.get_by_role("button", name="All frames").click()
    expect(page.locator(CHART)).to_contain_text("weighted mean")
    page.get_by_text("Why?", exact=True).first.click()
    settle(page)
    drag_between(page, CHART, 0, 42, 80)  # the minutes from 09:42, in which GW3 was slow
    best = page.locator(".causes a").first
    expect(best.locator("strong")).to_have_text("Gateway GW3")
    assert "zoom" not in view_of(page).values
    assert serious_violations(page) == []
    best.click()
    expect(page.locator(f"{CHART} .legendtext")).to_have_text(["The rest", "Gateway GW3"])

    page.goto(demo_url + point_href(SeriesKey("GatewayLatency", "GW3", "P99"), "2017-07-27T09:42"))
    expect(page.locator("#explorer-when")).to_contain_text("09:42")
    page.keyboard.press("w")
    expect(best.locator("strong")).to_have_text("Gateway GW3")
    page.keyboard.press("Escape")
    expect(page.locator("#explorer-when")).to_be_visible()


def test_an_incident_is_explored_with_its_filter_and_compared(page, demo_url):
    page.goto(f"{demo_url}/?where=Gateway=GW3")
    page.get_by_text("Gateway GW3:").first.click()
    page.get_by_role("link", name="Explore", exact=True).click()
    page.wait_for_url(re.compile("zoom=2017"))
    values = view_of(page).values
    assert values["where"] == ["Gateway=GW3"]
    assert "2017-07-26" < values["zoom"][0] < values["point"][3] < values["zoom"][1] < "2017-07-28"

    legend = page.locator(f"{CHART} .legendtext")
    page.get_by_text("Day on day").click()
    expect(legend).to_have_text(["Usual range", "Wed 2017-07-26", "Thu 2017-07-27"])
    page.get_by_text("Overlaid").click()
    pick(page, "Add series", "GatewayLatency › GW1 › P99", search="gatewayl gw1 p99")
    expect(legend.last).to_contain_text("GW1 › P99")
    assert serious_violations(page) == []
