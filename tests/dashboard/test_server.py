"""The app factory, the guard around callbacks and routes, the demo's folder and `serve`."""

import mimetypes
import re
import socket
import subprocess
import sys
from io import BytesIO

import flask
import pandas as pd
import psutil
import pytest
from dash import Dash, Input, Output, html

from dashboard.callbacks import UNEXPECTED, Callbacks
from dashboard.cli import served_workspace
from dashboard.context import User
from dashboard.demo import build
from dashboard.factory import create_app
from engine import InputError, Selection, Workspace
from engine.cli import run
from tests.support.desks import ORDERS


def client_with(work, role="viewer", user=None):
    """A tiny app whose one callback and one route both do `work`."""
    callbacks, app = Callbacks(), Dash(__name__)
    app.layout = html.Div()
    callbacks.on(Output("out", "children"), Input("in", "value"), role=role)(lambda _: work())
    callbacks.route("/route", role=role)(work)
    callbacks.install(app)
    app.server.before_request(lambda: setattr(flask.g, "user", user))
    return app.server.test_client()


def call_back(client):
    request = {
        "output": "out.children",
        "outputs": {"id": "out", "property": "children"},
        "inputs": [{"id": "in", "property": "value", "value": 1}],
    }
    return client.post("/_dash-update-component", json=request)


@pytest.mark.parametrize(("has", "status"), [("viewer", 403), ("analyst", 200), ("admin", 200)])
def test_the_role_is_checked_before_any_work(has, status):
    done = []
    client = client_with(lambda: done.append(1) or "ok", "analyst", User("ann", has))
    assert [call_back(client).status_code, client.get("/route").status_code] == [status, status]
    assert len(done) == (2 if status == 200 else 0)


def test_a_mistake_is_shown_and_a_fault_is_only_logged(caplog):
    def failing_with(error):
        def work():
            raise error

        return client_with(work)

    mistaken = failing_with(InputError("Wrong. Mend it."))
    assert "Wrong. Mend it." in call_back(mistaken).text
    assert (mistaken.get("/route").status_code, mistaken.get("/route").text) == (
        400,
        "Wrong. Mend it.",
    )
    answer = call_back(failing_with(KeyError("a detail"))).text
    assert UNEXPECTED in answer
    assert "a detail" not in answer
    assert "a detail" in caplog.text


def test_two_apps_in_one_process_keep_to_their_own_workspaces(demo, tmp_path):
    empty = Workspace(tmp_path)
    empty.configure({})
    clients = [create_app(workspace).server.test_client() for workspace in (demo, empty)]
    full, bare = (client.get("/download/anomalies.csv").text.splitlines() for client in clients)
    assert (len(full), len(bare)) == (1 + demo.browser.count(), 1)


@pytest.mark.parametrize(
    ("ending", "read"),
    [("xlsx", lambda file: pd.read_excel(file, engine="openpyxl")), ("parquet", pd.read_parquet)],
)
def test_exports_hold_every_filtered_row_in_the_tables_order(demo, ending, read):
    client = create_app(demo).server.test_client()
    answer = client.get(f"/download/anomalies.{ending}?observable=Trades&sort=value&order=desc")
    values = read(BytesIO(answer.data))["value"].tolist()
    assert len(values) == demo.browser.count(Selection(observable=["Trades"])) > 100
    assert values == sorted(values, reverse=True)
    assert client.get("/download/anomalies.pdf").status_code == 400


def test_an_interrupted_demo_is_never_served(tmp_path, monkeypatch):
    def interrupted(workspace, progress):
        workspace.configure({})
        (workspace.path / "half").touch()
        raise KeyboardInterrupt

    folder = tmp_path / "demo"
    monkeypatch.setattr(build, "_fill", interrupted)
    with pytest.raises(KeyboardInterrupt):
        build.open_demo(folder)
    assert not folder.exists()
    monkeypatch.setattr(build, "_fill", lambda workspace, progress: workspace.configure({}))
    assert build.open_demo(folder).exists
    assert not (folder / "half").exists()


def test_no_file_of_the_demo_is_open_when_its_folder_is_renamed(tmp_path, monkeypatch):
    def fill(workspace, progress):
        workspace.initializer.add("Orders", ORDERS)
        workspace.accounts.signed_in("opens the cache")
        assert open_files()

    def open_files():
        return [file for file in psutil.Process().open_files() if str(tmp_path) in file.path]

    def rename(old, new):
        at_rename.append([file for file in open_files() if not file.path.endswith(".lock")])
        return old.replace(new)

    at_rename = []
    monkeypatch.setattr(build, "_fill", fill)
    monkeypatch.setattr(type(tmp_path), "rename", rename)
    assert build.open_demo(tmp_path / "demo").browser.observables()[0].points
    assert at_rename == [[]]


def test_scripts_and_styles_keep_their_types_whatever_the_system_says(ws, monkeypatch):
    mimetypes.init()
    for ending in (".js", ".css"):
        monkeypatch.setitem(mimetypes.types_map, ending, "text/plain")
    assert mimetypes.guess_type("a.js")[0] == "text/plain"
    client = create_app(ws).server.test_client()
    links = re.findall(r'(?:src|href)="(/[^"]+\.(js|css)\b[^"]*)"', client.get("/").text)
    served = {(ending, client.get(link).mimetype) for link, ending in links}
    assert served == {("js", "text/javascript"), ("css", "text/css")}


def test_the_demo_leaves_other_files_alone(tmp_path):
    (tmp_path / "mine.txt").write_text("kept")
    with pytest.raises(InputError, match="holds other files"):
        build.open_demo(tmp_path)
    assert (tmp_path / "mine.txt").read_text() == "kept"


def test_the_first_releases_demo_is_kept_beside_the_new_one(tmp_path, monkeypatch):
    monkeypatch.delenv("TAPEWATCH_DEMO", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setattr(build, "_fill", lambda workspace, progress: workspace.configure({}))
    old = tmp_path / "tapewatch" / "demo"
    build.open_demo(old)
    (old / "labels.csv").write_text("kept")
    new = build.open_demo(build.demo_folder()).path
    assert new != old and new.parent == old.parent and build.is_demo(new)
    assert build.open_demo(old).path == old  # as with TAPEWATCH_DEMO
    assert (old / "labels.csv").read_text() == "kept"


def test_with_no_workspace_the_demo_is_served(demo, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("TAPEWATCH_DEMO", str(demo.path))
    assert served_workspace().path == demo.path
    Workspace(tmp_path).configure({})
    assert served_workspace().path == tmp_path


def test_a_taken_port_is_one_line(demo, capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = str(taken.getsockname()[1])
        assert run(["--workspace", str(demo.path), "serve", "--port", port]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert f"Port {port}" in line


def test_help_imports_no_heavy_library():
    script = (
        "import sys, dashboard.cli; dashboard.cli.run(['--help']);"
        "assert not {'dash', 'pandas', 'numpy'} & set(sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "serve" in done.stdout
