"""Slicing by dimension, comparing, and asking why, in a real browser."""

from playwright.sync_api import expect

from tests.dashboard.pages.test_browsing import pick, view_of
from tests.support.browser import serious_violations, settle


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
