"""Inside an incident, in a real browser: earlier ones, and the events behind a point."""

import numpy as np
import pandas as pd
from playwright.sync_api import expect

from engine import Workspace
from tests.support.browser import serious_violations, settle


def test_from_an_incident_to_its_events_and_to_an_earlier_one(page, serve, tmp_path):
    time = pd.date_range("2025-03-03 09:00", periods=3000, freq="10s")
    micros = np.random.default_rng(0).normal(100, 3, len(time)).round()
    micros[1200:1230] = micros[2400:2430] = 900
    log = pd.DataFrame({"time": time, "micros": micros, "text": "<b>x</b>"})
    log.to_csv(tmp_path / "log.csv", index=False)
    desk = Workspace(tmp_path / "desk")
    desk.initializer.add("Acks", tmp_path / "log.csv", bucket="1min", values="micros")
    desk.detector.run()
    table = desk.incidents.table().set_index("since")["id"]
    desk.incidents.set_state(table[time[1200]], "resolved", note="A full disk")

    page.goto(f"{serve(desk)}/overview?incident={table[time[2400]]}")
    page.get_by_role("button", name="Events").click()
    events = page.get_by_role("dialog", name="Events")
    expect(events).to_contain_text("6 events")
    expect(events.locator(".ag-row").first).to_contain_text("900")
    expect(events.get_by_text("<b>x</b>")).to_have_count(6)
    settle(page)
    assert serious_violations(page) == []
    page.keyboard.press("Escape")
    earlier = page.locator("#incident-precedents")
    expect(earlier).to_contain_text("A full disk")
    earlier.get_by_role("button").click()
    expect(page.locator("#incident-title")).to_contain_text("Resolved")
