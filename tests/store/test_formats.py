"""Workspaces that earlier releases stored must open whole. Never change what is in formats/."""

import shutil
from pathlib import Path

import pandas as pd
import pytest
import sqlalchemy as sa
from alembic import command
from alembic.config import Config

from engine import Selection, Workspace
from engine.store.catalog import migrations
from engine.store.catalog.schema import FORMAT

FORMATS = Path(__file__).with_name("formats")


@pytest.fixture(params=range(1, FORMAT + 1))
def version(request):
    return request.param


@pytest.fixture
def old(version, tmp_path):
    return Workspace(shutil.copytree(FORMATS / str(version), tmp_path / "old"))


def test_values_and_anomalies_are_as_they_were_stored(old, version):
    assert {each.name: each.points for each in old.browser.observables()} == {
        "Orders": 1200,
        "Latency": 80,
    }
    stored = (FORMATS / f"{version}-anomalies.csv").read_text()
    assert b"".join(old.browser.export().chunks).decode() == stored
    source = pd.read_csv(old.path / "orders.csv").query("StrKey == 'GW2.MEMBERC'")
    view = old.browser.view(("Orders", "GW2.MEMBERC", "Volume"))
    assert view.value.tolist() == source["Volume"].tolist()


def test_detection_goes_on_from_what_was_stored(old):
    resumed = old.detector.detect_frames()
    old.detector.run(flush=True)
    assert len(resumed) > 10
    pd.testing.assert_frame_equal(resumed, old.analyzer.get_anomaly_records())


def test_what_people_entered_survives_opening_and_rebuilding(old):
    def check():
        labels = old.feedback.labels()[["frame", "time", "label", "note", "author"]]
        assert sorted(map(tuple, labels.to_numpy())) == [
            ("GW1", "2017-07-28T09:01:10.000000001+02:00", "anomaly", "", "desk1"),
            ("GW1.MEMBERA", "2017-07-20", "normal", "A planned load test", "desk1"),
            ("GW1.MEMBERB", "2017-06-01", "anomaly", "", "desk2"),
        ]
        assert old.feedback.history().total == 4
        incidents = old.incidents.table(Selection(frame="MEMBERD"), state="resolved")
        assert incidents["note"].tolist() == ["The member was offline"]

    check()
    old.initializer.update(flush=True)
    old.detector.run(flush=True)
    check()
    assert (
        old.accounts.signed_in(old.accounts.sign_in("desk1", "a long password")).role == "analyst"
    )


def test_the_model_is_in_use_and_goes_on_learning(old):
    versions = old.feedback.versions("Orders")
    assert versions[["labels", "in_use"]].to_numpy().tolist() == [[2, True]]
    weights = old.feedback.weights("Orders")
    assert (weights["before"] != weights["after"]).any()
    old.feedback.label([(("Orders", "GW1.MEMBERA", "Volume"), "2017-07-20")], "normal")
    assert old.detector.train_assembler("Orders").labels == 3


def test_a_model_of_earlier_alerts_is_refitted_from_its_labels_once(old):
    for _ in range(2):
        old.detector.run()
    versions = old.feedback.versions("Orders")
    assert versions[["labels", "in_use"]].to_numpy().tolist() == [[2, True], [2, False]]
    assert versions["reason"][0] == "Refitted after an upgrade"


def test_old_states_and_labels_are_undone_newest_first(old, catalog_url):
    old.configure({"store": {"catalog_url": catalog_url}})
    assert old.feedback.label([(("Orders", "GW1.MEMBERB", "Count"), "2017-06-02")], None) == 7
    assert old.feedback.undo(author="desk2").sentence.startswith("Undid resolving the incident “")
    assert old.incidents.table(state="resolved").empty
    assert old.feedback.undo(author="desk2").sentence == (
        "Undid the label anomaly on Count of GW1.MEMBERB on 2017-06-01."
    )


def test_a_state_of_format_1_keeps_its_place_among_the_labels(catalog_url, tmp_path):
    folder = shutil.copytree(FORMATS / "1", tmp_path / "old")
    source = sa.create_engine(f"sqlite:///{folder}/store/catalog.sqlite")
    with source.begin() as connection:
        connection.exec_driver_sql(
            "UPDATE incident_notes SET author = 'desk1', "
            "created_at = (SELECT created_at FROM labels WHERE action = 2)"
        )
    source.dispose()
    if catalog_url:
        move_as_format_1(folder, catalog_url)
    undo = Workspace(folder).feedback.undo
    assert [undo(author="desk1").sentence.split()[1:4] for _ in range(3)] == [
        ["the", "label", "anomaly"],
        ["resolving", "the", "incident"],
        ["the", "label", "normal"],
    ]


def test_a_catalog_that_ignored_case_is_mended(database, tmp_path):
    folder = shutil.copytree(FORMATS / "1", tmp_path / "old")
    database.run(f"ALTER DATABASE {database.name} CHARACTER SET latin1")
    move_as_format_1(folder, database.url.replace("mysql+", "mariadb+"))
    assert database.run("SELECT name FROM accounts WHERE name = 'DESK1'") == [("desk1",)]
    accounts = Workspace(folder).accounts
    accounts.add("DESK1", "viewer", "another long password")
    assert accounts.signed_in(accounts.sign_in("desk1", "a long password")).role == "analyst"
    assert sorted(database.run("SELECT name FROM accounts")) == [("DESK1",), ("desk1",)]
    tables = "information_schema.columns WHERE table_schema = DATABASE()"
    own = f"{tables} AND table_name <> 'alembic_version' AND collation_name IS NOT NULL"
    assert database.run(f"SELECT DISTINCT collation_name FROM {own}") == [("utf8mb4_bin",)]


def test_an_upgrade_that_mysql_broke_off_is_repeated(database, tmp_path):
    folder = shutil.copytree(FORMATS / "1", tmp_path / "old")
    move_as_format_1(folder, database.url)
    labels = Workspace(folder).feedback.labels()
    database.run("UPDATE alembic_version SET version_num = '1'")
    database.run("ALTER TABLE notices DROP COLUMN message")
    pd.testing.assert_frame_equal(Workspace(folder).feedback.labels(), labels)
    assert database.run("SELECT message FROM notices") == []


def move_as_format_1(folder, url):
    """Put the catalog on a server, as the first release did."""
    settings, named = folder / "tapewatch.toml", f'[store]\ncatalog_url = "{url}"'
    settings.write_text(settings.read_text().replace("[store]", named))
    source = sa.create_engine(f"sqlite:///{folder}/store/catalog.sqlite")
    target = sa.create_engine(url.replace("postgresql:", "postgresql+psycopg:"))
    tables = sa.MetaData()
    tables.reflect(source)
    with source.begin() as reading, target.begin() as writing:
        config = Config(attributes={"connection": writing})
        config.set_main_option("script_location", str(Path(migrations.__file__).parent))
        command.upgrade(config, "1")
        for table in tables.sorted_tables:
            writing.execute(table.delete())
            if rows := reading.execute(table.select()).mappings().all():
                writing.execute(table.insert(), list(map(dict, rows)))
    source.dispose()
    target.dispose()
