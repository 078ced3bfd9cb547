"""The dashboard's answers on 10,000 daily series, 10,000 by the minute, and a very long one.

Each frame has six series. Chromium makes a tour of a freshly started server, and every callback
is timed. The requests that only read are then sent again by ten analysts at once, first on an idle
machine and then during a detection.
"""

import random
import re
import shutil
import subprocess
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from http.client import HTTPConnection
from urllib.parse import urlencode

import numpy as np
import pandas as pd
from playwright.sync_api import Page, Route, sync_playwright

from benchmarks.harness import parser, print_table
from benchmarks.workloads import FIRST_DAY, TAPEWATCH, frame_name
from benchmarks.yardstick import baseline
from engine import Selection, Workspace
from tests.support.browser import FLAGS, settle
from tests.support.systems import KEY, at, plant, system

SERIES = ("Count", "Volume", "Trades", "Cancels", "Median", "P99")
LONG_PER_SERIES = 500  # so 5 million points at the full size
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
    writes: bool = False


@dataclass(frozen=True)
class Step:
    action: str
    take: Callable[[Page], None]
    writes: bool = False


def ask(port: int, request: bytes) -> Answer:
    connection, start = HTTPConnection("127.0.0.1", port), time.perf_counter()
    connection.request("POST", CALLBACK, request, {"Content-Type": "application/json"})
    response = connection.getresponse()
    body = response.read()
    connection.close()
    return Answer(time.perf_counter() - start, response.status, body)


def steps(workspace: Workspace, rounds: int) -> Iterator[Step]:
    (days,) = (one for one in workspace.browser.observables() if one.name == "Orders")
    worst = workspace.incidents.ids(Selection(observable=["Flow"]))
    for n in range(rounds):
        frame, year = frame_name(1111 * n % days.frames), 1995 + n % 2
        yield _link("Open the Overview", "/overview", frame_like=f"^GW0{n}" if n % 2 else [])
        yield _link("Open an incident", "/overview", incident=worst[n % len(worst)])
        yield _link("List the minor alerts", "/overview", state="minor")
        yield Step("Select all", partial(_click, ".bulk-all .tick"))
        yield _link("List the open incidents", "/overview")
        yield Step("Select all", partial(_click, ".bulk-all .tick"))
        act = "Resolve all" if n % 2 else "Assign all"
        yield Step(act, partial(_press, "r" if n % 2 else "m"), writes=True)
        yield Step("Undo", partial(_press, "u"), writes=True)
        yield _link("Filter", "/anomalies", frame_like=f"{n}$", **{"from": f"{year}-06-01"})
        yield _link("Sort", "/anomalies", sort=["severity", "value", "frame", "expected"][n % 4])
        yield Step("Page", _scroll)
        yield _link("Open a frame of days", "/explorer", open=["Orders", frame])
        point = ["Orders", frame, "Count", f"{year}-09-1{n}"]
        yield _link("Explain a point", "/explorer", open=point[:2], point=point)
        minutes = ["Flow", f"GW{n + 1}.M{n + 1}.EQ"]
        yield _link("Open a frame of minutes", "/explorer", open=minutes)
        scope = {"open": "Flow", "whole": 1, "where": f"Gateway=GW{n + 1}"}
        yield _link("Chart a scope", "/explorer", **scope)
        yield _link("Compare", "/explorer", **scope, compare=["rest", "days"][n % 2])
        ends = {"why_from": at(2, f"{9 + n % 4}:30"), "why_to": at(2, f"{9 + n % 4}:50")}
        yield _link("Ask why", "/explorer", open=minutes, why=["Flow", "Latency"], **ends)
        zoom = [pd.Timestamp("2020-01-01") + pd.Timedelta(days=d) for d in (n, n + 48 / 9**n)]
        span = [str(time.floor("s")) for time in zoom]
        yield _link("Zoom in the long series", "/explorer", open=["Latency", "All"], zoom=span)


