"""`Workspace.analyzer` on stored series with planted truth."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import spearmanr

from engine import InputError, Selection, Workspace

DAYS = pd.date_range("2020-01-01", periods=600)
TOGETHER = np.arange(80, 560, 40)
BREAK = slice(500, 510)
MARKUP = "<a href=x>%{y}</a>"


def long(time, **frames):
    return pd.concat(
        pd.DataFrame({"time": time, "frame": frame, **series}) for frame, series in frames.items()
    )


def add(ws, name, table, **options):
    ws.initializer.add(name, table, time="time", key="frame", **options)


def spiky(random, spikes):
    count = random.normal(100, 3, len(DAYS))
    count[spikes] *= 3
    return {"Count": count}


def fill(ws):
    """A and MARKUP spike together, and C a day later. P's Out is twice its In, but for a while."""
    random = np.random.default_rng(0)
    spikes = {"A": TOGETHER, MARKUP: TOGETHER, "C": TOGETHER + 1, "D": TOGETHER[:5] + 17}
    add(ws, "Orders", long(DAYS, **{name: spiky(random, at) for name, at in spikes.items()}))
    market = random.normal(100, 10, len(DAYS))
    flows = {name: market + random.normal(0, 1, len(DAYS)) for name in ("P", "Q", "R")}
    flows = {k: {"In": v, "Out": 2 * v + random.normal(0, 1, len(DAYS))} for k, v in flows.items()}
    flows["P"]["Out"][BREAK] += 40
    flows["All"] = {"Out": sum(flow["Out"] for flow in flows.values())}
    add(ws, "Flows", long(DAYS, **flows))
    ws.detector.run()
    return ws


@pytest.fixture(scope="module")
def analyzer(tmp_path_factory):
    return fill(Workspace(tmp_path_factory.mktemp("analyzer"))).analyzer


def names(table):
    return set(zip(table["item1"], table["item2"], strict=True))


def up(frame):
    return f"Orders_{frame}_Count_PULSE_UP"


def test_the_measures_follow_from_the_anomaly_table(analyzer):
    filters = {"observable_filter": ["Orders"], "time_from": "2020-05-01"}
    (pair,) = analyzer.get_associations(**filters).itertuples()
    records = analyzer.get_anomaly_records(kinds="pulse", direction="up", **filters)
    one, other = (set(records.loc[records["frame"] == frame, "since"]) for frame in (MARKUP, "A"))
    days = (DAYS >= "2020-05-01").sum()
    assert (pair.item1, pair.item2, pair.support) == (up(MARKUP), up("A"), len(one & other))
    assert pair.lift == pytest.approx(pair.support * days / len(one) / len(other))
    assert pair.confidence1 == pair.support / len(other)


def test_ten_planted_pairs_among_300_series_with_the_defaults(ws):
    random = np.random.default_rng(1)
    spikes = [random.choice(np.arange(60, 600), 8) for _ in range(300)]
    for first in range(0, 20, 2):
        shared = random.choice(np.arange(60, 600), 10, replace=False)
        spikes[first : first + 2] = [np.append(own, shared) for own in spikes[first : first + 2]]
    add(ws, "Orders", long(DAYS, **{f"F{n:03}": spiky(random, at) for n, at in enumerate(spikes)}))
    ws.detector.run()
    found = names(ws.analyzer.get_associations())
    planted = {(up(f"F{n:03}"), up(f"F{n + 1:03}")) for n in range(0, 20, 2)}
    assert planted <= found
    assert len(found - planted) <= 2


def test_lag_bucket_and_level(analyzer):
    def pairs(**options):
        return names(analyzer.get_associations(frame_filter=["A", "C"], **options))

    assert pairs() == set()
    assert pairs(lag=1) == pairs(bucket="7D") == {(up("A"), up("C"))}
    assert pairs(lag=1, correlate_at_frame_label=True) == {("Orders_A", "Orders_C")}


def test_settings_are_the_defaults_and_an_empty_table_says_why(ws, capsys):
    fill(ws).configure({"associations": {"min_support": 50}})
    table = ws.analyzer.get_associations(True, observable_filter="Orders", plot=True)
    assert table.empty
    assert "Lower the least support" in capsys.readouterr().out
    assert len(ws.analyzer.get_associations(observable_filter="Orders", min_support=5)) == 1


