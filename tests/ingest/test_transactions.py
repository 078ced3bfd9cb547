import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError

from engine.core.errors import InputError
from engine.ingest import read_dataframe, register_statistic, transactions
from engine.ingest.sources.registry import SourceSettings
from tests.support.reading import collect, read


def trades(*rows):
    return "Time,Key,Size\n" + "".join(f"2020-01-01 {row}\n" for row in rows)


def test_statistics_agree_with_pandas(monkeypatch):
    monkeypatch.setattr(transactions, "_BATCH_ROWS", 50)
    random = np.random.default_rng(1)
    table = pd.DataFrame(
        {
            "Time": pd.Timestamp("2020-01-01 09:00")
            + pd.to_timedelta(random.random(600) * 60, "s"),
            "Key": random.choice(["A", "B"], 600),
            "Size": np.where(random.random(600) < 0.1, np.nan, 1e9 + random.normal(size=600)),
        }
    )
    sizes = table.groupby([table.Time.dt.floor("1s"), "Key"]).Size
    expected = {name: sizes.agg(name) for name in ("mean", "median", "min", "max", "std")}
    expected |= {
        "count": sizes.size(),
        "sum": sizes.sum(min_count=1),
        "P99.9": sizes.quantile(0.999),
    }
    source = SourceSettings(transactions={"column": "Size", "statistics": list(expected)})
    result = collect(read_dataframe(table, source))
    assert result.batches > 1
    for name, column in expected.items():
        for (time, key), value in column.items():
            wanted = None if np.isnan(value) else pytest.approx(value, abs=1e-5)
            assert result.points[time.isoformat(), key, name] == wanted


def test_empty_buckets_count_zero_within_a_session_only(read_text):
    content = trades(
        "09:00:00,A,1", "09:00:02,B,2", "09:00:03,B,4", "09:00:03.5,B,6", "17:00:00,B,8"
    )
    result = read_text(content, values="Size", transactions={})
    assert result.values("Count", "A") == [1, 0, 0, 0]
    assert result.values("Mean", "A") == [1, None, None, None]
    assert result.values("Count", "B") == [1, 2, 1]
    longer = read_text(content, transactions={"bucket": "1h", "session_gap": "8h"})
    assert longer.values("Count", "B") == [3, *[0] * 7, 1]


@pytest.mark.parametrize(
    ("sent", "answered", "latency"),
    [
        ("1723161600000000001", "1723161600000000004", 3),
        ("1723161600000", "1723161600002500000", 2.5),
        ("2024-08-09 00:00:00.0010", "2024-08-09 00:00:00.0025", 1.5),
        ("1.25", "2", 0.75),
    ],
)
def test_a_latency_is_exact(read_text, sent, answered, latency):
    rules = {"column": "Out", "minus": "In", "statistics": "Max"}
    content = f"Time,In,Out\n2024-08-09 00:00:01,{sent},{answered}\n"
    assert read_text(content, time="Time", transactions=rules).values() == [latency]


@pytest.mark.parametrize(
    ("name", "fine", "options"),
    [
        ("Fine", "1577869200250000000", {}),
        ("Fine", "09:00:00.250", {}),
        ("Micros", "250000", {}),
        ("Fine", "250000000", {"time_unit": "ns"}),
    ],
)
def test_a_coarse_and_a_fine_stamp(read_text, name, fine, options):
    content = f"Coarse,{name}\n2020-01-01 09:00:00,{fine}\n"
    rules = {"bucket": "1ms"}
    result = read_text(
        content, time=["Coarse", name], timezone="UTC", transactions=rules, **options
    )
    assert result.points == {("2020-01-01T09:00:00.25Z", "data", "Count"): 1}


def test_totals_come_from_the_transactions_themselves(read_text):
    content = trades("09:00:00,G.A,1", "09:00:00,G.A,2", "09:00:00,G.B,9")
    result = read_text(content, values="Size", transactions={}, level_totals=["Count", "Median"])
    assert result.values("Median", "All.All") == [2] and result.values("Count", "G.All") == [3]
    assert result.values("Mean", "All.All") == [None]


def test_a_registered_statistic_sees_the_order_of_time(read_text):
    content = trades("09:00:00.7,A,5", "09:00:00.1,A,9")
    rules = {"column": "Size", "statistics": "Closing"}
    with pytest.raises(InputError, match="not a statistic"):
        read_text(content, transactions=rules)
    register_statistic("closing", lambda sizes: sizes[-1])
    assert read_text(content, transactions=rules).values() == [5]


def test_a_file_that_splits_a_bucket(save, tmp_path):
    options = {"values": "Size", "transactions": {}}
    save(trades("03:00:00,A,7"), "0.csv")
    save(trades("09:00:00,A,1", "09:00:01.2,B,2"), "1.csv")
    first = read(tmp_path, **options)
    save(trades("09:00:01.7,B,4", "09:00:03,B,8"), "2.csv")
    second = read(tmp_path, cursor=first.cursor, **options)
    assert first.points | second.points == read(tmp_path, **options).points
    assert second.times[0] == "2020-01-01T09:00:01" and second.values("Mean", "B") == [3, None, 8]


def test_too_many_or_too_short_buckets_are_refused(read_text):
    rows = [f"00:00:00,K{number},1" for number in range(200)]
    with pytest.raises(InputError, match="longer bucket"):
        read_text(trades(*rows, "01:00:00,A,1"), transactions={"bucket": "1ms"})
    halves = pd.date_range("2020-01-01", periods=193, freq="30min")
    with pytest.raises(InputError, match=r"345,600,001 buckets, nearly all empty.*--bucket 1h"):
        read_text(halves.to_frame(name="Time").to_csv(index=False), transactions={"bucket": "1ms"})
    with pytest.raises(ValidationError, match="1ms or more"):
        SourceSettings(transactions={"bucket": "500us"})
