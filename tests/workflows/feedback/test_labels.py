"""Saving labels, taking them back, and their files."""

import io

import numpy as np
import pandas as pd
import pytest

from engine import InputError, Selection, Workspace
from engine.cli import run

HEADER = "observable,frame,series,time,label,note\n"


def standing(workspace):
    return workspace.feedback.labels()[["frame", "time", "label"]].to_numpy().tolist()


def test_a_label_overrules_at_once_and_outlives_restart_and_flush(desk, planted):
    quiet = planted.at("B", [1234])
    desk.feedback.label(quiet, "anomaly", note='=A1, a "halt"', author="ana")
    desk.detector.run(flush=True)
    again = Workspace(desk.path)
    alerts = again.browser.anomalies(Selection(frame=["B"], alerts_only=True)).rows
    assert alerts[["time", "label"]].to_numpy().tolist() == [[quiet[0][1], "anomaly"]]
    assert alerts["expected"][0] == pytest.approx(1000, abs=10)
    entry = again.feedback.history().rows.iloc[0]
    assert (entry["author"], entry["note"], entry["undone"]) == ("ana", '=A1, a "halt"', False)


def test_the_later_label_wins_and_undo_takes_back_the_authors_own_last(desk, planted):
    point = planted.real[:1]
    desk.feedback.label(point, "normal", author="ana")
    desk.feedback.label(point, "anomaly", author="ana")
    desk.feedback.label(planted.routine[:3], "normal", author="ben")
    assert ["C", point[0][1], "anomaly"] in standing(desk)
    assert desk.feedback.undo(author="ana") == [point[0][0]]
    desk.feedback.undo(author="ben")
    assert standing(desk) == [["C", point[0][1], "normal"]]
    assert desk.feedback.history().rows["undone"].tolist() == [True] * 4 + [False]
    desk.feedback.label(point, None)
    assert standing(desk) == []
    with pytest.raises(InputError, match="left to undo"):
        desk.feedback.undo(author="ben")


def test_a_mistake_saves_nothing(desk, planted):
    key, time = planted.real[0]
    for points, label, words in [
        ([(key, time)], "anomali", "Did you mean 'anomaly'"),
        ([(key, time), (key, "2024-03-04T00:00:30")], "normal", "no point at 2024-03-04T00:00:30"),
        ([(("Orders", "Z", "Count"), time)], "normal", "no point"),
        ([(("Order", "A", "Count"), time)], "normal", "Did you mean 'Orders'"),
        ([], "normal", "No point"),
    ]:
        with pytest.raises(InputError, match=words):
            desk.feedback.label(points, label)
    assert desk.feedback.history().total == 0


@pytest.mark.parametrize("ending", ["csv", "xlsx", "parquet", "json"])
def test_an_export_reads_back_to_the_nanosecond(open_desk, tmp_path, ending):
    times = pd.Timestamp("2024-10-27 00:59:59.99", tz="UTC") + pd.to_timedelta(
        np.arange(100) * 1_000_001
    )
    frames = ["=1+1", "0005", "NA", "Müller & Söhne"]
    table = pd.concat(pd.DataFrame({"time": times, "key": f, "P99": range(100)}) for f in frames)
    desk = open_desk(table, timezone="Europe/Berlin")
    for row, frame in enumerate(frames):
        point = ("Orders", frame, "P99"), times[5 + 20 * row].value
        desk.feedback.label([point], "anomaly", note='-1, "x"; y')
    before, path = desk.feedback.labels(), tmp_path / f"labels.{ending}"
    path.write_bytes(b"".join(desk.feedback.export(format=ending).chunks))
    assert desk.feedback.import_labels(path).saved == 0
    for _ in frames:
        desk.feedback.undo()
    done = desk.feedback.import_labels(path)
    assert (done.saved, done.unmatched) == (4, ())
    pd.testing.assert_frame_equal(desk.feedback.labels(), before)


@pytest.mark.parametrize(
    "content",
    [
        (HEADER + "Orders,A,Count,2024-03-05 01:00:00,anomaly,\n").encode("utf-16"),
        b"\xef\xbb\xbfsep=;\r\nLabel;Frame;Time\r\n\r\n ANOMALY ; a ;2024-03-05T01:00\r\n",
        b"My labels\n\nframe\ttime\tlabel\nA\t1709600400\t1\n",
        "time,frame,label\n2024-03-05 01:00,\uff21,Anomaly.\n".encode(),
        b"Date,Time,frame,label\n5 Mar 2024,01:00,A,yes\n",
        b"timestamp,frame,label\n2024-03-05 01:00,A,normal\n2024-03-05 01:00,A,anomaly\n",
        b"time,frame,value,label\n2024-03-05 00:59,A,1.5,\n2024-03-05 01:00,A,2.5,anomaly\n",
    ],
)
def test_files_are_read_as_people_save_them(desk, tmp_path, content):
    (path := tmp_path / "labels.csv").write_bytes(content)
    assert desk.feedback.import_labels(path).unmatched == ()
    assert standing(desk) == [["A", "2024-03-05T01:00:00", "anomaly"]]


def test_rows_that_match_no_point_are_reported_by_line(desk, tmp_path, capsys):
    (path := tmp_path / "labels.csv").write_text(
        HEADER
        + "Orders,A,Count,soon,normal,\n"
        + "Orders,A,Count,2024-03-05 01:00:00,normal,fine\n"
        + "Orders,Q,Count,2024-03-05 01:00:00,normal,\n"
        + "\n"
        + "Orders,A,Count,2030-01-01 01:00:00,normal,\n"
        + "Orders,A,Count,2024-03-05 01:01:00,perhaps,\n"
        + "Trades,A,Count,2024-03-05 01:02:00,normal,\n"
    )
    assert run(["-w", str(desk.path), "labels", "import", str(path)]) == 0
    said = capsys.readouterr().err
    for words in [
        "line 2",
        "line 4: there is no frame 'Q'",
        "line 6: ",
        "line 7: 'perhaps'",
        "line 8",
    ]:
        assert words in said
    assert "line 3" not in said
    assert run(["-w", str(desk.path), "labels", "export"]) == 0
    exported = pd.read_csv(io.StringIO(capsys.readouterr().out))
    assert exported[["time", "note"]].to_numpy().tolist() == [["2024-03-05T01:00:00", "fine"]]


@pytest.mark.parametrize(
    "text", [HEADER + "Orders,Q,Count,2024-03-05,normal,\n", "frame,time\nA,2024-03-05\n", None]
)
def test_a_useless_file_is_the_users_mistake(desk, tmp_path, text):
    if text:
        (tmp_path / "labels.csv").write_text(text)
    assert run(["-w", str(desk.path), "labels", "import", str(tmp_path / "labels.csv")]) == 2
    assert desk.feedback.history().total == 0


def test_an_ambiguous_file_names_the_option_that_settles_it(desk, tmp_path, capsys):
    (path := tmp_path / "labels.csv").write_text("frame,time,label\nA,05/03/2024 01:00,normal\n")
    command = ["-w", str(desk.path), "labels", "import", str(path)]
    assert run(command) == 2 and "--date-order" in capsys.readouterr().err
    assert run([*command, "--date-order", "dmy"]) == 0
    assert standing(desk) == [["A", "2024-03-05T01:00:00", "normal"]]
