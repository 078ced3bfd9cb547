"""An observable's set-up and limits, changed without an editor."""

import random
import tomllib

import numpy as np
import pandas as pd
import pytest

from engine import InputError, Selection, Workspace
from engine.workflows.admin.edited_settings import with_keys, with_limit

MINUTES = pd.date_range("2024-03-05 08:00", periods=240, freq="min")
SLOW = [70, 71, 72, 150]  # the rows at which GW1.A's P99 is 900


def rows():
    rng, tables = np.random.default_rng(0), []
    for frame in ("GW1.A", "GW1.B", "GW2.A"):
        p99 = rng.normal(100, 3, len(MINUTES)).round(2)
        p99[SLOW] = 900 if frame == "GW1.A" else 100
        columns = {
            "Count": rng.poisson(50, len(p99)),
            "P99": p99,
            "Pnl": rng.normal(0, 9, len(p99)),
        }
        tables.append(pd.DataFrame({"Time": MINUTES, "Key": frame, **columns}))
    return pd.concat(tables).sort_values("Time")


@pytest.fixture
def desk(tmp_path):
    rows().to_csv(tmp_path / "latency.csv", index=False)
    workspace = Workspace(tmp_path / "desk")
    workspace.initializer.add("Latency", tmp_path / "latency.csv")
    return workspace


def text_of(workspace):
    return (workspace.path / "tapewatch.toml").read_text()


def keeps_its_lines(before, after):
    lines = iter(after.splitlines())
    return all(line in lines for line in before.splitlines() if line)


def test_what_is_in_force_was_told_from_the_data(desk):
    now = desk.setup.get("Latency")
    told = {one.name: one.told for one in now.series}
    assert told == {"Count": "count", "P99": "amount", "Pnl": "level"}
    assert now.dimensions == (("Key 1", 2, "GW1"), ("Key 2", 2, "A"))
    assert [one.name for one in desk.setup.get("Latency", series_like="p9").series] == ["P99"]


@pytest.mark.parametrize(
    ("key", "value", "reason"),
    [
        ("dimensions", ["A", "B", "C"], "That is 3 names, but frames such as 'GW1.A'"),
        ("dimensions", ["A", "A"], "Give each dimension a name of its own"),
        ("calendar", "XETRA1", "'XETRA1' is not an exchange calendar"),
        ("timezone", "Berlin", "'Berlin' is not a time zone"),
        ("trading_hours", ["09:00", ""], "Give the first and the last time"),
        ("trading_hours", ["20:00", "21:00"], "All of the latest rows would lie in closed hours"),
        ("nature", {"Pnl": "count"}, "Pnl has values such as -"),
        ("nature", {"P99": "share"}, "P99 has values such as"),
        ("units", {"P98": "ms"}, "There is no series 'P98'"),
        ("units", {"P99": "m" * 30}, "'mmm"),
    ],
)
def test_a_value_that_cannot_fit_is_refused_by_its_key(desk, key, value, reason):
    before, changes = text_of(desk), {"units": {"Count": "orders"}, key: value}
    [(refused, fault)] = desk.setup.check("Latency", changes).faults.items()
    assert refused == key and fault.startswith(reason)
    with pytest.raises(InputError, match=key):
        desk.setup.change("Latency", changes)
    assert text_of(desk) == before


def test_dimensions_that_were_miswritten_by_hand_can_be_mended(desk):
    desk.configure({"observables": {"Latency": {"dimensions": ["A", "B", "C"]}}})
    assert desk.setup.get("Latency").dimensions == ()
    assert list(desk.setup.check("Latency", {}).faults) == ["dimensions"]
    desk.setup.change("Latency", {"dimensions": ["A", "B"]})
    assert [one.name for one in desk.setup.get("Latency").dimensions] == ["A", "B"]


def test_a_change_says_what_must_follow_and_keeps_the_file(desk):
    def needs(**changes):
        return desk.setup.check("Latency", changes).needs

    assert needs() == needs(units={"P99": "ms"}) == "nothing"
    assert needs(nature={"P99": "level"}) == needs(dimensions=["Gateway", "Member"]) == "detection"
    assert needs(timezone="Asia/Tokyo") == "reading"
    before, changes = text_of(desk), {"trading_hours": ["09:00", "17:30"], "units": {"P99": "ms"}}
    assert desk.setup.check("Latency", changes).in_force.closed == 60 / 240
    desk.setup.change("Latency", changes)
    assert keeps_its_lines(before, text_of(desk))
    assert [one.unit for one in desk.setup.get("Latency").series] == ["", "ms", ""]


@pytest.mark.parametrize("old", ["ms", {"^P": "ms", "Count": "orders"}, {"^P99$": "s", "": "ms"}])
def test_one_series_is_changed_and_the_others_keep_theirs(desk, old):
    desk.configure({"observables": {"Latency": {"units": old}}})
    expected = {one.name: one.unit for one in desk.setup.get("Latency").series}
    for series, unit in [("Pnl", "EUR"), ("P99", None), ("Pnl", None), ("Count", "n")]:
        desk.setup.change("Latency", {"units": {series: unit}})
        expected[series] = unit or ""
        assert {one.name: one.unit for one in desk.setup.get("Latency").series} == expected


