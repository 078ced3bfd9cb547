"""The table of timed records is found at any depth, in the shapes that services write."""

import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine.core.errors import InputError
from engine.ingest.files import typed_formats
from engine.ingest.limits import MOST_NESTING
from tests.support.reading import read

EPOCHS = [1709629200, 1709629260]
MILLIS = [1000 * epoch for epoch in EPOCHS]
TIMES = ["2024-03-05T09:00:00Z", "2024-03-05T09:01:00Z"]
HOSTS = {"gw7": [12.5, 14], "gw8": [3, 4.5]}


@pytest.fixture
def read_json(save):
    return lambda document, **options: read(save(json.dumps(document), "x.json"), **options)


def pairs(values, times=MILLIS):
    return [list(pair) for pair in zip(times, values, strict=True)]


def samples(values):
    return [{"ts": time, "busy": value} for time, value in pairs(values, TIMES)]


def each(make):
    return [make(host, values) for host, values in HOSTS.items()]


def buckets(values, **more):
    return [
        {"key_as_string": text, "key": key, "doc_count": value} | more
        for text, (key, value) in zip(TIMES, pairs(values), strict=True)
    ]


SHAPES = {
    "hosts": (
        "busy",
        {
            "a": {
                "hosts": each(
                    lambda h, v: {
                        "name": h,
                        "cores": 8,
                        "file-date": "2024-03-05",
                        "samples": samples(v),
                    }
                )
            }
        },
    ),
    "ids": ("busy", {"requestId": "r1", "items": each(lambda h, v: {"id": h, "s": samples(v)})}),
    "keyed by name": ("busy", {"data": {h: {"rows": samples(v)} for h, v in HOSTS.items()}}),
    "keyed by name and time": (
        "value",
        {h: dict(pairs(v, TIMES)) for h, v in HOSTS.items()} | {"meta": {"tags": []}},
    ),
    "CloudWatch": (
        "Values",
        {
            "MetricDataResults": each(
                lambda h, v: {
                    "Id": f"m{v[0]}",
                    "Label": h,
                    "Timestamps": TIMES[::-1],
                    "Values": v[::-1],
                    "StatusCode": "Complete",
                }
            ),
            "Messages": [],
        },
    ),
    "Yahoo": (
        "close",
        {
            "chart": {
                "error": None,
                "result": each(
                    lambda h, v: {
                        "meta": {"currency": "USD", "symbol": h, "validRanges": ["1d", "5d"]},
                        "timestamp": EPOCHS,
                        "indicators": {"quote": [{"close": v}]},
                    }
                ),
            }
        },
    ),
    "Graphite": (
        "value",
        each(lambda h, v: {"target": h, "datapoints": [p[::-1] for p in pairs(v, EPOCHS)]}),
    ),
    "Datadog": (
        "value",
        {
            "status": "ok",
            "from_date": MILLIS[0],
            "series": each(
                lambda h, v: {"scope": h, "start": MILLIS[0], "length": 2, "pointlist": pairs(v)}
            ),
        },
    ),
    "Grafana": (
        "Value",
        {
            "results": {
                "A": {
                    "frames": each(
                        lambda h, v: {
                            "schema": {
                                "refId": "A",
                                "fields": [
                                    {"name": "Time"},
                                    {"name": "Value", "labels": {"host": h}},
                                ],
                            },
                            "data": {"values": [MILLIS, v]},
                        }
                    )
                }
            }
        },
    ),
    "InfluxDB": (
        "mean",
        {
            "results": [
                {
                    "statement_id": 0,
                    "series": each(
                        lambda h, v: {
                            "tags": {"host": h},
                            "columns": ["time", "mean"],
                            "values": pairs(v, TIMES),
                        }
                    ),
                }
            ]
        },
    ),
    "histogram in terms": (
        "doc_count",
        {
            "hits": {"hits": []},
            "aggregations": {
                "by": {
                    "buckets": each(
                        lambda h, v: {"key": h, "doc_count": 9, "over": {"buckets": buckets(v)}}
                    )
                }
            },
        },
    ),
    "a list in each record": (
        "busy",
        [
            {"ts": time, "hosts": each(lambda h, v, i=i: {"host": h, "busy": v[i]})}
            for i, time in enumerate(TIMES)
        ],
    ),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_each_parent_is_a_frame(read_json, shape):
    series, document = SHAPES[shape]
    assert read_json(document).points == {
        (time, host, series): value for host in HOSTS for time, value in pairs(HOSTS[host], TIMES)
    }


def test_tags_are_always_part_of_the_name(read_json):
    results = each(lambda h, v: {"name": "cpu", "tags": {"host": h}, "s": samples(v)})
    assert read_json(results[1:]).values("busy", "cpu.gw8") == [3, 4.5]
    assert read_json(results, key="host").frames == {"gw7", "gw8"}


def test_other_text_names_a_frame_only_if_rows_would_be_merged(read_json):
    assert read_json(each(lambda h, v: {"who": h, "s": samples(v)})).frames == {"gw7", "gw8"}
    pages = [{"name": "gw7", "state": f"page {row['busy']}", "s": [row]} for row in samples([1, 2])]
    assert read_json(pages).values("busy", "gw7") == [1, 2]


def test_a_numeric_id_is_a_name_and_no_series(read_json):
    result = read_json([{"id": 7, "s": samples([1, 2])}, {"id": 8, "s": samples([3, 4])}])
    assert result.frames == {"7", "8"} and result.series == {"busy"}


def test_a_time_of_day_takes_its_parents_date(read_json):
    days = [{"day": f"2024-03-0{n}", "rows": [{"time": "09:00", "n": n}]} for n in (5, 6)]
    assert read_json(days).points == {(f"2024-03-0{n}T09:00:00", "x", "n"): n for n in (5, 6)}


def test_a_charts_series(read_json):
    chart = {"dates": TIMES, "series": each(lambda h, v: {"name": h, "data": v})}
    assert read_json(chart).values("gw8") == [3, 4.5]


def test_elasticsearch(read_json):
    hits = [{"_id": str(id(row)), "_source": row} for row in samples([1, 2])]
    assert read_json({"took": 3, "hits": {"hits": hits}}).values("_source.busy", "x") == [1, 2]
    terms = {"sum_other_doc_count": 0, "buckets": [{"key": "gw7", "doc_count": 2}]}
    result = read_json({"aggregations": {"over": {"buckets": buckets([5, 6], by=terms)}}})
    assert result.values(frame="All") == [5, 6] and result.values(frame="gw7") == [2, 2]


def test_sadf(read_json):
    statistics = [
        {
            "timestamp": {"date": "2024-03-05", "time": f"09:0{i}:00", "utc": 1, "interval": 60},
            "cpu-load": [{"cpu": "all", "user": 10 + i}, {"cpu": "0", "user": 20 + i}],
            "memory": {"memfree": 900 + i},
            "network": {"net-dev": [{"iface": "lo", "rxpck": i}, {"iface": "eth0", "rxpck": 5}]},
        }
        for i in (0, 1)
    ]
    host = {"nodename": "gw7", "number-of-cpus": 1, "file-date": "2024-03-05"}
    result = read_json({"sysstat": {"hosts": [host | {"statistics": statistics, "restarts": []}]}})
    assert result.times == TIMES and result.series == {"user", "memory.memfree", "rxpck"}
    assert result.values("user", "gw7.cpu 0") == [20, 21]
    assert result.values("rxpck", "gw7.eth0") == [5, 5]
    assert result.values("memory.memfree", "gw7.All") == [900, 901]


def test_tables_that_compete_need_a_choice(read_json):
    trades = [{"ts": time, "size": 40} for time in TIMES]
    document = {"data": {"load": samples([1, 2]), "trades": trades}}
    with pytest.raises(InputError, match=r"--sheet, from 'data.load', 'data.trades'"):
        read_json(document)
    assert read_json(document, sheet="data.load").series == {"busy"}
    assert read_json(document, sheet="trades").series == {"size"}
    with pytest.raises(InputError, match=r"Did you mean 'data.trades'"):
        read_json(document, sheet="data.trade")


def test_orders_are_read_and_not_their_fills(read_json):
    orders = [{"ts": t, "qty": 9, "fills": samples([1, 2])} for t in TIMES]
    result = read_json({"name": "desk", "orders": orders})
    assert result.points == {(time, "x", "qty"): 9 for time in TIMES} and "fills" in result.notes
    assert read_json({"orders": orders}, sheet="fills").series == {"busy"}


def test_a_source_that_names_its_columns_is_not_asked(read_json):
    fills = samples([1, 2]) * 2
    orders = [{"created_at": time, "qty": 9, "fills": fills} for time in TIMES]
    with pytest.raises(InputError, match="--sheet"):
        read_json(orders)
    assert read_json(orders, time="created_at", values="qty").values() == [9, 9]


@pytest.mark.parametrize("indent", [None, 2])
def test_one_document_after_another(save, indent):
    documents = each(lambda h, v: json.dumps({"host": h, "samples": samples(v)}, indent=indent))
    assert read(save("\n".join(documents))).values("busy", "gw8") == [3, 4.5]


def test_a_broken_document_is_refused_with_its_line(save):
    with pytest.raises(InputError, match="line 4 is not valid JSON"):
        read(save('{\n "rows": [\n  {"ts": 1709629200, "n": 1},\n  {"ts": oops}\n ]\n}'))


@pytest.mark.parametrize("depth", [MOST_NESTING + 5, 200_000])
@pytest.mark.parametrize("marks", [("[", "]"), ('{"a":', "}")])
def test_nesting_past_the_limit_is_refused(save, depth, marks):
    with pytest.raises(InputError, match="100 levels deep, the limit"):
        read(save(marks[0] * depth + json.dumps(samples([1, 2])) + marks[1] * depth))


@pytest.mark.parametrize("last", [{}, {"n": 0.5}, {"n": "oops"}, {"new": 1}, {"symbol": 5}])
def test_long_json_lines_read_as_short_ones_do(save, monkeypatch, last):
    records = [
        {
            "ts": 10**9 * EPOCHS[0] + i,
            "symbol": ["0005", "1E5"][i % 2],
            "n": i,
            "m": {"a": i / 2},
        }
        for i in range(1500)
    ]
    path = save("\n".join(map(json.dumps, [*records[:-1], records[-1] | last])))
    result = read(path)
    assert sorted(result.values("m.a", "0005")) == [*range(750)] and "1E5" in result.frames
    monkeypatch.setattr(typed_formats, "_BYTES_WORTH_ARROW", 2**40)
    assert result.points == read(path).points


NAMES = st.sampled_from(
    [
        "ts",
        "name",
        "id",
        "Key",
        "key",
        "doc_count",
        "columns",
        "values",
        "data",
        "schema",
        "fields",
        "tags",
        "timestamp",
        "metric",
        "index",
        "",
        *TIMES,
    ]
)
DOCUMENTS = st.recursive(
    st.sampled_from(
        [
            None,
            True,
            1,
            2.5,
            "a",
            "",
            "09:00",
            *EPOCHS,
            *TIMES,
            TIMES,
            samples([1, 2]),
            pairs([1, 2]),
        ]
    ),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(NAMES, inner, max_size=4),
    max_leaves=12,
)


@given(DOCUMENTS, st.sampled_from([None, "data"]))
def test_any_document_gives_rows_or_a_clear_error(tmp_path_factory, document, sheet):
    path = tmp_path_factory.getbasetemp() / "any.json"
    path.write_text(json.dumps(document))
    try:
        assert read(path, sheet=sheet).layout.time
    except InputError as error:
        assert str(error).isprintable()
