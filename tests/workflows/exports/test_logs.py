import io

import pandas as pd

from engine import Selection
from tests.support.desks import noise

COLUMNS = ["time", "observable", "frame", "series", "kind", "direction", "value"]


def test_a_frames_log_has_its_values_and_signs(orders):
    orders.detector.detect_frames(output_log=True)
    log = pd.read_csv(orders.path / "output/Orders/GW1.MEMBERA.csv", index_col="Date")
    assert list(log.columns[:5]) == [
        "StrKey",
        "Count",
        "Volume",
        "Result_Count_PULSE",
        "Result_Volume_PULSE",
    ]
    assert len(log) == 150 and log.loc["2017-07-20", "Result_Count_PULSE"] == "^"


def test_a_timestamps_row_joins_the_log_once(orders):
    for day in ["2017-07-20", "2017-07-19", "2017-07-20"]:
        orders.detector.detect_timestamp(day, output_log=True)
    orders.detector.detect_timestamp("2017-07-20", series_filter=["Volume"], output_log=True)
    log = pd.read_csv(orders.path / "output/Orders/GW1.MEMBERA.csv")
    assert log["Date"].tolist() == ["2017-07-19", "2017-07-20"]
    assert log["Count"].notna().all() and log["Result_Count_PULSE"].iloc[1] == "^"


def test_awkward_frames_get_harmless_files_that_read_back(ws):
    frames = ["=1+1", "<a href=x>y</a>", "%{y}", "../../x", "CON", "a'; --", "NA", "na", "0005"]
    ws.initializer.add("../O", noise(frames, step="h", spikes=0.04), timezone="Europe/Berlin")
    stored = ws.detector.detect_frames(output_log=True)
    files = list(ws.path.parent.rglob("*.csv"))
    assert len({file.name.lower() for file in files}) == len(frames)
    assert {file.parent.parent for file in files} == {ws.path / "output"}
    logged = ws.analyzer.get_anomaly_records(AnomalyDetector_output_dir=ws.path / "output")
    pd.testing.assert_frame_equal(logged[COLUMNS], stored[COLUMNS])


def test_plots_come_from_the_store_or_from_a_log(orders):
    table = orders.detector.detect_frames(frame_filter="MEMBERA", plot=True, output_log=True)
    log = orders.path / "output/Orders/GW1.MEMBERA.csv"
    figures = [
        table.figure,
        orders.analyzer.plot_from_log("Orders", "GW1.MEMBERA"),
        orders.analyzer.plot_from_log("Orders", "GW1.MEMBERA", log),
    ]
    peak = table["value"].max()
    assert all(any(peak in list(t.y) for t in figure.data if t.y is not None) for figure in figures)
    logarithmic = orders.analyzer.plot_from_log("Orders", "GW1.MEMBERA", scale="log")
    assert logarithmic.layout.yaxis.type == "log"
    counts = orders.analyzer.get_anomaly_records(plot=True)
    assert sum(sum(bars.y) for bars in counts.figure.data) == len(counts)


def test_records_are_numbered_within_their_time(orders):
    day = Selection(frame="MEMBERA", time_from="2017-07-20", time_to="2017-07-20", kinds=["pulse"])
    assert b"".join(orders.browser.export(day, layout="records").chunks).decode() == (
        "time,number,item\n"
        "2017-07-20,1,Orders_GW1.MEMBERA_Count_PULSE_UP\n"
        "2017-07-20,2,Orders_GW1.MEMBERA_Volume_PULSE_UP\n"
    )


def test_observables_with_different_series_export_as_one_table(orders):
    orders.initializer.add("Other", noise(frames=2, days=5).rename(columns={"Count": "P99"}))
    download = orders.browser.export(layout="frames", format="parquet")
    table = pd.read_parquet(io.BytesIO(b"".join(download.chunks)))
    assert table.groupby("Observable")[["Count", "P99"]].count().values.tolist() == [
        [600, 0],
        [0, 10],
    ]
