"""One HTTP request, bounded in time and size, whose credentials stay with their server."""

import threading
import time
from collections.abc import Callable, Mapping
from concurrent.futures import Future, wait
from dataclasses import dataclass
from email.message import Message
from http.client import IncompleteRead
from typing import Any
from urllib.error import HTTPError
from urllib.parse import urlsplit
from urllib.request import HTTPRedirectHandler, Request, build_opener

MOST_BYTES = 64 * 2**20
_LONGEST_URL = 4000  # proxies refuse longer ones, so those go as a form
_NAP = 0.2  # seconds


@dataclass(frozen=True)
class Reply:
    status: int
    headers: Message
    body: bytes | None  # None if it is longer than MOST_BYTES


class _WithinOneServer(HTTPRedirectHandler):
    def redirect_request(self, request: Request, *details: Any) -> Request | None:
        is_same = urlsplit(details[-1])[:2] == urlsplit(request.full_url)[:2]
        return super().redirect_request(request, *details) if is_same and not request.data else None


def fetch(
    url: str, form: str, headers: Mapping[str, str], seconds: float, waiting: Callable[[], None]
) -> Reply:
    """The reply, or `TimeoutError` after so many seconds in all. `waiting` may raise, to stop it.

    A socket's own timeout starts anew with every byte, so the request runs in a thread.
    """
    request = Request(f"{url}?{form}", headers=dict(headers))
    if len(request.full_url) > _LONGEST_URL:
        request = Request(url, form.encode(), dict(headers))
    reply, abandoned = Future[Reply](), threading.Event()

    def work() -> None:
        try:
            reply.set_result(_exchange(request, seconds, abandoned))
        except Exception as error:
            reply.set_exception(error)

    deadline = time.monotonic() + seconds
    threading.Thread(target=work, daemon=True).start()
    try:
        while not wait([reply], _NAP).done:
            if time.monotonic() > deadline:
                raise TimeoutError
            waiting()
        return reply.result()
    finally:
        abandoned.set()


def _exchange(request: Request, seconds: float, abandoned: threading.Event) -> Reply:
    try:
        response = build_opener(_WithinOneServer).open(request, timeout=seconds)
    except HTTPError as refusal:
        response = refusal
    with response:
        body = bytearray()
        while not abandoned.is_set() and (piece := response.read1(2**20)):
            body += piece
            if len(body) > MOST_BYTES:
                return Reply(response.status, response.headers, None)
        if response.length:  # promised, and not sent
            raise IncompleteRead(b"")
        return Reply(response.status, response.headers, bytes(body))
