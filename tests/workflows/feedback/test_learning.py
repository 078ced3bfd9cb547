"""What labels do to other points."""

import json

import numpy as np
import pandas as pd
import pytest

from engine import InputError, Selection, Workspace
from engine.cli import run


def found(workspace, **filters):
    return workspace.browser.anomalies(Selection(**filters), limit=10**6).rows


def alerting(workspace, points):
    alerts = found(workspace, alerts_only=True)
    shown = set(zip(alerts["frame"], alerts["time"], strict=True))
    return [(key[1], time) in shown for key, time in points]


def teach(workspace, points, label):
    for point in points:
        workspace.feedback.label([point], label)
    return workspace.feedback.learn("Orders", points[0][0][1])


@pytest.mark.parametrize("preset", [None, "classic"])
@pytest.mark.parametrize("basis", ["vote", "logic_or"])
def test_before_any_label_the_svm_is_its_basis(open_desk, preset, basis):
    desk = open_desk(preset=preset, detection={"pulse": {"assembler": basis}})
    plain = found(desk)
    desk.detector.init_assembler("Orders", basis, max_train_cnt=2)
    desk.configure({"observables": {"Orders": {"detection": {"pulse": {"assembler": "svm"}}}}})
    assert desk.detector.run().recomputed == 0
    columns = ["time", "frame", "kind", "direction", "alert"] + ["severity"] * (basis == "vote")
    pd.testing.assert_frame_equal(found(desk)[columns], plain[columns])


def test_a_few_labels_silence_their_lookalikes_and_nothing_real(desk, planted):
    assert all(alerting(desk, planted.routine + planted.real))
    sentence = teach(desk, planted.routine[:3], "normal")
    assert not any(alerting(Workspace(desk.path), planted.routine))
    assert all(alerting(desk, planted.real))
    assert sentence == f"Quieted {len(planted.routine) - 3} similar alerts, raised none."
    told = desk.browser.explain(*planted.routine[-1]).explanation
    assert "learnt" in told.reasons[0] and told.headline.startswith("Flagged, but no alert")
    assert not told.alert and told.severity < 50
    assert desk.detector.run().recomputed == 0


def test_a_few_labels_raise_missed_alerts_without_a_flood(desk, planted):
    assert not any(alerting(desk, planted.faint))
    before = len(found(desk, alerts_only=True))
    assert teach(desk, planted.faint[:4], "anomaly").startswith("Raised")
    assert np.mean(alerting(desk, planted.faint[4:])) >= 0.75
    assert len(found(desk, alerts_only=True)) <= before + len(planted.faint) + 2


@pytest.mark.parametrize(("label", "way"), [("normal", -1), ("anomaly", 1)])
def test_labels_of_one_kind_move_no_severity_the_other_way(desk, planted, label, way):
    before = found(desk)
    teach(desk, planted.routine[:3] + planted.faint[:3], label)
    both = before.merge(found(desk), on=["frame", "time", "kind"])
    moves = way * (both["severity_y"] - both["severity_x"])
    assert moves.min() >= 0 and moves.max() > 0


def test_labelling_unremarkable_points_raises_no_others(desk, planted):
    before = len(found(desk, alerts_only=True))
    teach(desk, planted.at("C", range(600, 1400, 20)), "anomaly")
    assert len(found(desk, alerts_only=True)) == before + 40


def test_the_sentence_counts_what_the_table_shows(open_desk):
    desk = open_desk(preset="classic")
    before = found(desk, frame=["C"], kinds=["pulse"])
    weak = before.nsmallest(5, "severity")["time"][2:]
    sentence = teach(desk, [(("Orders", "C", "Count"), time) for time in weak], "normal")
    after = found(desk, frame=["C"], kinds=["pulse"])
    assert len(before) > len(after) > 2
    assert sentence == f"Quieted {len(before) - len(after)} similar flags, raised none."
    assert after["label"].tolist().count("normal") == 3


def test_where_every_flag_alerts_labels_raise_what_the_vote_just_missed(open_desk):
    times, planted = pd.date_range("2020-01-01", periods=900), np.arange(150, 900, 75)
    value = 100 + np.tile([-1.0, 1, 0], 300)
    value[planted] = 102.4
    desk = open_desk(pd.DataFrame({"time": times, "key": "A", "Count": value}), preset="classic")
    assert found(desk).empty
    teach(desk, [(("Orders", "A", "Count"), str(times[row])) for row in planted[:3]], "anomaly")
    assert pd.to_datetime(found(desk)["time"]).tolist() == times[planted].tolist()


