"""The handover page, read as a browser would read it, on days with planted outages."""

import re
import shutil
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest

from engine import Selection, Workspace
from tests.support.live import Desk, minutes

HOSTILE = '<img src="//example.com/x" onerror=alert(1)></p>{{ 7 * 7 }}&amp;'


class Page(HTMLParser):
    """`under` has the words of each section by its heading's first word, and of the top by ""."""

    def __init__(self, html):
        super().__init__()
        self.tags, self.under, self._section = [], {"": ""}, ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, text):
        if self.lasttag == "h2" and text.strip():
            self._section = text.split()[0].strip(",")
        if self.lasttag != "style":
            self.under[self._section] = self.under.get(self._section, "") + text

    def count(self, name):
        return sum(tag == name for tag, _ in self.tags)


@pytest.fixture(scope="module")
def planted(tmp_path_factory):
    """GW1 stops over Thursday night, GW2 on Monday morning, and GW3 is still down."""
    folder = tmp_path_factory.mktemp("planted")
    desk = Desk(Workspace(folder / "desk"), folder / "flow.csv", minutes())
    desk.drop("2025-03-13 12:30", "2025-03-14 09:29", "GW1")
    desk.drop("2025-03-17 10:10", "2025-03-17 10:39", "GW2")
    desk.drop("2025-03-17 12:20", "2025-03-17 13:00", "GW3")
    desk.add("2025-03-18")
    return desk.ws


@pytest.fixture
def ws(planted, tmp_path):
    return Workspace(shutil.copytree(planted.path, tmp_path / "desk"))


def read(ws, first=None, last=None, **filters):
    return Page(ws.report(Selection(time_from=first, time_to=last, **filters)).html)


def gateways(page):
    named = {key: [n for n in range(1, 7) if f"GW{n}:" in text] for key, text in page.under.items()}
    return {key: numbers for key, numbers in named.items() if numbers}


def id_of(ws, gateway):
    (id,) = ws.incidents.table().query(f"scope == 'Gateway={gateway}'")["id"]
    return id


def test_by_default_it_tells_of_the_newest_day(ws):
    report, page = ws.report(), read(ws)
    assert report.filename == "handover-2025-03-17.html"
    assert gateways(page) == {"Ongoing": [3], "What": [2]}
    assert "Monday 17 March 2025" in page.under[""] and "1 is ongoing" in page.under[""]
    assert "Flow" in page.under["Sources"] and "2025-03-17 12:59" in page.under["Sources"]
    assert page.count("svg") == 2


@pytest.mark.parametrize(
    ("first", "last", "expected"),
    [
        ("2025-03-13", "2025-03-13", {"What": [1]}),
        ("2025-03-14", "2025-03-14", {"What": [1]}),  # it began the day before
        ("2025-03-14 10:00", "2025-03-17 11:00", {"What": [2]}),
        (None, "2025-03-16", {"What": [1]}),
        ("2025-03", None, {"Ongoing": [3], "What": [1, 2]}),
        ("11:00", None, {"Ongoing": [3]}),
        ("22:00", "10:15", {"What": [2]}),
        ("2025-03-13", "12:00", {}),
        ("2025-03-20", None, {"Ongoing": [3]}),
    ],
)
def test_a_span_has_the_incidents_that_reach_into_it(ws, first, last, expected):
    assert gateways(read(ws, first, last)) == expected


def test_it_tells_a_calm_day_from_one_that_nobody_has_judged(ws, tmp_path):
    calm = Selection(time_from="2025-03-12", time_to="2025-03-12")
    assert ws.report(calm).headline == "Nothing happened: there was no incident."
    assert "1 ongoing incident that began after" in ws.report(calm).html
    assert "no rows" in ws.report(Selection(time_from="2024-01", time_to="2024-01")).headline
    assert "no rows" in ws.report(Selection(time_from="2025-03-15", time_to="2025-03-16")).headline
    assert "no rows" in ws.report(Selection(time_from="2030")).headline
    assert "no source" in ws.report(Selection(observable="Nowhere")).html

    undetected = Workspace(tmp_path / "new")
    undetected.initializer.add("Flow", minutes(), time="Time", key="Gateway")
    assert "may be missing" in undetected.report().headline
    assert "Flow needs detection in 6 series" in read(undetected).under[""]
    young = Workspace(tmp_path / "young")
    young.initializer.add("Flow", minutes().tail(30), time="Time", key="Gateway")
    young.detector.run()
    assert "6 of 6 series are too short to judge" in read(young).under[""]


def test_a_failing_source_and_the_filters_are_named_at_the_top(ws):
    ws.configure({"observables": {"Flow": {"source": {"paths": ["gone.csv"]}}}})
    ws.watch(wait_for_late_rows=0, log=lambda line: None).run_once()
    assert "Flow could not be updated" in read(ws).under[""]
    page = read(ws, frame=["GW2"])
    assert gateways(page) == {"What": [2]} and "filters: frame GW2." in page.under[""]


