"""An observable that is renamed keeps all that belongs to it."""

import pandas as pd
import pytest

from engine import Selection, Workspace
from engine.core.errors import InputError
from engine.store.catalog.renames import Rename
from engine.store.runs import Runs
from engine.workflows.admin.renamed_settings import with_new_name
from tests.support.desks import ORDERS, files_in, noise
from tests.support.live import Desk, minutes

POINT = ("GW1.MEMBERA", "Count")


@pytest.fixture
def noted(orders):
    """The id of an incident with a note, in a workspace with a label and a model."""
    orders.feedback.label([(("Orders", *POINT), "2017-06-01")], "anomaly")
    orders.feedback.learn("Orders")
    incident = orders.incidents.page().incidents[0]
    orders.incidents.set_state(incident.id, "resolved", note="A known fault")
    return incident.id


def check_all_is_under(workspace, name, noted):
    assert workspace.initializer.stranded() == []
    assert workspace.feedback.labels()["observable"].tolist() == [name]
    assert workspace.feedback.versions(name)["in_use"].any()
    incident = workspace.incidents.get(noted)
    assert (incident.id, incident.lead.key.observable) == (noted, name)
    assert incident.note.text == "A known fault"


def rename_by_hand(workspace):
    file = workspace.path / "tapewatch.toml"
    file.write_text(file.read_text().replace("observables.Orders", "observables.Flow"))


def test_all_follows_and_an_open_workspace_notices(orders, noted, tapewatch, catalog_url):
    orders.configure({"store": {"catalog_url": catalog_url}})
    before = orders.analyzer.get_anomaly_records()
    check_all_is_under(orders, "Orders", noted)
    assert tapewatch("rename", "Orders", "Order flow (EU)").status == 0
    check_all_is_under(orders, "Order flow (EU)", noted)
    assert [update.added for update in orders.initializer.update()] == [0]
    assert orders.detector.run().recomputed == 0
    after = orders.analyzer.get_anomaly_records()
    pd.testing.assert_frame_equal(*(rows.drop(columns="observable") for rows in (before, after)))
    orders.feedback.undo()
    assert orders.incidents.get(noted).state == "open"


def test_a_new_observable_under_the_old_name_inherits_nothing(orders, noted):
    orders.initializer.rename("Orders", "Flow")
    orders.initializer.add("Orders", ORDERS)
    orders.detector.run()
    check_all_is_under(orders, "Flow", noted)
    assert orders.feedback.versions("Orders").empty
    orders.initializer.remove("Orders")
    orders.initializer.rename("Flow", "Orders")
    check_all_is_under(orders, "Orders", noted)


def test_settings_that_name_it_follow_and_other_patterns_are_pointed_out(orders):
    target = dict(zip(("observable", "frame", "series"), ("Orders", *POINT), strict=True))
    relation = target | {"name": "R", "against": [{"observable": "Orders", "series": "Volume"}]}
    limits = [{"observable": pattern, "above": 1e9} for pattern in ("Orders", "^Orders$", "Ord.*")]
    orders.configure({"relations": [relation], "limits": limits})
    orders.configure({"watch": {"routes": [{"notify_env": "DESK", "observable": "Orders"}]}})
    notes = orders.initializer.rename("Orders", "Flow+")
    assert notes == ["In limits, the pattern 'Ord.*' does not find 'Flow+'."]
    assert len(orders.settings.limits_of("Flow+")) == 2
    assert orders.settings.watch.routes[0].observable == r"Flow\+"
    (relation,) = orders.settings.relations
    assert (relation.observable, relation.against[0].observable) == ("Flow+", "Flow+")


@pytest.mark.parametrize(
    "text",
    [
        "[observables.A] # ours\n[observables.A.source]\nkey = 'A'\n\n[observables.AB]\n",
        "[observables.'A'.source] # ours\nkey = 'A'\n[observables.AB]\n",
        "# ours\n[observables]\nA = { source = { key = 'A' } }\nAB = {}\n",
    ],
)
def test_the_file_keeps_its_comments_however_the_table_is_written(ws, text):
    ws.path.mkdir()
    limit = "[[limits]]\nobservable = 'A'\nabove = 1\n"
    renamed = with_new_name(text + limit, Rename("A", 'B "1".x'))
    (ws.path / "tapewatch.toml").write_text(renamed)
    assert "# ours" in renamed
    assert set(ws.settings.observables) == {'B "1".x', "AB"}
    assert ws.settings.observables['B "1".x'].source.key == ("A",)
    assert all(ws.settings.limits_of(name) for name in ws.settings.observables)


