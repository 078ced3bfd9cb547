import io

import pandas as pd
import pytest

from engine import Selection, Workspace, scan
from engine.core.errors import InputError
from engine.core.vocabulary import SeriesKey
from tests.support.outages import BREACH, ENDED, LASTING, LIMIT, troubled_rows, troubled_workspace

GW1, GW2, GW3 = (SeriesKey("Latency", f"GW{n}", "P99") for n in (1, 2, 3))
KINDS = Selection(kinds=["gap", "limit"])


@pytest.fixture
def workspace(tmp_path):
    return troubled_workspace(tmp_path)


def exported(workspace, selection=KINDS, **options):
    download = workspace.browser.export(selection, **options)
    return pd.read_csv(io.BytesIO(b"".join(download.chunks)))


def test_they_are_stored_and_exported(workspace):
    assert exported(workspace)[["frame", "kind", "time", "until"]].values.tolist() == [
        ["GW1", "limit", BREACH, "2024-04-10T10:29:00"],
        ["GW2", "gap", ENDED, "2024-04-11T11:40:00"],
        ["GW3", "gap", LASTING, "2024-04-12T17:29:00"],
    ]


def test_updates_in_the_midst_of_them_end_in_the_same_rows(workspace, tmp_path_factory):
    rows, growing = troubled_rows(), Workspace(tmp_path_factory.mktemp("growing"))
    cuts = [
        "04-01 00:00",
        "04-10 10:03",
        "04-10 10:20",
        "04-11 11:20",
        "04-12 15:00",
        "04-13 00:00",
    ]
    for _, part in rows.groupby(pd.cut(rows["Time"], pd.to_datetime([f"2024-{c}" for c in cuts]))):
        growing.initializer.add("Latency", part)
        growing.configure({"limits": [LIMIT]})
        growing.detector.run()
    pd.testing.assert_frame_equal(exported(growing), exported(workspace))


def test_a_frames_log_has_a_row_for_a_silence(workspace):
    log = exported(workspace, Selection(), layout="frames").query("Result_P99_GAP == 'v'")
    assert sorted(log["Date"]) == [ENDED, LASTING]
    assert log["P99"].isna().all()


def test_they_are_explained(workspace):
    explain = workspace.browser.explain
    assert "41 minutes" in explain(GW2, ENDED).explanation.headline
    assert "to 2024-04-12 17:29" in explain(GW3, LASTING).explanation.headline
    assert "above 150 ms" in explain(GW1, BREACH).explanation.headline
    with pytest.raises(InputError, match="no point"):
        explain(GW2, "2024-04-11 11:15")


def test_incidents_tell_them(workspace):
    summaries = " ".join(workspace.incidents.table(KINDS)["summary"])
    assert "GW3: Latency P99 went silent after 2024-04-12 13:59" in summaries


@pytest.mark.parametrize(
    ("point", "lessons"), [((GW1, BREACH), 0), ((GW2, ENDED), 1), ((GW3, LASTING), 1)]
)
def test_a_label_dismisses_just_that_one(workspace, point, lessons):
    workspace.feedback.label([point], "normal")
    assert workspace.detector.train_assembler("Latency").informative == lessons
    assert not workspace.browser.explain(*point).anomalies["alert"].any()
    workspace.detector.run()
    assert exported(workspace).query("not alert")["time"].tolist() == [point[1]]


@pytest.mark.parametrize(("limits", "examples"), [([], 1), ([{"above": 150}], 0)])
def test_a_jump_teaches_only_if_no_limit_alerts_there(workspace, limits, examples):
    workspace.configure({"limits": limits})
    workspace.feedback.label([(GW1, "2024-04-10 10:00")], "normal")
    assert workspace.detector.train_assembler("Latency").informative == examples


def test_a_limit_makes_only_its_own_observables_stale(workspace):
    workspace.initializer.add("Orders", troubled_rows().head(100))
    workspace.detector.run()
    workspace.configure({"limits": [LIMIT | {"above": 160}]})
    stale = {status.name: status.stale for status in workspace.browser.observables()}
    assert stale == {"Latency": 3, "Orders": 0}


@pytest.mark.parametrize("detection", [{"sensitivity": 0.1}, {"falls_only": "."}])
def test_scan_takes_limits_and_no_setting_moves_them(detection):
    table = pd.DataFrame({"t": pd.date_range("2024", periods=3), "_ratio": [7, 1, 2]})
    found = scan(table, limits=[{"above": 5, "severity": 80}], detection=detection)
    columns = ["kind", "value", "expected", "severity", "alert"]
    assert found[columns].values.tolist() == [["limit", 7, 5, 80, True]]


def test_the_newest_bucket_of_transactions_waits_for_a_later_one():
    time = pd.date_range("2024-04-01", periods=610, freq="s")
    options = {"transactions": {"bucket": "1min"}, "limits": {"series": "^Count$", "below": 30}}
    trades = pd.DataFrame({"t": time, "v": 1.0})
    assert scan(trades, kinds=["limit"], **options).empty
    trades.loc[610] = pd.Timestamp("2024-04-01 00:11"), 1.0
    assert scan(trades, kinds=["limit"], **options)["value"].tolist() == [10]
