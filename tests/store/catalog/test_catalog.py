import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace

import pandas as pd
import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from engine import InputError, TapewatchError, Workspace
from engine.core.time.clock import Clock, Stamps
from engine.core.vocabulary import Label, SeriesKey
from engine.store import runs
from engine.store.catalog import schema
from engine.store.catalog.labels import LabelledPoint
from engine.store.catalog.rounds import Pulse
from engine.store.settings import StoreSettings
from engine.store.store import Store
from tests.support.databases import on_both_servers
from tests.support.desks import files_in, noise


@pytest.fixture
def open_store(catalog_url, tmp_path):
    return lambda: Store(tmp_path, StoreSettings(catalog_url=catalog_url))


def labelled(time, label=Label.ANOMALY, frame="Müller 🙂"):
    return LabelledPoint(
        SeriesKey("O", frame, "x"), time, Clock(Stamps.WALL), label, value=float("nan")
    )


def test_the_migrations_lead_to_the_declared_tables(open_store):
    with open_store().catalog.reading() as connection:
        context = MigrationContext.configure(connection, opts={"compare_type": False})
        assert compare_metadata(context, schema.metadata) == []
        assert context.get_current_revision() == str(schema.FORMAT)


def test_the_later_label_wins_and_undo_brings_the_earlier_back(open_store):
    labels, time = open_store().labels, 1_723_161_600_049_139_884
    labels.add([labelled(time)], "first")
    second = labels.add([labelled(time, Label.NORMAL)], "second")
    assert [(e.point.label, e.author) for e in labels.current()] == [("normal", "second")]
    labels.undo(second, "second")
    (entry,) = open_store().labels.current()
    assert (entry.point.label, entry.point.time, entry.point.key.frame) == (
        "anomaly",
        time,
        "Müller 🙂",
    )
    assert [e.undone for e in labels.history()] == [False, True]


def test_analysts_labelling_at_once_lose_nothing(open_store):
    def label(author):
        labels = open_store().labels
        return [labels.add([labelled(time, frame=author)], author) for time in range(15)]

    with ThreadPoolExecutor(4) as pool:
        actions = [action for some in pool.map(label, "abcd") for action in some]
    assert len(set(actions)) == len(open_store().labels.current()) == 60


def test_text_comes_back_as_it_was_given(open_store):
    texts = ["a\0b", "\x1a0 \x1a1 \x1a\0", "100% '; -- \\ :x %(y)s", "Straße 🙂"]
    store = open_store()
    for text in texts:
        point = replace(labelled(1, frame=text), note=text, evidence={text: text})
        store.labels.add([point], text)
        store.models.save(text, [text], text, text)
    saved = open_store().labels.current()
    assert [(s.point.key.frame, s.point.note, s.author, s.point.evidence) for s in saved] == [
        (text, text, text, {text: text}) for text in texts
    ]
    assert [store.models.history(text)[0].document for text in texts] == [[text] for text in texts]


def test_writers_that_replace_the_same_rows_take_turns(open_store):
    def beat(seconds):
        rounds = open_store().rounds
        for _ in range(15):
            rounds.save_pulse(Pulse(seconds=seconds))

    with ThreadPoolExecutor(3) as pool:
        list(pool.map(beat, [1, 2, 3]))
    assert open_store().rounds.pulse().seconds in (1, 2, 3)


def test_a_newer_store_is_refused_untouched(orders):
    with closing(sqlite3.connect(orders.path / "store/catalog.sqlite")) as catalog, catalog:
        catalog.execute("UPDATE alembic_version SET version_num = '99'")
    before = files_in(orders.path)
    with pytest.raises(InputError, match=r"format 99.*Upgrade"):
        Workspace(orders.path).initializer.update()
    assert files_in(orders.path) == before


@on_both_servers
def test_a_workspace_moves_to_a_server_by_naming_it(orders, database, monkeypatch):
    before = orders.analyzer.get_anomaly_records()
    monkeypatch.setenv("CATALOG_PASSWORD", database.password)
    catalog = {"catalog_url": database.url_without_password, "password_env": "CATALOG_PASSWORD"}
    orders.configure({"store": catalog})
    pd.testing.assert_frame_equal(orders.analyzer.get_anomaly_records(), before)
    orders.initializer.add("orders", noise())
    assert sorted(database.run("SELECT name FROM observables")) == [("Orders",), ("orders",)]

    monkeypatch.setenv("CATALOG_PASSWORD", "not-the-password")
    with pytest.raises(TapewatchError, match="Check the user name") as raised:
        Workspace(orders.path).browser.observables()
    assert "not-the-password" not in str(raised.value)


def test_replaced_files_stay_for_readers_and_are_swept_later(orders, monkeypatch):
    def parquet():
        return set(orders.path.rglob("*.parquet"))

    old = parquet()
    orders.initializer.update(flush=True)
    orders.detector.run()
    assert old < parquet()
    monkeypatch.setattr(runs, "READERS_GRACE", 0)
    orders.detector.run()
    assert not old & parquet()
    assert len(orders.analyzer.get_anomaly_records()) > 0


@pytest.mark.parametrize(
    ("content", "command"), [("values", "update"), ("index", "update"), ("anomalies", "detect")]
)
@pytest.mark.parametrize("harm", ["flip", "delete"])
def test_a_damaged_file_is_named_and_its_remedy_works(orders, tapewatch, content, command, harm):
    before = tapewatch("anomalies").out
    file = max(orders.path.rglob(f"*-{content}-*.parquet"), key=lambda p: p.stat().st_mtime_ns)
    if harm == "delete":
        file.unlink()
    else:
        data = bytearray(file.read_bytes())
        data[len(data) // 3] ^= 1
        file.write_bytes(data)
    outcome = tapewatch("anomalies") if content == "anomalies" else tapewatch("detect", "--flush")
    assert outcome.status == 1
    assert file.name in outcome.err and f"tapewatch {command} --flush" in outcome.err
    assert tapewatch(command, "--flush").status == tapewatch("detect").status == 0
    assert tapewatch("anomalies").out == before
