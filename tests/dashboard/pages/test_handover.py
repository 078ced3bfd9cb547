"""The Overview's Handover menu, in a browser."""

from playwright.sync_api import expect

from tests.support.browser import serious_violations


def test_the_handover_follows_the_time_range_and_stands_alone(orders, serve, page, tmp_path):
    page.goto(f"{serve(orders)}/overview?from=2017-07-01&to=2017-07-25")
    page.get_by_text("Handover", exact=True).click()
    with page.expect_download() as download:
        page.get_by_role("link", name="Download The same page").click()
    file = tmp_path / download.value.suggested_filename
    assert file.name == "handover-2017-07-01-to-2017-07-25.html"
    download.value.save_as(file)
    page.goto("about:blank")
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    page.set_content(file.read_text(encoding="utf-8"))
    expect(page.locator("article", has_text="MEMBERA").locator("svg").first).to_be_visible()
    assert requests == []
    assert serious_violations(page) == []