def test_logs_can_stand_in_for_the_store(ws):
    fill(ws).detector.detect_frames(observable_filter="Orders", output_log=True)
    logged = ws.analyzer.get_associations(AnomalyDetector_output_dir=ws.path / "output")
    assert names(logged) == {(up(MARKUP), up("A"))}


def test_intraday_series_meet_daily_ones_by_local_date(ws):
    random = np.random.default_rng(0)
    daily = spiky(random, TOGETHER)
    add(ws, "Orders", long(DAYS, A=daily))
    hours = pd.date_range("2020-01-01", periods=600 * 4, freq="6h", tz="Asia/Tokyo")
    load = random.normal(100, 3, len(hours))
    load[TOGETHER * 4] *= 3  # at midnight in Tokyo, which is the day before in UTC
    add(ws, "Load", long(hours, G={"Count": load}), timezone="Asia/Tokyo")
    ws.detector.run()
    table = ws.analyzer.get_associations()
    assert ("Load_G_Count_PULSE_UP", up("A")) in names(table)
    assert "select Load alone" in table.attrs["notes"][0]
    found = ws.analyzer.get_correlations("Orders", "A", "Count", "Load", "G", "Count")
    assert found.r == pytest.approx(spearmanr(daily["Count"], load.reshape(-1, 4).mean(axis=1))[0])


def test_correlations_take_the_manuals_arguments(analyzer):
    found = analyzer.get_correlations(
        *("Flows", "Q", "In", "Flows", "Q", "Out"),
        precision=5,
        min_point_count=0.5,
        correlation_metric="pearson",
        time_to="2020-04-09",
        plot=True,
        plot_surface=True,
    )
    assert (found.overall.points, found.surface.r.shape) == (100, (5, 5))
    assert found.overall.slope == pytest.approx(2, abs=0.05)
    assert found.surface.count[np.isfinite(found.surface.r)].min() >= 50
    assert found.figure.data[0].type == "scatter"
    assert found.surface_figure.data[0].type == "surface"


def test_one_series_twice_gives_its_period(analyzer):
    found = analyzer.get_correlations(*["Orders", "A", "Count"] * 2, plot=True)
    assert found.periods == [40]
    assert found.figure.data[0].y[39] == found.table["r"][40]


def test_the_most_similar_series(analyzer):
    options = {"correlation_metric": "pearson", "max_lag": 2, "limit": 2}
    found = analyzer.get_similar("Orders", "A", "Count", **options)
    assert set(zip(found["frame"], found["lag"], strict=True)) == {(MARKUP, 0), ("C", 1)}


def test_names_stay_text_in_every_figure(analyzer):
    odd, plain = ("Orders", MARKUP, "Count"), ("Orders", "A", "Count")
    correlation = analyzer.get_correlations(*odd, *plain, plot=True, plot_surface=True)
    events = [{"name": MARKUP, "start": "2020-06-01"}]
    for figure in (
        analyzer.get_associations(plot=True).figure,
        correlation.figure,
        correlation.surface_figure,
        analyzer.get_relations(*odd, plain, events=events, plot=True).figure,
    ):
        assert "&lt;a href=x&gt;&#37;{y}" in repr(figure.to_dict())
        assert "<a href" not in repr(figure.to_dict())


@pytest.mark.parametrize(
    ("against", "name"),
    [
        ("In", "P / In"),
        (["q / out"], "Q / Out"),
        (("Flows", "R", "In"), "R / In"),
        ([{"frame": "Q"}], "Q / Out"),
        ((), "the average of 2 peers"),
    ],
)
def test_a_break_is_found_against_any_way_of_naming_a_predictor(analyzer, against, name):
    found = analyzer.get_relations("Flows", "P", "Out", against, methods="regression", sigma=5)
    assert found.check.series.names[1] == name
    assert [span[1:3] for span in found.table.itertuples()] == [(DAYS[500], DAYS[509])]


