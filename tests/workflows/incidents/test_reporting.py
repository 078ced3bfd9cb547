"""A reported span becomes an incident with that scope, that span and the figures that were so."""

import pandas as pd
import pytest

from engine import InputError, Workspace
from tests.support.desks import noise
from tests.support.systems import KEY, at, during, incidents_of, plant, spans, system

START, END = at(4, "11:00"), at(4, "11:12")
SCOPE = {"Gateway": "GW3", "Product": "OPT"}
TEXT = "Gateway=GW3, Product=OPT"


def load_undetected(ws, rows):
    ws.initializer.add("Flow", rows, time="Time", key=KEY)


def test_a_fault_too_faint_to_find_is_reported_and_undone(ws, catalog_url):
    ws.configure({"store": {"catalog_url": catalog_url}})
    rows = plant(system(), "Latency", 1.04, START, END, **SCOPE)
    assert incidents_of(ws, rows).empty
    made = ws.incidents.report(
        "Flow", TEXT, START, END, series="Latency", note="Slow", author="ana"
    )

    table = Workspace(ws.path).incidents.table()
    assert spans(table) == [(TEXT, START, END)]
    assert table.loc[0, ["id", "state", "note", "author"]].tolist() == [
        made.id,
        "open",
        "Slow",
        "ana",
    ]
    assert made.reported and made.summary.endswith("Reported by ana.")
    (move,) = made.moves
    assert move.value / move.expected == pytest.approx(1.04, abs=0.025)
    assert ws.incidents.comparisons(made.id)[0].inside.frames == 6
    labels = ws.feedback.history().rows
    assert 1 <= len(labels) <= 5 and labels["action"].nunique() == 1
    assert set(labels["label"]) == {"anomaly"} and labels["frame"].str.match(r"GW3\..*OPT").all()

    ws.feedback.apply("Flow")
    assert (TEXT, START, END) in spans(ws.incidents.table())
    assert ws.feedback.undo(author="ana").sentence == (
        "Undid reporting an incident of Gateway GW3, Product OPT from 2025-03-07 11:00."
    )
    assert not any(one.reported for one in ws.incidents.page(minor=True).incidents)


@pytest.mark.parametrize(("scope", "text"), [(SCOPE, TEXT), ({}, "")])
def test_the_series_that_moved_is_found_with_its_figures_and_its_worst_point(ws, scope, text):
    usual = system()
    rows = plant(usual.copy(), "Orders", 0.5, START, END, **scope)
    rows = plant(rows, "Orders", 0.5, START, END, Gateway="GW3", Member="M3", Product="OPT")
    rows = plant(rows, "Orders", 0, END, END, Gateway="GW3", Member="M3", Product="OPT")
    load_undetected(ws, rows)
    incident = ws.incidents.report("Flow", scope, START, END)
    assert spans(ws.incidents.table()) == [(text, START, END)]
    (move,) = incident.moves
    inside = during(rows, START, END, **scope)
    assert (move.series, move.rows) == ("Orders", 13)
    assert move.value == pytest.approx(rows["Orders"][inside].sum() / 13)
    assert move.expected == pytest.approx(usual["Orders"][inside].sum() / 13, rel=0.1)
    share = usual["Orders"][inside].sum() / usual["Orders"][during(rows, START, END)].sum()
    assert move.share == pytest.approx(share, rel=0.05)
    if scope:
        assert ("GW3.M3.OPT", END.value) in {(a.key.frame, a.time) for a in incident.alerts}


def test_a_report_is_confirmed_dismissed_and_restored_like_any_incident(ws):
    load_undetected(ws, system())
    id, span = ws.incidents.report("Flow", TEXT, START, END).id, [(TEXT, START, END)]
    ws.incidents.confirm(id)
    ws.incidents.dismiss(id)
    assert ws.incidents.table().empty and spans(ws.incidents.table(state="dismissed")) == span
    with pytest.raises(InputError, match="reported before"):
        ws.incidents.report("Flow", TEXT, START, END)
    ws.incidents.restore(id)
    ws.incidents.set_state(id, "resolved")
    assert spans(ws.incidents.table(state="resolved")) == span


def test_a_report_inside_a_known_fault_leaves_that_one_its_link(ws):
    table = incidents_of(ws, plant(system(), "Orders", 0, START, END, Gateway="GW3"))
    made = ws.incidents.report("Flow", TEXT, START, END)
    assert spans(ws.incidents.table()) == [("Gateway=GW3", START, END), (TEXT, START, END)]
    assert [ws.incidents.get(id).scope for id in (table["id"][0], made.id)] == ["Gateway=GW3", TEXT]


@pytest.mark.parametrize("scope", ["StrKey=GW1.*", "StrKey=GW2.B", "StrKey=*.A"])
def test_the_levels_of_a_dotted_name_are_given_as_the_table_shows_them(ws, scope):
    ws.initializer.add("Orders", noise(["GW1.A", "GW1.B", "GW2.A", "GW2.B"], days=150, spikes=0))
    ws.incidents.report("Orders", scope, "2020-03", "2020-03")
    assert spans(ws.incidents.table()) == [(scope, *pd.to_datetime(["2020-03-01", "2020-03-31"]))]


def test_mistakes_are_named_and_store_nothing(ws):
    load_undetected(ws, system(days=5))
    for observable, scope, first, last, sentence in [
        ("Flo", "", START, END, "Did you mean 'Flow'"),
        ("Flow", "GW3", START, END, "Write it as Gateway=GW1"),
        ("Flow", "Gatway=GW3", START, END, "no dimension 'Gatway'. Did you mean 'Gateway'"),
        ("Flow", "Gateway=GW9", START, END, "no Gateway 'GW9'"),
        ("Flow", "Gateway=GW1, Gateway=GW2", START, END, "one Gateway at most"),
        ("Flow", "Gateway=GW3, Member=M1", START, END, "No frame has Gateway GW3 and Member M1"),
        ("Flow", TEXT, at(3, "20:00"), at(3, "21:00"), "no rows in this span"),
        ("Flow", TEXT, "2030", "2031", "no rows in this span"),
        ("Flow", TEXT, "2001", "2002", "no rows in this span"),
        ("Flow", TEXT, END, START, "Swap"),
        ("Flow", TEXT, START, "", "needs a span"),
        ("Flow", TEXT, "11:00", "11:12", "date too"),
        ("Flow", TEXT, at(0, "09:00"), END, "too few rows before"),
    ]:
        with pytest.raises(InputError, match=sentence):
            ws.incidents.report(observable, scope, first, last)
    with pytest.raises(InputError, match="Did you mean 'Orders'"):
        ws.incidents.report("Flow", TEXT, START, END, series="Order")
    assert ws.feedback.history().total == 0
