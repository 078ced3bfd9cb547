"""A real Prometheus, filled with samples that the tests know."""

import time
from types import SimpleNamespace

import pandas as pd
import pytest

from engine import InputError
from engine.core.errors import SourceError
from engine.ingest.prometheus import reading
from engine.workflows.site.dimensions import dimensions_of
from tests.support.prometheus import Prometheus, fill, free_port, stand_in
from tests.support.reading import read

NINE = 1_709_629_200  # 2024-03-05 09:00 UTC
START, END = "2024-03-05 09:00", "2024-03-05 12:00"


def by_minute(values, first=0, offset=0):
    return {NINE + 60 * (first + n) + offset: value for n, value in enumerate(values)}


SAMPLES = {
    'orders{gateway="GW1",product="BRK.B"}': by_minute(range(180)),
    'orders{gateway="10.0.0.2",product="Müller & Söhne"}': by_minute(range(1000, 1180), offset=-20),
    'orders{gateway="GW1"}': by_minute([7, 8, 9], first=100),
    'rejects{gateway="GW1",product="BRK.B"}': by_minute([0, 0.5, 1]),
    "edge": {NINE + 0.001: 1, NINE + 120: 2},
    "odd": by_minute([1.5, "NaN", "+Inf", "-Inf", 1e-300, 12345678.125]),
    'long{host="db"}': {NINE + second: second for second in range(25_000)},
    'long{host="db.backup"}': {NINE + 24_000: -1},
    'queue{gateway="GW1"}': by_minute([1] * 180),
    'queue{gateway="GW1",shard="2.1"}': by_minute([20] * 60, first=120),
    'twin{a="x.y",b="z"}': by_minute([1]),
    'twin{a="x",b="y.z"}': by_minute([2], first=30),
}


