import pandas as pd
import pytest
from statsmodels.datasets import nile

from engine import InputError, Selection, Workspace, scan
from engine.core.vocabulary import ANOMALY_COLUMNS
from engine.workflows.detection import by_block
from tests.support.desks import ORDERS, noise


def frames_of(table):
    return sorted(set(table["frame"]))


def test_the_planted_events_are_found(orders):
    table = orders.analyzer.get_anomaly_records(series_filter=["Count"], alerts_only=True)
    assert tuple(table.columns) == ANOMALY_COLUMNS
    found = set(zip(table["frame"], table["since"].astype(str), table["direction"], strict=True))
    assert found == {
        ("GW1.MEMBERA", "2017-07-20", "up"),
        ("GW2.MEMBERD", "2017-06-08", "down"),
        ("GW2.MEMBERC", "2017-05-15", "up"),
    }


def test_scan_and_a_workspace_agree(ws):
    ws.initializer.add("orders", ORDERS)
    pd.testing.assert_frame_equal(
        ws.detector.detect_frames(),
        scan(pd.read_csv(ORDERS), key="StrKey").assign(observable="orders"),
    )


@pytest.mark.parametrize("step", ["D", "h"])
@pytest.mark.parametrize("alerts", [True, False])
def test_detecting_bit_by_bit_gives_the_rows_of_a_full_run(ws, tmp_path, step, alerts):
    rows = noise(frames=3, days=2500, step=step)
    options = {"detection": {"history": 200, "alerts": {"enabled": alerts}}}
    times = rows["Date"].unique()
    ends = [20, 21, 599, 600, 601, 799, 800, 801, 1400, 1401, 2499, 2500]
    for start, end in zip([0, *ends], ends, strict=False):
        ws.initializer.add("O", rows[rows["Date"].isin(times[start:end])], **options)
        ws.detector.run()
    # A correction, a late row and a withdrawal, each long ago or just now.
    for row, value in [(2490, 9000.0), (2600, 7000.0), (7400, float("nan"))]:
        rows.loc[row, "Count"] = value
        ws.initializer.add("O", rows.loc[[row - 1, row]])
        ws.detector.run()

    whole = Workspace(tmp_path / "whole")
    whole.initializer.add("O", rows, **options)
    expected = whole.detector.detect_frames()
    assert len(expected) > 50
    pd.testing.assert_frame_equal(ws.analyzer.get_anomaly_records(), expected, check_exact=True)


def test_in_blocks_a_new_day_reads_no_more_of_a_longer_history(ws, monkeypatch):
    read, find = [], by_block.find_anomalies
    rows = noise(frames=1, days=20_000, start="1960-01-01")
    ws.initializer.add("O", rows[:-1], preset="classic", detection={"history": 200})
    ws.detector.run()
    monkeypatch.setattr(
        by_block,
        "find_anomalies",
        lambda batch, *rest, **more: read.append(len(batch.time)) or find(batch, *rest, **more),
    )
    ws.initializer.add("O", rows[-1:])
    assert ws.detector.run().recomputed == 1
    assert ws.detector.run().recomputed == 0
    assert len(read) == 1 and read[0] < 2000


def test_changed_settings_are_detected_anew(orders):
    before = orders.detector.run()
    orders.configure(
        {"observables": {"Orders": {"detection": {"pulse": {"assembler": "logic_or"}}}}}
    )
    assert orders.browser.observables()[0].stale == 8
    assert orders.detector.run().anomalies > before.anomalies


def test_a_time_filter_does_not_cut_the_history(ws):
    ws.initializer.add("Orders", ORDERS)
    at = ws.detector.detect_timestamp("2017-07-20")
    everything = ws.detector.detect_frames()
    assert "GW1.MEMBERA" in frames_of(at)
    expected = everything[everything["time"] == "2017-07-20"].reset_index(drop=True)
    pd.testing.assert_frame_equal(at, expected)


def test_detecting_one_frame_keeps_the_others(ws):
    ws.initializer.add("O", noise(spikes=0.05))
    ws.detector.detect_frames(frame_filter=["F1"])
    ws.detector.detect_frames(frame_filter="^F[23]$")
    assert frames_of(ws.analyzer.get_anomaly_records()) == ["F1", "F2", "F3"]


