"""After a false alarm, the setting that goes to its cause is offered where that is plain."""

import numpy as np
import pandas as pd
import pytest

from engine import InputError, Selection
from engine.core.patterns import exactly, matches
from engine.workflows.feedback.remedies.name_patterns import frames_pattern
from tests.support.desks import noise
from tests.support.systems import at, incidents_of, plant, system

# The working days on which these were closed, as the exchanges published them.
XETRA = """2015-01-01 2015-04-03 2015-04-06 2015-05-01 2015-05-25 2015-12-24 2015-12-25 2015-12-31
    2016-01-01 2016-03-25 2016-03-28 2016-05-16 2016-10-03 2016-12-26""".split()  # noqa: SIM905
NEW_YORK = """2015-01-01 2015-01-19 2015-02-16 2015-04-03 2015-05-25 2015-07-03 2015-09-07
    2015-11-26 2015-12-25 2016-01-01 2016-01-18 2016-02-15 2016-03-25 2016-05-30 2016-07-04
    2016-09-05 2016-11-24 2016-12-26""".split()  # noqa: SIM905
CHRISTMAS = "2015-12-25"
STEP, LATER = at(4, "10:00"), at(9, "00:00")


def desk(ws, rows):
    ws.initializer.add("Desk", rows)
    ws.detector.run()


def daily(frames=6):
    return noise(frames, days=522, start="2015-01-01", step="B", spikes=0)


def scale(rows, factor, days, frames=None):
    chosen = rows["Date"].isin(pd.to_datetime(days)) & rows["StrKey"].isin(frames or rows["StrKey"])
    return rows.assign(Count=rows["Count"].mask(chosen, rows["Count"] * factor))


def alerts(ws, day=None, **filters):
    selection = Selection(time_from=day, time_to=day, alerts_only=True, **filters)
    return ws.browser.anomalies(selection, limit=1000).rows


def first_alert(ws):
    return str(alerts(ws, direction="down")["time"].min())


def label(ws, rows, verdict="normal", note=""):
    points = [((r.observable, r.frame, r.series), str(r.time)) for r in rows.itertuples()]
    return ws.feedback.label(points, verdict, note=note)


def dismiss_incident(ws, note=""):
    (incident,) = ws.incidents.page().incidents
    points = [(alert.key, alert.time) for alert in incident.alerts]
    return ws.feedback.label(points, "normal", note=note)


def kinds(ws, action):
    return [remedy.kind for remedy in ws.remedies.offered(action)]


@pytest.mark.parametrize(("holidays", "calendar"), [(XETRA, "XETR"), (NEW_YORK, "XNYS")])
def test_a_holiday_gets_the_calendar_that_fits(ws, holidays, calendar):
    desk(ws, scale(scale(daily(), 0, holidays), 9, ["2016-06-24"], ["F1"]))
    action = label(ws, alerts(ws, first_alert(ws)))
    (remedy,) = ws.remedies.offered(action)
    assert (remedy.kind, remedy.title) == ("calendar", f"Use the {calendar} calendar")
    ws.remedies.apply(action, remedy.kind)
    assert ws.settings.observables["Desk"].calendar == calendar
    assert alerts(ws)["time"].astype(str).tolist() == ["2016-06-24"]
    assert kinds(ws, action) == []


@pytest.mark.parametrize(
    "rows",
    [
        lambda: scale(daily(), 0, [CHRISTMAS]),
        lambda: scale(daily(), 0, XETRA, ["F1", "F2"]),
        lambda: scale(noise(6, 730, start="2015-01-01", spikes=0), 0, XETRA),
    ],
    ids=["open on other holidays", "other frames trade", "open at weekends"],
)
def test_no_calendar_that_would_drop_real_rows(ws, rows):
    desk(ws, rows())
    assert "calendar" not in kinds(ws, label(ws, alerts(ws, first_alert(ws))))


def test_christmas_in_the_dax_gets_xetra(ws, public_data):
    ws.initializer.add("DAX", public_data("dax-daily"))
    ws.detector.run()
    action = label(ws, alerts(ws, CHRISTMAS, series=["Volume"]))
    assert [remedy.title for remedy in ws.remedies.offered(action)] == ["Use the XETR calendar"]
    assert len(alerts(ws, "2017-10-03"))
    ws.remedies.apply(action, "calendar")
    assert alerts(ws, "2017-10-03").empty
    assert len(alerts(ws, "2015-09-21", frame="VOW3", series=["Volume"]))


def test_many_frames_on_one_day_become_a_known_event_for_just_those(ws):
    hit = ["A+B", "C (1)", "D[x]", "E|F", "G\\H"]
    rows = daily([*hit, "AAB", "E", "C 1", "Dx", "H", "I", "J"])
    desk(ws, scale(scale(rows, 9, ["2016-06-24"], hit), 9, ["2016-09-01"], hit[:1]))
    action = label(ws, alerts(ws, "2016-06-24"), note='The "vote"')
    assert kinds(ws, action) == ["known_event"]
    assert '“The "vote"”' in ws.remedies.apply(action, "known_event")
    (event,) = ws.settings.events
    assert (event.name, event.start, event.end) == ('The "vote"', "2016-06-24", None)
    frames = rows["StrKey"].unique()
    assert frames[matches(frames, event.frame)].tolist() == hit
    ws.feedback.undo(action)
    assert alerts(ws)["time"].astype(str).tolist() == ["2016-09-01"]


