"""Each kind of source is declared once, and the rest follows from that."""

import re
import shutil
import subprocess
import sys
import threading
from collections import Counter
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pytest

from engine import InputError
from engine.ingest.remote import RemoteSettings
from engine.ingest.sources.registry import KINDS, SourceSettings
from tests.support.desks import CHECKOUT, ORDERS


@pytest.mark.parametrize(
    ("keys", "description"),
    [
        ({}, "fed from Python"),
        ({"paths": list("abcde")}, "a, b, c and 2 more"),
        ({"id": 0}, "the shared table at the default connection, ID 0"),
        ({"url": "mysql://ann:secret@db/perf", "table": "t"}, "table t at db/perf"),
        (
            {"prometheus": "http://p/graph", "query": "up"},
            "up every 1min from Prometheus at http://p",
        ),
    ],
)
def test_a_source_is_recognised_by_its_keys(keys, description):
    source = SourceSettings(**keys)
    assert (source.description, source.can_be_read) == (description, bool(keys))


def test_a_source_of_two_kinds_is_refused(ws):
    with pytest.raises(InputError, match=r"or a SQL table\. Give paths, or url, table and id"):
        ws.initializer.add("Orders", ORDERS, table="perf")


def test_no_two_kinds_claim_one_key():
    shared = RemoteSettings.model_fields.keys()
    claims = Counter(key for kind in KINDS for key in kind.settings.model_fields.keys() - shared)
    assert max(claims.values()) == 1
    for kind in KINDS:
        assert {*kind.recognised_by, *kind.resumes_despite} <= kind.settings.model_fields.keys()


@pytest.fixture
def served(tmp_path):
    """The address of `tmp_path` on a web server of the test's own."""
    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path)
    with HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


_USE_IT = """
import sys
from engine import Workspace
from engine.cli import run

assert run(["-w", "desk", "add", "Web", "--set", f"address={sys.argv[1]}"]) == 0
with open("rows.csv", "a") as rows:
    rows.write("2024-03-06,9\\n")
ws = Workspace("desk")
(update,), (status,) = ws.initializer.update(), ws.browser.observables()
print(update.added, status.points, status.source)
"""


def test_the_example_in_the_docs_needs_one_file_and_one_line(tmp_path, served, monkeypatch):
    for folder in ("engine", "config"):
        shutil.copytree(CHECKOUT / folder, tmp_path / folder)
    guide = (CHECKOUT / "docs/architecture.md").read_text().partition("## Add a source")[2]
    sources = tmp_path / "engine/ingest/sources"
    (sources / "web.py").write_text(re.search(r"```python\n(.*?)```", guide, re.DOTALL)[1])
    registry = (sources / "registry.py").read_text()
    registry = registry.replace("sources import ", "sources import web, ", 1)
    (sources / "registry.py").write_text(registry.replace("sql.SQL,", "sql.SQL, web.WEB,", 1))
    (tmp_path / "rows.csv").write_text("Date,Count\n2024-03-04,7\n2024-03-05,8\n")
    monkeypatch.setenv("no_proxy", "127.0.0.1")

    command = [sys.executable, "-c", _USE_IT, f"{served}/rows.csv"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout == "1 3 a file at 127.0.0.1\n", done.stderr