def _link(action: str, path: str, **query: object) -> Step:
    return Step(action, partial(_follow, f"{path}?{urlencode(query, doseq=True)}"))


def tour(port: int, steps: Iterable[Step]) -> list[Click]:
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
        for step in steps:
            clicks.append(Click(step.action, [], [], step.writes))
            step.take(page)
            page.wait_for_timeout(400)
            settle(page)
        browser.close()
    return clicks[1:]


def _click(selector: str, page: Page) -> None:
    page.click(selector)


def _press(key: str, page: Page) -> None:
    page.keyboard.press(key)


def _follow(link: str, page: Page) -> None:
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


def team(port: int, clicks: list[Click], rounds: int) -> list[Answer]:
    reading = [click for click in clicks if not click.writes]

    def analyst(seed: int) -> list[Answer]:
        chance, answers = random.Random(seed), []
        for click in chance.choices(reading, k=rounds):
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


def build(workspace: Workspace, series: int) -> None:
    frames = series // len(SERIES)
    values = baseline.workload(frames * len(SERIES))
    days = pd.date_range(FIRST_DAY, periods=values.shape[1])
    table = {
        "Date": np.tile(days, frames),
        "StrKey": pd.Categorical(map(frame_name, range(frames))).repeat(len(days)),
        **dict(zip(SERIES, values.reshape(len(SERIES), -1), strict=True)),
    }
    workspace.initializer.add("Orders", pd.DataFrame(table), time="Date", key="StrKey")
    workspace.initializer.add("Flow", _minutes(frames), time="Time", key=KEY)
    seconds = pd.date_range("2020-01-01", periods=LONG_PER_SERIES * series, freq="s")
    long = np.resize(values[:1000] / values[:1000].mean(1, keepdims=True), len(seconds))
    workspace.initializer.add("Latency", pd.Series(long, seconds, name="P99"))
    workspace.detector.run()


def _minutes(frames: int) -> pd.DataFrame:
    """Three sessions, with a fault in each of four gateways. A member has six frames."""
    rows, chance = system(days=3, gateways=20, members=frames // 6), np.random.default_rng(0)
    for n in range(4):
        span = at(2, f"{9 + n}:30"), at(2, f"{9 + n}:50")
        rows = plant(rows, *(("Orders", 0.2), ("Latency", 3))[n % 2], *span, Gateway=f"GW{n + 1}")
    shares = {"Trades": 0.3, "Cancels": 0.5, "Rejects": 0.05}
    counts = {name: chance.poisson(share * rows["Orders"]) for name, share in shares.items()}
    return rows.assign(**counts, P99=rows["Latency"] * chance.lognormal(1, 0.1, len(rows)))


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--keep", help="build the workspace in this folder, or use it again")
    arguments.add_argument("--series", type=int, default=10_000, help="of days, and of minutes")
    arguments.add_argument("--rounds", type=int, default=4, help="of the tour")
    options = arguments.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        workspace = Workspace(options.keep or folder)
        if not workspace.exists:
            build(workspace, options.series)
        with serving(workspace) as port:
            clicks = tour(port, list(steps(workspace, options.rounds)))
            by_action = defaultdict(list)
            for click in clicks:
                by_action[click.action] += click.answers
            rows = [row(action, answers) for action, answers in by_action.items() if answers]
            rows.append(row("All of these", [a for each in by_action.values() for a in each]))
            rows.append(row("Ten analysts", team(port, clicks, 4 * options.rounds)))
            detect = [TAPEWATCH, "-w", workspace.path, "detect", "--flush"]
            with subprocess.Popen(detect, stderr=subprocess.DEVNULL):
                rows.append(
                    row("Ten analysts and a detection", team(port, clicks, 3 * options.rounds))
                )
    print_table(["Action", "Answers", "Median", "95%", "Slowest", "Largest", "Errors"], rows)


if __name__ == "__main__":
    main()
