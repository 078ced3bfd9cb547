"""Nanosecond stamps, no data at all, and results that arrive while a page is open."""

import numpy as np
import pandas as pd
from playwright.sync_api import expect

from dashboard.pages import PAGES
from engine import Workspace
from engine.core.vocabulary import SeriesKey
from tests.support.browser import click_point, settle, trace_of

CHART = "#explorer-graph"


def spiky(times, spikes, **columns):
    value = np.random.default_rng(1).normal(100, 1, len(times))
    value[spikes] += 50
    return pd.DataFrame({"time": times, "value": value, **columns})


def workspace_of(folder, table, **options):
    workspace = Workspace(folder)
    workspace.initializer.add("Feed", table, time="time", key="frame", **options)
    workspace.detector.run()
    return workspace


def test_a_click_hits_its_row_among_thinned_nanoseconds(page, serve, tmp_path):
    start = pd.Timestamp("2024-08-09 09:00:00.000000007", tz="Europe/Berlin")
    times = start + pd.to_timedelta(np.arange(40_000) * 20_011, unit="ns")
    table = spiky(times, [23_457], frame="A")
    page.goto(serve(workspace_of(tmp_path, table, timezone="Europe/Berlin")) + "/explorer")
    trace, drawn = trace_of(page, CHART, SeriesKey("Feed", "A", "value"))
    assert len(drawn) < 3_000
    exact = "09:00:00.469398034"  # 7 + 23,457 × 20,011 nanoseconds
    click_point(page, CHART, trace, drawn.index(f"2024-08-09T{exact}+02:00"))
    expect(page.locator("#explorer-when")).to_contain_text(exact)
    expect(page.locator(".stat-value").first).to_have_text(f"{table['value'][23_457]:.4g}")


def test_new_results_appear_without_losing_the_view(page, serve, tmp_path):
    table = spiky(pd.date_range("2020-01-01", periods=260), [120, 250], frame="A")
    workspace = workspace_of(tmp_path, table[:200])
    page.clock.install()
    page.goto(f"{serve(workspace)}/anomalies?alerts=1&kind=pulse")
    newest = page.locator(".ag-row[row-index='0']")
    expect(newest).to_contain_text("2020-04-30")
    settle(page)
    link = page.url
    workspace.initializer.add("Feed", table[200:], time="time", key="frame")
    workspace.detector.run()
    page.clock.fast_forward(5_000)
    expect(newest).to_contain_text("2020-09-07")
    assert page.url == link


def test_an_empty_workspace_says_what_to_do(page, serve, tmp_path):
    workspace = Workspace(tmp_path)
    workspace.configure({})
    page.goto(f"{serve(workspace)}/explorer")
    for title in (each.title for each in PAGES if each.title != "Data"):
        page.get_by_role("link", name=title, exact=True).click()
        expect(page.get_by_role("heading", level=1)).to_have_text(title)
        expect(page.locator(".page")).to_contain_text("There is no data yet")
        expect(page.get_by_role("alert")).to_have_count(0)
