"""The Overview, in a real browser."""

import re
from urllib.parse import parse_qs, urlsplit

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from dashboard.demo.stories import OUTAGE_DAY, STORIES
from engine import Selection
from tests.support.browser import click_point, serious_violations, settle, time_range
from tests.support.desks import noise
from tests.support.live import four_sources, killed_watch
from tests.support.systems import at, incidents_of, plant, spans, system

PIXEL_OF_TIME = """(graph, [time, row]) => {
    const plot = graph.querySelector('.js-plotly-plot'), {xaxis, yaxis} = plot._fullLayout;
    const box = plot.getBoundingClientRect();
    return [box.left + xaxis._offset + xaxis.d2p(time), box.top + yaxis._offset + yaxis.d2p(row)];
}"""


def query(page):
    return parse_qs(urlsplit(page.url).query)


def row(page, text):
    return page.locator(".incident-row", has_text=text)


def heat_pixel(page, time, frame_row):
    page.wait_for_selector("#overview-heat .hm image")
    return page.locator("#overview-heat").evaluate(PIXEL_OF_TIME, [time, frame_row])


def test_an_analyst_understands_the_outage_and_resolves_it_with_a_note(page, own_demo, serve):
    page.goto(serve(own_demo))
    expect(page.locator("#overview-status")).to_contain_text("to 2017-07-31 13:14")
    recent = page.locator(".incident-section", has_text="Last 14 days")
    expect(recent.locator(".incident-row").first).to_contain_text("Gateway GW3:")
    settle(page)
    assert serious_violations(page) == []

    row(page, "Gateway GW3:").click()
    expect(page.locator("#incident-charts")).to_contain_text("GatewayLatency")
    charts = page.locator(".incident-comparison")
    expect(charts.locator("h3")).to_have_text(["OrderFlow › Orders", "Latency › P99"])
    expect(charts.first.locator(".legendtext")).to_have_text(["Gateway GW3", "The other 55 frames"])
    expect(page.locator(".incident-cost")).to_contain_text(re.compile(r"Orders lost8\d,\d00"))
    expect(page.locator(".incident-cost")).to_contain_text("Lasted44 minutesuntil 10:25")
    expect(page.locator("#incident-moves tr", has_text="Orders")).to_contain_text("−92%")
    expect(page.locator("#incident-runners-up")).to_contain_text("Gateway=GW3, Product=FUT")
    expect(row(page, "Gateway GW3:")).to_have_attribute("aria-current", "true")
    partners = page.get_by_role("link", name="What fires with it")
    expect(partners).to_have_attribute("href", re.compile(r"^/associations\?.*focus_frame=GW3"))
    assert "All.All" not in partners.get_attribute("href")
    settle(page)
    assert serious_violations(page) == []

    page.fill("#incident-note", "<b>Line card</b> replaced")
    page.click("#incident-resolved")
    expect(row(page, "Gateway GW3:")).to_have_count(0)
    page.reload()
    expect(page.locator(".incident-notes")).to_contain_text("<b>Line card</b> replaced")
    (resolved,) = own_demo.incidents.page(state="resolved").incidents
    assert resolved.clock.text(resolved.since).startswith(f"{OUTAGE_DAY}T09:42")

    page.wait_for_selector("#incident-charts .scatterlayer .point")
    page.locator("#incident-charts").scroll_into_view_if_needed()
    click_point(page, "#incident-charts .dash-graph", 2, 10)
    page.wait_for_url(re.compile(r"/explorer\?.*point="))
    assert query(page)["point"][1].startswith("GW3")


