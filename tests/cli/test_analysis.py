import numpy as np
import pandas as pd
import pytest

from engine.core.pair_rules import pair_rule
from tests.support.desks import noise

A, B = ("Orders", "GW1.MEMBERA", "Count"), ("Orders", "GW1.MEMBERB", "Count")


def test_associations_take_the_manuals_filters(ws, tapewatch):
    table = noise(frames=3, days=400, spikes=0)
    table.loc[table["Date"].isin(pd.date_range("2020-04-01", periods=8, freq="35D")), "Count"] *= 4
    ws.initializer.add("Orders", table)
    ws.detector.run()
    assert tapewatch("associations").table["support"].tolist() == [8, 8, 8]
    narrowed = tapewatch("associations", "--exclude", "F2,F1", "--include", "F1{1,2}_").table
    assert narrowed.iloc[:, :2].to_numpy().tolist() == [
        [f"Orders_F{n}_Count_PULSE_UP" for n in (1, 3)]
    ]
    none = tapewatch("associations", "--min-support", 9, "--min-lift", 2, "--min-conf", 0.5)
    assert none.out.startswith("item1,item2,support,lift,confidence1,confidence2,max_confidence")
    assert none.table.empty
    assert "Lower the least support" in none.err


@pytest.mark.parametrize(
    ("text", "rule"),
    [("A", "A"), ("A, B", ("A", "B")), ("A{1,2},[,;]", ("A{1,2}", "[,;]")), (r"A\,B", r"A\,B")],
)
def test_a_comma_parts_two_patterns_unless_it_belongs_to_one(text, rule):
    assert pair_rule(text) == rule


def test_correlate_takes_the_series_in_several_ways(orders, tapewatch):
    wide = pd.read_csv(orders.settings.observables["Orders"].source.paths[0])
    wide = wide.pivot(index="Date", columns="StrKey", values="Count")
    expected = wide[A[1]].corr(wide[B[1]], method="kendall")
    for words in (
        [*A, *B],
        ["/".join(A), "/".join(B)],
        ["gw1.membera/count", "GW1.MEMBERB"],
        [A[1], B[1], "--series", "Count"],
        ["--frame", "GW1", "--series", "Count"],
    ):
        found = tapewatch("correlate", *words, "--metric", "kendall").table
        assert found["r"].tolist() == [pytest.approx(expected)]
    assert tapewatch("correlate", *A, *B, "--lags", "--max-lag", 1).table["lag"].tolist() == [
        -1,
        0,
        1,
    ]
    assert tapewatch("correlate", *A).table["r"][0] == pytest.approx(1)
    assert tapewatch("correlate", *A, "--similar").table.iloc[0, :3].tolist() == [*A[:2], "Volume"]


def test_relate_prints_saves_and_removes(orders, tapewatch):
    words = ["relate", "GW1.MEMBERA/Count", "GW1.MEMBERB", "--method", "regression,VAR"]
    spans = tapewatch(*words, "--combine", "intersection", "--save", "twins").table
    assert spans.loc[spans["score"].idxmax(), "start"] == "2017-07-20"
    assert set(tapewatch(*words, "--by-method").table["method"]) == {"regression", "var"}
    assert tapewatch(*words, "--threshold", "regression=9", "--threshold", "var=9").table.empty
    tapewatch("detect")
    assert "2017-07-20" in tapewatch("anomalies", "--kind", "relation").table["time"].tolist()
    assert tapewatch("relate", "--remove", "twins").status == 0
    assert orders.settings.relations == ()


@pytest.mark.parametrize(
    ("words", "sentence"),
    [
        (["correlate", "--lags"], "is 8 series"),
        (["relate", "--frame", "absent"], "No series fits"),
        (["correlate", "Count"], "fits 4 series"),
        (["correlate", *A, *B, "--from", "2017-07-26"], "too short"),
        (["relate", *A, "--events", "absent.csv"], "no file"),
        (["associations", "--include", "a,b,c"], "more than two patterns"),
    ],
)
def test_mistakes_get_one_line(orders, tapewatch, words, sentence):
    outcome = tapewatch(*words)
    assert (outcome.status, outcome.err.count("\n")) == (2, 1)
    assert sentence in outcome.err


def test_all_five_methods_run_on_onion_prices(public_data, tapewatch):
    tapewatch("add", "Onion", public_data("onion") / "MumbaiSILData.csv")
    outcome = tapewatch("relate", "Column3", "Column2", "Column4")
    assert "did not run" not in outcome.err
    assert np.isfinite(outcome.table["score"]).all()
    assert outcome.table.columns[4:].size == 5
