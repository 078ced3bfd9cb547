"""Names that look like markup, templates, formulas or paths stay text on every page."""

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from dashboard.address import href
from dashboard.pages.correlator.params import X, Y
from engine import Workspace
from engine.core.vocabulary import SeriesKey
from tests.support.browser import serving, settle

LINK, TEMPLATE = "<a href=x>y</a>", "%{y}"
NAMES = sorted(["=1+1", LINK, TEMPLATE, "../../x", "CON", "a'; --", "$x$ &amp; #?"])
FEED, SERIES = "<i>Feed</i>", "<b>%{x}</b>"
FIRST, SECOND = SeriesKey(FEED, LINK, SERIES), SeriesKey(FEED, TEMPLATE, SERIES)
BOTH = X.of(FIRST) | Y.of(SECOND)


@pytest.fixture(scope="module")
def url(tmp_path_factory):
    """Every frame jumps on 2020-04-30, and two of them do so together on eight later days."""
    days, rng = pd.date_range("2020-01-01", periods=500), np.random.default_rng(1)
    table = pd.DataFrame(rng.normal(100, 1, (len(days), len(NAMES))), days, NAMES)
    table.loc["2020-04-30"] += 50
    table.loc[days[[160, 205, 238, 290, 331, 384, 417, 470]], [LINK, TEMPLATE]] += 50
    rows = table.rename_axis(index="time", columns="frame").stack().reset_index(name=SERIES)
    workspace = Workspace(tmp_path_factory.mktemp("names"))
    workspace.initializer.add(FEED, rows, time="time", key="frame")
    workspace.detector.run()
    workspace.feedback.label([(FIRST, "2020-03-01")], "normal", note=LINK, author=TEMPLATE)
    with serving(workspace) as address:
        yield address


@pytest.fixture(autouse=True)
def no_markup(page):
    yield
    settle(page)
    assert page.locator("a[href=x], .main-svg a").count() == 0
    expect(page.get_by_role("alert")).to_have_count(0)


def drawn(page, graph, part="text"):
    return page.locator(f"{graph} .main-svg {part}")


def test_in_the_table_and_the_explorer(page, url):
    page.goto(f"{url}/anomalies?from=2020-04-30&to=2020-04-30&alerts=1")
    cells = page.locator(".ag-row [col-id=frame]")
    expect(cells).to_have_text(NAMES)
    cells.get_by_text(LINK).click()
    expect(page.locator("#explorer-panel")).to_contain_text(f"{SERIES}{FEED} › {LINK}")

    page.goto(f"{url}/explorer")
    titles = drawn(page, "#explorer-graph", ".annotation-text").filter(has_text="›")
    expect(titles).to_have_text([f"{SERIES} {FEED} › {name}" for name in NAMES])
    for name in NAMES:
        page.locator(".tree").get_by_title(name, exact=True).click()
        expect(titles).to_have_text([f"{SERIES} {FEED} › {name}"])


def test_on_the_overview(page, url):
    page.goto(f"{url}/overview?from=2020-04-01&to=2020-05-15")
    expect(page.locator("#overview-status")).to_contain_text(FEED)
    for name in NAMES:
        expect(drawn(page, "#overview-heat").get_by_text(name, exact=True)).to_have_count(1)
    expect(page.locator("#overview-ranking")).to_contain_text(SERIES)
    page.locator(".incident-row", has_text="2020-04-30").click()
    expect(page.locator(".incident-lede")).to_contain_text(SERIES)
    expect(page.locator("#incident-comparisons h3").first).to_have_text(f"{FEED} › {SERIES}")
    expect(page.locator("#incident-charts")).to_contain_text(f"{FEED} › {SERIES}")
    expect(page.locator("#incident-alerts")).to_contain_text(LINK)


def test_in_the_associations_and_the_correlator(page, url):
    page.goto(f"{url}/associations")
    for name in (LINK, TEMPLATE):
        expect(page.locator("#associations-table .ag-row").first).to_contain_text(name)
        expect(page.locator("#associations-pair .main-svg").first).to_contain_text(name)
    page.get_by_role("link", name="Compare the two series").click()
    for chart in ("scatter", "surface", "series"):
        for name in (LINK, TEMPLATE):
            expect(page.locator(f"#correlator-{chart}")).to_contain_text(f"{name} / {SERIES}")
    expect(page.locator("#correlator-similar")).to_contain_text("=1+1")


def test_in_the_relations(page, url):
    page.goto(url + href("/relations", **BOTH))
    for name in (LINK, TEMPLATE):
        expect(page.locator(".page .js-plotly-plot")).to_contain_text(f"{name} / {SERIES}")


def test_in_the_feedback(page, url):
    page.goto(f"{url}/feedback")
    expect(page.locator(".queue-row").first).to_contain_text(f"{FEED} › ")
    expect(page.locator(".review-chart")).to_contain_text(f"{SERIES} {FEED} › ")
    page.get_by_text("Model", exact=True).click()
    expect(page.locator(".queue-row")).to_have_count(0)  # they are buttons with that name too
    expect(page.get_by_role("button", name=FEED)).to_be_visible()
    page.get_by_text("History", exact=True).click()
    for text in (LINK, TEMPLATE, SERIES):
        expect(page.locator("#feedback-history .ag-row").first).to_contain_text(text)


def test_on_the_data_page(page, url):
    page.goto(f"{url}/data")
    expect(page.locator("#data-source-list")).to_contain_text(FEED)
    expect(page.locator("#data-runs")).to_contain_text(FEED)
    page.get_by_text("Detection", exact=True).click()
    expect(page.locator(".page .js-plotly-plot")).to_contain_text(f"{SERIES} {FEED} › {NAMES[0]}")
