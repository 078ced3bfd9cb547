"""Real exports. The expected values were read off the files."""

import numpy as np
import pytest

from engine.core.errors import InputError
from engine.ingest import read_source
from engine.ingest.sources.registry import SourceSettings
from tests.support.reading import read

BRENT = "Europe Brent Spot Price FOB (Dollars per Barrel)"


@pytest.mark.parametrize(
    ("name", "time", "frame", "series", "value"),
    [
        ("bundesbank_usd_eur.csv", "1999-01-04", None, "BBEX3.D.USD.EUR.BB.AC.000", 1.1789),
        ("eia_brent.xls", "1987-05-20", None, BRENT, 18.63),
        ("grafana_long_nulls.csv", "2020-05-04T13:29:38Z", "Probe-1", "Value", 49.3125),
        ("grafana_wide_sep_line.csv", "2019-04-24T15:20:00Z", None, "C.Kitchen_temp", 20.4),
        ("investing_en_dax.csv", "2019-06-13", None, "Vol.", 69_170_000),
        ("nasdaq_com_aapl.csv", "2010-03-02", None, "Close/Last", 29.8357),
        ("nse_bhavcopy.csv", "2019-08-30", "3MINDIA.EQ", "DELIV_PER", 65.29),
        ("yfinance_two_row_header.csv", "2020-01-02", None, "Volume", 135_480_400),
    ],
)
def test_exports_need_no_option(public_data, name, time, frame, series, value):
    path = public_data("exports") / name
    assert read(path).points[time, frame or path.stem, series] == value


def test_the_workbook_with_many_sheets(public_data):
    path = public_data("exports") / "eurex_fixed_income_futures.xlsx"
    with pytest.raises(InputError, match="--sheet"):
        read(path)
    points = read(path, sheet="EuroSchatzFuture").points
    assert points["2009-03-10", path.stem, "Volumen"] == 482_140
    assert points["2009-03-10", path.stem, "Preis"] == 108.055


def test_xetra(public_data):
    [rows] = read_source(SourceSettings(paths=str(public_data("xetra-2017-07-28")))).batches
    trades = rows.values["NumberOfTrades"].sum()
    assert (len(rows), len(rows.frame.dictionary), trades) == (65_868, 1357, 394_659)


def test_binance_in_buckets(public_data):
    source = SourceSettings(
        paths=str(public_data("binance-trades")),
        time="trade_ts_ms",
        transactions={"bucket": "100ms", "column": "event_ts_ms", "minus": "trade_ts_ms"},
    )
    [rows] = read_source(source).batches
    counts = rows.values["Count"]
    assert (counts.sum(), np.count_nonzero(counts), counts.max()) == (78_638, 10_989, 1137)
    top = int(counts.argmax())
    assert (rows.frame[top].as_py(), rows.time[top]) == ("usdm.BTCUSDT", 1723161502300 * 10**6)
    assert rows.values["Mean"][top] == pytest.approx(0.985928, abs=1e-6)
    assert rows.values["P99"][top] == 2
