"""Triage of many incidents on the Overview, in a real browser."""

import io

import pandas as pd
from playwright.sync_api import expect

from dashboard.factory import create_app
from tests.support.browser import serious_violations, settle
from tests.support.desks import noise, repeating_spikes


def test_repeats_open_and_many_are_acted_on_once_by_mouse_and_keys(page, ws, serve):
    ids = repeating_spikes(ws)
    page.goto(serve(ws))
    rows, count = page.locator(".incident-row"), page.locator("#bulk-count")
    expect(rows).to_have_count(5)
    page.get_by_role("checkbox", name="Select all 4 times").click()
    page.click(".incident-fold")
    expect(page.locator(".incident-repeats .incident-item [aria-checked=true]")).to_have_count(5)
    expect(count).to_have_text("4 selected")
    settle(page)
    assert serious_violations(page) == []
    page.fill("#bulk-note", "<b>The batch</b>")
    page.click("#bulk-resolved")
    expect(rows).to_have_count(4)
    expect(page.locator("#bulk")).to_be_hidden()
    assert sorted(ws.incidents.ids(state="resolved")) == ids["F1 up"]
    page.keyboard.press("u")
    expect(rows).to_have_count(8)

    boxes = page.locator(".incident-item:has(.incident-row) .tick")
    boxes.nth(1).click()
    boxes.nth(3).click(modifiers=["Shift"])
    expect(count).to_have_text("3 selected")
    ws.incidents.set_state(rows.nth(2).get_attribute("data-incident"), "acknowledged")
    expect(count).to_have_text("2 selected")
    page.keyboard.press("Escape")
    expect(count).to_be_empty()

    page.goto(f"{serve(ws)}/overview?earlier=1")  # what is not drawn is selected too
    expect(rows).to_have_count(1)
    settle(page)
    page.keyboard.press("*")
    expect(count).to_have_text("7 selected")
    page.keyboard.press("n")
    expect(page.locator("#lesson")).to_contain_text("Dismissed 7 incidents.")
    settle(page)
    page.locator(".segmented").get_by_text("Dismissed").click()
    expect(page.locator(".segmented").first).to_contain_text("Dismissed 7")
    page.get_by_role("checkbox", name="Select all: Earlier").click()
    expect(count).to_have_text("7 selected")
    page.click("#bulk-restore")
    expect(page.locator("#overview-incidents")).to_contain_text("No incident is dismissed")
    settle(page)
    assert len(ws.incidents.ids(state="open")) == 7


def test_incidents_are_assigned_and_mine_are_listed_and_exported(page, ws, serve, monkeypatch):
    monkeypatch.setenv("LOGNAME", "ana")
    repeating_spikes(ws)
    page.goto(serve(ws))
    rows = page.locator(".incident-row")
    single = page.locator(".incident-item:not(:has(.incident-fold)) .incident-row").first
    id = single.get_attribute("data-incident")
    single.click()
    page.click("#incident-assign summary")
    page.locator("#incident-assign input").fill("<i>Net.work</i>")
    page.keyboard.press("Enter")
    expect(page.locator(".incident-notes")).to_contain_text("Assigned to <i>Net.work</i>ana")
    page.keyboard.press("x")
    expect(page.locator("#bulk-count")).to_have_text("1 selected")
    page.keyboard.press("m")
    expect(single).to_contain_text("ana")
    page.get_by_label("Mine").click()
    expect(rows).to_have_count(1)

    page.get_by_text("Export", exact=True).click()
    settle(page)
    with page.expect_download() as download:
        page.get_by_role("link", name="CSV").first.click()
    table = pd.read_csv(download.value.path())
    assert table[["id", "assignee"]].to_numpy().tolist() == [[id, "ana"]]


def test_mine_are_those_of_whoever_is_signed_in(ws):
    ids = repeating_spikes(ws)
    own = {"ana": ids["F1 down"], "ben": ids["F2 up"]}
    for name, some in own.items():
        ws.accounts.add(name, "analyst", "a long password")
        ws.incidents.assign(some, name)
    server = create_app(ws).server
    for name, some in own.items():
        client = server.test_client()
        client.post("/sign-in", data={"name": name, "password": "a long password"})
        answer = client.get("/download/incidents.csv?mine=1&state=open")
        assert pd.read_csv(io.BytesIO(answer.data))["id"].tolist() == some


def test_series_that_are_too_short_to_judge_are_counted(page, ws, serve):
    rows = noise(4, spikes=0)
    rows = rows[(rows["StrKey"] == "F1") | (rows["Date"] >= rows["Date"].unique()[-5])]
    ws.initializer.add("Orders", rows, time="Date", key="StrKey")
    page.goto(serve(ws))
    expect(page.locator("#overview-troubles")).to_contain_text(
        "Orders: 3 of 4 series are too short"
    )
    expect(page.locator("#overview-status")).to_contain_text("25% judged")
