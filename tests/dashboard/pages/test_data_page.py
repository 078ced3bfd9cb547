"""The Data page, in a real browser and with real job processes."""

import io
import os
import time

import numpy as np
import pandas as pd
import pytest
from filelock import FileLock
from playwright.sync_api import expect
from werkzeug.datastructures import FileStorage
from werkzeug.test import encode_multipart

from dashboard.factory import create_app
from dashboard.jobs import Job, Jobs
from dashboard.pages.data import uploads
from engine import Selection, Workspace
from engine.core.errors import Busy
from tests.support.browser import serious_violations, settle

SLOW = 120_000  # a job may have to compile the detectors first
DAYS = pd.date_range("2020-01-01", periods=120)
SPIKE = "2020-04-10"


def orders():
    counts = np.random.default_rng(0).normal(1000, 10, len(DAYS)).round()
    return pd.DataFrame({"Date": DAYS, "Count": np.where(DAYS == SPIKE, 5000, counts), "Fee": 1.5})


@pytest.fixture
def empty(tmp_path):
    workspace = Workspace(tmp_path / "desk")
    workspace.configure({})
    return workspace


@pytest.fixture
def desk(empty, tmp_path):
    orders().to_csv(tmp_path / "orders.csv", index=False)
    empty.initializer.add("Orders", tmp_path / "orders.csv", values="Count")
    empty.detector.run()
    return empty


def alert_times(workspace):
    return list(workspace.browser.anomalies(Selection(alerts_only=True)).rows["time"])


def upload(page, name, text):
    with page.expect_file_chooser() as chooser:
        page.get_by_role("button", name="Choose files").click()
    chooser.value.set_files({"name": name, "mimeType": "text/csv", "buffer": text.encode()})


def test_from_an_upload_to_its_anomalies(page, serve, empty):
    page.goto(f"{serve(empty)}/data")
    page.get_by_role("button", name="Add files").click()
    upload(page, "<b>desk.csv", orders().to_csv(sep=";", decimal=",", index=False))
    preview = page.locator("#data-preview")
    expect(preview).to_contain_text("the values are Count, Fee")
    page.get_by_label("Name of the observable").fill('a\'; -- "{x}"')
    page.locator("#data-option-values").click()
    page.get_by_role("option", name="Count").click()
    page.keyboard.press("Escape")
    expect(preview).not_to_contain_text("the values are")
    settle(page)
    assert serious_violations(page) == [] and not empty.settings.observables

    page.get_by_role("button", name="Add and detect").click()
    expect(page.get_by_role("progressbar")).to_be_visible()
    page.wait_for_url("**/anomalies?observable=*", timeout=SLOW)
    expect(page.locator(".ag-row", has_text=SPIKE).first).to_be_visible()
    [added] = empty.browser.observables()
    assert (added.name, added.series, added.points) == ('a\'; -- "{x}"', ("Count",), 120)


def test_an_open_question_points_at_its_field(page, serve, empty):
    page.goto(f"{serve(empty)}/data?part=add")
    upload(page, "fees.csv", "Date,Fee\n03/04/2020,1\n05/04/2020,2\n")
    expect(page.get_by_role("alert")).to_contain_text("Say which with “Date order”.")
    expect(page.get_by_role("alert")).not_to_contain_text("uploads")
    expect(page.locator(".data-wanted")).to_contain_text("Date order")
    expect(page.get_by_role("button", name="Add and detect")).to_be_disabled()
    page.get_by_label("Date order").select_option("Day first")
    expect(page.locator("#data-preview")).to_contain_text("2020-04-05")
    expect(page.get_by_role("button", name="Add and detect")).to_be_enabled()

    page.goto(page.url.partition("upload=")[0] + "upload=..")
    expect(page.get_by_role("alert")).to_contain_text("no longer here")


def test_a_failed_update_is_shown_and_a_source_can_be_removed(page, serve, desk, tmp_path):
    (tmp_path / "orders.csv").unlink()
    page.goto(f"{serve(desk)}/data")
    source = page.locator(".data-source")
    expect(source).to_contain_text("2020-04-29")
    page.get_by_role("button", name="Update and detect", exact=True).click()
    expect(source).to_contain_text("Update failed", timeout=SLOW)
    expect(source).to_contain_text("There is no file")
    expect(page.locator(".data-run", has_text="failed")).to_contain_text("Update")
    expect(page.get_by_role("progressbar")).to_be_hidden(timeout=SLOW)
    settle(page)
    assert serious_violations(page) == []

    source.locator(".menu summary").click()
    page.get_by_role("button", name="Remove", exact=True).click()
    expect(page.get_by_text("Nothing is monitored yet")).to_be_visible(timeout=SLOW)


def test_data_with_no_settings_is_named_and_can_be_removed(page, serve, desk):
    desk.configure({"observables": {"Orders": None}})
    page.goto(f"{serve(desk)}/data")
    source = page.locator(".data-source")
    expect(source).to_contain_text("tapewatch rename Orders NEW")
    source.locator(".menu summary").click()
    page.get_by_role("button", name="Remove", exact=True).click()
    expect(page.get_by_text("Nothing is monitored yet")).to_be_visible(timeout=SLOW)


