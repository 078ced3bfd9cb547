"""A served demo workspace, and a real Chromium page that fails its test on any console error."""

import logging
import shutil
import threading
from contextlib import ExitStack, contextmanager
from urllib.parse import urlsplit

import pytest

from tests.support.programs import find_program

FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
    "--no-first-run",
]
PIXEL_OF_POINT = """(graph, [trace, index]) => {
    const plot = graph.querySelector('.js-plotly-plot'), data = plot._fullData[trace];
    const axis = (name) => plot._fullLayout[name[0] + 'axis' + name.slice(1)];
    const x = axis(data.xaxis), y = axis(data.yaxis), box = plot.getBoundingClientRect();
    const left = box.left + x._offset, top = box.top + y._offset;
    return [left + x.d2p(data.x[index]), top + y.d2p(data.y[index])];
}"""


@contextmanager
def serving(workspace, port=0):
    """Serves the dashboard on loopback, as `tapewatch serve` does, and gives its address."""
    from waitress import create_server, wasyncore

    from dashboard.factory import create_app

    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    sockets = {}
    server = create_server(
        create_app(workspace).server, map=sockets, host="127.0.0.1", port=port, threads=4
    )
    thread = threading.Thread(target=server.run, daemon=True)
    thread.start()
    try:
        yield f"http://127.0.0.1:{server.effective_port}"
    finally:
        server.task_dispatcher.shutdown()
        server.trigger.pull_trigger(lambda: wasyncore.close_all(sockets))
        thread.join(5)


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """The demo workspace, shared by all tests: only read it."""
    from dashboard.demo.build import open_demo

    return open_demo(tmp_path_factory.mktemp("demo") / "workspace")


@pytest.fixture
def own_demo(demo, tmp_path):
    """A copy of the demo workspace that a test may change."""
    from engine import Workspace

    return Workspace(shutil.copytree(demo.path, tmp_path / "demo"))


@pytest.fixture(scope="session")
def demo_url(demo):
    with serving(demo) as url:
        yield url


@pytest.fixture
def serve():
    """`serve(workspace)` gives the address of its dashboard, which runs until the test ends."""
    with ExitStack() as servers:
        yield lambda workspace: servers.enter_context(serving(workspace))


@pytest.fixture(scope="module")
def chromium():
    """Per module, since Playwright's event loop would get in the way of other tests' own."""
    from playwright.sync_api import expect, sync_playwright

    program = find_program("chromium", "chromium-browser", "google-chrome", package="chromium")
    expect.set_options(timeout=20_000)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=FLAGS)
        yield browser
        browser.close()


@pytest.fixture
def page(chromium):
    """A test that causes console errors on purpose empties `page.problems` afterwards."""
    # The zone is far from the data's, to catch any time that the browser shifts.
    context = chromium.new_context(
        viewport={"width": 1280, "height": 720}, timezone_id="America/Los_Angeles"
    )
    page = context.new_page()
    page.problems = []

    def check_message(message):
        if message.type == "error":
            page.problems.append(message.text)

    def check_request(request):
        url = urlsplit(request.url)
        if url.scheme not in ("data", "blob") and url.hostname != "127.0.0.1":
            page.problems.append(f"A request to another host: {request.url}")

    page.on("console", check_message)
    page.on("pageerror", lambda error: page.problems.append(str(error)))
    page.on("request", check_request)
    yield page
    problems = list(page.problems)
    page.goto("about:blank")
    context.close()
    assert problems == []


def settle(page):
    """Waits until the page is drawn and no callback has run for a moment."""
    page.wait_for_selector(".shell-content")
    page.evaluate("window.busyAt = performance.now()")
    page.wait_for_function(
        """() => {
            if (document.querySelector('[data-dash-is-loading=true], ._dash-loading-callback'))
                window.busyAt = performance.now();
            return performance.now() - window.busyAt > 300;
        }"""
    )


def pixel_of_point(page, graph, trace, index):
    return page.locator(graph).evaluate(PIXEL_OF_POINT, [trace, index])


def click_point(page, graph, trace, index):
    """A real mouse click on a drawn point. `graph` is a CSS selector."""
    x, y = pixel_of_point(page, graph, trace, index)
    page.mouse.move(x, y)
    page.wait_for_selector(f"{graph} .hovertext")
    page.mouse.click(x, y)


def drag_between(page, graph, trace, first, last, margin=0):
    """Drags from one drawn point to another, starting and ending `margin` pixels outside them."""
    (left, top), (right, bottom) = (pixel_of_point(page, graph, trace, i) for i in (first, last))
    page.mouse.move(left - margin, min(top, bottom) - margin)
    page.mouse.down()
    page.mouse.move(right + margin, max(top, bottom) + margin, steps=5)
    page.mouse.up()


def trace_of(page, graph, key, name="Value"):
    """Waits for a series' trace, and gives its number and the exact time of each drawn point."""
    found = page.wait_for_function(
        """([graph, key, name]) => {
            const traces = document.querySelector(`${graph} .js-plotly-plot`)?._fullData ?? [];
            const trace = traces.find((each) => each.name === name && `${each.meta}` === `${key}`);
            return trace && [trace.index, trace.customdata];
        }""",
        arg=[graph, list(key), name],
    )
    settle(page)
    return found.json_value()


def time_range(page, graph):
    return page.locator(f"{graph} .js-plotly-plot").evaluate("plot => plot._fullLayout.xaxis.range")


def serious_violations(page):
    """What axe-core finds serious or critical, each with the elements at fault."""
    from axe_playwright_python.sync_playwright import Axe

    # A message that is caught fading out has too little contrast.
    page.add_style_tag(content=".snack, .lesson-message { opacity: 1 !important; }")
    return [
        (violation["id"], [node["html"][:160] for node in violation["nodes"][:4]])
        for violation in Axe().run(page).response["violations"]
        if violation["impact"] in ("serious", "critical")
    ]
