"""Signing in, and all that a server or its address can get wrong, against a stand-in."""

import json
import threading
from base64 import b64encode

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine import InputError
from engine.core.errors import SourceError
from engine.ingest.prometheus import transport
from engine.ingest.prometheus.answers import Answer
from engine.ingest.prometheus.promql import is_selector, only_metric
from tests.support.desks import files_in
from tests.support.prometheus import Asked, stand_in
from tests.support.reading import read

SECRET = "s3cret-ß€"
TOKEN = "t0ken.for-tests"
HOUR = {"query": "up", "start": "2024-03-05 09:00", "end": "2024-03-05 09:59"}


@pytest.fixture(autouse=True)
def environment(monkeypatch):
    for name, value in {"no_proxy": "127.0.0.1", "TOKEN": f"{TOKEN}\n", "PASS": SECRET}.items():
        monkeypatch.setenv(name, value)


def failure(kind, text):
    return {"status": "error", "errorType": kind, "error": text}


def test_a_token_and_a_password_are_sent_and_not_stored(ws, tapewatch):
    words = [word for name, value in HOUR.items() for word in (f"--{name}", value)]
    with stand_in(Asked.send_ones) as server:
        named = server.url.replace("//", "//ann%40desk@")
        for name, url, *flags in [
            ("A", server.url, "--token-env", "TOKEN"),
            ("B", named, "--password-env", "PASS"),
        ]:
            assert tapewatch("add", name, "--prometheus", url, *flags, *words).status == 0
    pair = b64encode(f"ann@desk:{SECRET}".encode()).decode()
    sent = [asked.headers["Authorization"] for asked in server.asked]
    assert sent == [f"Bearer {TOKEN}"] * 2 + [f"Basic {pair}"] * 2
    everything = b"".join(files_in(ws.path).values())
    assert not any(secret.encode() in everything for secret in (TOKEN, SECRET, pair))
    assert "ann" not in ws.browser.observables()[1].source


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"prometheus": f"http://ann:{TOKEN}@127.0.0.1:1"}, "no password.*--password-env"),
        ({"prometheus": f"http://ann:1/{TOKEN}@127.0.0.1:1"}, "not the address"),
        ({"prometheus": f"http://127.0.0.1:1/?token={TOKEN}"}, "not the address"),
        ({"prometheus": "127.0.0.1:1"}, "Write it as http://host:9090"),
        ({"prometheus": "file:///rows.json"}, "Write it as http://host:9090"),
        ({"prometheus": "http://ann@127.0.0.1:1"}, "go together"),
        ({"prometheus": None}, "an address and a query"),
        ({"query": " "}, "an address and a query"),
        ({"token_env": TOKEN}, "name of an environment variable"),
        ({"token_env": "UNSET_IN_TESTS"}, "UNSET_IN_TESTS is not set"),
        ({"token_env": "PASS"}, "PASS holds more than a token"),
        ({"step": "0s"}, "from 1ms"),
        ({"wide": True}, "Unset wide"),
        ({"table": "t"}, "a SQL table or a Prometheus query"),
    ],
)
def test_wrong_settings_are_refused_before_any_request(ws, options, message):
    with stand_in(Asked.send_ones) as server, pytest.raises(InputError, match=message) as raised:
        ws.initializer.add("Up", **HOUR | {"prometheus": server.url} | options)
    assert TOKEN not in str(raised.value) and SECRET not in str(raised.value)
    assert not server.asked


@pytest.mark.parametrize(
    ("body", "status", "kind", "message"),
    [
        ("no", 401, InputError, r"refused access \(HTTP 401\). Check what TOKEN holds"),
        ("no", 403, InputError, r"refused access \(HTTP 403\)"),
        ("<html>Grafana</html>", 200, InputError, "not the API of Prometheus"),
        ({"status": "success"}, 200, InputError, "not the API of Prometheus"),
        ("<html>Bad gateway</html>", 502, SourceError, r"failed \(HTTP 502\). Update again"),
        ("slow down", 429, SourceError, r"failed \(HTTP 429\)"),
        (failure("internal", f"bad\n{TOKEN}"), 500, SourceError, r": bad \*\*\*\. Update again"),
        (failure("timeout", "query timed out"), 503, SourceError, "even one step: query timed"),
    ],
)
def test_a_refusal_is_explained(body, status, kind, message):
    with (
        stand_in(lambda asked: asked.send(body, status)) as server,
        pytest.raises(kind, match=message),
    ):
        read(prometheus=server.url, token_env="TOKEN", **HOUR)


def test_a_redirect_is_followed_only_within_the_server():
    def moved(asked):
        if asked.path.startswith("/new"):
            return asked.send_ones()
        place = elsewhere.url if asked.path.startswith("/away") else "/new"
        return asked.send("", 302, Location=f"{place}{asked.path}")

    with stand_in(Asked.send_ones) as elsewhere, stand_in(moved) as server:
        assert read(prometheus=server.url, token_env="TOKEN", **HOUR).values() == [1] * 60
        with pytest.raises(InputError, match=f"redirects to {elsewhere.url}/away/api/v1/\\w+, "):
            read(prometheus=f"{server.url}/away", token_env="TOKEN", **HOUR)
    assert not elsewhere.asked


