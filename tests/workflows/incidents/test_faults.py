"""Faults that are planted in a simulated system are told once, with their scope and their span."""

import numpy as np
import pandas as pd
import pytest

from benchmarks.incidents import on_venue
from engine import Selection
from tests.support.systems import KEY, at, during, incidents_of, plant, spans, system

START, END = at(4, "11:12"), at(4, "11:24")


def test_a_healthy_system_has_no_incident(ws):
    assert incidents_of(ws, system()).empty


def test_a_halted_product_is_told_in_full(ws):
    rows = system()
    usual = rows.groupby("Product")["Orders"].sum()
    table = incidents_of(ws, plant(rows, "Orders", 0, START, END, Product="EQ"))
    assert spans(table) == [("Product=EQ", START, END)]
    assert table["time"][0] == START
    share = usual["EQ"] / usual.sum()
    assert table["impact"][0] == pytest.approx(13 * share, rel=0.03)
    assert table["summary"][0] == (
        "Product EQ: Flow Orders stopped from 11:12 to 11:24 (13 min) across all 4 gateways, "
        f"{share:.0%} of all Orders. Other products were normal."
    )


@pytest.mark.parametrize(
    ("series", "factor", "scope"),
    [
        ("Orders", 0.5, {"Gateway": "GW2"}),
        ("Orders", 6, {"Member": "M3", "Product": "OPT"}),
        ("Latency", 1.5, {"Gateway": "GW3", "Product": "FUT"}),
        ("Latency", 3, {"Gateway": "GW1", "Member": "M1", "Product": "EQ"}),
    ],
)
def test_any_combination_of_dimensions_is_named(ws, series, factor, scope):
    table = incidents_of(ws, plant(system(), series, factor, START, END, **scope))
    assert spans(table) == [(", ".join(map("=".join, scope.items())), START, END)]


def test_frames_that_are_each_a_little_slow_are_an_incident_with_no_alert(ws):
    rows = plant(system(), "Latency", 1.12, START, END, Gateway="GW4")
    table = incidents_of(ws, rows, units={"Latency": "µs"})
    assert spans(table) == [("Gateway=GW4", START, END)]
    assert table["alerts"][0] == ws.browser.count(Selection(alerts_only=True)) == 0
    assert " µs against " in table["summary"][0]
    (move,) = ws.incidents.get(table["id"][0]).moves
    assert move.value / move.expected == pytest.approx(1.12, abs=0.02)


@pytest.mark.parametrize("second", ["Orders", "Latency"])
def test_two_unrelated_faults_at_once_are_two_incidents(ws, second):
    rows, later = plant(system(), "Orders", 0, START, END, Member="M5"), at(4, "11:40")
    table = incidents_of(ws, plant(rows, second, 3, START, later, Gateway="GW3", Product="OPT"))
    assert spans(table) == [("Gateway=GW3, Product=OPT", START, later), ("Member=M5", START, END)]


def test_one_fault_in_observables_that_share_dimensions_is_one_incident(ws):
    rows = plant(system(), "Orders", 0.2, START, END, Gateway="GW2")
    rows = plant(rows, "Latency", 4, START, END, Gateway="GW2")
    incidents_of(ws, rows, values="Orders")
    by_line = rows.groupby(["Time", "Product", "Gateway"], as_index=False)["Latency"].mean()
    table = incidents_of(ws, by_line, "Lines", key=["Product", "Gateway"])
    assert spans(table) == [("Gateway=GW2", START, END)]
    assert {move.observable for move in ws.incidents.get(table["id"][0]).moves} == {"Flow", "Lines"}


def test_a_busy_market_is_one_incident_and_excuses_its_parts(ws):
    table = incidents_of(ws, plant(system(), "Orders", 4, START, END))
    assert spans(table) == [("", START, END)]
    assert table["summary"][0].startswith("Market-wide: Flow Orders rose to ")


