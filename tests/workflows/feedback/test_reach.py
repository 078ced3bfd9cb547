"""How far a lesson reaches: to what is alike, and no further. All truth here is planted."""

import exchange_calendars
import numpy as np
import pandas as pd
import pytest

from engine import InputError, Selection, Workspace
from tests.support.systems import at, incidents_of, plant, system

DAYS, ROWS = 24, 288
TIMES = pd.date_range("2024-06-03", periods=DAYS * ROWS, freq="5min")


def alerts(workspace):
    rows = workspace.browser.anomalies(Selection(alerts_only=True), limit=10**6).rows
    return set(zip(rows["frame"], rows["series"], rows["time"], strict=True))


def point(frame, day, time, series="Orders"):
    return (
        frame,
        series,
        (TIMES[0] + pd.Timedelta(days=day) + pd.Timedelta(f"{time}:00")).isoformat(),
    )


def load(workspace, spikes, frames=("A", "B", "C", "D"), **options):
    """Steady series, in which each point of `spikes` is multiplied by its factor."""
    index = pd.MultiIndex.from_product([frames, TIMES], names=["key", "time"])
    noise = np.random.default_rng(0).normal(size=(len(index), 2))
    rows = pd.DataFrame(1000 + 10 * noise, index, ["Orders", "Trades"])
    for (frame, series, time), factor in spikes.items():
        rows.loc[(frame, pd.Timestamp(time)), series] *= factor
    workspace.initializer.add("Flow", rows.reset_index(), **options)
    workspace.detector.run()
    assert alerts(workspace) >= set(spikes)


def say(workspace, points, label="normal", name="Flow"):
    labelled = [((name, frame, series), time) for frame, series, time in points]
    return workspace.feedback.label(labelled, label)


def dismiss(workspace, *points):
    for one in points:
        say(workspace, [one])
        workspace.feedback.learn("Flow")


def test_one_dismissal_quiets_a_night_job_and_nothing_unlike_it(ws):
    job = [point("A", day, "02:00" if day % 2 else "02:10") for day in range(4, 21, 5)]
    unlike = {
        point("A", 6, "14:00"): 1.3,  # by day
        point("B", 7, "02:00"): 1.3,  # in another frame
        point("A", 7, "02:00", "Trades"): 1.3,
        point("A", 11, "02:00"): 0.7,  # a fall
        point("A", 22, "02:00"): 3.0,  # far stronger
    }
    load(ws, dict.fromkeys(job, 1.3) | unlike)
    before = alerts(ws)
    dismiss(ws, job[0])
    assert before - alerts(ws) == set(job) and alerts(ws) <= before


def test_a_declared_limit_alerts_whatever_was_dismissed(ws):
    job = [point("A", day, "02:00") for day in range(4, 21, 5)]
    load(ws, dict.fromkeys(job[:-1], 1.3) | {job[-1]: 1.33})
    ws.configure({"limits": [{"above": 1310, "series": "Orders"}]})
    ws.detector.run()
    limits = ws.browser.anomalies(Selection(kinds=["limit"])).rows["time"]
    dismiss(ws, next(one for one in job if one[2] not in set(limits)))
    assert {time for *_, time in alerts(ws)} == set(limits) >= {job[-1][2]}


def test_three_dismissals_quiet_a_noisy_member_on_all_its_gateways(ws):
    frames = [f"GW{gateway}.M{member}" for gateway in (1, 2, 3) for member in (1, 2, 3, 4)]
    noise = [point(f"GW{1 + k % 3}.M2", 2 + k, f"{1 + 5 * k % 23}:20") for k in range(18)]
    real = {point("GW1.M1", 9, "10:00"): 1.3, point("GW2.M2", 22, "10:00"): 3.0}
    load(ws, dict.fromkeys(noise, 1.3) | real, frames)
    dismiss(ws, noise[3], noise[4])
    assert len(alerts(ws)) > len(noise) / 2
    dismiss(ws, noise[6])
    assert alerts(ws) == set(real)


