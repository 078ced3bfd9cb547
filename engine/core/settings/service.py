"""The settings for running Tapewatch as a service: the watch loop and the web server."""

import re
from datetime import time
from ipaddress import ip_network
from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator

from engine.core.patterns import check_pattern
from engine.core.settings.section import Section, setting

_Pattern = Annotated[str, AfterValidator(check_pattern)]


def _network(text: str) -> str:
    ip_network(text, strict=False)
    return text


def _variable(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z_]\w*", name):  # not quoted, since it may be a URL
        raise ValueError("Give the name of an environment variable, and put the URLs in that.")
    return name


def _time_of_day(given: object) -> time:
    """A number would pass for seconds after midnight, and an offset would be ignored."""
    if not (found := re.fullmatch(r"([01]?\d|2[0-3]):([0-5]\d)(:00)?", str(given).strip())):
        raise ValueError('Write a time of day as "17:45", with no zone.')
    return time(int(found[1]), int(found[2]))


class Route(Section):
    """Further destinations, for some of the incidents."""

    notify_env: Annotated[str, AfterValidator(_variable)] = setting(
        ..., "The environment variable that holds its Apprise URLs."
    )
    observable: _Pattern | None = setting(None, "A regular expression; unset means all.")
    scope: _Pattern | None = setting(
        None,
        "A regular expression, searched for in a scope such as `Gateway=GW3, Product=OPT`. "
        "An incident of the whole observable always passes.",
    )
    min_severity: float | None = setting(
        None, "The least severity that is sent; unset means that of `[watch]`.", ge=0, le=100
    )
    summary: bool = setting(False, "Whether it also gets the daily summary, of all incidents.")


class WatchSettings(Section):
    every: float = setting(60, "Seconds from the start of one round to the next.", gt=0, le=1e7)
    wait_for_late_rows: float = setting(
        30, "Seconds that a new incident is held, in case late rows undo it.", ge=0, le=1e7
    )
    min_severity: float = setting(60, "The least severity that is sent.", ge=0, le=100)
    notify_env: str = setting(
        "TAPEWATCH_NOTIFY",
        "The environment variable that holds Apprise URLs, apart by spaces; they contain secrets.",
    )
    link: str = setting("http://127.0.0.1:8050", "The dashboard's address, for links in messages.")
    digest_above: int = setting(
        5, "More messages than this, for one destination in one round, go as one digest.", ge=1
    )
    summary_at: Annotated[time, BeforeValidator(_time_of_day)] | None = setting(
        None,
        'When to send a daily summary, such as "17:45", in the zone of the workspace\'s `calendar` '
        "or `timezone`, or else this machine's. Unset, none is sent.",
    )
    routes: tuple[Route, ...] = setting((), "Further destinations, for some of the incidents.")


class ServerSettings(Section):
    hosts: tuple[str, ...] = setting(
        (), "The names by which browsers reach the dashboard, besides localhost."
    )
    user_header: str | None = setting(
        None, "The header in which a reverse proxy passes the signed-in name."
    )
    proxies: tuple[Annotated[str, AfterValidator(_network)], ...] = setting(
        (), "The addresses or networks of the proxies whose headers are believed."
    )
    proxy_role: Literal["viewer", "analyst", "admin", "none"] = setting(
        "viewer", "The role of a name from the proxy that has no account; none refuses it."
    )
    metrics_token_env: str = setting(
        "TAPEWATCH_METRICS_TOKEN",
        "The environment variable that holds a bearer token, which opens /metrics without sign-in.",
    )