@pytest.mark.parametrize(("series", "factor"), [("Orders", 0.3), ("Latency", 2)])
def test_of_two_gateways_the_one_that_moved_is_named(ws, series, factor):
    table = incidents_of(ws, plant(system(gateways=2), series, factor, START, END, Gateway="GW2"))
    assert spans(table) == [("Gateway=GW2", START, END)]


@pytest.mark.parametrize("series", ["Orders", "Latency"])
def test_a_scope_whose_rows_are_missing_is_named(ws, series):
    rows = system()
    table = incidents_of(ws, rows[~during(rows, START, END, Member="M7")], values=series)
    assert spans(table) == [("Member=M7", START, END)]


def test_a_stop_of_everything_outranks_any_spike_and_an_idle_frame_ranks_last(ws):
    rows = plant(system(), "Orders", 1000, at(3, "10:00"), at(3, "10:00"), Gateway="GW1")
    rows.loc[rows["Member"] == "M9", "Orders"] = 0
    rows.loc[during(rows, at(5, "10:00"), at(5, "10:05"), Member="M9"), "Orders"] = 9
    incidents_of(ws, rows[~during(rows, START, END)])
    ranked = [incident.scope for incident in ws.incidents.page().incidents]
    assert ranked == ["", "Gateway=GW1", "Member=M9"]
    assert spans(ws.incidents.table())[0] == ("", START, END)


def test_an_incident_is_ongoing_until_its_scope_is_back(ws):
    rows = plant(system(), "Latency", 2, START, END, Gateway="GW1")
    early = incidents_of(ws, rows[rows["Time"] <= at(4, "11:20")]).iloc[0]
    assert pd.isna(early["ended"]) and "since 11:12 (9 min so far)" in early["summary"]
    assert [ws.incidents.page(ongoing=on).total for on in (True, False)] == [1, 0]
    late = incidents_of(ws, rows).iloc[0]
    assert (late["time"], late["ended"]) == (early["time"], END)
    assert late["severity"] > early["severity"]
    assert ws.incidents.get(early["id"]).id == late["id"]


def test_a_fault_at_the_very_start_hides_no_later_one(ws):
    rows = plant(system(), "Latency", 2, at(0, "09:00"), at(0, "11:00"), Gateway="GW1")
    table = incidents_of(ws, plant(rows, "Latency", 2, START, END, Gateway="GW1"))
    assert spans(table[table["time"] >= at(1, "11:00")]) == [("Gateway=GW1", START, END)]


def test_a_level_that_stays_becomes_the_new_normal(ws):
    rows = plant(system(days=14), "Latency", 2, at(6, "10:00"), at(20, "00:00"), Product="EQ")
    (row,) = incidents_of(ws, rows).itertuples()
    assert row.ended == at(11, "09:00") and "now the normal level" in row.summary


def test_what_comes_at_the_same_time_each_day_turns_minor(ws):
    rows = system(days=8)
    for day in range(3, 8):
        plant(rows, "Orders", 0, at(day, "12:00"), at(day, "12:20"), Member="M2")
    assert incidents_of(ws, rows)["time"].tolist() == [at(3, "12:00"), at(4, "12:00")]
    assert ws.incidents.table(minor=True)["minor"].tolist() == [False] * 2 + [True] * 3


def test_known_events_and_barred_directions_open_nothing(ws):
    rows = plant(system(), "Orders", 0, START, END, Product="EQ")
    rows = plant(rows, "Latency", 0.5, at(5, "10:00"), at(5, "10:30"), Gateway="GW1")
    assert len(incidents_of(ws, rows)) == 2
    event = {"name": "Halt", "start": str(START), "end": str(END), "frame": "EQ$"}
    ws.configure({"events": [event], "detection": {"rises_only": "Latency"}})
    ws.detector.run()
    assert ws.incidents.table().empty


def _as_level(rows, chosen):
    return rows["Latency"] / rows.groupby(KEY)["Latency"].transform("mean") - 1 + 0.3 * chosen