def test_one_action_however_wide_moves_nothing_that_frames_share(ws):
    frames = [f"F{number}" for number in range(12)]
    spikes = [point(frame, 4 + k, f"{2 * k}:20") for k, frame in enumerate(frames)]
    load(ws, dict.fromkeys(spikes, 1.17), frames)
    say(ws, spikes[:9])
    assert ws.feedback.learn("Flow") == "No other alert changed."
    assert (ws.feedback.weights("Flow").eval("before == after")).all()
    ws.feedback.undo()
    dismiss(ws, *spikes[:9])
    assert alerts(ws) < set(spikes[9:])


def test_a_drastic_lesson_is_shown_first_and_applied_on_confirmation(ws):
    job = [point("A", day, "02:00") for day in range(4, 21, 5)]
    load(ws, dict.fromkeys(job, 2.0) | {(other := point("B", 9, "12:00")): 1.3})
    action = say(ws, job[:1])
    lesson = ws.feedback.teach("Flow")
    assert lesson.sentence == "This would quiet 3 similar alerts, 3 of them critical."
    assert (lesson.waiting, lesson.action, lesson.quieted) == (True, action, 3)
    listed = ws.feedback.changes("Flow", action)
    assert listed.attrs["waiting"] and sorted(listed["time"]) == [time for *_, time in job[1:]]

    dismiss(ws, other)
    ws.feedback.apply("Flow")
    assert alerts(Workspace(ws.path)) == set(job[1:])
    assert ws.feedback.confirm("Flow", action).sentence == "Quieted 3 similar alerts, raised none."
    assert not alerts(Workspace(ws.path))
    assert ws.feedback.changes("Flow", action)["change"].tolist() == ["alert removed"] * 3
    with pytest.raises(InputError, match="does not wait"):
        ws.feedback.confirm("Flow", action)

    ws.feedback.undo(action)
    assert ws.feedback.teach("Flow").sentence == "Brought back 4 alerts, quieted none."
    assert alerts(ws) == set(job)


def test_a_drastic_click_waits_though_another_came_before_the_model_learnt(ws):
    job = [point("A", day, "02:00") for day in range(4, 21, 5)]
    load(ws, dict.fromkeys(job, 2.0) | {(other := point("B", 9, "12:00")): 1.3})
    say(ws, job[:1])
    second = say(ws, [other])
    assert ws.feedback.teach("Flow").waiting and alerts(ws) == set(job[1:])
    assert ws.feedback.confirm("Flow", second).quieted == 3


def test_a_nuisance_that_grows_or_stays_alerts_after_all(ws):
    job = [point("A", day, "02:00") for day in (4, 9, 14, 19)]
    load(ws, dict.fromkeys(job, 1.3))
    grows = {point("A", 21, "02:00"): 1.3, point("A", 21, "02:05"): 1.7}
    stays = {point("A", 23, f"{2 + k // 12}:{k % 12 * 5:02}"): 1.3 for k in range(30)}
    dismiss(ws, job[0])
    rows = [
        (frame, pd.Timestamp(time), 1000 * by) for (frame, _, time), by in (grows | stays).items()
    ]
    ws.initializer.add("Flow", pd.DataFrame(rows, columns=["key", "time", "Orders"]))
    ws.detector.run()
    assert {point("A", 21, "02:05"), point("A", 23, "02:00")} <= alerts(ws)
    assert point("A", 21, "02:00") not in alerts(ws)


