import pytest


def test_the_known_events_in_dax_volume(tapewatch, public_data):
    table = tapewatch("scan", public_data("dax-daily"), "--values", "Volume").table
    up = table[(table["kind"] == "pulse") & (table["direction"] == "up")].groupby("time")["frame"]
    frames = up.agg(set)
    assert "VOW3.DE (1)" in frames["2015-09-21"]
    assert "DB1.DE" in frames["2016-02-23"]
    assert len(frames["2015-08-24"]) == pytest.approx(26, abs=3)
    assert len(frames["2016-06-24"]) == pytest.approx(26, abs=3)


def test_a_day_of_xetra_loads_and_exports(ws, tapewatch, public_data):
    flags = ["--time", "Date,Time", "--key", "Mnemonic", "--timezone", "UTC", "--calendar", "XETR"]
    assert tapewatch("add", "Xetra", public_data("xetra-2017-07-28"), *flags).status == 0
    assert ws.browser.observables()[0].frames == 1357
    assert tapewatch("detect").status == 0
    trades = tapewatch("anomalies", "--series", "NumberOfTrades", "--layout", "frames").table
    assert (len(trades), trades["NumberOfTrades"].sum()) == (65_868, 394_659)
    assert trades["Date"].min() == "2017-07-28T09:00:00+02:00"
