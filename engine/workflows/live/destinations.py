"""Where messages go. A destination's URL is a secret: no part of it is stored or shown."""

import hashlib
import logging
import os
import re
import time
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import Any
from urllib.parse import parse_qs

from engine.core.errors import InputError, TapewatchError
from engine.core.patterns import matches
from engine.core.settings.service import Route, WatchSettings
from engine.store.catalog.notices import ENDED, SUMMARY, WITHDRAWN, Message
from engine.workflows.live.messages import body_of

LOG = "log"
_CRITICAL = 75
_READ_TIMEOUT = 30  # seconds; after Apprise's own 4 a slow receiver counts as having failed


class SendError(TapewatchError):
    """A message could not be sent.

    Its text is a clause of our own, which follows "could not be sent:".
    """


class Unconfirmed(SendError):
    """The message may have arrived all the same, so another attempt may be a copy."""


@dataclass(frozen=True)
class Destination:
    digest: str
    name: str
    send: Callable[[Message], None]
    routes: tuple[Route, ...] = ()  # each has its `min_severity`

    def wants(self, observables: Collection[str], scope: str, severity: float) -> bool:
        return any(
            severity >= (route.min_severity or 0)
            and matches(list(observables), route.observable).any()
            and (not scope or matches([scope], route.scope)[0])
            for route in self.routes
        )

    def may_replace(self, name: str) -> bool:
        """Whether it comes from the same variable as the destination that had this name."""
        return self.digest != LOG and name.split()[-1] == self.name.split()[-1]


def destinations_of(settings: WatchSettings, log: Callable[[str], None]) -> list[Destination]:
    """The log, and then each URL once, with all the routes that lead to it."""
    everything = Route.model_construct(
        notify_env=settings.notify_env, min_severity=settings.min_severity, summary=True
    )
    found = {LOG: Destination(LOG, "the log", partial(_write, log), (everything,))}
    for route in (everything, *settings.routes):
        named = _in_variable(route.notify_env)
        if not named and route is not everything:
            named = [_unset(route.notify_env)]
        if route.min_severity is None:
            route = route.model_copy(update={"min_severity": settings.min_severity})
        for to in named:
            known = found.get(to.digest, to)
            found[to.digest] = replace(known, routes=(*known.routes, route))
    return list(found.values())


def check_destinations(settings: WatchSettings) -> None:
    _in_variable(settings.notify_env)
    for route in settings.routes:
        if not _in_variable(route.notify_env):
            raise InputError(
                f"A route names {route.notify_env}, which is not set. "
                "Put its Apprise URLs in that variable, or remove the route."
            )


def _write(log: Callable[[str], None], message: Message) -> None:
    title = re.sub("^incident", "New incident", message.title)
    log(f"{title[0].upper()}{title[1:]}. {message.text} {message.link}".replace("\n", " "))


def _in_variable(variable: str) -> list[Destination]:
    urls = dict.fromkeys(os.environ.get(variable, "").split())
    return [_from_url(url, f"URL {number} of {variable}") for number, url in enumerate(urls, 1)]


def _unset(variable: str) -> Destination:
    """For a route that was added while the watch runs. Its messages wait, and the others go."""

    def refuse(_message: Message) -> None:
        raise SendError("that variable is not set; set it and restart the watch")

    digest = hashlib.sha256(variable.encode()).hexdigest()[:32]
    return Destination(digest, f"a route (the URLs of {variable})", refuse)


@lru_cache(maxsize=64)
def _from_url(url: str, place: str) -> Destination:
    try:
        import apprise
    except ImportError:
        raise InputError(
            "Sending messages needs Apprise. Install it: pip install 'tapewatch[notify]'."
        ) from None
    logger = logging.getLogger("apprise")
    logger.propagate = False  # its lines quote hosts and tokens
    logger.setLevel(logging.INFO)  # only these lines tell that some targets took a message
    sender = apprise.Apprise()
    if not sender.add(url):
        raise InputError(f"{place} is not one that Apprise knows. Write it as json://host/path.")
    service: Any = sender[0]
    if "rto" not in parse_qs(url.partition("?")[2]):
        service.socket_read_timeout = _READ_TIMEOUT
    # Slow to compute, so that a copy of the catalog is no way to guess a weak password.
    digest = hashlib.pbkdf2_hmac("sha256", url.encode(), b"tapewatch", 100_000, 16).hex()
    return Destination(digest, f"{service.service_name} ({place})", partial(_send, sender))


def _send(sender: Any, message: Message) -> None:
    title, began = f"Tapewatch: {message.title}", time.monotonic()
    result = sender.notify(
        body_of(message), title, _tone(message), body_format="text", log_level=logging.INFO
    )
    if result:
        return
    entries = list(result.logs())
    if any(entry.level == "INFO" and entry.message.startswith("Sent") for entry in entries):
        raise Unconfirmed("only some of its targets took it")
    warnings = " ".join(entry.message for entry in entries)
    if status := re.search(r"error=(\d{3})\b", warnings):
        raise SendError(f"it answered with HTTP status {status[1]}")
    if result.status.name == "TIMEOUT" or time.monotonic() - began >= sender[0].socket_read_timeout:
        raise Unconfirmed("it did not answer in time")
    is_away = "connection" in warnings.lower()
    raise SendError("it could not be reached" if is_away else "it did not take it")


def _tone(message: Message) -> str:
    if message.event in (ENDED, WITHDRAWN, SUMMARY):
        return "success" if message.event == ENDED else "info"
    return "failure" if message.severity >= _CRITICAL else "warning"
