"""The message after a label, in a real browser: its question, its list and its remedies."""

import pandas as pd
import pytest
from playwright.sync_api import expect

from engine import Selection
from tests.support.browser import serious_violations, settle
from tests.support.desks import noise
from tests.support.systems import at, incidents_of, plant, system

PASSWORD = "correct horse battery"
# The working days on which Xetra was closed, as it published them.
HOLIDAYS = ["2016-03-25", "2016-03-28", "2016-05-16", "2016-10-03", "2016-12-26"]
HOLIDAYS += ["2017-04-14", "2017-04-17", "2017-05-01", "2017-06-05", "2017-10-03", "2017-10-31"]
FRAMES = ["<b>F1", "F2", "F3", "F4"]


@pytest.fixture
def desk(ws):
    """Nothing trades on the holidays, and each of those is critical."""
    rows = noise(FRAMES, days=480, start="2016-01-04", step="B", spikes=0)
    rows.loc[rows["Date"].isin(pd.to_datetime(HOLIDAYS)), "Count"] = 0
    ws.initializer.add("Desk", rows)
    ws.detector.run()
    return ws


def falls(ws):
    return ws.browser.count(Selection(alerts_only=True, direction="down"))


def dismiss_a_holiday(page, url):
    page.goto(f"{url}/anomalies?alerts=1&from=2016-12-26&to=2016-12-26&frame=F2")
    page.get_by_role("button", name="Label as normal").click()
    message = page.get_by_role("status")
    expect(message).to_contain_text("Labelled as normal. This would quiet")
    return message


def test_a_large_change_waits_until_it_is_confirmed(page, serve, desk):
    before = falls(desk)
    message = dismiss_a_holiday(page, serve(desk))
    expect(message.get_by_role("button", name="Use the XETR calendar")).to_be_visible()
    assert message.locator(".lesson-message").evaluate("one => one.getAnimations().length") == 0
    assert serious_violations(page) == []
    assert falls(desk) == before - 1
    page.keyboard.press("q")
    expect(message).to_contain_text("Quieted")
    expect(message.get_by_role("button", name="Quiet them too")).to_have_count(0)
    expect(message.get_by_role("link", name="Show them")).to_be_visible()
    assert falls(desk) < before - 1


def test_only_this_one_changes_nothing_else(page, serve, desk):
    before = falls(desk)
    message = dismiss_a_holiday(page, serve(desk))
    message.get_by_role("button", name="Only this one").click()
    expect(message).to_contain_text("Only what you labelled")
    message.get_by_role("button", name="Close the message").click()
    expect(message).to_be_empty()
    assert falls(desk) == before - 1


def test_the_list_leads_to_each_point_and_confirms(page, serve, desk):
    before = falls(desk)
    message = dismiss_a_holiday(page, serve(desk))
    message.get_by_role("link", name="Show them").click()
    changes = page.locator("#changes")
    expect(changes).to_contain_text("What would change in Desk")
    times = changes.locator("tbody a").all_inner_texts()
    assert times and set(times) <= set(HOLIDAYS)
    assert changes.locator("b").count() == 0
    assert serious_violations(page) == []
    changes.get_by_role("button", name="Quiet them too").click()
    expect(changes).to_contain_text("What changed in Desk")
    expect(page.get_by_role("button", name="Quiet them too")).to_have_count(0)
    assert falls(desk) < before - 1
    changes.locator("tbody a").first.click()
    expect(page.locator("#explorer-when")).to_contain_text(times[0])


def test_a_list_of_nothing_says_so(page, serve, desk):
    url = serve(desk)
    page.goto(f"{url}/feedback?part=changes")
    expect(page.locator("#changes")).to_contain_text("No labels yet")
    page.goto(f"{url}/feedback?part=changes&of=Dusk&action=1")
    expect(page.get_by_role("alert")).to_contain_text("There is no observable 'Dusk'")


def test_a_question_does_not_hold_up_the_review_queue(page, serve, desk):
    message = dismiss_a_holiday(page, serve(desk))
    page.get_by_role("link", name="Feedback").click()
    expect(page.get_by_role("radio", name="Review")).to_be_checked()
    page.get_by_role("button", name="Clear filters").click()
    expect(page.locator("#review-when")).to_contain_text("201")
    settle(page)
    expect(message.get_by_role("button", name="Only this one")).to_be_visible()
    page.keyboard.press("a")
    expect(message).to_contain_text("Labelled as anomaly.")
    assert sorted(desk.feedback.labels()["label"]) == ["anomaly", "normal"]


def test_an_admin_applies_the_calendar(page, serve, desk):
    message = dismiss_a_holiday(page, serve(desk))
    message.get_by_role("button", name="Use the XETR calendar").click()
    expect(message).to_contain_text("Desk now follows the calendar XETR")
    expect(message.get_by_role("button", name="Quiet them too")).to_be_hidden()
    assert (desk.settings.observables["Desk"].calendar, falls(desk)) == ("XETR", 0)


def test_a_remedy_is_offered_while_learning_is_held_and_goes_with_an_undo(page, serve, desk):
    desk.feedback.roll_back("Desk", 0)
    page.goto(f"{serve(desk)}/anomalies?alerts=1&from=2016-12-26&to=2016-12-26&frame=F2")
    page.get_by_role("button", name="Label as normal").click()
    message = page.get_by_role("status")
    expect(message).to_contain_text("Use the XETR calendar")
    page.keyboard.press("u")
    expect(message).to_contain_text("Undid")
    settle(page)
    expect(message).not_to_contain_text("XETR")


def test_an_analyst_sees_the_remedy_without_its_button(page, serve, desk):
    desk.accounts.add("desk1", "analyst", PASSWORD)
    page.goto(url := serve(desk))
    page.get_by_label("Name").fill("desk1")
    page.get_by_label("Password").fill(PASSWORD)
    page.keyboard.press("Enter")
    settle(page)
    message = dismiss_a_holiday(page, url)
    expect(message).to_contain_text("Use the XETR calendar: an admin can do that.")
    expect(message.get_by_role("button", name="XETR")).to_have_count(0)


def test_a_false_alarm_that_goes_on_is_accepted_as_the_new_normal(page, serve, ws):
    rows = plant(system(days=5), "Latency", 3, at(4, "10:00"), at(5, "00:00"), Gateway="GW2")
    incidents_of(ws, rows)
    page.goto(serve(ws))
    page.get_by_text("Gateway GW2:").first.click()
    page.locator("#incident-note").fill("<i>New route")
    page.get_by_role("button", name="Dismiss", exact=True).click()
    message = page.get_by_role("status")
    message.get_by_role("button", name="Accept as the new normal").click()
    expect(message).to_contain_text("Latency in Gateway GW2 is now normal")
    page.goto(f"{page.url.split('?')[0].rstrip('/')}/data?part=events")
    expect(page.locator("#data-event-list")).to_contain_text("<i>New route new normal")