def test_ongoing_incidents_come_first_once_and_minor_alerts_on_request(page, demo, demo_url):
    page.goto(demo_url)
    sections = page.locator(".incident-section")
    expect(sections.locator("h3")).to_contain_text(["Ongoing", "Newest day", "Last 14", "Earlier"])
    (story,) = (story for story in STORIES if story.is_ongoing)
    first = sections.first.locator(".incident-row").first
    expect(first).to_contain_text(f"Mon {story.since} · 27 minutes so far")
    expect(first).to_contain_text(f"Gateway {story.scope['Gateway']}:")
    expect(first).not_to_contain_text("Other gateways")
    ids = page.locator(".incident-row").evaluate_all("rows => rows.map(r => r.dataset.incident)")
    assert len(set(ids)) == len(ids)

    minor = demo.incidents.page(minor=True).total - demo.incidents.page().total
    expect(page.locator(".incident-row .tag", has_text="minor")).to_have_count(0)
    page.locator(".segmented").get_by_text(f"Minor {minor}").click()
    expect(page.locator(".incident-row .tag", has_text="minor").first).to_be_attached()
    assert query(page) == {"state": ["minor"]}


def test_days_and_minutes_have_a_time_axis_each(page, demo_url):
    page.goto(demo_url)
    page.wait_for_selector("#overview-heat .hm image")
    assert time_range(page, "#overview-heat")[0].startswith("2017-07-19")
    page.locator("#overview-rhythm").get_by_text("Daily").click()
    expect(page.locator("#overview-timeline")).to_contain_text("2016")
    page.goto(f"{demo_url}/overview?observable=Trades")
    expect(page.locator("#overview-timeline")).to_contain_text("2016")
    expect(page.locator("#overview-rhythm")).to_be_hidden()


def test_a_total_is_broken_down_and_a_phone_needs_no_sideways_scroll(page, demo_url):
    page.set_viewport_size({"width": 390, "height": 800})
    page.goto(f"{demo_url}/overview?from=2016-06-24&to=2016-06-24")
    row(page, "Market-wide").click()
    expect(page.locator(".incident-breakdown tbody tr").first).to_contain_text(".MEMBER")
    expect(page.locator(".incident-comparison").first.locator(".legendtext")).to_have_text(
        ["All frames"]
    )
    expect(page.locator("#incident-runners-up")).to_have_count(0)
    settle(page)
    expect(page.locator(".incident-lede")).to_be_in_viewport(ratio=1)
    for part in (".page", "#shell-navigation", "#incident > header", "#incident > .panel-body"):
        assert page.locator(part).evaluate("part => part.scrollWidth - part.clientWidth") == 0


@pytest.mark.parametrize("factor", [1.1, 4])
def test_a_false_alarm_needs_no_alert_and_may_have_many(page, ws, serve, factor):
    days = pd.date_range("2020-01-01", periods=120)
    keys = [list("ABCD"), [f"M{n}" for n in range(130)], days]
    rows = pd.MultiIndex.from_product(keys, names=["Site", "Host", "Date"]).to_frame(index=False)
    rows["Load"] = np.random.default_rng(1).lognormal(5, 0.05, len(rows))
    rows.loc[(rows["Site"] == "A") & (rows["Date"] == days[100]), "Load"] *= factor
    ws.initializer.add("Hosts", rows, time="Date", key=["Site", "Host"])
    ws.detector.run()
    incident = ws.incidents.page().incidents[0]
    assert incident.scope == "Site=A"
    assert len(incident.raised) > 100 if factor > 2 else not incident.raised

    page.goto(f"{serve(ws)}/overview?incident={incident.id}")
    expect(page.locator("#incident-charts")).to_contain_text("Hosts › Load")
    expect(page.locator("#incident-table")).to_be_visible(visible=bool(incident.raised))
    assert ("alert" in row(page, "Site A:").inner_text()) == bool(incident.raised)
    page.click("#incident-dismiss")
    expect(page.locator("#incident-title")).to_contain_text("Dismissed")
    settle(page)
    expect(row(page, "Site A:")).to_have_count(0)


