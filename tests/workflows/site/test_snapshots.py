"""A request sees one state of the settings and the store, and reads each of them once."""

from collections import Counter
from pathlib import Path

import pytest

from dashboard.factory import create_app
from engine import Workspace
from engine.store.store import Store

COUNT = ("Orders", "GW1.MEMBERA", "Count")


@pytest.fixture
def reads(monkeypatch):
    """Counts the readings of the settings file and of the catalog."""
    counts, read_text, contents = Counter(), Path.read_text, Store.contents

    def read_file(path, *given, **named):
        counts["settings"] += path.name == "tapewatch.toml"
        return read_text(path, *given, **named)

    def read_catalog(store):
        counts["catalog"] += 1
        return contents(store)

    monkeypatch.setattr(Path, "read_text", read_file)
    monkeypatch.setattr(Store, "contents", read_catalog)
    return counts


ONCE = {"settings": 1, "catalog": 1}


def test_a_view_reads_each_once(orders, reads):
    assert len(orders.browser.view(COUNT).time) == 150
    assert reads == ONCE


@pytest.mark.parametrize("command", ["anomalies", "incidents", "correlate --frame MEMBERA"])
def test_a_command_reads_each_once(orders, tapewatch, reads, command):
    assert len(tapewatch(*command.split()).table)
    assert reads == ONCE


def test_a_web_request_reads_each_once_with_its_sign_in_check(orders, reads):
    orders.accounts.add("ann", "viewer", "a long password")
    client = create_app(orders).server.test_client()
    client.post("/sign-in", data={"name": "ann", "password": "a long password"})
    reads.clear()
    assert "GW1.MEMBERA" in client.get("/download/anomalies.csv").text
    assert reads == ONCE


def test_a_block_does_not_see_what_others_change(orders):
    other = Workspace(orders.path)
    with orders.snapshot():
        assert orders.feedback.history().total == 0
        other.feedback.label([(COUNT, "2017-07-20")], "normal")
        other.configure({"log_directory": "logs"})
        assert (orders.feedback.history().total, orders.settings.log_directory) == (0, "output")
    assert (orders.feedback.history().total, orders.settings.log_directory) == (1, "logs")


def test_a_block_sees_its_own_changes_also_those_of_an_inner_block(orders):
    with orders.snapshot():
        assert orders.feedback.history().total == 0
        with orders.snapshot():
            orders.feedback.label([(COUNT, "2017-07-20")], "normal")
        assert orders.feedback.history().total == 1
        orders.initializer.remove("Orders")
        assert orders.browser.observables() == []


def test_a_remembered_answer_lasts_until_the_results_change(orders):
    first = orders.browser.heat_map()
    orders.incidents.set_state(orders.incidents.table()["id"][0], "resolved")
    assert orders.browser.heat_map() is first
    Workspace(orders.path).feedback.label([(COUNT, "2017-07-20")], "normal")
    assert orders.browser.heat_map() is not first
