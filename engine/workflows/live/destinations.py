"""Where messages go. A destination's URL is a secret: no part of it is stored or shown."""

import hashlib
import logging
import os
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any

from engine.core.errors import InputError, TapewatchError
from engine.core.results.incidents import Incident

_CRITICAL = 75


class SendError(TapewatchError):
    """A message could not be sent.

    Its text is a clause of our own, which follows "could not be sent:".
    """


@dataclass(frozen=True)
class Message:
    title: str
    body: str
    severity: float

    @classmethod
    def about(cls, incident: Incident, dashboard: str) -> "Message":
        when = incident.clock.text(incident.time)
        link = f"{dashboard.rstrip('/')}/overview?incident={incident.id}"
        title = f"Tapewatch: incident at {when}, severity {incident.severity:.0f}"
        return cls(title, f"{incident.summary}\n{link}", incident.severity)


@dataclass(frozen=True)
class Destination:
    digest: str
    name: str
    send: Callable[[Message], None]


def log_destination(log: Callable[[str], None]) -> Destination:
    def write(message: Message) -> None:
        log(f"New {message.title.removeprefix('Tapewatch: ')}. {message.body}".replace("\n", " "))

    return Destination("log", "the log", write)


def apprise_destinations(variable: str) -> list[Destination]:
    urls = dict.fromkeys(os.environ.get(variable, "").split())
    return [_from_url(url, f"URL {number} of {variable}") for number, url in enumerate(urls, 1)]


@lru_cache(maxsize=64)
def _from_url(url: str, place: str) -> Destination:
    try:
        import apprise
    except ImportError:
        raise InputError(
            "Sending messages needs Apprise. Install it: pip install 'tapewatch[notify]'."
        ) from None
    logging.getLogger("apprise").propagate = False  # its lines quote hosts and tokens
    sender = apprise.Apprise()
    if not sender.add(url):
        raise InputError(f"{place} is not one that Apprise knows. Write it as json://host/path.")
    # Slow to compute, so that a copy of the catalog is no way to guess a weak password.
    digest = hashlib.pbkdf2_hmac("sha256", url.encode(), b"tapewatch", 100_000, 16).hex()
    return Destination(digest, f"{sender[0].service_name} ({place})", partial(_send, sender))


def _send(sender: Any, message: Message) -> None:
    import apprise

    tone = "failure" if message.severity >= _CRITICAL else "warning"
    with apprise.LogCapture(level=logging.WARNING, fmt="%(message)s") as captured:
        if not sender.notify(message.body, message.title, tone, body_format="text"):
            raise SendError(_reason(captured.getvalue()))


def _reason(warnings: str) -> str:
    if status := re.search(r"error=(\d{3})\b", warnings):
        return f"it answered with HTTP status {status[1]}"
    return "it could not be reached" if "connection" in warnings.lower() else "it did not take it"