def test_keys_step_through_incidents_and_a_false_alarm_can_be_undone(page, orders, serve):
    page.goto(serve(orders))
    rows = page.locator(".incident-row")
    first, second = (rows.nth(n).locator(".incident-summary").inner_text() for n in (0, 1))
    page.keyboard.press("j")
    expect(page.locator(".incident-lede")).to_contain_text(first)
    page.keyboard.press("c")
    expect(page.locator("#incident-title")).to_contain_text("Acknowledged")
    expect(row(page, first)).to_have_count(0)
    page.keyboard.press("j")
    expect(page.locator(".incident-lede")).to_contain_text(second)
    settle(page)

    page.keyboard.press("n")
    expect(page.locator("#incident-title")).to_contain_text("Dismissed")
    expect(row(page, second)).to_have_count(0)
    page.keyboard.press("u")
    expect(row(page, second)).to_have_count(1)
    settle(page)
    page.keyboard.press("u")
    expect(page.get_by_role("status")).to_contain_text("Undid acknowledging the incident")
    expect(row(page, first)).to_have_count(1)
    page.keyboard.press("Escape")
    expect(page.locator("#overview-heat")).to_be_visible()


def test_a_dismissed_incident_is_found_again_and_restored(page, ws, serve):
    incidents_of(ws, plant(system(), "Orders", 0, at(4, "11:12"), at(4, "11:24"), Member="M5"))
    page.set_viewport_size({"width": 1100, "height": 800})
    page.goto(serve(ws))
    row(page, "Member M5:").click()
    expect(page.locator(".incident-lede")).to_contain_text("Member M5:")
    page.fill("#incident-note", "<i>A drill</i>")
    page.click("#incident-dismiss")
    expect(row(page, "Member M5:")).to_have_count(0)
    page.locator(".segmented").get_by_text("Dismissed").click()
    expect(row(page, "Member M5:")).to_contain_text("<i>A drill</i>")
    page.reload()
    expect(page.locator(".incident-notes")).to_contain_text(re.compile("Dismissed.*just now<i>A"))
    expect(page.locator(".segmented").first).to_contain_text("Dismissed 1")
    expect(page.locator("#incident-resolved")).to_be_hidden()
    settle(page)
    assert serious_violations(page) == []
    for part in (".overview > .panel > header", "#incident > footer"):
        assert page.locator(part).evaluate("part => part.scrollWidth - part.clientWidth") == 0

    page.click("#incident-restore")
    expect(page.locator("#overview-incidents")).to_contain_text("No incident is dismissed")
    expect(page.locator("#incident-title")).to_contain_text("Open")
    settle(page)
    assert ws.feedback.labels().empty


def test_a_missed_incident_is_reported_from_the_filters_span(page, ws, serve):
    since, until = at(4, "11:00"), at(4, "11:12")
    assert incidents_of(ws, plant(system(), "Latency", 1.03, since, until, Gateway="GW3")).empty
    page.goto(f"{serve(ws)}/overview?from={since.isoformat()}&to={until.isoformat()}")
    page.click("#report-open")
    expect(page.locator("#report-from")).to_have_value(str(since))
    for dimension, value in (("Gateway", "GW3"), ("Product", "OPT")):
        page.locator("#report").get_by_role("group", name=dimension).click()
        page.get_by_role("option", name=value).click()
    settle(page)
    assert serious_violations(page) == []
    page.fill("#report-to", "2025-03-01")
    page.click("#report-send")
    expect(page.locator("#report-error")).to_contain_text("before it starts")

    page.fill("#report-to", str(until))
    page.fill("#report-note", "The desk rang")
    page.click("#report-send")
    expect(page.locator("#report")).to_be_hidden()
    expect(page.locator(".incident-notes")).to_contain_text(re.compile("Reported.*The desk rang"))
    expect(row(page, "Gateway GW3, Product OPT:")).to_contain_text("reported")
    settle(page)
    assert ("Gateway=GW3, Product=OPT", since, until) in spans(ws.incidents.table())
    page.click("#label-undo")
    expect(row(page, "reported")).to_have_count(0)


