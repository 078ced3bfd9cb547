"""A webhook on loopback that keeps what a watch sends it."""

import json
import re
import threading
from collections.abc import Callable
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any, NamedTuple

_ENTRY = re.compile(r"\?incident=(\S+)\nKey: (.+)")


class Told(NamedTuple):
    """What a message says of one incident's life."""

    life: str
    event: str
    incident: str


class Receiver(ThreadingHTTPServer):
    """`answer` gives each message's HTTP status, and may take its time. It keeps those with 200."""

    def __init__(self, secret: str = "token") -> None:
        super().__init__(("127.0.0.1", 0), _Handler)
        self.status = 200
        self.answer: Callable[[dict[str, str]], int] = lambda _message: self.status
        self.messages: list[dict[str, str]] = []
        self.url = f"json://bot:{secret}@127.0.0.1:{self.server_port}/hook/{secret}"
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    def close(self) -> None:
        self.shutdown()
        self.server_close()


def told_in(message: dict[str, str]) -> list[Told]:
    """A digest tells of several incidents, and so does a message about some that have merged."""
    return [
        Told(*key.split("-"), incident)
        for incident, keys in _ENTRY.findall(message["message"])
        for key in keys.split()
    ]


class _Handler(BaseHTTPRequestHandler):
    server: Receiver

    def do_POST(self) -> None:
        with suppress(OSError, json.JSONDecodeError):  # the sender was killed, or gave up
            message = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            if (status := self.server.answer(message)) == 200:
                self.server.messages.append(message)
            self.send_response(status)
            self.end_headers()

    def log_message(self, *_: Any) -> None:
        pass