def test_what_people_did_is_handed_over(ws):
    ws.incidents.set_state(id_of(ws, "GW1"), "acknowledged", note="Vendor called", author="ana")
    ws.incidents.assign([id_of(ws, "GW3")], "ben", author="ana")
    ws.incidents.dismiss(id_of(ws, "GW2"), note="A planned restart", author="ben")
    ws.configure({"events": [{"name": "Patch day", "start": "2025-03-17 06:00", "frame": "x"}]})
    page = read(ws, "2025-03-17")
    assert gateways(page) == {"Ongoing": [3], "From": [1], "Dismissed": [2]}
    assert "Vendor calledana, " in page.under["From"]
    assert "Assigned to ben" in page.under["Ongoing"]
    assert "A planned restart" in page.under["Dismissed"]
    ws.incidents.set_state(id_of(ws, "GW1"), "resolved")
    assert "From" not in read(ws).under


def test_it_loads_nothing_and_users_text_stays_text(ws):
    ws.incidents.set_state(id_of(ws, "GW2"), "resolved", note=HOSTILE, author="<b onclick=x>")
    ws.configure({"events": [{"name": HOSTILE, "start": "2025-03-17", "frame": "x"}]})
    ws.initializer.rename("Flow", '"><script>')
    page = read(ws)
    assert HOSTILE in page.under["What"] and HOSTILE in page.under["Known"]
    assert '"><script> › Orders' in page.under["What"]
    assert not page.count("script") and not page.count("img")
    attributes = [pair for _, own in page.tags for pair in own.items()]
    assert [v for k, v in attributes if k in ("src", "href") or k.startswith("on")] == ["data:,"]
    assert "url(" not in ws.report().html and "@import" not in ws.report().html


def test_incidents_link_to_the_dashboard_where_its_address_is_known(ws):
    assert "<a " not in ws.report(link="javascript:alert(1)").html
    ws.configure({"watch": {"link": "https://desk.example.com/"}})
    link = f'href="https://desk.example.com/overview?incident={id_of(ws, "GW3")}"'
    assert link in ws.report(link="http://127.0.0.1:8050").html


def test_thousands_of_incidents_make_a_bounded_page_that_keeps_the_notes(tmp_path):
    days = pd.date_range("1950-01-01", periods=24_000)
    rows = pd.DataFrame({"Date": days, "Queue": np.where(np.arange(24_000) % 12 == 5, 9.0, 1.0)})
    ws = Workspace(tmp_path / "many")
    ws.initializer.add("Queue", rows)
    ws.configure({"limits": [{"above": 5}]})
    ws.detector.run()
    table = ws.incidents.table()
    assert len(table) >= 2000
    least = ws.incidents.page(offset=len(table) - 1).incidents[0]
    ws.incidents.set_state(least.id, "acknowledged", note="Look at this one")
    report = ws.report(Selection(time_from="1950"))
    assert len(report.html) < 150_000 and "Look at this one" in report.html
    assert f"And {len(table) - Page(report.html).count('article'):,} more" in report.html


def test_a_source_that_trails_by_a_night_gives_its_own_newest_day(ws):
    for name, end in (("Nightly", "2025-03-14"), ("Old", "2020-01-31")):
        rows = pd.DataFrame({"Date": pd.bdate_range(end=end, periods=50), "Fees": np.arange(50.0)})
        ws.initializer.add(name, rows)
    rows = re.findall(r'scope="row">(\w+).*?<td>([^<]*)</td><td class="n', ws.report().html, re.S)
    assert dict(rows) == {"Flow": "2025-03-17", "Nightly": "2025-03-14", "Old": "no rows"}


def test_a_day_of_binance_has_only_the_incidents_whose_sentence_is_of_that_day(
    tmp_path, public_data
):
    """The alerts of the crash on 19 May last into the 20th."""
    bars = pd.read_parquet(public_data("binance-minutes") / "bars.parquet")
    ws = Workspace(tmp_path / "binance")
    ws.initializer.add("Binance", bars[bars["t"] >= "2021-05-10"], time="t", key="key")
    ws.detector.run()
    assert "Began 2021-05-19 12:" in ws.report(Selection(time_from="2021-05-19")).html
    assert "Began 2021-05-19" not in ws.report(Selection(time_from="2021-05-20")).html


def test_the_command(ws, tapewatch, tmp_path):
    file = tmp_path / "day.html"
    done = tapewatch("report", "--from", "2025-03-13", "--to", "2025-03-14", "-o", file)
    assert done.status == 0 and "1 incident" in done.err
    assert gateways(Page(file.read_text(encoding="utf-8"))) == {"What": [1]}
    for words, remedy in [
        (("-o", tmp_path / "day.csv"), "day.html"),
        (("-o", tmp_path / "no/day.html"), "folder"),
        (("--from", "yesterday", "-o", file), "Write it as"),
    ]:
        refused = tapewatch("report", *words)
        assert refused.status == 2 and remedy in refused.err
