"""Set-up and limits on the Data page, the first upload to the demo, and the page's words."""

import ast
import re
from pathlib import Path

import pytest
from playwright.sync_api import expect

import engine
from dashboard.demo.successor import successor_of
from dashboard.pages.data import reading_form
from dashboard.pages.data.wording import LABELS, for_the_page
from engine import Workspace
from tests.dashboard.pages.test_data_page import SLOW, orders, send, upload
from tests.support.browser import serious_violations, settle
from tests.workflows.admin.test_setup import rows

HEIGHT_OF = """(plot, value) => {
    const axis = plot._fullLayout.yaxis, box = plot.getBoundingClientRect();
    return box.top + axis._offset + axis.d2p(value ?? plot.layout.shapes[0].y0);
}"""


@pytest.fixture
def desk(tmp_path):
    rows().to_csv(tmp_path / "latency.csv", index=False)
    workspace = Workspace(tmp_path / "desk")
    workspace.initializer.add("Latency", tmp_path / "latency.csv")
    return workspace


def pick(page, label, name):
    group = page.get_by_role("group", name=label, exact=True)
    group.get_by_role("button").first.click()
    page.get_by_role("searchbox").fill(name)
    page.get_by_role("option", name=name, exact=True).click()


def test_an_observable_is_set_up_without_the_file(page, serve, desk):
    page.goto(f"{serve(desk)}/data")
    page.get_by_role("button", name="Set up Latency").click()
    expect(page.get_by_label("Nature of Pnl")).to_contain_text("the data: level", timeout=SLOW)
    remark, save = page.locator("#data-setup-dimensions"), page.locator("#data-setup-save")
    page.get_by_label("Dimensions").fill("Gateway, Member, Product")
    expect(remark.get_by_role("alert")).to_contain_text("That is 3 names")
    expect(save).to_be_disabled()
    assert serious_violations(page) == []

    page.get_by_label("Dimensions").fill("Gateway, Member")
    expect(remark.get_by_role("row", name="Gateway GW1")).to_be_visible()
    expect(save).to_have_text("Save and detect")
    page.get_by_label("Unit of P99").fill("µs")
    pick(page, "Time zone", "Asia/Tokyo")
    expect(save).to_have_text("Save, read again and detect")
    settle(page)
    save.click()
    expect(page.locator("#data-job-outcome")).to_contain_text("was read again", timeout=SLOW)
    expect(save).to_be_disabled()
    now = desk.setup.get("Latency")
    assert (now.clock.zone, now.series[1].unit) == ("Asia/Tokyo", "µs")
    assert [one.name for one in now.dimensions] == ["Gateway", "Member"]


def test_a_limit_is_dragged_typed_saved_and_removed(page, serve, desk):
    page.goto(f"{serve(desk)}/data?part=limits")
    pick(page, "Series", "P99")
    expect(page.get_by_role("group", name="Chart of")).to_contain_text("P99", timeout=SLOW)
    settle(page)
    plot = page.locator("#data-limit-chart .js-plotly-plot")
    page.mouse.move(800, plot.evaluate(HEIGHT_OF, None))
    page.mouse.down()
    page.mouse.move(800, plot.evaluate(HEIGHT_OF, 500), steps=5)
    page.mouse.up()
    alerts = page.locator(".stat-value").first
    expect(alerts).to_have_text("2")
    assert float(page.get_by_label("Alert above").input_value()) == pytest.approx(500, abs=10)

    page.get_by_label("Alert above").fill("800")
    page.get_by_label("Lasting").fill("soon")
    expect(page.get_by_role("alert")).to_contain_text("“Lasting”")
    page.get_by_label("Lasting").fill("3")
    expect(alerts).to_have_text("1")
    assert serious_violations(page) == [] and not desk.settings.limits
    page.get_by_role("button", name="Save and detect").click()
    expect(page.locator(".entry[aria-current=true]")).to_contain_text("P99 above 800 for 3 rows")
    expect(page.locator("#data-job-outcome")).to_contain_text("alert", timeout=SLOW)
    assert len(desk.analyzer.get_anomaly_records(kinds="limit")) == 1
    page.get_by_role("button", name="Remove").click()
    expect(page.locator(".entry")).to_have_count(1)
    expect(page.locator("#data-job-outcome")).to_contain_text("alert", timeout=SLOW)
    assert desk.settings.limits == ()


@pytest.fixture
def small_demo(desk, tmp_path, monkeypatch):
    (desk.path / "SIMULATED.txt").touch()
    (tmp_path / "here").mkdir()
    monkeypatch.chdir(tmp_path / "here")
    return desk


def test_an_upload_to_the_demo_starts_a_workspace(page, serve, small_demo):
    page.goto(f"{serve(small_demo)}/data?part=add")
    expect(page.locator(".notice", has_text="This is the demo")).to_contain_text(str(Path.cwd()))
    upload(page, "Latency.csv", orders().to_csv(index=False))
    expect(page.locator("#data-preview")).to_contain_text("As understood")
    assert not Workspace().exists
    page.get_by_role("button", name="Add and detect").click()
    page.wait_for_url("**/anomalies?observable=Latency", timeout=SLOW)
    expect(page.get_by_text(f"Started your workspace in {Path.cwd()}.")).to_be_visible()
    expect(page.get_by_text("Simulated data")).to_have_count(0)
    assert Workspace().browser.observables()[0].series == ("Count", "Fee")
    assert small_demo.browser.observables()[0].frames == 3
    assert not (small_demo.path / "uploads").exists()


def test_the_demo_gives_way_to_no_other_workspace_and_keeps_its_sign_in(small_demo):
    Workspace().configure({})
    assert successor_of(small_demo).path == Path.cwd() / "tapewatch-workspace-1"
    assert successor_of(Workspace()) is None
    small_demo.configure({"server": {"user_header": "X-User", "proxies": ["127.0.0.1"]}})
    assert successor_of(small_demo) is None
    assert send(small_demo, "x.csv", b"1").status_code == 401


def sentences_of_reading():
    root = Path(engine.__file__).parent
    for file in [*(root / "ingest").rglob("*.py"), *(root / "workflows/loading").glob("*.py")]:
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            is_setting = isinstance(node, ast.Call) and getattr(node.func, "id", "") == "setting"
            if isinstance(node, ast.Call | ast.Assign | ast.AugAssign) and not is_setting:
                parts = node.args if isinstance(node, ast.Call) else [node.value]
                for part in (p for one in parts for p in getattr(one, "values", [one])):
                    if isinstance(part, ast.Constant) and " " in str(part.value):
                        yield str(part.value)


def test_no_message_names_a_flag_or_a_setting_without_a_field():
    assert set(LABELS) == set(reading_form.OPTIONS)
    shown = [re.sub("`tapewatch .*?`", "", for_the_page(one)) for one in sentences_of_reading()]
    assert len(shown) > 200
    assert [one for one in shown if re.search(r"(?<!\S)--[a-z]|`\w+`", one)] == []
    place = "Options: observables.A.source.transactions.bucket: 'x' is no length."
    assert for_the_page(place) == "“Bucket”: 'x' is no length."