def _as_price(rows, chosen):
    moves = np.random.default_rng(0).normal(0, 0.001, len(rows))
    moves = pd.Series(moves - 0.02 * (chosen & (rows["Time"] == START)))
    return 100 * np.exp(moves.groupby([rows[name] for name in KEY]).cumsum())


def _as_counter(rows, chosen):
    return (rows["Orders"] * ~chosen).groupby([rows[name] for name in KEY]).cumsum()


@pytest.mark.parametrize(
    ("shape", "end"), [(_as_level, END), (_as_price, START), (_as_counter, END)]
)
def test_series_that_are_neither_counts_nor_latencies_work(ws, shape, end):
    rows = system()
    rows["Figure"] = shape(rows, during(rows, START, END, Gateway="GW3"))
    assert spans(incidents_of(ws, rows, values="Figure")) == [("Gateway=GW3", START, end)]


@pytest.mark.parametrize("usual", [0, 0.002])
def test_errors_that_hardly_ever_come_open_and_end_an_incident(ws, usual):
    rows = system()
    rate = np.where(during(rows, START, END, Gateway="GW2"), 2, usual)
    rows["Errors"] = np.random.default_rng(0).poisson(rate)
    ((scope, since, ended),) = spans(incidents_of(ws, rows))
    assert (scope, ended) == ("Gateway=GW2", END)
    assert START <= since <= at(4, "11:13")  # one or two errors have little say in the first row


def test_daily_data_works(ws):
    since, until = at(200, "00:00"), at(202, "00:00")
    rows = plant(system(days=260, daily=True), "Orders", 0.4, since, until, Product="FUT")
    table = incidents_of(ws, rows)
    assert spans(table.query("severity >= 60")) == [("Product=FUT", since, until)]
    assert len(table) <= 3 * 12  # the budget


def test_a_single_key_column_works(ws):
    rows = plant(system(), "Latency", 1.3, START, END, Member="M4")
    rows = rows.groupby(["Time", "Member"], as_index=False)["Latency"].mean()
    assert spans(incidents_of(ws, rows, key="Member")) == [("Member=M4", START, END)]


def test_with_no_key_the_series_are_pooled(ws):
    rows = plant(system(), "Latency", 1.6, START, END, Member="M1")
    wide = rows[rows["Member"] < "M2"].pivot_table("Latency", "Time", KEY)
    wide.columns = map("_".join, wide.columns)
    (row,) = incidents_of(ws, wide.reset_index(), key="none").itertuples()
    assert (row.scope, row.since, row.ended) == ("", START, END)


def test_a_scope_deep_in_six_dimensions_is_named(ws):
    random, names = np.random.default_rng(0), list("ABCDEF")
    frames = pd.DataFrame(random.integers(3, size=(400, 6)), columns=names).drop_duplicates()
    rows = frames.map("v{}".format).merge(system(days=3)[["Time"]].drop_duplicates(), "cross")
    rows["Latency"] = random.lognormal(5, 0.1, len(rows))
    since, until = at(2, "11:00"), at(2, "11:30")
    plant(rows, "Latency", 1.5, since, until, B="v0", D="v2", F="v1")
    assert spans(incidents_of(ws, rows, key=names)) == [("B=v0, D=v2, F=v1", since, until)]


def test_nothing_depends_on_the_series_names(ws, tmp_path):
    rows = plant(system(), "Orders", 0.4, START, END, Gateway="GW2")
    swapped = rows.rename(columns={"Orders": "Latency", "Latency": "Orders"})
    columns = ["time", "scope", "since", "ended", "impact", "severity"]
    table = incidents_of(ws, rows)[columns]
    assert len(table) == 1
    pd.testing.assert_frame_equal(table, incidents_of(type(ws)(tmp_path), swapped)[columns])


def test_on_the_simulated_exchange_faults_are_found_named_and_timed():
    score = on_venue(seed=7, sessions=15, members=20)
    assert score["f1"] >= 0.88 and score["named"] >= 0.85 and score["end_timed"] >= 0.8
    assert score["median_delay_minutes"] <= 3