def test_one_remedy_covers_each_observable_but_no_spans_that_lie_apart(ws):
    rows = scale(daily(), 9, ["2016-06-24", "2016-09-01"])
    ws.initializer.add("Desk 2", rows)
    desk(ws, rows)
    apart = label(ws, alerts(ws))
    assert kinds(ws, apart) == []
    ws.feedback.undo(apart)
    action = label(ws, alerts(ws, "2016-06-24"))
    assert kinds(ws, action) == ["known_event"]
    ws.remedies.apply(action, "known_event")
    assert sorted(event.observable for event in ws.settings.events) == ["^Desk 2$", "^Desk$"]


def test_an_incident_that_has_ended_becomes_a_known_event_for_its_scope(ws):
    incidents_of(ws, plant(system(), "Latency", 3, STEP, at(4, "10:30"), Gateway="GW2"))
    action = dismiss_incident(ws)
    assert kinds(ws, action) == ["known_event"]
    ws.remedies.apply(action, "known_event")
    (event,) = ws.settings.events
    assert (event.start, event.end) == (STEP.isoformat(), at(4, "10:30").isoformat())
    assert (event.frame, event.series) == (r"^GW2\.[^.]*\.[^.]*$", "^Latency$")
    assert kinds(ws, action) == []
    ws.feedback.undo(action)
    assert ws.incidents.table().empty


@pytest.mark.parametrize(
    ("factor", "scope"), [(3, {"Product": "EQ"}), (1.12, {"Gateway": "GW4"}), (3, {})]
)
def test_an_incident_that_goes_on_is_accepted_and_its_end_is_another(ws, factor, scope):
    back = at(6, "11:00")
    rows = plant(system(days=7), "Latency", factor, STEP, back - pd.Timedelta("1min"), **scope)
    incidents_of(ws, rows[rows["Time"] <= at(4, "12:00")])
    action = dismiss_incident(ws, "New matching engine")
    assert kinds(ws, action) == ["new_normal"]
    ws.remedies.apply(action, "new_normal")
    assert [event.name for event in ws.settings.events] == ["New matching engine"]
    assert kinds(ws, action) == []
    ws.feedback.undo(action)
    assert ws.incidents.table()["ended"].notna().tolist() == [True]
    assert incidents_of(ws, rows)["since"].tolist() == [STEP, back]


def test_one_series_level_is_accepted_only_while_it_goes_on(ws):
    rows = daily(1)
    days = rows["Date"]
    rows = scale(rows, 2, days[480:510])
    desk(ws, rows[:500])
    action = label(ws, alerts(ws))
    assert kinds(ws, action) == ["new_normal"]
    desk(ws, rows)
    assert kinds(ws, action) == ["known_event"]
    with pytest.raises(InputError, match="not on offer"):
        ws.remedies.apply(action, "new_normal")


DIPS = ["2016-02-02", "2016-05-04", "2016-08-11", "2016-11-08"]


@pytest.mark.parametrize(("factor", "kind"), [(0.1, "rises_only"), (9, "falls_only")])
def test_one_side_that_is_dismissed_three_times_stops_alerting(ws, factor, kind):
    rows = daily(4)
    for number, day in enumerate(DIPS, 1):
        rows = scale(rows, factor, [day], [f"F{number}"])
    ws.configure({"detection": {kind: "Latency"}})
    desk(ws, scale(rows, 1 / factor, ["2016-06-24"], ["F1"]))
    found = [alerts(ws, day) for day in DIPS[:3]]
    actions = [label(ws, each) for each in found[:2]]
    assert kinds(ws, actions[-1]) == []
    action = label(ws, found[2])
    assert kinds(ws, action) == [kind]

    confirmed = ws.feedback.label([(("Desk", "F4", "Count"), DIPS[3])], "anomaly")
    assert kinds(ws, action) == kinds(ws, confirmed) == []
    ws.feedback.undo(confirmed)
    ws.remedies.apply(action, kind)
    assert getattr(ws.settings.observables["Desk"].detection, kind) == "^Count$|Latency"
    assert alerts(ws)["time"].astype(str).tolist() == ["2016-06-24"]


def test_a_lone_spike_an_undone_action_and_an_unknown_one_get_nothing(ws):
    desk(ws, scale(scale(daily(), 9, [DIPS[0]], ["F1"]), 9, [DIPS[1]]))
    undone = label(ws, alerts(ws, DIPS[1]))
    assert kinds(ws, undone) == ["known_event"]
    ws.feedback.undo(undone)
    assert kinds(ws, label(ws, alerts(ws, DIPS[0]))) == kinds(ws, undone) == kinds(ws, 99) == []
    with pytest.raises(InputError, match="calendar"):
        ws.remedies.apply(undone, "calender")


def test_patterns_match_their_names_and_no_others():
    names = ["a.b", "a+b", "aab", "(", "x\\d", "x1", "$^", "[a]", "a", "é{2}", "a b-c#"]
    for name in names:
        assert np.flatnonzero(matches(names, exactly([name]))).tolist() == [names.index(name)]
    among = [f"GW{g}.Member{m}" for g in (1, 2, 11) for m in range(9)] + ["GW1.All", "All.All"]
    for frames in (among[:9] + among[-2:], among[:10], among[:1], among[-1:]):
        found = matches(among, frames_pattern(frames, among))
        assert np.array(among)[found].tolist() == frames
    assert frames_pattern(among[:-2], among) is None
