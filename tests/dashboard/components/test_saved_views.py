"""The menu of saved views, in a browser."""

from playwright.sync_api import expect

from dashboard.pages import PAGES
from engine.core.addresses import PAGE_PATHS
from tests.support.browser import serious_violations, settle

PASSWORD = "a long password"


def test_every_page_can_be_saved():
    assert tuple(page.path for page in PAGES) == PAGE_PATHS


def test_a_view_is_saved_opened_overwritten_and_deleted(orders, serve, page):
    orders.accounts.add("ana", "analyst", PASSWORD)
    orders.views.save("<b>Ben's</b>", "/data", user="ben")
    url = serve(orders)
    page.request.post(f"{url}/sign-in", form={"name": "ana", "password": PASSWORD})
    menu, name = page.locator("#views summary"), page.get_by_label("The view's name")

    page.goto(f"{url}/anomalies?last=30d&alerts=1")
    menu.click()
    expect(page.get_by_role("link", name="<b>Ben's</b>")).to_be_visible()
    assert page.get_by_role("button", name="Edit <b>").count() == 0
    name.press("Enter")
    expect(page.locator("#views-error")).to_contain_text("needs a name")
    name.fill("Month")
    name.press("Enter")
    expect(page.get_by_role("link", name="Month")).to_be_visible()
    expect(name).to_have_value("")
    assert serious_violations(page) == []
    assert len(orders.views.all()) == 1

    page.goto(f"{url}/feedback")
    menu.click()
    page.get_by_role("link", name="Month").click()
    expect(page).to_have_url(f"{url}/anomalies?last=30d&alerts=1")
    expect(page.locator("#filter-time")).to_have_text("Last 30 days")

    page.get_by_role("link", name="Explorer").click()
    settle(page)
    menu.click()
    page.get_by_role("button", name="Edit Month").click()
    expect(name).to_have_value("Month")
    name.fill("Ours")
    page.locator("#views").get_by_label("Shared").check()
    page.get_by_role("button", name="Overwrite with this page").click()
    expect(page.get_by_role("link", name="Ours Explorer · ana")).to_be_visible()
    page.get_by_role("button", name="Edit Ours").click()
    page.get_by_role("button", name="Delete").click()
    expect(page.get_by_role("link", name="Ours")).to_have_count(0)
    assert [view.owner for view in orders.views.all(user="ana")] == ["ben"]