def test_an_incident_that_was_sent_is_not_sent_again_and_still_ends(ws, tmp_path):
    desk, day = Desk(ws, tmp_path / "flow.csv", minutes()), "2025-03-14"
    desk.drop(f"{day} 10:00", f"{day} 10:44")
    desk.add(f"{day} 10:30")
    (told,) = desk.round(f"{day} 10:30")
    ws.initializer.rename("Flow", "Orders")
    desk.log.clear()
    assert [incident.id for incident in desk.round(f"{day} 10:31")] == [told.id]
    assert desk.log == []
    desk.round(f"{day} 11:10")
    (message,) = (line for line in desk.log if "incident=" in line)
    assert "back to normal" in message.lower()


def test_logs_move(orders):
    (orders.path / "output" / "Orders").mkdir(parents=True)
    (orders.path / "output" / "Orders" / "GW1.csv").write_text("time\n")
    orders.initializer.rename("Orders", "Flow")
    assert list(files_in(orders.path / "output")) == [orders.path / "output" / "Flow" / "GW1.csv"]


def test_a_rename_that_was_stopped_half_way_is_finished_by_another(orders, noted, monkeypatch):
    def killed(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Runs, "_commit", killed)
        orders.initializer.rename("Orders", "Flow")
    assert orders.initializer.stranded() == ["Orders"]
    Workspace(orders.path).initializer.rename("Orders", "Flow")
    check_all_is_under(orders, "Flow", noted)


def test_after_a_rename_by_hand_the_data_is_named_and_can_be_adopted(orders, noted, tapewatch):
    rename_by_hand(orders)
    for command in ("update", "detect"):
        assert "`tapewatch rename Orders NEW`" in tapewatch(command).err
    meanwhile = orders.incidents.page(Selection(frame="MEMBERD")).incidents[0].id
    orders.incidents.set_state(meanwhile, "acknowledged")
    assert tapewatch("rename", "Orders", "Flow").status == 0
    assert orders.incidents.get(meanwhile).state == "acknowledged"
    assert orders.incidents.get(noted).note.text == "A known fault"
    assert orders.feedback.labels()["observable"].tolist() == ["Flow"]


def test_rows_that_came_under_either_name_are_kept(ws):
    rows = noise(frames=2, days=100)
    ws.initializer.add("Orders", rows[rows["Date"] < "2020-03-01"])
    rename_by_hand(ws)
    ws.initializer.add("Flow", rows[rows["Date"] >= "2020-03-01"])
    ws.initializer.rename("Orders", "Flow")
    assert ws.browser.view(("Flow", "F1", "Count")).value.tolist() == rows["Count"][:100].tolist()


def test_remove_reaches_data_with_no_settings(orders):
    rename_by_hand(orders)
    orders.initializer.remove("Orders")
    assert orders.initializer.stranded() == []
    assert orders.initializer.get_monitored_observables_list() == ["Flow"]


def test_mistakes_are_refused_and_change_nothing(orders):
    orders.initializer.add("Other", noise())
    before = files_in(orders.path)
    for old, new, cause in [
        ("Order", "Flow", "no observable 'Order'"),
        ("Orders", "Other", "'Other' already"),
        ("Orders", " ", "cannot name"),
    ]:
        with pytest.raises(InputError, match=cause):
            orders.initializer.rename(old, new)
    assert files_in(orders.path) == before
    rename_by_hand(orders)
    with pytest.raises(InputError, match="not the same observable"):
        orders.initializer.rename("Orders", "Other")
    with pytest.raises(InputError, match="stored data under the name"):
        orders.initializer.rename("Other", "Orders")
    assert orders.initializer.stranded() == ["Orders"]