@pytest.fixture(autouse=True)
def no_proxy(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    fill(folder := tmp_path_factory.mktemp("prometheus"), SAMPLES)
    with Prometheus(folder, prefix="/metrics/prom") as running:
        yield running


@pytest.fixture
def ask(server):
    def asking(query, **options):
        return read(**{"prometheus": server.url, "start": START, "end": END} | options, query=query)

    return asking


@pytest.fixture
def at(monkeypatch):
    """Sets the reader's clock to a time of the samples' day."""

    def set_clock(time_of_day):
        now = pd.Timestamp(f"2024-03-05 {time_of_day}").value
        monkeypatch.setattr(reading, "time", SimpleNamespace(time_ns=lambda: now))

    return set_clock


def stored(ws, name):
    keys = ws.browser.series().query("observable == @name")[["frame", "series"]].to_numpy()
    views = {tuple(key): ws.browser.view((name, *key)) for key in keys}
    return {key: dict(zip(v.time // 10**9, v.value, strict=True)) for key, v in views.items()}


def dimensions(ws, name):
    found = dimensions_of(ws._site.snapshot(), name)
    return dict(zip(found.names, found.labels, strict=True))


def test_the_command_makes_labels_dimensions(server, ws, tapewatch):
    words = ["--prometheus", f"{server.url}/", "--query", "orders", "--start", START, "--end", END]
    assert tapewatch("add", "Flow", *words, "--step", "1m").status == 0
    assert stored(ws, "Flow") == {
        ("GW1.BRK.B", "orders"): by_minute(range(180)),
        ("10.0.0.2.Müller & Söhne", "orders"): by_minute(range(1000, 1180)),
        ("GW1.(blank)", "orders"): by_minute([7, 8, 9], first=100),
    }
    assert dimensions(ws, "Flow") == {
        "gateway": ["10.0.0.2", "GW1"],
        "product": ["(blank)", "BRK.B", "Müller & Söhne"],
    }
    assert (
        ws.browser.observables()[0].source == f"orders every 1min from Prometheus at {server.url}"
    )


def test_a_long_range_is_split_and_a_label_with_dots_is_one_dimension(server, ws, ask):
    span = {"start": START, "end": "2024-03-06", "step": "1s"}
    ws.initializer.add("Long", prometheus=server.url, query="long", **span)
    assert ask("long", **span).values(frame="db") == list(range(25_000))
    assert stored(ws, "Long")["db.backup", "long"] == {NINE + 24_000: -1}
    assert dimensions(ws, "Long") == {"host": ["db", "db.backup"]}


def test_a_range_is_split_further_for_a_server_that_loads_few_samples(tmp_path):
    fill(tmp_path, {f'up{{n="{n}"}}': by_minute(range(180)) for n in range(10)})
    span = {"start": START, "end": END, "query": "up"}
    with Prometheus(tmp_path, "--query.max-samples=200") as small:
        got = read(prometheus=small.url, **span)
    assert [got.values(frame=str(n)) for n in range(10)] == [list(range(180))] * 10
    with (
        Prometheus(tmp_path, "--query.max-samples=5") as tiny,
        pytest.raises(SourceError, match=r"even one step: .*too many samples.*fewer series"),
    ):
        read(prometheus=tiny.url, **span)


def test_metrics_name_the_series(ask):
    both = '{__name__=~"orders|rejects",product="BRK.B"}'
    got = ask(both, ratios=[["rejects", "orders"]], end="2024-03-05 09:03")
    assert got.values("rejects") == [0, 0.5, 1, None]
    assert got.values("_rejectsOverorders") == [None, 0.5, 0.5, None]
    assert ask(both, values="rejects").series == {"rejects"}


def test_an_expression_is_read_as_the_server_computes_it(ask):
    got = ask('sum by (gateway) (rate(orders{product!=""}[5m]))', start="2024-03-05 11:00")
    assert got.values("orders", "GW1")[:50] == pytest.approx([1 / 60] * 50)
    assert ask("vector(3)", end=START).points == {("2024-03-05T09:00:00Z", "All", "value"): 3}


def test_what_is_no_number_is_missing_and_the_last_value_is_not_repeated(ask):
    assert ask("odd").values() == [1.5, None, None, None, 1e-300, 12345678.125]


def test_a_sample_at_the_edge_of_a_step_is_read_once(ask):
    got = ask("edge")
    assert (got.times, got.values()) == (["2024-03-05T09:01:00Z", "2024-03-05T09:02:00Z"], [1, 2])


def test_a_long_query_is_posted(ask):
    assert ask(f'rejects{{gateway=~"GW1|{"x" * 5000}"}}').values() == [0, 0.5, 1]


def test_steps_lie_on_one_grid_wherever_the_reading_starts(ask):
    got = ask(
        'orders{product="BRK.B"}',
        start="2024-03-05 10:07:13",
        timezone="Europe/Berlin",
        step="15min",
    )
    assert got.times[:2] == ["2024-03-05T09:15:00Z", "2024-03-05T09:30:00Z"]
    assert got.values()[:2] == [15, 30]


@pytest.mark.parametrize("query", ['orders{product!=""}', "sum(rate(orders[10m]))"])
def test_updates_give_the_rows_of_one_reading(server, ws, at, query):
    source = {"prometheus": server.url, "query": query, "overlap": "5min"}
    at("09:20:31")
    ws.initializer.add("Split", **source)
    for now in ["09:20:59", "09:21:16", "10:47:03", "12:30:00", "13:00:00"]:
        at(now)
        (update,) = ws.initializer.update()
        assert update.corrected == update.removed == 0
    ws.initializer.add("Whole", **source)
    assert stored(ws, "Split") == stored(ws, "Whole") != {}


def test_the_newest_step_waits_for_its_scrapes(ask, at):
    at("09:05:14")
    assert ask("queue").times[-1] == "2024-03-05T09:04:00Z"
    at("09:05:15")
    assert ask("queue").times[-1] == "2024-03-05T09:05:00Z"


def test_an_update_reads_only_the_overlap_again_and_finds_late_samples(tmp_path, ws, at):
    port = free_port()
    fill(tmp_path, {'up{n="1"}': by_minute([1] * 180)})
    at("12:00:00")
    with Prometheus(tmp_path, port=port) as early:
        ws.initializer.add("Up", prometheus=early.url, query="up")
    with pytest.raises(SourceError, match=r"cannot be reached: .*refused.*that it is running"):
        ws.initializer.update()
    fill(tmp_path, {'up{n="2"}': by_minute([2] * 180)})
    with Prometheus(tmp_path, port=port):
        ws.initializer.update()
    assert stored(ws, "Up") == {
        ("1", "up"): by_minute([1] * 180),
        ("2", "up"): by_minute([2] * 61, first=119),
    }


def test_a_later_label_neither_merges_series_nor_renames_frames(server, ws, at):
    at("10:00:30")
    ws.initializer.add("Queue", prometheus=server.url, query="queue")
    at("12:00:00")
    (update,) = ws.initializer.update()
    assert "the label shard" in update.notes[0]
    expected = {
        ("GW1", "queue"): by_minute([1] * 180),
        ("GW1{shard=2.1}", "queue"): by_minute([20] * 60, first=120),
    }
    assert stored(ws, "Queue") == expected
    ws.initializer.add("Queue", start=START)
    assert stored(ws, "Queue") == expected
    with pytest.raises(InputError, match="named by gateway, and `key` has since changed"):
        ws.initializer.add("Queue", key=["gateway", "shard"])
    ws.initializer.update(flush=True)
    assert dimensions(ws, "Queue") == {"gateway": ["GW1"], "shard": ["(blank)", "2.1"]}


def test_a_label_of_any_range_of_the_first_reading_is_in_the_key(ask):
    got = ask("queue", step="500ms")  # the second series starts after 14,400 steps
    assert got.frames == {"GW1.(blank)", "GW1.2.1"}


def test_a_chosen_key_joins_series_only_when_told_how(ask):
    assert ask("rejects", key=["product", "gateway"]).frames == {"BRK.B.GW1"}
    with pytest.raises(InputError, match=r"shard='2\.1'.* at 2024-03-05T11:00.*--duplicates sum"):
        ask("queue", key="gateway")
    assert ask("queue", key="gateway", duplicates="sum").values() == [1] * 120 + [21] * 60
    assert ask("queue", key="none", duplicates="mean").values(frame="All")[-1] == 10.5


@pytest.mark.parametrize(
    ("query", "options", "message"),
    [
        ("sum(orders", {}, "refused the query: .*unclosed left parenthesis"),
        ("orders[5m]", {}, "refused the query: .*range vector"),
        ('orders{gateway=~"("}', {}, "refused the query: .*regexp"),
        ("ordrs", {}, "no numbers from 2024-03-05 09:00 to 2024-03-05 12:00 .UTC.*--start"),
        ("vector(0) / 0", {}, "no numbers"),
        ("orders", {"key": "gatway"}, "Did you mean 'gateway'"),
        ("twin", {}, "would both be the frame 'x.y.z'"),
        ("orders", {"start": "1990-01-01", "step": "1s"}, "later --start or a longer --step"),
    ],
)
def test_a_mistake_is_named_and_leaves_no_workspace(server, ws, query, options, message):
    with pytest.raises(InputError, match=message):
        span = {"start": START, "end": END} | options
        ws.initializer.add("Flow", prometheus=server.url, query=query, **span)
    assert not ws.exists


def test_a_missing_prefix_is_named(server, ask):
    with pytest.raises(InputError, match=r"not the API of Prometheus \(HTTP 404.*prefix"):
        ask("orders", prometheus=server.url.removesuffix("/metrics/prom"))


def test_a_frozen_server_is_given_up_on(server, ask):
    with server.frozen(), pytest.raises(SourceError, match=r"did not answer within 0\.3 seconds"):
        ask("orders", query_timeout="300ms")


def test_a_watch_fetches_new_rows_and_finds_their_incident(server, ws, at):
    at("10:50:30")
    ws.initializer.add("Queue", prometheus=server.url, query="sum(queue) * 100 + time() % 7")
    ws.detector.run()
    at("11:10:30")
    assert ws.watch(wait_for_late_rows=0, log=lambda line: None).run_once()
    assert len(stored(ws, "Queue")["All", "queue"]) == 131
    assert [str(since)[:16] for since in ws.incidents.table()["since"]] == ["2024-03-05 11:00"]


def test_a_series_that_went_stale_ends(tmp_path):
    """The server scrapes a stand-in, which drops one of its two series."""

    def metrics(asked):
        gone = "gone 5\n" if len(target.asked) < 4 else ""
        asked.send(f"{gone}stays 1\n", Content_Type="text/plain; version=0.0.4")

    with stand_in(metrics) as target:
        job = f"job_name: t, static_configs: [{{targets: ['127.0.0.1:{target.server_port}']}}]"
        config = f"scrape_configs: [{{{job}, scrape_interval: 200ms}}]"
        with Prometheus(tmp_path, config=config) as live:
            deadline = time.monotonic() + 60
            while len(target.asked) < 10 and time.monotonic() < deadline:
                time.sleep(0.1)
            source = {"prometheus": live.url, "step": "200ms", "scrape_delay": "1ms"}
            for query in ("gone", "gone + 0"):
                gone, stays = (read(query=q, **source) for q in (query, "stays"))
                assert set(gone.values()) == {5}
                ended, goes_on = (max(map(pd.Timestamp, got.times)) for got in (gone, stays))
                assert goes_on - ended > pd.Timedelta("400ms")
