import json
import re
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import flask
import pytest
from playwright.sync_api import expect

from dashboard.access.guard import visitor_address
from dashboard.factory import create_app
from engine import InputError
from engine.core.settings.service import ServerSettings
from tests.support.browser import serious_violations, settle
from tests.support.desks import CHECKOUT, files_in, start

PASSWORD = "correct horse"
ROLES = ["viewer", "analyst", "admin"]
ELSEWHERE = {"REMOTE_ADDR": "192.0.2.7"}  # only a field of the test client's request


@pytest.fixture
def app(orders):
    return create_app(orders)


@pytest.fixture
def client(app):
    return app.server.test_client()


def sign_in(client, name, password=PASSWORD, **options):
    return client.post("/sign-in", data={"name": name, "password": password}, **options)


def callback_request(output, callback):
    """What the browser would send to run this callback, with no values."""

    def slots(dependencies):
        return [
            [] if '["ALL"]' in str(each["id"]) else {**each, "id": component_id(each["id"])}
            for each in dependencies
        ]

    def component_id(text):
        return json.loads(text.replace('["MATCH"]', '"x"')) if text.startswith("{") else text

    names = [] if callback.get("no_output") else output.strip(".").split("...")
    outputs = slots([dict(zip(["id", "property"], n.rsplit(".", 1), strict=True)) for n in names])
    return {
        "output": output,
        "outputs": outputs if output.startswith("..") or not names else outputs[0],
        "inputs": slots(callback["inputs"]),
        "state": slots(callback["state"]),
        "changedPropIds": [],
    }


def test_loopback_just_works_and_refuses_foreign_hosts_and_origins(client):
    assert client.get("/").status_code == 200
    assert client.get("/", headers={"Origin": "http://localhost"}).status_code == 200
    for headers in [
        {"Host": "other.example"},
        {"Host": "localhost.other.example"},
        {"Origin": "http://other.example"},
        {"Origin": "http://localhost:9999"},
        {"Origin": "null"},
    ]:
        assert client.get("/_dash-layout", headers=headers).status_code == 403, headers
    assert client.get("/", environ_base=ELSEWHERE).status_code == 403


def test_it_will_not_listen_elsewhere_without_sign_in(orders):
    # The refusal comes before any socket is opened.
    server = start(orders, "serve", "--host", "0.0.0.0")
    (line,) = server.communicate(timeout=60)[1].splitlines()
    assert server.returncode == 2 and "tapewatch users" in line


def test_every_route_needs_sign_in(orders, app, client):
    orders.accounts.add("reader", "viewer", PASSWORD)
    rules = list(app.server.url_map.iter_rules())
    assert len(rules) > 10
    for rule in rules:
        path = re.sub(r"<[^>]+>", "x", rule.rule)
        if not path.startswith(("/health", "/sign-in", "/assets/")):
            for method in rule.methods - {"OPTIONS"}:
                assert client.open(path, method=method).status_code == 401, path
    assert client.get("/health").json == {"status": "ok"}


def test_every_callback_and_download_enforces_its_role(orders, app):
    clients = {role: app.server.test_client() for role in ROLES}
    for role, client in clients.items():
        orders.accounts.add(role, role, PASSWORD)
        sign_in(client, role)
    callbacks = {key: each for key, each in app.callback_map.items() if "callback" in each}
    assert {each["callback"].role for each in callbacks.values()} == set(ROLES)
    before = files_in(orders.path)

    for output, callback in callbacks.items():
        needed, request = callback["callback"].role, callback_request(output, callback)
        for role in ROLES[: max(ROLES.index(needed), 1)]:
            status = clients[role].post("/_dash-update-component", json=request).status_code
            assert (status == 403) == (needed != "viewer"), (output, role, status)

    own = [rule for rule in app.server.url_map.iter_rules() if rule.endpoint == rule.rule]
    guarded = [r for r in own if hasattr(app.server.view_functions[r.endpoint], "role")]
    assert all(r in guarded or r.rule.startswith(("/_", "/<")) or r.rule == "/" for r in own)
    assert guarded
    for rule in guarded:
        needed = app.server.view_functions[rule.endpoint].role
        path, method = re.sub(r"<[^>]+>", "x", rule.rule), min(rule.methods - {"OPTIONS", "HEAD"})
        for role in ROLES[: max(ROLES.index(needed), 1)]:
            status = clients[role].open(path, method=method).status_code
            assert (status == 403) == (needed != "viewer"), (rule, role, status)

    kept = [path for path in before if "cache" not in path.parts]
    assert {path: path.read_bytes() for path in kept} == {path: before[path] for path in kept}


def test_a_session_ends_with_sign_out_a_new_password_or_the_account(orders, client):
    orders.accounts.add("other", "admin", PASSWORD)
    orders.accounts.add("reader", "viewer", PASSWORD)
    for ending in [
        lambda: client.post("/sign-out"),
        lambda: orders.accounts.change("reader", password=PASSWORD),
        lambda: orders.accounts.remove("reader"),
    ]:
        sign_in(client, "reader")
        ticket = client.get_cookie("tapewatch_session").value
        assert client.get("/_dash-layout").status_code == 200
        ending()
        client.set_cookie("tapewatch_session", ticket)
        assert client.get("/_dash-layout").status_code == 401
    assert not any(PASSWORD.encode() in data for data in files_in(orders.path).values())


def test_attempts_are_throttled_even_in_a_burst(orders, app, client):
    orders.accounts.add("reader", "viewer", PASSWORD)
    with ThreadPoolExecutor(4) as pool:
        answers = pool.map(
            lambda n: sign_in(app.server.test_client(), "reader", f"guess {n}"), range(8)
        )
    assert sorted(answer.status_code for answer in answers) == [401] * 5 + [429] * 3
    assert sign_in(client, "reader").status_code == 429


