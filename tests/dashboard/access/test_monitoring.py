"""What monitors and the Overview see of the watch and its sources, and `serve --watch`."""

import json
import re
import signal
import subprocess
from urllib.request import ProxyHandler, build_opener

import pytest
from prometheus_client.parser import text_string_to_metric_families

import dashboard.cli  # noqa: F401 (adds `serve` to the commands)
from dashboard.factory import create_app
from tests.support.desks import start
from tests.support.live import four_sources, killed_watch, up_to_now

TOKEN = "only-for-tests"


def client_of(workspace):
    return create_app(workspace).server.test_client()


def test_health_names_a_stalled_watch_and_only_its_own_check_fails(ws, tmp_path):
    ws.initializer.add("Flow", up_to_now(tmp_path / "flow.csv"))
    client = client_of(ws)

    def answers():
        health, watch = client.get("/health"), client.get("/health/watch")
        assert (health.status_code, health.json["status"]) == (200, "ok")
        assert health.json.get("watch", "never") == watch.json["watch"]
        return watch.json["watch"], watch.status_code

    assert answers() == ("never", 503)
    ws.watch(log=print).run_once()
    assert answers() == ("running", 200)
    killed_watch(ws)
    assert answers() == ("stalled", 503)
    watch = ws.watch(log=print)
    watch.run(on_start=watch.stop)
    assert answers() == ("stopped", 503)


def test_metrics_give_round_time_lag_and_open_incidents(ws, tmp_path):
    text = client_of(four_sources(ws, tmp_path)).get("/metrics").text
    figures = {
        (sample.name.removeprefix("tapewatch_"), *sample.labels.values()): sample.value
        for family in text_string_to_metric_families(text)
        for sample in family.samples
    }
    assert figures["watch_up",] == 1 and figures["round_seconds",] > 0
    assert figures["source_lag_seconds", "Quotes"] >= 150 * 60
    states = {key[1]: key[2] for key, on in figures.items() if key[0] == "source_state" and on}
    assert states.pop("Flow") in ("current", "quiet")  # on a slow machine, minutes have passed
    assert states == {"Quotes": "behind", "Trades": "failing", "History": "archive"}
    assert figures["open_incidents", "true"] == 1


def test_the_token_opens_the_metrics_and_nothing_else(orders, monkeypatch):
    client = client_of(orders)
    orders.accounts.add("ann", "admin", "correct horse")

    def status(path, token):
        return client.get(path, headers={"Authorization": f"Bearer {token}"}).status_code

    assert status("/metrics", "") == 401
    monkeypatch.setenv("TAPEWATCH_METRICS_TOKEN", TOKEN)
    assert [status("/metrics", token) for token in (TOKEN, "wrong", "é", "")] == [200, *[401] * 3]
    assert status("/_dash-layout", TOKEN) == 401


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_one_command_serves_and_watches_until_a_signal(ws, tmp_path, tapewatch, stop):
    ws.initializer.add("Flow", up_to_now(tmp_path / "flow.csv"))
    process = start(ws, "serve", "--watch", "--port", 0, stdout=None, stderr=subprocess.PIPE)
    try:
        said = ""
        while not ("Serving" in said and "anomalies and" in said):
            said += (line := process.stderr.readline())
            assert line, said
        url = re.search(r"http://\S+", said)[0]
        with build_opener(ProxyHandler({})).open(f"{url}health") as answer:
            assert json.load(answer)["watch"] == "running"

        second = tapewatch("serve", "--watch", "--port", 0)
        assert second.status and second.err.count("\n") == 1 and "Another watch" in second.err

        process.send_signal(stop)
        assert process.communicate(timeout=120)[1].endswith("Stopped.\n")
        assert process.returncode == 0 and ws.browser.watch_status().state != "running"
    finally:
        process.kill()
        process.communicate()
