"""What else moved during an incident, and earlier incidents like it."""

import numpy as np
import pandas as pd
import pytest

from engine import Workspace
from engine.analyze.incidents.shifts import shift_of
from tests.support.systems import KEY, at, incidents_of, plant, system

SLOW = {2: "GW2", 3: "GW3", 4: "GW2", 5: "GW2"}  # by day
STARTS = {2: "09:40", 3: "12:20", 4: "10:35", 5: "11:30"}


@pytest.fixture(scope="module")
def desk(tmp_path_factory):
    workspace, rows = Workspace(tmp_path_factory.mktemp("desk")), system()
    for day, gateway in SLOW.items():
        start = at(day, STARTS[day])
        plant(rows, "Latency", 2, start, start + pd.Timedelta("20min"), Gateway=gateway)
    span = at(5, "11:30"), at(5, "11:50")
    queue = system(1).rename(columns={"Latency": "Queue"}).drop(columns="Orders")
    plant(queue, "Queue", 1.2, *span, Gateway="GW2")
    plant(queue, "Queue", 3, *span, Gateway="GW1")
    times = rows["Time"].unique()
    hosts = pd.DataFrame({"Time": times.repeat(3), "Host": ["a", "b", "c"] * len(times)})
    hosts["Cpu"] = np.random.default_rng(2).normal(50, 1, len(hosts))
    plant(hosts, "Cpu", 1.1, *span, Host="b")
    incidents_of(workspace, rows)
    workspace.initializer.add("Queues", queue, time="Time", key=KEY)
    workspace.initializer.add("Hosts", hosts, time="Time", key="Host")
    return workspace


def on_day(workspace, day):
    table = workspace.incidents.table()
    return table["id"][table["since"] == at(day, STARTS[day])].item()


def test_what_moved_unflagged_in_the_scope_and_in_other_observables(desk):
    found = {one.key.series: one for one in desk.incidents.also_moved(on_day(desk, 5))}
    assert set(found) == {"Queue", "Cpu"} and not any(one.alerted for one in found.values())
    assert (found["Queue"].scope, found["Cpu"].key.frame) == ("Gateway=GW2", "b")
    assert found["Queue"].during / found["Queue"].before == pytest.approx(1.2, abs=0.03)
    assert desk.incidents.also_moved(on_day(desk, 4)) == []


def test_noise_and_wandering_seldom_count_as_a_move():
    noise = np.random.default_rng(0).normal(size=(500, 140))
    for rows, most in ((noise, 2), (noise.cumsum(axis=1), 40), (np.ones_like(noise), 0)):
        assert sum(shift_of(one[:120], one[120:]) is not None for one in rows) <= most


def test_earlier_incidents_of_the_same_scope_with_notes_first(desk):
    ids = {day: on_day(desk, day) for day in SLOW}
    assert [one.id for one in desk.incidents.similar(ids[5])] == [ids[4], ids[2]]
    assert desk.incidents.similar(ids[3]) == desk.incidents.similar(ids[2]) == []
    desk.incidents.dismiss(ids[2], note="A planned restart")
    earlier = desk.incidents.similar(ids[5])
    assert [one.note and one.note.text for one in earlier] == ["A planned restart", None]