@pytest.mark.parametrize(
    ("filters", "frames"),
    [
        ({"only_common_identifiers": True}, ["B"]),
        ({"only_longer_than": 2}, ["A", "B"]),
        ({"only_longer_than": 3}, []),
        ({"only_n_largest": [1, "x", None]}, ["C"]),
        ({"only_n_largest": [2, "x", "2020-01-03"]}, ["A", "B"]),
        ({"only_n_largest": [1, "x", None], "frame": "A|B"}, ["B"]),
        ({"only_more_than": [9, "x", None]}, ["A", "C"]),
        ({"only_more_than": [5, "x", "2020-01-01"]}, ["C"]),
    ],
)
def test_the_manuals_frame_filters(ws, filters, frames):
    days = pd.date_range("2020-01-01", periods=3)
    table = pd.DataFrame({"A": [1, 1, 9], "B": [5, 5, 5], "C": [9, 9, None]}, days.rename("Date"))
    ws.initializer.add("O", table.melt(var_name="StrKey", value_name="x", ignore_index=False))
    ws.configure({"common_identifiers": ["B", "Z"]})
    assert frames_of(ws.browser.series(Selection(**filters))) == frames


def test_trading_hours_can_be_lifted(ws):
    rows = noise(frames=1, days=24 * 20, step="h", spikes=0)
    rows.loc[
        rows["Date"].isin(pd.to_datetime(["2020-01-15 03:00", "2020-01-16 12:00"])), "Count"
    ] = 900
    ws.initializer.add("O", rows, preset="intraday")

    def hours(**options):
        table = ws.detector.detect_frames(**options)
        return table.loc[table["value"] == 900, "time"].dt.hour.unique().tolist()

    assert hours() == [12]
    assert hours(trading_hours_only=False) == [3, 12]
    assert hours(trading_hours_only=False, time_from="02:00:00", time_to="04:00:00") == [3]
    assert hours(time_from="02:00:00", time_to="04:00:00") == [3]
    assert hours(time_from="2020-01-15 02:00:00", time_to="2020-01-15 04:00:00") == [3]
    assert hours(time_from="2020-01-15 00:00:00", time_to="2020-01-16 23:59:59") == [12]
    assert hours(time_from="10:00:00", time_to="13:00:00") == [12]
    assert ws.detector.run().recomputed == 0


def test_short_series_are_reported_with_the_length_needed(ws):
    ws.initializer.add("O", noise(days=14))
    (note,) = ws.detector.run().notes
    assert "6 of 6 series are too short" in note and "points are needed" in note
    assert "shorter than" in ws.browser.why_empty()


def test_observables_on_different_clocks_share_one_table(orders):
    orders.initializer.add("Live", noise(step="min", spikes=0.03), timezone="Europe/Berlin")
    table = orders.detector.detect_frames()
    zones = {
        name: {str(time.tz) for time in rows["time"]} for name, rows in table.groupby("observable")
    }
    assert zones == {"Orders": {"None"}, "Live": {"Europe/Berlin"}}


def test_an_unknown_argument_is_refused(orders):
    with pytest.raises(InputError, match="Did you mean 'frame_filter'"):
        orders.analyzer.get_anomaly_records(frame_filtr="A")
    assert len(orders.analyzer.get_anomaly_records(min_support=3)) > 0


def test_the_niles_lasting_drop_is_its_one_alert():
    table = nile.load_pandas().data
    years = pd.to_datetime(table["year"].astype(int).astype(str))
    alerts = scan(table["volume"].set_axis(years), alerts_only=True)
    assert alerts[["kind", "direction", "since"]].astype(str).to_numpy().tolist() == [
        ["mean_change", "down", "1899-01-01"]
    ]


def test_a_return_to_a_level_of_long_ago_is_a_new_alert():
    rows = noise(frames=1, days=700, spikes=0)
    rows.loc[100:599, "Count"] += 200
    alerts = scan(rows, alerts_only=True)
    assert alerts["since"].tolist() == rows.loc[[100, 600], "Date"].tolist()
    assert alerts["until"].iloc[0] < rows.loc[200, "Date"]