def test_labels_on_other_kinds_count_too(open_desk):
    times = pd.date_range("2020-01-01", periods=1500)
    level = 100 + 8 * (np.arange(1500) // 100 % 2) + np.random.default_rng(1).normal(size=1500)
    desk = open_desk(pd.DataFrame({"time": times, "key": "A", "Count": level}), preset="classic")
    shifts = found(desk, kinds=["mean_change"], alerts_only=True)
    assert len(shifts) == 14
    teach(desk, [(("Orders", "A", "Count"), time) for time in shifts["time"][:7]], "normal")
    assert len(found(desk, kinds=["mean_change"], alerts_only=True)) == 0


def test_undo_is_exact(desk, planted):
    plain = found(desk)
    teach(desk, planted.routine[:1], "normal")
    after_one = found(desk)
    teach(desk, planted.faint[:1], "anomaly")
    assert not found(desk).equals(after_one)
    for expected in (after_one, plain):
        later = Workspace(desk.path)
        later.feedback.undo()
        later.feedback.learn("Orders")
        pd.testing.assert_frame_equal(found(later), expected)


def test_roll_back_holds_until_a_previewed_model_is_applied(desk, planted):
    plain = found(desk, alerts_only=True)
    teach(desk, planted.routine[:3], "normal")
    desk.feedback.roll_back("Orders", 0)
    assert "rolled back" in teach(desk, planted.routine[3:4], "normal")
    assert len(found(desk, alerts_only=True)) == len(plain) - 4

    change = desk.feedback.preview("Orders")
    assert (change.alerts_removed, change.alerts_added) == (len(planted.routine) - 4, 0)
    assert change.examples["change"][0] == "alert removed"
    desk.feedback.apply("Orders", author="ana")
    assert len(found(desk, alerts_only=True)) == len(plain) - len(planted.routine)
    assert desk.feedback.preview("Orders", 0).alerts_added == change.alerts_removed
    versions = desk.feedback.versions("Orders")[["version", "labels", "in_use"]]
    assert versions.to_numpy().tolist() == [[3, 4, True], [2, 0, False], [1, 3, False]]

    desk.feedback.roll_back("Orders", 1)
    assert desk.feedback.preview("Orders", 1).sentence == "This model would change nothing."
    with pytest.raises(InputError, match="no model version 9"):
        desk.feedback.roll_back("Orders", 9)


def test_labels_are_learnt_anew_after_a_change_of_detectors(desk, planted):
    teach(desk, planted.routine[:3], "normal")
    desk.configure({"detection": {"pulse": {"detectors": ["sma", "mad", "grubbs"]}}})
    assert desk.detector.run().alerts == len(planted.real)
    assert desk.feedback.versions("Orders")["reason"][0] == "Refitted after a change of settings"
    assert not any(alerting(desk, planted.routine))
    weights = desk.feedback.weights("Orders").query("decision == 'pulse' and before == 1")
    assert weights["name"].tolist() == ["sma", "grubbs", "mad"]


def test_training_from_a_file_as_in_the_manual_and_by_command(desk, planted, tmp_path, capsys):
    rows = [{"frame": "A", "time": time, "label": "normal"} for _, time in planted.routine[:3]]
    (path := tmp_path / "labels.json").write_text(json.dumps([*rows, rows[0] | {"frame": "Z"}]))
    desk.detector.init_assembler("Orders")
    with pytest.warns(UserWarning, match="no frame 'Z'"):
        assert desk.detector.train_assembler("Orders", path).labels == 3
    assert desk.settings.observables["Orders"].detection.pulse.assembler == "svm"
    assert run(["-w", str(desk.path), "train", "Orders"]) == 0
    assert "3 labels" in capsys.readouterr().err
    assert not any(alerting(desk, planted.routine))
    assert run(["-w", str(desk.path), "train", "Order"]) == 2
    with pytest.raises(InputError, match="basis"):
        desk.detector.init_assembler("Orders", "svm")


def test_the_queue_asks_about_the_doubtful_and_never_twice(desk, planted):
    queue = desk.feedback.queue(limit=6)
    assert len(queue) == 6 and not set(queue["time"]) & {time for _, time in planted.real}
    assert (queue["severity"] - 50).abs().max() < 15
    first = queue.iloc[0]
    desk.feedback.label([(("Orders", first["frame"], "Count"), first["time"])], "normal")
    assert first["time"] not in set(desk.feedback.queue(limit=1000)["time"])
    assert set(desk.feedback.queue(Selection(frame="B", time_to="2024-03-04"))["frame"]) == {"B"}
    assert desk.feedback.queue(Selection(frame="Z")).empty


def test_held_out_scores_beat_the_plain_decision_on_learnable_labels(desk, planted):
    assert desk.feedback.scores("Orders").table.empty
    teach(desk, planted.routine, "normal")
    teach(desk, planted.real + planted.faint, "anomaly")
    table = desk.feedback.scores("Orders").table.set_index("method")
    # Plainly all ten routine dips and the two real spikes alert, and all 22 are pulses.
    assert table.loc["Plain alerts"].tolist() == pytest.approx([2 / 12, 2 / 12])
    assert table.loc["Plain vote"].tolist() == pytest.approx([12 / 22, 1])
    assert (table.loc["Model's alerts"] > 0.9).all()


def test_a_label_is_learnt_again_once_its_point_is_back(ws):
    days = pd.date_range("2020-01-01", periods=200)
    values = pd.Series(np.random.default_rng(0).normal(100, 5, 200), days)
    values["2020-06-01"] = 160
    ws.initializer.add("O", values)
    ws.feedback.label([(("O", "All", "value"), "2020-06-01")], "normal")
    ws.initializer.remove("O")
    ws.initializer.add("O", values[:"2020-05-31"])
    assert ws.detector.train_assembler("O").informative == 0
    ws.initializer.add("O", values)
    assert ws.detector.train_assembler("O").informative == 1
