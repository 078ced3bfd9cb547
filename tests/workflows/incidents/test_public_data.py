import numpy as np
import pandas as pd

from benchmarks.incidents import halts


def test_the_brexit_vote_is_market_wide_and_volkswagens_scandal_its_own(public_data, tapewatch):
    tapewatch("add", "DAX", public_data("dax-daily"), "--values", "Volume", "--calendar", "XETR")
    tapewatch("detect")
    (vote,) = tapewatch(
        "incidents", "--from", "2016-06-24", "--to", "2016-06-24"
    ).table.itertuples()
    assert (vote.time, vote.scope) == ("2016-06-24", "")
    assert vote.summary.startswith("Market-wide: DAX Volume rose to 3")
    table = tapewatch("incidents", "--from", "2015-09-21", "--to", "2015-09-21").table
    assert table["since"].tolist() == ["2015-09-21"] and "VOW3" in table["scope"][0]


def test_the_two_halts_of_binance_rank_first(public_data):
    found = pd.DataFrame(
        halts(public_data("binance-minutes")), columns=["_", "rank", "span", "rate"]
    )
    assert found["rank"].tolist() == ["2", "1"]
    # halts.csv ends each with its first trade. The last bars before the second are of 04:00.
    assert found["span"].tolist() == ["02:00 to 04:29", "04:01 to 08:44"]
    assert float(found["rate"][0]) <= 1


def test_a_halt_ends_when_rows_return_though_a_price_then_jumps(public_data, ws):
    bars = public_data("binance-minutes") / "bars.parquet"
    ws.initializer.add("Binance", bars, start="2021-04-15", end="2021-04-25")
    ws.detector.run()
    halt = ws.incidents.table().set_index("since").loc["2021-04-25 04:01"]
    assert halt["ended"] == pd.Timestamp("2021-04-25 08:44")
    assert [one.clock.text(one.since) for one in ws.incidents.similar(halt["id"])] == [
        "2021-04-20T02:00:00"
    ]
    (close, _) = ws.incidents.comparisons(halt["id"])
    assert np.nanmin(close.inside.value) > 0.9 * close.inside.before  # 04:01 has a few pairs only
    assert halt["id"] not in ws.incidents.page(fold=True).repeats