def test_christmas_on_the_dax_quiets_other_holidays_and_nothing_else(ws, public_data):
    ws.initializer.add("DAX", public_data("dax-daily"))
    ws.detector.run()
    before = alerts(ws)
    say(ws, sorted(one for one in before if one[2] == "2015-12-25")[:9], name="DAX")
    ws.feedback.learn("DAX")
    gone = pd.DataFrame(sorted(before - alerts(ws)), columns=["frame", "series", "time"])
    # Whit Monday, German Unity Day and Reformation Day, on which Xetra was closed.
    assert {"2017-06-05", "2017-10-03", "2017-10-31"} <= set(gone["time"])
    assert not {time for *_, time in alerts(ws)} & {"2017-06-05", "2017-10-03", "2017-10-31"}
    sessions = exchange_calendars.get_calendar("XETR", start="2000-01-01").sessions
    assert (
        set(gone["series"]) == {"Volume"} and not pd.to_datetime(gone["time"]).isin(sessions).any()
    )
    assert alerts(ws) <= before


def scopes(workspace):
    table = workspace.incidents.table()
    return list(zip(table["scope"], table["since"], strict=True))


def test_dismissed_incidents_quiet_their_like_but_not_a_far_worse_one(ws):
    rows = system(days=12)
    begins = [
        at(day, time) for day, time in enumerate(["09:40", "12:10", "10:45", "11:30", "09:15"], 3)
    ]
    for since in begins:
        plant(rows, "Latency", 1.5, since, since + pd.Timedelta("15min"), Member="M3")
    plant(rows, "Latency", 1.5, at(9, "10:00"), at(9, "10:15"), Member="M7")
    plant(rows, "Latency", 5.0, at(10, "11:00"), at(10, "11:15"), Member="M3")
    table = incidents_of(ws, rows)
    before = scopes(ws)
    for id in table["id"][:3]:
        ws.incidents.dismiss(id)
        lesson = ws.feedback.teach("Flow")
    assert "2 " in lesson.sentence and "incidents" in lesson.sentence
    assert scopes(ws) == [("Member=M7", at(9, "10:00")), ("Member=M3", at(10, "11:00"))]
    assert (
        ws.incidents.table(minor=True)["summary"].str.contains("like others that were").sum() == 2
    )
    for _ in range(3):
        ws.feedback.undo()
    ws.feedback.learn("Flow")
    assert scopes(ws) == before


def test_confirming_real_faults_raises_no_chance_alerts(ws):
    rows = system(days=9)
    for day in range(3, 8):
        plant(rows, "Latency", 1.9, at(day, "10:00"), at(day, "10:40"), Member=f"M{day}")
    ids = incidents_of(ws, rows)["id"]
    assert len(ids) == 5
    for id in ids:
        ws.incidents.confirm(id)
    assert ws.feedback.learn("Flow") == "No other alert changed."


def test_a_confirmed_minor_alert_makes_incidents_of_its_like(ws):
    frames = [f"F{number}" for number in range(12)]
    mine = [point("F0", day, f"{day}:20") for day in (14, 17, 20)]
    others = [point(frames[1 + k % 11], 3 + k // 2, f"{k % 23}:40") for k in range(40)]
    load(ws, dict.fromkeys(mine + others, 1.2), frames)

    def told():
        table = ws.incidents.table()
        return set(table["time"][table["frame"] == "F0"].map(pd.Timestamp.isoformat))

    assert not told()
    say(ws, mine[:1], "anomaly")
    assert ws.feedback.learn("Flow") == "Raised 2 similar incidents, quieted none."
    assert told() == {time for *_, time in mine}


def test_in_a_frame_of_many_series_a_confirmed_lone_alert_makes_no_more_incidents(ws):
    rows = pd.DataFrame(1000 + 10 * np.random.default_rng(0).normal(size=(len(TIMES), 12)), TIMES)
    spikes = [point("All", day, f"{day}:20", "m0") for day in (14, 17)]
    rows.loc[pd.to_datetime([time for *_, time in spikes]), 0] *= 1.13
    ws.initializer.add("Flow", rows.add_prefix("m").rename_axis("time").reset_index(), key="none")
    ws.detector.run()
    assert alerts(ws) >= set(spikes) and ws.incidents.table().empty
    say(ws, spikes[:1], "anomaly")
    ws.feedback.learn("Flow")
    assert len(ws.incidents.table()) == 1
