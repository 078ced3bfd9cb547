"""The dashboard's answers on 10,000 series × 1,000 days and a series of 5 million points.

Chromium makes a tour of a freshly started server, and every callback is timed. Its requests are
then sent again by ten analysts at once, first on an idle machine and then during a detection.
"""

import random
import re
import shutil
import subprocess
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from http.client import HTTPConnection
from urllib.parse import urlencode

import numpy as np
import pandas as pd
from playwright.sync_api import Page, Route, sync_playwright

from benchmarks.harness import parser, print_table
from benchmarks.workloads import TAPEWATCH, add_days, frame_name
from benchmarks.yardstick import baseline
from engine import Workspace
from tests.support.browser import FLAGS, settle

LONG_SERIES = 5_000_000
ANALYSTS = 10
SECONDS_BETWEEN_CLICKS = (0.5, 1.5)
CALLBACK = "/_dash-update-component"


@dataclass(frozen=True)
class Answer:
    seconds: float
    status: int
    body: bytes

    @property
    def failed(self) -> bool:
        return self.status not in (200, 204) or bool(re.search(rb"(notice|snack) error", self.body))


@dataclass
class Click:
    action: str
    requests: list[bytes]
    answers: list[Answer]


def ask(port: int, request: bytes) -> Answer:
    connection, start = HTTPConnection("127.0.0.1", port), time.perf_counter()
    connection.request("POST", CALLBACK, request, {"Content-Type": "application/json"})
    response = connection.getresponse()
    body = response.read()
    connection.close()
    return Answer(time.perf_counter() - start, response.status, body)


def addresses() -> Iterator[tuple[str, str, dict[str, object]]]:
    for n in range(8):
        frame, year = frame_name(1111 * n), 1995 + n % 2
        zoom = [pd.Timestamp("2020-01-01") + pd.Timedelta(days=d) for d in (n, n + 48 / 3**n)]
        yield "Open the Overview", "/overview", {"frame_like": f"^GW0{n}"} if n % 2 else {}
        yield "Filter", "/anomalies", {"frame_like": f"{n}$", "from": f"{year}-06-01"}
        yield "Sort", "/anomalies", {"sort": ["severity", "value", "frame", "expected"][n % 4]}
        yield "Page", "", {}
        yield "Open a series", "/explorer", {"open": ["Orders", frame]}
        point = ["Orders", frame, "Count", f"{year}-09-1{n}"]
        yield "Explain a point", "/explorer", {"open": point[:2], "point": point}
        long = {"open": ["Latency", "All"], "zoom": [str(time.floor("s")) for time in zoom]}
        yield "Zoom in 5 million points", "/explorer", long


def tour(port: int) -> list[Click]:
    clicks = [Click("Start", [], [])]

    def forward(route: Route) -> None:
        request = route.request.post_data_buffer or b""
        answer = ask(port, request)
        clicks[-1].requests.append(request)
        clicks[-1].answers.append(answer)
        route.fulfill(status=answer.status, body=answer.body, content_type="application/json")

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=FLAGS)
        page = browser.new_page()
        page.route(re.compile(CALLBACK), forward)
        page.goto(f"http://127.0.0.1:{port}/nowhere")
        settle(page)
        for action, path, query in addresses():
            clicks.append(Click(action, [], []))
            if path:
                _follow(page, f"{path}?{urlencode(query, doseq=True)}")
            else:
                _scroll(page)
            page.wait_for_timeout(400)
            settle(page)
        browser.close()
    return clicks[1:]


def _follow(page: Page, link: str) -> None:
    page.evaluate(
        """href => {
            const link = Object.assign(document.createElement("a"), {href});
            document.body.append(link), link.click(), link.remove();
        }""",
        link,
    )


def _scroll(page: Page) -> None:
    with page.expect_response(lambda answer: "getRowsResponse" in str(answer.request.post_data)):
        page.locator(".ag-row").first.hover()
        page.mouse.wheel(0, 400_000)


def team(port: int, clicks: list[Click], rounds: int = 25) -> list[Answer]:
    def analyst(seed: int) -> list[Answer]:
        chance, answers = random.Random(seed), []
        for click in chance.choices(clicks, k=rounds):
            time.sleep(chance.uniform(*SECONDS_BETWEEN_CLICKS))
            answers += [ask(port, request) for request in click.requests]
        return answers

    with ThreadPoolExecutor(ANALYSTS) as pool:
        return [answer for answers in pool.map(analyst, range(ANALYSTS)) for answer in answers]


@contextmanager
def serving(workspace: Workspace) -> Iterator[int]:
    command = [TAPEWATCH, "-w", workspace.path, "serve", "--port", "0"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server:
        try:
            yield next(int(m[1]) for line in server.stderr if (m := re.search(r":(\d+)/", line)))
        finally:
            server.terminate()


def row(name: str, answers: list[Answer]) -> list[str]:
    milliseconds = np.percentile([1000 * answer.seconds for answer in answers], [50, 95, 100])
    largest = max(len(answer.body) for answer in answers) / 1000
    failures = sum(answer.failed for answer in answers)
    times = [f"{each:,.0f} ms" for each in milliseconds]
    return [name, str(len(answers)), *times, f"{largest:,.0f} kB", str(failures)]


def build(workspace: Workspace, values: np.ndarray) -> None:
    add_days(workspace, values)
    seconds = pd.date_range("2020-01-01", periods=LONG_SERIES, freq="s")
    long = pd.Series(np.resize(values[:1000] / values[:1000].mean(1, keepdims=True), LONG_SERIES))
    workspace.initializer.add("Latency", long.set_axis(seconds).rename("P99"))
    workspace.detector.run()


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--keep", help="build the workspace in this folder, or use it again")
    options = arguments.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        workspace = Workspace(options.keep or folder)
        if not workspace.exists:
            build(workspace, baseline.workload(10_000))
        with serving(workspace) as port:
            clicks = tour(port)
            by_action = defaultdict(list)
            for click in clicks:
                by_action[click.action] += click.answers
            rows = [row(action, answers) for action, answers in by_action.items()]
            rows.append(row("All of these", [a for each in by_action.values() for a in each]))
            rows.append(row("Ten analysts", team(port, clicks)))
            detect = [TAPEWATCH, "-w", workspace.path, "detect", "--flush"]
            with subprocess.Popen(detect, stderr=subprocess.DEVNULL):
                rows.append(row("Ten analysts and a detection", team(port, clicks, rounds=15)))
    print_table(["Action", "Answers", "Median", "95%", "Slowest", "Largest", "Errors"], rows)


if __name__ == "__main__":
    main()
