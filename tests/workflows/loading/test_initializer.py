import shutil

import pandas as pd
import pytest

from engine import InputError, Workspace
from engine.workflows.loading.passwords import password_file
from tests.support.desks import ORDERS, files_in, noise


def points(ws):
    return {status.name: status.points for status in ws.browser.observables()}


def test_a_new_file_in_a_folder_arrives_once(ws, tmp_path):
    folder, rows = tmp_path / "in", noise(frames=2, days=10)
    folder.mkdir()
    rows[:15].to_csv(folder / "a.csv", index=False)
    ws.initializer.add("O", folder)
    rows[15:].to_csv(folder / "b.csv", index=False)
    assert [ws.initializer.update()[0].added for _ in range(2)] == [5, 0]
    assert ws.initializer.get_monitored_observables_list() == ["O"]


def test_flush_forgets_what_the_source_has_dropped(ws, tmp_path):
    file = tmp_path / "a.csv"
    noise(frames=2, days=10).to_csv(file, index=False)
    ws.initializer.add("O", file)
    noise(frames=2, days=10)[5:].to_csv(file, index=False)
    ws.initializer.update()
    assert points(ws) == {"O": 20}
    ws.initializer.update(flush=True)
    assert points(ws) == {"O": 15}


def test_a_failing_source_keeps_its_rows_even_in_a_flush_and_stops_no_other(ws, tmp_path):
    for name in "AB":
        noise(frames=1, days=10).to_csv(tmp_path / f"{name}.csv", index=False)
        ws.initializer.add(name, tmp_path / f"{name}.csv")
    (tmp_path / "A.csv").unlink()
    noise(frames=1, days=12).to_csv(tmp_path / "B.csv", index=False)
    with pytest.raises(InputError, match=r"A\.csv"):
        ws.initializer.update(flush=True)
    assert points(ws) == {"A": 10, "B": 12}
    assert [bool(status.error) for status in ws.browser.observables()] == [True, False]


def test_rows_from_python_survive_a_flush(ws):
    ws.initializer.add("O", noise(frames=1, days=10))
    ws.initializer.update(flush=True)
    assert points(ws) == {"O": 10}


def test_a_changed_zone_is_not_mixed_with_the_old_rows(ws, tmp_path):
    noise(frames=1, days=5, step="h").to_csv(tmp_path / "a.csv", index=False)
    ws.initializer.add("O", tmp_path / "a.csv", timezone="UTC")
    ws.configure({"observables": {"O": {"timezone": "Asia/Tokyo"}}})
    with pytest.raises(InputError, match="--flush"):
        ws.initializer.update()
    ws.initializer.update(flush=True)
    assert ws.browser.observables()[0].first == pd.Timestamp("2020-01-01 00:00+09:00").value


def test_a_workspace_moves_with_the_files_inside_it(ws, tmp_path):
    ws.path.mkdir()
    ws.initializer.add("O", shutil.copy(ORDERS, ws.path))
    moved = Workspace(ws.path.rename(tmp_path / "moved [1] *"))
    assert moved.initializer.update(flush=True)[0].added == 1200
    assert len(moved.detector.detect_frames()) > 0


def test_a_removed_observable_starts_afresh(orders):
    orders.initializer.remove("Orders")
    assert orders.analyzer.get_anomaly_records().empty
    orders.initializer.add("Orders", noise(frames=1, days=3))
    assert points(orders) == {"Orders": 3}


@pytest.mark.parametrize("options", [None, "?password={}", "?password={}&connect_timeout=5"])
def test_a_password_in_a_url_works_but_stays_out_of_the_workspace(ws, database, options):
    url = database.url
    if options:
        url = database.url_without_password + options.format(database.password)
    database.run("CREATE TABLE t (Date DATE, StrKey TEXT, Count INT)")
    database.run("INSERT INTO t VALUES ('2020-01-01', 'A', 1)")
    added = ws.initializer.add("O", url=url, table="t")
    database.run("INSERT INTO t VALUES ('2020-01-02', 'A', 2)")
    assert Workspace(ws.path).initializer.update()[0].added == 1
    assert database.password not in " ".join(added.notes)
    assert not any(database.password.encode() in data for data in files_in(ws.path).values())
    assert password_file().stat().st_mode & 0o077 == 0


def test_files_go_where_the_settings_say(ws):
    ws.configure({"log_directory": "logs", "store": {"directory": "kept", "partitions": 1}})
    ws.initializer.add("O", noise(frames=20))
    ws.detector.detect_frames(output_log=True)
    assert {path.name for path in ws.path.iterdir() if path.is_dir()} == {"logs", "kept"}
    assert len(list(ws.path.glob("logs/O/*.csv"))) == 20
    few = len(list(ws.path.rglob("*-values-*.parquet")))
    ws.configure({"store": {"partitions": 8}})
    ws.initializer.add("P", noise(frames=20))
    assert len(list(ws.path.rglob("*-values-*.parquet"))) > 3 * few
