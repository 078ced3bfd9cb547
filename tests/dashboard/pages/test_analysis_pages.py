"""The Associations, Correlator and Relations pages on the demo, in a real browser."""

import io
import re
from urllib.parse import parse_qs, urlsplit

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from dashboard.demo.daily_stories import FOLLOWER, LEADER, SHARED_LINE
from dashboard.demo.minutes import SATURATION
from dashboard.factory import create_app
from tests.support.browser import serious_violations, settle

NETWORK = "document.getElementById('associations-network')._cyreg.cy"
RATIO_STEP = "y_observable=Orders&y_frame=GW2.MEMBERM&y_series=Count"


def query(page):
    return parse_qs(urlsplit(page.url).query)


def labels_drawn(page):
    settle(page)
    return page.evaluate(f"{NETWORK}.nodes().map((node) => node.data('label'))")


def tap_node(page, label):
    settle(page)
    node = f"(label) => {NETWORK}.nodes().filter((n) => n.data('label') === label)[0]"
    place = page.evaluate(f"{node}.renderedPosition()", label)
    page.locator("#associations-network").click(position=place, force=True)


def click_at(page, graph, x, y):
    settle(page)
    pixel = page.locator(f"{graph} .js-plotly-plot").evaluate(
        """(plot, [x, y]) => {
            const { xaxis: h, yaxis: v } = plot._fullLayout, box = plot.getBoundingClientRect();
            return [box.left + h._offset + h.d2p(x), box.top + v._offset + v.d2p(y)];
        }""",
        [x, y],
    )
    page.mouse.move(*pixel)
    page.wait_for_selector(f"{graph} .hovertext")
    page.mouse.click(*pixel)


def pick(page, label, search, name):
    group = page.get_by_role("group", name=label, exact=True)
    group.get_by_role("button").first.click()
    group.get_by_role("searchbox").fill(search)
    group.get_by_text(name, exact=True).click()
    page.keyboard.press("Escape")


def test_from_a_frame_to_its_follower_to_the_two_side_by_side(page, demo_url):
    page.goto(f"{demo_url}/associations?focus_observable=Orders&focus_frame={LEADER}")
    page.get_by_text("One after the other ·").click()
    sentence = f"{FOLLOWER} came 1 step after {LEADER} 14 of"
    expect(page.locator("#associations-pair")).to_contain_text(sentence)
    assert f"{FOLLOWER}\nOrders Count ▲" in labels_drawn(page)
    assert serious_violations(page) == []

    page.get_by_role("link", name="Compare the two series").click()
    follows = re.compile(f"{FOLLOWER} / \\w+ follows {LEADER} / \\w+ by 1 step")
    expect(page.locator("#correlator-summary")).to_contain_text(follows)
    page.go_back()
    page.locator(".time-links a").first.click()
    expect(page.locator("#explorer-panel")).to_contain_text(f"Orders › {LEADER}")


def test_a_node_opens_a_row_is_chosen_and_the_export_is_the_engines(page, demo, demo_url):
    page.goto(f"{demo_url}/associations?hide_own_total=1&hide_same_frame=0")
    with page.expect_download() as download:
        expect(page.locator("#associations-export")).to_have_attribute("href", re.compile("csv"))
        page.get_by_role("link", name="Export").click()
    engines = demo.analyzer.get_associations(hide_own_total=True)
    assert pd.read_csv(download.value.path())["lift"].tolist() == pytest.approx(
        list(engines["lift"])
    )

    tap_node(page, f"{SHARED_LINE[0]}\nOrderLatency P99 ▲")
    expect(page.locator("#associations-count")).to_have_text("2 pairs")
    assert {label.split("\n")[0] for label in labels_drawn(page)} == set(SHARED_LINE)
    page.locator(".ag-row", has_text=SHARED_LINE[2]).click()
    expect(page.locator("#associations-pair")).to_contain_text(f"{SHARED_LINE[2]} came with")
    page.reload()
    expect(page.locator("#associations-pair")).to_contain_text(f"{SHARED_LINE[2]} came with")

    page.get_by_role("button", name="Show all").click()
    page.get_by_label("Least support").fill("400")
    page.keyboard.press("Enter")
    expect(page.locator("#associations-none")).to_contain_text("Lower the least support")
    page.go_back()
    assert len(labels_drawn(page)) > 3


def test_pairs_within_a_frame_are_hidden_at_first_but_not_under_classic(own_demo):
    client = create_app(own_demo).server.test_client()

    def within_a_frame(query=""):
        table = client.get(f"/download/associations.csv?min_support=2&max_q=1&{query}").text
        pairs = pd.read_csv(io.StringIO(table))
        one, other = (pairs[item].str.split("_").str[1] for item in ("item1", "item2"))
        return (one == other).sum()

    assert within_a_frame() == 0 < within_a_frame("hide_same_frame=0")
    own_demo.configure({"preset": "classic"})
    assert within_a_frame() > 0