def test_another_zone_reads_the_rows_again_and_labels_follow(desk):
    desk.setup.change("Latency", {"timezone": "Europe/Berlin"})
    key = ("Latency", "GW1.A", "P99")
    desk.feedback.label([(key, "2024-03-05 09:10")], "anomaly", note="Slow", author="ann")
    desk.setup.change("Latency", {"timezone": "Asia/Tokyo"})
    [status] = desk.browser.observables()
    assert (status.first, status.points) == (pd.Timestamp("2024-03-04 23:00Z").value, 9 * 240)
    point = desk.browser.explain(key, "2024-03-05 09:10")
    assert (point.explanation.value, point.label.note, point.label.author) == (900, "Slow", "ann")
    assert len(desk.feedback.labels()) == 1


@pytest.mark.parametrize("zone", ["Asia/Tokyo", "Europe/Berlin"])
def test_a_zone_is_not_changed_if_the_source_has_lost_rows(desk, tmp_path, zone):
    rolled = rows()  # its first hour has gone, and a new one has come
    rolled.loc[rolled["Time"] < MINUTES[60], "Time"] += pd.Timedelta("4h")
    rolled.sort_values("Time").to_csv(tmp_path / "latency.csv", index=False)
    before, [status] = text_of(desk), desk.browser.observables()
    with pytest.raises(InputError, match="lacks stored rows of 9 series"):
        desk.setup.change("Latency", {"timezone": zone, "units": {"P99": "ms"}})
    assert text_of(desk) == before and desk.browser.observables()[0].first == status.first


def test_rows_from_python_keep_their_zone(desk):
    desk.initializer.add("Fed", rows())
    assert "from Python" in desk.setup.check("Fed", {"timezone": "UTC"}).faults["timezone"]


def test_a_limit_is_tried_and_then_raises_those_alerts(desk):
    limit = {"series": "^P99$", "above": 800}
    assert desk.setup.try_limit("Latency", {"series": "^P99$"}).alerts.empty
    lasting = desk.setup.try_limit("Latency", limit | {"lasting": 3}, show=("GW2.A", "P99"))
    assert list(lasting.alerts["time"]) == [MINUTES[72].value] and lasting.value.max() < 200
    trial = desk.setup.try_limit("Latency", limit)
    assert list(trial.alerts["time"]) == [MINUTES[70].value, MINUTES[150].value]
    assert trial.series.iloc[0].tolist() == ["GW1.A", "P99", 2] and trial.is_whole

    saved = desk.setup.save_limit("Latency", limit)
    assert desk.setup.save_limit("Latency", limit) == saved and len(desk.settings.limits) == 1
    assert text_of(desk).endswith('observable = "^Latency$"\nseries = "^P99$"\nabove = 800\n')
    desk.detector.run()
    found = desk.browser.anomalies(Selection(kinds=["limit"])).rows
    assert sorted(pd.to_datetime(found["time"])) == [MINUTES[70], MINUTES[150]]
    desk.setup.remove_limit(desk.setup.save_limit("Latency", {"below": 1}, replacing=saved))
    assert desk.settings.limits == ()
    with pytest.raises(InputError, match="meanwhile"):
        desk.setup.remove_limit(saved)


WRITTEN = """\
# The contract
[[limits]]
above = 800  # clause 4
# until June
series = "P99"

# Ours
[observables.A]
calendar = "XETR"  # cash

[observables.A.units]
# latencies
P = "ms"  # since 2020

[[ limits ]]  # the floor
below = 1
"""


def test_edits_leave_comments_and_order():
    assert with_limit(WRITTEN, 0, {"above": 9, "series": "P99"}) == WRITTEN.replace("800", "9")
    assert with_limit(WRITTEN, None, {"above": 2}) == WRITTEN + "\n[[limits]]\nabove = 2\n"
    removed = with_limit(WRITTEN, 0, None)
    assert removed == "# The contract\n# until June\n" + WRITTEN[WRITTEN.index("# Ours") :]
    changed = with_keys(WRITTEN, "A", {"calendar": "XEUR", "units": {"^P9$": "s", "P": "ms"}})
    assert keeps_its_lines(WRITTEN.replace("XETR", "XEUR"), changed)
    assert list(tomllib.loads(changed)["observables"]["A"]["units"]) == ["^P9$", "P"]


@pytest.mark.parametrize(
    "text", ["", WRITTEN, WRITTEN.replace("\n", "\r\n"), "limits = [{above = 1}]", "limits = []\n#"]
)
def test_any_run_of_edits_gives_just_those_limits(text):
    rng, document = random.Random(0), tomllib.loads(text)
    limits = document.pop("limits", [])
    for step in range(40):
        number = rng.choice([None, *range(len(limits))])
        keys = {rng.choice(["above", "below"]): step, "frame": rng.choice(["[a]", "#\n[[limits]]"])}
        keys = keys if number is None or rng.random() < 0.4 else None
        text = with_limit(text, number, keys)
        place = slice(len(limits), None) if number is None else slice(number, number + 1)
        limits[place] = [keys] if keys else []
        found = tomllib.loads(text)
        assert found.pop("limits", []) == limits and found == document