def test_a_job_outlives_a_reload_and_can_be_cancelled(page, serve, desk):
    page.goto(f"{serve(desk)}/data")
    with FileLock(next(desk.path.rglob("run.lock"))):
        page.get_by_role("button", name="Detect", exact=True).click()
        expect(page.get_by_text("Waiting for another run")).to_be_visible(timeout=SLOW)
        with pytest.raises(Busy):
            Jobs(desk.path).start(Job(["detect"]))
        page.reload()
        page.get_by_role("button", name="Cancel").click()
        expect(page.get_by_text("Cancelled. Nothing changed.")).to_be_visible()
    assert SPIKE in alert_times(desk)


def test_settings_are_tried_before_they_are_saved(page, serve, desk):
    page.goto(f"{serve(desk)}/data?part=detection&scope=Orders")
    alerts = page.locator(".stat", has_text="Alerts").locator(".stat-value")
    expect(alerts).to_have_text("1", timeout=SLOW)
    sensitivity = page.get_by_label("Sensitivity")
    sensitivity.fill("99")
    sensitivity.press("Enter")
    expect(page.get_by_role("alert")).to_contain_text("sensitivity is 99")
    page.get_by_role("button", name="Discard").click()
    expect(sensitivity).to_have_value("1.0")

    page.get_by_label("Falls only").fill("Count")
    page.keyboard.press("Enter")
    expect(alerts).to_have_text("0")
    assert alert_times(desk) == [SPIKE] and serious_violations(page) == []
    page.get_by_role("button", name="Save and detect").click()
    expect(page.locator("#data-job-outcome")).to_contain_text("0 alerts", timeout=SLOW)
    expect(page.get_by_role("button", name="Save and detect")).to_be_disabled()
    assert desk.settings.observables["Orders"].detection.falls_only == "Count"
    assert desk.settings.detection.falls_only is None


def test_a_known_event_silences_its_time_until_it_is_removed(page, serve, desk):
    page.goto(f"{serve(desk)}/data?part=events")
    page.get_by_label("Name").fill("<i>Release</i>")
    page.get_by_label("From").fill("Friday")
    page.get_by_role("button", name="Add and detect").click()
    expect(page.get_by_role("alert")).to_contain_text("'Friday' is not a time")
    page.get_by_label("From").fill(SPIKE)
    page.get_by_role("button", name="Add and detect").click()
    expect(page.locator("#data-job-outcome")).to_contain_text("0 alerts", timeout=SLOW)
    expect(page.get_by_role("cell", name="<i>Release</i>", exact=True)).to_be_visible()
    assert serious_violations(page) == []
    page.get_by_role("button", name="Remove <i>Release</i>").click()
    expect(page.locator("#data-job-outcome")).to_contain_text("1 alert", timeout=SLOW)
    assert desk.settings.events == ()


def test_a_viewer_sees_the_page_and_changes_nothing(page, serve, desk):
    desk.configure(
        {"server": {"user_header": "X-User", "proxies": ["127.0.0.1"], "proxy_role": "viewer"}}
    )
    page.set_extra_http_headers({"X-User": "vera"})
    url = serve(desk)
    for part, text in {"sources": "Orders", "add": "Only an admin", "events": "No event"}.items():
        page.goto(f"{url}/data?part={part}")
        expect(page.locator("#data-part")).to_contain_text(text)
        settle(page)
        expect(page.locator("#data-part button")).to_have_count(0)
    assert page.request.post(f"{url}/data/upload", headers={"X-User": "vera"}).status == 403


def send(workspace, name, content):
    boundary, body = encode_multipart({"files": FileStorage(io.BytesIO(content), name)})
    client = create_app(workspace).server.test_client()
    kind = f'multipart/form-data; boundary="{boundary}"'
    return client.post("/data/upload", data=body, content_type=kind)


def test_an_upload_stays_in_its_folder_whatever_its_name(empty):
    token = send(empty, "../../x.csv", b"1").text
    [file] = empty.path.parent.rglob("*.csv")
    assert file.parent == empty.path / "uploads" / token


def test_too_large_an_upload_is_refused(empty, monkeypatch):
    monkeypatch.setattr(uploads, "MOST_BYTES", 0)
    answer = send(empty, "x.csv", b"1" * 2**21)
    assert (answer.status_code, answer.text) == (400, uploads.TOO_LARGE)


def test_old_uploads_go_unless_they_are_read(empty):
    used, unused = (
        empty.path / "uploads" / send(empty, "x.csv", b"Date,N\n2020-01-01,1\n").text for _ in "ab"
    )
    empty.initializer.add("Orders", used)
    for folder in (used, unused):
        os.utime(folder, (time.time() - 2 * 86_400,) * 2)
    send(empty, "x.csv", b"1")
    assert used.exists() and not unused.exists()


def test_an_event_log_is_offered_a_bucket_and_a_latency(page, serve, empty):
    page.goto(f"{serve(empty)}/data?part=add")
    rows = [("00.100", "00.104", 1), ("00.100", "00.106", 2), ("07.500", "07.511", 3)]
    lines = [f"2024-03-05 09:00:{a},2024-03-05 09:00:{b},ABC,{own},5\n" for a, b, own in rows]
    upload(page, "fills.csv", "time,acked,sym,trade_id,qty\n" + "".join(lines))
    preview = page.locator("#data-preview")
    expect(preview).to_contain_text("per 1min, and measure acked minus time")
    settle(page)
    assert serious_violations(page) == []
    page.get_by_role("button", name="Read as events").click()
    expect(page.get_by_label("Bucket")).to_have_value("1min")
    expect(preview.get_by_role("row").nth(1).get_by_role("cell")).to_contain_text(
        ["09:00", "ABC", "3", "7", "6"]
    )
    expect(preview).not_to_contain_text("single events")