def test_thousands_of_pairs_stay_readable(page, demo, demo_url):
    page.goto(f"{demo_url}/associations?min_support=1&max_q=1&market_wide=0&hide_same_frame=0")
    total = len(demo.analyzer.get_associations(min_support=1, max_q=1, market_wide=0))
    assert total > 2000
    expect(page.locator("#associations-legend")).to_contain_text("left out")
    assert len(labels_drawn(page)) <= 24
    drawn = page.evaluate(f"{NETWORK}.edges().length")
    expect(page.locator("#associations-legend")).to_contain_text(
        f"{total - drawn:,} pairs left out"
    )
    assert page.evaluate(f"{NETWORK}.zoom()") > 0.55


def test_the_correlator_opens_on_the_threshold_and_follows_clicks(page, demo, demo_url):
    page.goto(f"{demo_url}/correlator")
    summary = page.locator("#correlator-summary")
    expect(summary).to_contain_text("Where GW2 / Messages ≥")
    found = demo.analyzer.get_correlations(
        *["GatewayLatency", "GW2", "Messages", "GatewayLatency", "GW2", "P99"]
    )
    grid = found.surface
    assert abs(found.x_threshold - SATURATION) < np.diff(grid.x_bounds)[0]
    page.wait_for_selector("#correlator-surface .hm image")
    shades = page.locator("#correlator-surface .js-plotly-plot").evaluate(
        "({_fullData: [map]}) => [map.zmin, map.zmax]"
    )
    assert shades == pytest.approx([np.nanmin(grid.r), np.nanmax(grid.r)])
    assert serious_violations(page) == []

    click_at(page, "#correlator-surface", grid.x_bounds[3], grid.y_bounds[2])
    expect(summary).to_have_text(found.at((3, 2)).summary)
    click_at(page, "#correlator-lags", 5, 0.1)
    expect(page.get_by_label("y later by")).to_have_value("5")
    page.get_by_role("button", name="Swap the two").click()
    expect(page.get_by_label("y later by")).to_have_value("-5")
    assert query(page)["x_series"] == ["P99"]

    pick(page, "First series, x", "count all trades", "Trades › All.All › Count")
    expect(page.locator("#correlator-similar .entry").first).to_contain_text("All.All")
    page.locator("#correlator-similar .entry").first.click()
    expect(summary).to_contain_text("over 530 points")


def test_series_that_cannot_be_compared_get_a_sentence(page, demo_url):
    page.goto(
        f"{demo_url}/correlator?x_observable=Orders&x_frame=All.All&x_series=Count&from=2017-07-27"
    )
    expect(page.locator("#correlator-summary")).to_contain_text("only 2 points, too short")
    page.goto(f"{demo_url}/relations?saved=absent")
    expect(page.locator("#relations-none")).to_contain_text("There is no saved relation")


def test_a_relation_is_checked_matched_saved_and_removed(page, own_demo, serve):
    url = serve(own_demo)
    page.goto(f"{url}/relations?{RATIO_STEP}")
    pick(page, "Against", "trades memberm count", "Trades › GW2.MEMBERM › Count")
    expect(page.locator("#relations-notes")).to_contain_text("Against Trades")
    worst = page.locator("#relations-spans .entry").first
    expect(worst).to_contain_text("to 2017-07-28")
    worst.click()
    expect(page.get_by_role("button", name="Zoom out")).to_be_visible()

    page.get_by_text("Known events").click()
    news = {
        "name": "news.csv",
        "mimeType": "text/csv",
        "buffer": b"date,what\n2017-07-10,<b>Algo</b>",
    }
    page.locator("#relations-upload input").set_input_files(news)
    expect(worst).to_contain_text("matched<b>Algo</b>")
    page.keyboard.press("Escape")
    assert serious_violations(page) == []

    page.get_by_label("Graph", exact=True).uncheck()
    page.get_by_text("Save as a check").click()
    page.get_by_label("Name").fill("orders per trade")
    page.get_by_role("button", name="Save", exact=True).click()
    expect(page.locator("#relations-saved")).to_contain_text("orders per trade")
    assert "graph" not in own_demo.settings.relations[0].methods
    assert own_demo.analyzer.get_anomaly_records(kinds="relation")["alert"].any()

    page.goto(f"{url}/relations")
    expect(page.locator("#relations-notes")).to_contain_text("Against Trades")
    expect(page.get_by_label("Graph", exact=True)).not_to_be_checked()
    page.get_by_role("button", name="Remove orders per trade").click()
    expect(page.locator("#relations-saved")).to_contain_text("None yet")
    assert own_demo.analyzer.get_anomaly_records(kinds="relation").empty
