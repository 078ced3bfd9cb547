"""A private Prometheus on loopback that scrapes nothing, and a stand-in for its failures."""

import json
import subprocess
import threading
from contextlib import contextmanager, suppress
from functools import partial
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit
from urllib.request import ProxyHandler, build_opener

import pytest

from tests.support.databases import free_port
from tests.support.programs import comes_up, find_program, suspended


def fill(folder, samples):
    """Store `samples`: for each series as PromQL writes it, its values by second since 1970."""
    lines = (
        f"{series} {value} {second}\n"
        for series, values in samples.items()
        for second, value in values.items()
    )
    (folder / "samples.txt").write_text("".join(lines) + "# EOF\n", encoding="utf-8")
    command = [find_program("promtool", package="prometheus"), "tsdb", "create-blocks-from"]
    command += ["openmetrics", "--max-block-duration=2000h", folder / "samples.txt"]
    subprocess.run([*command, folder / "data"], check=True, capture_output=True)


class Prometheus:
    """Serves what `fill` put into the folder, while its `with` block lasts."""

    def __init__(self, folder, *flags, prefix="", port=None, config="scrape_configs: []"):
        self._folder, place = folder, f"127.0.0.1:{port or free_port()}"
        self.url = f"http://{place}{prefix}"
        (folder / "config.yml").write_text(config)
        self._command = [
            find_program("prometheus", package="prometheus"),
            f"--config.file={folder}/config.yml",
            f"--storage.tsdb.path={folder}/data",
            "--storage.tsdb.retention.time=100y",
            f"--web.listen-address={place}",
            f"--web.external-url={self.url}",
            *flags,
        ]

    def __enter__(self):
        with (self._folder / "log").open("w") as log:
            self._process = subprocess.Popen(self._command, stderr=log)
        ask = partial(build_opener(ProxyHandler({})).open, f"{self.url}/-/ready")
        if comes_up(self._process, ask, OSError):
            return self
        self.__exit__()
        pytest.fail(f"Prometheus did not start:\n{(self._folder / 'log').read_text()}")

    def __exit__(self, *error):
        self._process.kill()
        self._process.wait()

    def frozen(self):
        return suspended(self._process)


class Asked(BaseHTTPRequestHandler):
    """One request to a stand-in."""

    def do_GET(self):
        self.form = dict(parse_qsl(urlsplit(self.path).query))
        self.server.asked.append(self)
        with suppress(ConnectionError):
            self.server.answer(self)

    def send(self, body, status=200, **headers):
        """A dictionary goes as JSON."""
        content = (json.dumps(body) if isinstance(body, dict) else body).encode()
        self.send_response_only(status)
        for name, value in ({"Content_Length": len(content)} | headers).items():
            self.send_header(name.replace("_", "-"), value)
        self.end_headers()
        self.wfile.write(content)

    def send_ones(self, headers=None, **more):
        """The series `up`, which is 1 at every step that was asked for."""
        start, end, step = (int(float(self.form[key])) for key in ("start", "end", "step"))
        values = [[second, "1"] for second in range(start, end + 1, step)]
        result = [{"metric": {"__name__": "up"}, "values": values}]
        data = {"resultType": "matrix", "result": result}
        self.send({"status": "success", "data": data, **more}, **headers or {})

    def log_message(self, *words):
        pass


@contextmanager
def stand_in(answer):
    """A server that hands each request to `answer`. It has a `url`, and a list of those `asked`."""
    with ThreadingHTTPServer(("127.0.0.1", 0), Asked) as server:
        server.answer, server.asked = answer, []
        server.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