@pytest.mark.parametrize("opening", [b"HTTP/1.0 200 OK\r\nX: ", b"HTTP/1.0 200 OK\r\n\r\n"])
def test_a_trickle_of_headers_or_of_the_body_is_given_up_on(opening):
    def trickle(asked):
        asked.wfile.write(opening)
        while not over.wait(0.02):
            asked.wfile.write(b" ")

    over = threading.Event()
    with stand_in(trickle) as server, pytest.raises(SourceError, match="did not answer within"):
        read(prometheus=server.url, query_timeout="300ms", **HOUR)
    over.set()


def test_a_wait_can_be_stopped(ws):
    def stop(*step):
        raise KeyboardInterrupt

    over = threading.Event()
    with stand_in(lambda asked: over.wait()) as server, pytest.raises(KeyboardInterrupt):
        ws.initializer.add("Up", prometheus=server.url, progress=stop, **HOUR)
    over.set()


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (lambda asked: asked.send('{"status":', Content_Length=99), "broke off"),
        (lambda asked: None, "broke off"),
        (lambda asked: asked.wfile.write(b"+PONG\r\n"), "does not answer in HTTP"),
    ],
)
def test_half_an_answer_is_no_answer(answer, message):
    with stand_in(answer) as server, pytest.raises(SourceError, match=message):
        read(prometheus=server.url, **HOUR)


def test_an_answer_that_is_too_long_is_asked_for_in_parts(monkeypatch):
    monkeypatch.setattr(transport, "MOST_BYTES", 500)
    with stand_in(Asked.send_ones) as server:
        assert read(prometheus=server.url, **HOUR).values() == [1] * 60
    assert len(server.asked) > 4


def test_a_server_whose_ranges_have_one_open_end_is_asked_for_whole_steps():
    with stand_in(Asked.send_ones) as server:  # it counts one end, as Prometheus 3 does
        read(prometheus=server.url, **HOUR)
    assert server.asked[-1].form["query"] == "last_over_time(up[60000ms])"


def test_warnings_become_notes():
    remarks = {"warnings": ["store-2 is away"], "infos": ["might not be a counter"]}
    with stand_in(lambda asked: asked.send_ones(**remarks)) as server:
        notes = read(prometheus=server.url, **HOUR).notes
    assert notes == "Prometheus warns: store-2 is away.\nPrometheus warns: might not be a counter."


def test_steps_that_the_servers_own_clock_has_not_reached_are_left_out():
    date = {"Date": "Tue, 05 Mar 2024 09:30:05 GMT"}
    with stand_in(lambda asked: asked.send_ones(date)) as server:
        assert read(prometheus=server.url, **HOUR).times[-1] == "2024-03-05T09:29:00Z"


@pytest.mark.parametrize(
    ("query", "metric", "is_plain"),
    [
        ("job:orders:rate5m", "job:orders:rate5m", True),
        (' up {job="a}b", x=~`\\d"`} ', "up", True),
        ('{__name__=~"a|b"}', None, True),
        ("up offset 5m", "up", False),
        ("NaN", None, False),
        ('up{a="1"} or up{a="2"}', "up", False),
        ("sum by (le) (rate(rtt_bucket[5m:1m])) > bool 1e3 # rtt", "rtt_bucket", False),
        ('SUM(label_replace(online, "a", "b", "c", "d")) WITHOUT (x)', "online", False),
        ("rejects / on (gw) group_left orders", None, False),
    ],
)
def test_what_is_known_of_a_query(query, metric, is_plain):
    assert (only_metric(query), is_selector(query)) == (metric, is_plain)


@given(st.text("ab_:1 {}[]()\"'`\\#,=\n", max_size=40))
def test_any_query_can_be_looked_at(query):
    assert not is_selector(f"{query} + 1")
    assert (only_metric(query) or "") in query


_CELLS = st.floats() | st.integers() | st.sampled_from(["1", "NaN", "+Inf", "x", None, [], {}])
_PAIRS = st.lists(st.tuples(st.floats(), st.floats().map(str)) | st.lists(_CELLS), max_size=4)
_RESULTS = st.lists(st.fixed_dictionaries({"values": _PAIRS}), max_size=2)


@given(_RESULTS, st.none() | st.integers(0, 120))
def test_any_answer_gives_ordered_finite_points_or_is_refused(result, cut):
    body = json.dumps({"status": "success", "data": {"resultType": "matrix", "result": result}})
    answer = Answer.parse(body.encode()[:cut])
    for series in answer.series() if answer else ():
        assert (series.time[1:] > series.time[:-1]).all() and not np.isinf(series.value).any()
        assert len(series.time) == len(series.value)