@pytest.mark.parametrize(
    "text",
    [
        "date,headline\n2021-05-13,Release\n2020-03-01,Storm\n1999-01-01,Long ago\n",
        "Was;Wann\nRelease;13.05.2021\nStorm;01.03.2020\n",
        "start,end,name\n2021-05-01,2021-05-12,Release\n2020-03-01,,Storm\n",
        "2021-05-13,Release\n2020-03-01,Storm\n",
    ],
)
def test_spans_are_matched_with_a_file_of_events(analyzer, tmp_path, text):
    (tmp_path / "news.csv").write_text(text)
    options = {"methods": "regression", "sigma": 5, "events": tmp_path / "news.csv"}
    found = analyzer.get_relations("Flows", "P", "Out", "In", **options).table
    assert found[["status", "event"]].to_numpy().tolist() == [
        ["missed", "Storm"],
        ["matched", "Release"],
    ]
    narrow = analyzer.get_relations("Flows", "P", "Out", "In", within_days=1, **options).table
    assert narrow["status"].tolist() == ["missed", "missed", "unexplained"]


def test_an_event_that_cannot_be_read_is_named(analyzer):
    events = pd.DataFrame({"date": ["2020-03-01", "2020-04-01", "soon"]})
    with pytest.raises(InputError, match="'soon' in date is not a time"):
        analyzer.get_relations("Flows", "P", "Out", events=events)


def test_a_saved_relation_runs_with_each_detection_until_it_is_removed(ws):
    def relations():
        ws.detector.run()
        return ws.analyzer.get_anomaly_records(kinds="relation")

    fill(ws).analyzer.save_relation("doubling", "Flows", "P", "Out", "In", methods="regression")
    ws.analyzer.save_relation("doubling", "Flows", "P", "Out", "In", methods="regression", sigma=5)
    assert [one.sigma for one in Workspace(ws.path).settings.relations] == [5]
    (found,) = relations().itertuples()
    assert (found.frame, found.direction, found.alert) == ("P", "up", True)
    assert (found.time, found.since, found.until) == (DAYS[500], DAYS[500], DAYS[509])
    assert found.value - found.expected == pytest.approx(40, abs=4)

    ws.configure({"events": [{"name": "Migration", "start": "2021-05-15", "frame": "P"}]})
    assert relations()["alert"].tolist() == [False]
    ws.analyzer.remove_relation("doubling")
    assert relations().empty


def test_a_saved_relation_that_cannot_run_does_not_stop_the_detection(ws):
    stale = {"name": "old", "observable": "Flows", "frame": "P", "series": "Out", "peers": "Z"}
    fill(ws).configure({"relations": [stale]})
    assert "'old' was not checked" in " ".join(ws.detector.run(Selection()).notes)


@pytest.mark.parametrize(
    ("call", "sentence"),
    [
        (lambda a: a.get_associations(min_suport=3), "Did you mean 'min_support'"),
        (lambda a: a.get_associations(min_conf=80), "min_conf is 80"),
        (lambda a: a.get_associations(exclude=["("]), "not a valid regular expression"),
        (lambda a: a.get_correlations(*["Orders", "A", "Cuont"] * 2), "Did you mean 'Count'"),
        (lambda a: a.get_similar("Orders", "A", "Count", time_from="2030-01-01"), "no points"),
        (lambda a: a.get_relations("Flows", "P", "Out", "Out"), "cannot explain itself"),
        (lambda a: a.get_relations("Flows", "P", "Out", "Count"), "fits 4 series"),
        (lambda a: a.get_relations("Flows", "P", "Out", methods=["VAR"]), "Did you mean 'var'"),
        (lambda a: a.save_relation("x", "Flows", "P", "Out", peers="Z"), "No other frame"),
        (lambda a: a.remove_relation("x"), "no saved relation"),
    ],
)
def test_mistakes_get_a_sentence(analyzer, call, sentence):
    with pytest.raises(InputError, match=sentence):
        call(analyzer)


def test_frames_that_begin_later_do_not_hide_a_market_wide_day(ws):
    random = np.random.default_rng(0)
    old = long(DAYS, **{f"Old{n}": spiky(random, TOGETHER) for n in range(24)})
    new = long(DAYS, **{f"New{n}": spiky(random, []) for n in range(60)})
    add(ws, "Orders", pd.concat([old, new[new["time"] >= DAYS[570]]]))
    ws.detector.run()
    alerts = Selection(alerts_only=True)
    assert len(ws.analyzer.get_associations(alerts, market_wide=0)) >= 24 * 23 / 2
    assert ws.analyzer.get_associations(alerts).empty