def test_a_drag_ranks_all_series_and_a_click_opens_a_cell(page, demo, demo_url):
    page.goto(f"{demo_url}/overview?observable=Trades")
    page.mouse.move(*heat_pixel(page, "2016-06-01", 2))
    page.mouse.down()
    page.mouse.move(*heat_pixel(page, "2016-07-20", 2), steps=5)
    page.mouse.up()
    expect(page.locator("#overview-ranked")).to_have_text("54 series")
    expect(page.locator(".incident-row").first).to_contain_text("Market-wide")
    selection = Selection.from_query(urlsplit(page.url).query)
    worst = demo.browser.ranking(selection).rows["frame"][0]
    expect(page.locator("#overview-ranking .ag-row[row-index='0']")).to_contain_text(worst)
    settle(page)

    x, y = heat_pixel(page, "2016-06-24 12:00", 1)
    page.mouse.move(x, y)
    page.wait_for_selector("#overview-heat .hovertext")
    page.mouse.click(x, y)
    expect(page.locator("#overview-ranked")).to_have_text("2 series")
    assert query(page)["frame"] == [demo.browser.heat_map(selection).frames[1]]
    assert query(page)["from"] == query(page)["to"] == ["2016-06-24"]


def test_new_results_and_troubles_arrive_without_losing_the_view(
    page, ws, serve, tapewatch, tmp_path, monkeypatch
):
    hostile = "<a href=x>y</a> %{y}"
    rows, path = noise(["F1", hostile], days=121, spikes=0), tmp_path / "orders.csv"
    rows.loc[[100, 241], "Count"] *= 5
    rows[rows["Date"] < "2020-04-30"].to_csv(path, index=False)
    ws.initializer.add("Orders", path)
    ws.detector.run()
    page.goto(serve(ws))
    row(page, "2020-04-10").click()
    expect(page.locator(".incident-lede")).to_contain_text("F1")
    page.fill("#incident-note", "half a thought")

    rows.to_csv(path, index=False)
    # The dashboard itself stands in for a receiver that refuses.
    monkeypatch.setenv("TAPEWATCH_NOTIFY", f"json://{urlsplit(page.url).netloc}/s3cr3t")
    tapewatch("watch", "--once", "--wait-for-late-rows", 0)
    expect(row(page, hostile).first).to_contain_text("2020-04-30")
    expect(page.locator("#overview-troubles")).to_contain_text("1 message could not be sent")
    expect(page.locator("#overview-status")).to_contain_text("Watching")
    expect(page.locator("#incident-note")).to_have_value("half a thought")
    assert "s3cr3t" not in page.content() and page.locator("a[href=x]").count() == 0


def test_sources_that_are_behind_and_a_stalled_watch_get_no_green_tick(page, ws, serve, tmp_path):
    killed_watch(four_sources(ws, tmp_path))
    page.goto(serve(ws))
    states = ["silent for 2 hours", "update failed", "archive, 30 days old", "Watch stalled"]
    for words in states:
        cell = page.locator(".overview-cell", has_text=words)
        expect(cell).to_be_visible()
        expect(cell.locator(".good")).to_have_count(0)
    expect(page.locator("#overview-troubles")).to_contain_text("rounds have stopped")
    row(page, "Quotes: the source has been silent").click()
    page.get_by_role("button", name="Acknowledge").click()
    expect(page.locator("#incident-title")).to_contain_text("Acknowledged")
    settle(page)
    assert serious_violations(page) == []


def test_a_frame_that_fell_silent_is_named(page, ws, serve):
    ws.initializer.add("Orders", noise(3, spikes=0)[:-2], time="Date", key="StrKey")
    page.goto(serve(ws))
    expect(page.locator("#overview-troubles")).to_have_text(
        "1 frame missing from the newest data: Orders › F3 (last seen 2020-04-27)."
    )
    assert serious_violations(page) == []
    page.get_by_role("link", name="Orders › F3").click()
    expect(page.locator(".tree [aria-current=true]")).to_have_text("F3")


@pytest.mark.parametrize(
    ("address", "words"),
    [("/", "There is no data yet"), ("/overview?incident=nonsense", "There is no such incident")],
)
def test_an_empty_page_says_why(page, ws, serve, address, words):
    ws.configure({})
    page.goto(serve(ws) + address)
    expect(page.locator(".page")).to_contain_text(words)
    settle(page)
    expect(page.locator("#shell-error")).to_be_empty()
