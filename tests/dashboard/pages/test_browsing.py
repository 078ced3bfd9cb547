"""An analyst's way through the shell, the Anomalies page and the Explorer, in a real browser."""

import re
from urllib.parse import urlsplit

import pandas as pd
import pytest
from playwright.sync_api import expect

from dashboard.address import View
from dashboard.components.links import frame_href, point_href
from dashboard.pages import PAGES
from engine import Selection
from engine.core.vocabulary import SeriesKey
from tests.support.browser import (
    click_point,
    drag_between,
    serious_violations,
    settle,
    time_range,
    trace_of,
)

CHART = "#explorer-graph"
STEP = SeriesKey("Orders", "GW2.MEMBERM", "OrderToTrade")


def view_of(page):
    return View(urlsplit(page.url).query)


def pick(page, label, name, search=None):
    group = page.get_by_role("group", name=label, exact=True)
    group.get_by_role("button").first.click()
    if search:
        group.get_by_role("searchbox").fill(search)
    group.get_by_text(name, exact=True).click()
    page.keyboard.press("Escape")


def test_filter_open_read_and_export(page, demo, demo_url):
    page.goto(f"{demo_url}/anomalies")
    pick(page, "Observable", "Trades")
    pick(page, "Frame", "GW2.MEMBERR", search="berr")
    page.get_by_text("Any anomaly").click()
    page.get_by_label("Direction").select_option("up")
    page.keyboard.press("Escape")
    wanted = Selection(observable=["Trades"], frame=["GW2.MEMBERR"], direction="up")
    engines = demo.browser.anomalies(wanted, descending=True, limit=10_000).rows
    expect(page.locator("#anomalies-count")).to_contain_text(re.compile(f"^{len(engines)} anom"))
    assert view_of(page).selection == wanted

    page.locator(".ag-row", has_text="2017-07-27").filter(has_text="Volume").first.click()
    panel = page.locator("#explorer-panel")
    expect(page.locator("#explorer-when")).to_have_text("Thu 2017-07-27")
    told = demo.browser.explain(SeriesKey("Trades", "GW2.MEMBERR", "Volume"), "2017-07-27")
    expect(panel).to_contain_text(f"{told.explanation.value:,.0f}")
    expect(panel).to_contain_text(told.explanation.headline)
    expect(panel.locator(".vote")).to_have_count(len(told.explanation.votes))
    expect(panel.locator(".vote").last).to_be_in_viewport(ratio=1)
    panel.locator(".vote").first.click()
    expect(panel.get_by_text(told.explanation.votes[0].sentence)).to_be_visible()

    page.go_back()
    page.get_by_text("Export", exact=True).click()
    with page.expect_download() as download:
        page.get_by_role("link", name="CSV For any program").click()
    exported = pd.read_csv(download.value.path())
    names = ["time", "observable", "frame", "series", "kind", "direction", "alert"]
    assert exported[names].values.tolist() == engines[names].values.tolist()
    assert exported["value"].tolist() == pytest.approx(engines["value"].tolist())


def test_links_reload_and_back_keep_the_view(page, demo_url):
    page.goto(f"{demo_url}/anomalies?frame=GW4.MEMBERAJ&kind=gap&sort=severity")
    count, frames = page.locator("#anomalies-count"), page.get_by_role("group", name="Frame")
    expect(count).to_contain_text("2 anomalies")  # the silent feed's two series
    page.get_by_role("button", name="Clear filters").click()
    expect(frames).not_to_contain_text("GW4")
    page.go_back()
    expect(frames).to_contain_text("GW4.MEMBERAJ")
    expect(count).to_contain_text("2 anomalies")
    page.reload()
    expect(page.locator(".ag-header-cell[col-id=severity]")).to_have_attribute(
        "aria-sort", "descending"
    )
    page.get_by_role("link", name="Explorer").click()
    expect(page.locator("#explorer-title")).to_have_text("GW4.MEMBERAJ")
    assert view_of(page).values == {"frame": ["GW4.MEMBERAJ"], "kind": ["gap"]}


def test_the_table_sorts_on_the_server_and_a_filter_returns_it_to_the_top(page, demo, demo_url):
    page.goto(f"{demo_url}/anomalies")
    first = page.locator(".ag-row[row-index='0']")
    expect(first).to_contain_text("2017-07-31 13:14")
    page.locator(".ag-header-cell[col-id=value]").click()
    least = demo.browser.anomalies(limit=100_000).rows["value"].min()
    expect(first.locator("[col-id=value]")).to_have_text(f"{least:.4g}")
    first.hover()
    page.mouse.wheel(0, 32 * 450)
    expect(page.locator(".ag-row[row-index='452']")).to_contain_text("201")
    page.get_by_label("Alerts only").click()
    expect(first).to_contain_text("Alert")