@pytest.mark.parametrize("target", ["//other.example", "/\\other.example", "https://x", "/\t/x"])
def test_signing_in_leads_to_no_other_site(orders, client, target):
    orders.accounts.add("reader", "viewer", PASSWORD)
    assert sign_in(client, "reader", query_string={"next": target}).location == "/"


def test_a_header_counts_only_from_the_named_proxy(orders, client):
    server = {"user_header": "X-User", "proxies": ["192.0.2.0/28"], "hosts": ["watch.example"]}
    orders.configure({"server": server})

    def status(name, address):
        headers = {"X-User": name, "Host": "watch.example", "Origin": "https://watch.example"}
        return client.get(
            "/_dash-layout", headers=headers, environ_base={"REMOTE_ADDR": address}
        ).status_code

    assert [status("a", "192.0.2.7"), status("a", "192.0.2.99"), status("", "192.0.2.7")] == [
        200,
        401,
        401,
    ]
    orders.configure({"server": {"proxy_role": "none"}})
    orders.accounts.add("b", "analyst", None)
    assert [status("a", "192.0.2.7"), status("b", "192.0.2.7")] == [403, 200]
    assert sign_in(client, "b", "").status_code == 401


@pytest.mark.parametrize(
    ("peer", "forwarded", "visitor"),
    [
        ("192.0.2.7", "198.51.100.1", "198.51.100.1"),
        ("192.0.2.7", "203.0.113.9, 198.51.100.1:4711, 192.0.2.8", "198.51.100.1"),
        ("::ffff:192.0.2.7", "[2001:DB8::1]:4711", "2001:db8::1"),
        ("192.0.2.7", "198.51.100.1, unknown", "192.0.2.7"),
        ("192.0.2.7", "", "192.0.2.7"),
        ("192.0.2.99", "198.51.100.1", "192.0.2.99"),
    ],
)
def test_a_forwarded_address_counts_only_from_the_named_proxies(peer, forwarded, visitor):
    request = {"headers": {"X-Forwarded-For": forwarded}, "environ_base": {"REMOTE_ADDR": peer}}
    with flask.Flask(__name__).test_request_context(**request):
        assert visitor_address(ServerSettings(proxies=["192.0.2.0/28"])) == visitor


def test_behind_a_proxy_one_visitors_failures_lock_out_nobody_else(ws, monkeypatch):
    import requests

    ws.configure({"server": {"proxies": ["127.0.0.1"]}})
    ws.accounts.add("reader", "viewer", PASSWORD)
    monkeypatch.setattr("werkzeug.security.generate_password_hash", str)  # only slow
    for number in range(50):
        with pytest.raises(InputError, match="wrong"):
            ws.accounts.sign_in(f"typo{number}", "", address="198.51.100.1")
    with start(ws, "serve", "--port", 0) as server, requests.Session() as proxy:
        try:
            url, proxy.trust_env = re.search(r"http://\S+", server.stderr.readline())[0], False
            statuses = [
                proxy.post(
                    f"{url}sign-in",
                    {"name": "reader", "password": PASSWORD},
                    headers={"X-Forwarded-For": visitor},
                    allow_redirects=False,
                ).status_code
                for visitor in ("198.51.100.1", "198.51.100.2")
            ]
        finally:
            server.terminate()
    assert statuses == [429, 303]


def test_the_users_command(orders, tapewatch):
    adding = start(orders, "users", "add", "desk1", "--role", "admin", stdin=subprocess.PIPE)
    adding.communicate(f"{PASSWORD}\n")
    assert orders.accounts.signed_in(orders.accounts.sign_in("desk1", PASSWORD)).role == "admin"
    assert tapewatch("users", "role", "desk1", "viewer").status == 0
    assert tapewatch("users").out == "name,role,has_password\ndesk1,viewer,true\n"
    assert "'admin'" in tapewatch("users", "role", "desk1", "admn").err


def test_signing_in_and_out_in_a_browser(orders, serve, page):
    orders.accounts.add("desk1", "analyst", PASSWORD)
    url = f"{serve(orders)}/anomalies?alerts=1"
    page.goto(url)
    assert serious_violations(page) == []
    page.get_by_label("Name").fill("desk1")
    page.get_by_label("Password").fill(PASSWORD)
    page.keyboard.press("Enter")
    settle(page)
    assert page.url == url
    page.locator(".top-bar").get_by_text("desk1").click()
    page.get_by_role("button", name="Sign out").click()
    expect(page.get_by_label("Password")).to_be_visible()


def test_one_sign_in_holds_for_several_wsgi_workers(orders):
    import requests

    pytest.importorskip("gunicorn")
    orders.accounts.add("reader", "viewer", PASSWORD)
    with socket.create_server(("127.0.0.1", 0)) as listener, requests.Session() as browser:
        url, browser.trust_env = f"http://127.0.0.1:{listener.getsockname()[1]}", False
        options = [
            "--workers",
            "2",
            "--max-requests",
            "6",
            "--preload",
            "--bind",
            f"fd://{listener.fileno()}",
        ]
        options += ["--env", f"TAPEWATCH_WORKSPACE={orders.path}"]
        command = [sys.executable, "-m", "gunicorn", *options, "app:server"]
        server = subprocess.Popen(command, cwd=CHECKOUT, pass_fds=[listener.fileno()])
        try:
            browser.post(f"{url}/sign-in", {"name": "reader", "password": PASSWORD}, timeout=120)
            # A worker retires after six requests, so these are answered by several.
            answers = [browser.get(f"{url}/_dash-layout", timeout=120) for _ in range(12)]
            assert {answer.status_code for answer in answers} == {200}
        finally:
            server.terminate()
            server.wait()
