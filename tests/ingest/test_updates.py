"""Sources and the store together, through a workspace."""

import pytest

from engine import Workspace
from engine.core.errors import SourceError
from engine.core.selection import Selection
from engine.workflows.site.site import Site
from engine.workflows.site.values import batches_of
from tests.support.databases import on_both_servers

# The drivers' finalisers would print a traceback.
pytestmark = [on_both_servers, pytest.mark.filterwarnings("error:.*(Cursor|MySQLResult)")]


def stored(workspace, observable):
    batches = batches_of(Site(workspace.path).snapshot(), Selection(observable=[observable]))
    return [value for _, batch in batches for value in batch.value]


def counts(update):
    return update.added, update.corrected, update.removed


@pytest.fixture
def workspace(tmp_path, database, monkeypatch):
    monkeypatch.setenv("DESK_PASSWORD", database.password)
    workspace = Workspace(tmp_path / "desk")
    workspace.configure(
        {"connection": {"url": database.url_without_password, "password_env": "DESK_PASSWORD"}}
    )
    return workspace


def test_late_and_corrected_rows_arrive_once(workspace, database):
    database.run("CREATE TABLE t (Date DATE, StrKey TEXT, N INT)")
    rows = [(f"2020-01-{day:02}", day) for day in (1, 17, 18, 20)]
    database.run("INSERT INTO t VALUES (%s, 'A', %s)", rows)
    workspace.initializer.add("Orders", table="t")
    assert counts(*workspace.initializer.update()) == (0, 0, 0)

    database.run("INSERT INTO t VALUES ('2020-01-19', 'A', 19), ('2020-01-21', 'A', 21)")
    database.run("UPDATE t SET N = CASE N WHEN 17 THEN NULL ELSE -N END WHERE N < 19")
    assert counts(*workspace.initializer.update()) == (2, 1, 1)
    assert counts(*workspace.initializer.update()) == (0, 0, 0)
    assert stored(workspace, "Orders") == [1, -18, 19, 20, 21]
    workspace.initializer.update(flush=True)
    assert stored(workspace, "Orders") == [-1, -18, 19, 20, 21]


def test_a_split_bucket_is_made_whole(workspace, database):
    database.run("CREATE TABLE t (ts BIGINT, Size INT)")
    database.run("INSERT INTO t VALUES (1600000000100, 1), (1600000002100, 2)")
    rules = {"column": "Size", "statistics": ["Median"]}
    workspace.initializer.add("Trades", table="t", transactions=rules, overlap="0s")
    database.run("INSERT INTO t VALUES (1600000002600, 10), (1600000002700, 4)")
    workspace.initializer.update()
    assert stored(workspace, "Trades") == [1, 4]


def test_a_server_lost_mid_fetch_leaves_the_data_and_the_other_sources(workspace, database, save):
    database.run("CREATE TABLE t (ts BIGINT PRIMARY KEY, StrKey TEXT, N INT)")
    database.run("INSERT INTO t VALUES (1600000000, 'A', 7)")
    workspace.initializer.add("Orders", table="t")
    workspace.initializer.add("Prices", save("Date,N\n2020-01-01,1\n"))
    save("Date,N\n2020-01-01,1\n2020-01-02,2\n")
    # More than the sockets' buffers hold, so that the server is still sending when it dies.
    is_postgres = database.server.name == "postgres"
    numbers = "generate_series(1, 160000) seq" if is_postgres else "seq_1_to_160000"
    database.run(f"INSERT INTO t SELECT 1600000000 + seq, REPEAT('A', 300), 1 FROM {numbers}")
    fetched = []

    def kill_server(task, done, total):
        if task == "Fetching rows":
            fetched.append(done)
            if len(fetched) == 2:  # the first batch has been stored by now
                database.server.kill()

    with pytest.raises(SourceError, match=r"Orders: .* broke off") as caught:
        workspace.initializer.update(progress=kill_server)
    assert database.password not in str(caught.value)
    assert stored(workspace, "Orders") == [7] and stored(workspace, "Prices") == [1, 2]
    with pytest.raises(SourceError, match="cannot be reached"):
        workspace.initializer.update()
    database.server.start()
    workspace.initializer.update()
    assert len(stored(workspace, "Orders")) == 160_001