def test_grouping_by_time_leads_to_that_times_anomalies(page, demo, demo_url):
    page.goto(f"{demo_url}/anomalies?observable=OrderLatency&group=time")
    silence = Selection(observable=["OrderLatency"], frame=["GW4.MEMBERAJ"], kinds="gap")
    (day,) = demo.browser.anomalies(silence).rows["time"].unique()
    page.locator(".ag-row", has_text=day).click()
    then = Selection(observable=["OrderLatency"], time_from=day, time_to=day)
    expect(page.locator(".ag-row[row-index='0']")).to_contain_text("GW4.MEMBERAJ")
    assert view_of(page).selection == then


def test_zoom_fetches_detail_and_survives_the_theme_and_a_reload(page, demo_url):
    page.goto(demo_url + frame_href("GatewayLatency", "GW3"))
    key = SeriesKey("GatewayLatency", "GW3", "P99")
    trace, times = trace_of(page, CHART, key)
    assert len(times) < 2_500  # of 4,335
    start, end = (
        times.index(next(t for t in times if t > day)) for day in ("2017-07-20", "2017-07-21")
    )
    drag_between(page, CHART, trace, start + 5, end - 5)
    page.wait_for_url(re.compile("zoom="))
    settle(page)
    steps = pd.Series(pd.to_datetime(trace_of(page, CHART, key)[1])).diff().dropna()
    assert len(steps) > 400
    assert (steps == pd.Timedelta(minutes=1)).all()
    zoomed = time_range(page, CHART)

    page.keyboard.press("t")
    expect(page.locator("html")).to_have_attribute("data-bs-theme", "dark")
    assert time_range(page, CHART) == zoomed
    page.reload()
    assert page.locator("html").get_attribute("data-bs-theme") == "dark"
    trace_of(page, CHART, key)
    assert time_range(page, CHART) == zoomed
    assert (
        page.evaluate("document.querySelector('.js-plotly-plot')._context.showSendToCloud") is False
    )


def test_any_point_is_explained_and_keys_walk_on(page, demo, demo_url):
    only = Selection(series=[STEP.series], time_from="2017-06-01")
    page.goto(demo_url + frame_href(*STEP[:2], only))
    trace, times = trace_of(page, CHART, STEP)
    click_point(page, CHART, trace, times.index("2017-07-04"))
    when = page.locator("#explorer-when")
    expect(when).to_have_text("Tue 2017-07-04")
    page.keyboard.press("ArrowRight")
    expect(when).to_have_text("Wed 2017-07-05")
    later = demo.browser.anomalies(Selection(*([n] for n in STEP), time_from="2017-07-06")).rows
    for time in later["time"].unique()[:2]:
        page.keyboard.press("j")
        expect(when).to_contain_text(time)
    page.keyboard.press("?")
    expect(page.get_by_role("dialog")).to_contain_text("Next and previous anomaly")


def test_mistakes_and_empty_results_are_sentences(page, demo_url):
    page.goto(f"{demo_url}/anomalies?frame_like=(")
    expect(page.get_by_role("alert")).to_contain_text("is not a valid regular expression")
    page.get_by_role("button", name="Clear filters").click()
    expect(page.locator(".ag-row").first).to_be_visible()
    expect(page.get_by_role("alert")).to_have_count(0)
    page.get_by_text("All time").first.click()
    page.get_by_label("From").fill("2030-01-01")
    page.keyboard.press("Enter")
    expect(page.locator(".empty-state")).to_contain_text("no rows in the chosen times")


@pytest.mark.parametrize(
    ("link", "theme"),
    [
        (point_href(STEP, "2017-07-10"), "light"),
        (point_href(STEP, "2017-07-10"), "dark"),
        ("/anomalies?observable=Orders", "light"),
    ],
    ids=["explorer", "explorer-dark", "anomalies"],
)
def test_pages_fit_and_are_accessible(page, demo_url, link, theme):
    page.emulate_media(color_scheme=theme)
    page.goto(demo_url + link)
    page.wait_for_selector(".js-plotly-plot .trace")
    settle(page)
    assert page.evaluate("document.documentElement.scrollWidth") == 1280
    assert page.locator(".filter-bar").bounding_box()["height"] < 60  # one line
    assert serious_violations(page) == []


def test_every_page_is_accessible_in_the_dark_and_under_an_error(page, demo_url):
    page.emulate_media(color_scheme="dark")
    for link in [*(each.path for each in PAGES), "/associations?include=("]:
        page.goto(demo_url + link)
        settle(page)
        assert serious_violations(page) == [], link
    expect(page.get_by_role("alert")).to_contain_text("not a valid regular expression")


def test_a_shift_is_set_against_the_level_before_it_as_in_the_table(page, demo_url):
    page.goto(f"{demo_url}/anomalies?frame={STEP.frame}&series={STEP.series}&kind=mean_change")
    row = page.locator(".ag-row[row-index='0']")
    expect(row).to_contain_text(STEP.frame)
    listed = [row.locator(f"[col-id={c}]").inner_text() for c in ("value", "expected", "change")]
    row.click()
    expect(page.locator("#explorer-panel .stats")).to_contain_text("Level before")
    expect(page.locator("#explorer-panel .stat-value")).to_have_text(listed)
