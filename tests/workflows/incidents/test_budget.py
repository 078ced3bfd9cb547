"""Which alerts are minor, and what people did with an incident."""

import pandas as pd
import pytest

from engine import Selection
from tests.support.systems import at, incidents_of, plant, system

START, END = at(4, "11:12"), at(4, "11:24")


@pytest.fixture
def spiky(ws):
    """Lone spikes in ever another frame, a dozen each day."""
    rows = system(days=8)
    later = rows[rows["Time"] >= at(2, "09:00")]
    rows.loc[later.sample(72, random_state=0).index, "Latency"] *= 3.5
    incidents_of(ws, rows)
    return ws


def test_lone_alerts_among_many_series_are_minor(spiky, tapewatch):
    alerts = spiky.browser.count(Selection(alerts_only=True))
    assert alerts > 40 and len(spiky.incidents.table()) <= 3
    with_minor = tapewatch("incidents", "--minor").table
    assert with_minor["alerts"].sum() == alerts
    assert spiky.incidents.page(minor=True).total == len(with_minor)


def test_a_larger_budget_lets_more_in(spiky):
    spiky.configure({"incidents": {"budget": 10_000}})
    assert spiky.browser.observables()[0].stale
    spiky.detector.run()
    assert not spiky.incidents.table(minor=True)["minor"].any()


def test_what_someone_acted_on_is_always_listed(spiky):
    noted, confirmed = spiky.incidents.page(minor=True, limit=1000).incidents[-2:]
    assert noted.minor and confirmed.minor
    spiky.incidents.set_state(noted.id, "acknowledged", note="Odd")
    spiky.feedback.label([(confirmed.lead.key, confirmed.clock.text(confirmed.time))], "anomaly")
    assert {noted.id, confirmed.id} <= set(spiky.incidents.table()["id"])

    spiky.configure({"detection": {"sensitivity": 0.1}})  # now nothing alerts there
    spiky.detector.run()
    assert spiky.incidents.table(state="acknowledged")[["id", "note"]].to_numpy().tolist() == [
        [noted.id, "Odd"]
    ]


def test_a_link_leads_to_an_anomaly_that_is_no_alert_any_more(spiky):
    before = spiky.incidents.page(minor=True, limit=1000).incidents[-1]
    spiky.configure({"detection": {"sensitivity": 0.1}})
    spiky.detector.run()
    assert before.id not in set(spiky.incidents.table(minor=True)["id"])
    assert spiky.incidents.get(before.id).lead.key == before.lead.key


def test_a_declared_limit_is_never_minor(spiky):
    spiky.configure({"limits": [{"series": "Latency", "above": 800, "severity": 65}]})
    spiky.detector.run()
    table = spiky.incidents.table(Selection(kinds=["limit"]), minor=True)
    assert len(table) > 10 and not table["minor"].any() and (table["severity"] >= 65).all()


@pytest.mark.parametrize("factor", [1.12, 5], ids=["no alert", "many alerts"])
def test_a_fault_goes_only_when_all_its_alerts_are_called_normal(ws, factor):
    table = incidents_of(ws, plant(system(), "Latency", factor, START, END, Gateway="GW4"))
    first, *others = (
        (a.key, a.clock.text(a.time)) for a in ws.incidents.get(table["id"][0]).alerts
    )
    ws.incidents.set_state(table["id"][0], "acknowledged")
    if others:
        ws.feedback.label([first], "normal")
        assert ws.incidents.table()["scope"].tolist() == ["Gateway=GW4"]
    ws.feedback.label([first, *others], "normal")
    assert ws.incidents.table(minor=True).empty


def test_a_filter_on_any_frame_of_the_scope_finds_the_fault(ws):
    incidents_of(ws, plant(system(), "Latency", 1.12, START, END, Gateway="GW4"))
    found = [len(ws.incidents.table(Selection(frame=f))) for f in ("GW4.M3.EQ", "GW4.M4", "GW1")]
    assert found == [1, 1, 0]


def test_an_ongoing_incident_has_no_end_in_any_format(ws, tapewatch, tmp_path):
    incidents_of(ws, plant(system(days=5), "Latency", 2, START, at(9, "00:00"), Gateway="GW4"))
    assert tapewatch("incidents").table["ended"].tolist() == [""]
    for name, read in (
        ("a.parquet", pd.read_parquet),
        ("a.xlsx", pd.read_excel),
        ("a.json", pd.read_json),
    ):
        assert tapewatch("incidents", "-o", tmp_path / name).status == 0
        assert read(tmp_path / name)["ended"].isna().tolist() == [True]
