"""The keys of a source that is a Prometheus server."""

import re
from typing import Annotated
from urllib.parse import urlsplit

from pydantic import AfterValidator, model_validator

from engine.core.settings.section import setting
from engine.core.time.clock import DAY
from engine.core.time.durations import UNITS, nanoseconds
from engine.ingest.remote import RemoteSettings

_FOR_TABLES = (
    *("time", "series_column", "wide", "transactions", "data_type"),
    *("decimal", "date", "date_order", "time_unit"),
)


def _address(text: str) -> str:
    """No message repeats it, since a mistaken one may hold a secret."""
    try:
        url = urlsplit(text := text.strip())
        is_plain = url.scheme in ("http", "https") and url.hostname and url.port != 0
    except ValueError:
        is_plain = False
    if not is_plain or re.search(r"[^!-~]|[?#]", text) or "@" in url.path:
        raise ValueError(
            "This is not the address of a server. Write it as http://host:9090 or "
            "https://user@host/prefix, in ASCII, with no password and nothing after the path."
        )
    if url.password is not None:
        raise ValueError(
            "The address may hold a user's name but no password. Put the password in an "
            "environment variable, and name that with --password-env."
        )
    return text


def _variable(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z_]\w*", name, re.ASCII):
        raise ValueError("Give the name of an environment variable, and put the token in that.")
    return name


def _length(text: str) -> str:
    text = re.sub(r"(?<=\d)m$", "min", text)  # as PromQL writes minutes
    length = nanoseconds(text)
    if not 0 < length <= 366 * DAY or length % UNITS["ms"]:
        raise ValueError(f"{text} cannot be used. Give whole milliseconds, from 1ms to a year.")
    return text


Length = Annotated[str, AfterValidator(_length)]


class PrometheusSettings(RemoteSettings):
    """Which server to ask, and for what."""

    prometheus: Annotated[str, AfterValidator(_address)] | None = setting(
        None, "The address of a Prometheus server, such as http://host:9090.", repr=False
    )
    query: str | None = setting(None, "The PromQL query. Its labels become dimensions.")
    step: Length = setting("1min", "The time between two rows from Prometheus.")
    token_env: Annotated[str, AfterValidator(_variable)] | None = setting(
        None, "The environment variable that holds a bearer token for Prometheus."
    )
    scrape_delay: Length = setting(
        "15s", "How long after its time a sample may reach Prometheus. Newer steps wait."
    )
    query_timeout: Length = setting("30s", "How long Prometheus may take over one request.")

    @model_validator(mode="after")
    def _is_complete(self) -> "PrometheusSettings":
        if not (self.prometheus or self.query):
            return self
        if not (self.prometheus and self.query and self.query.strip()):
            raise ValueError("Prometheus needs an address and a query. Give both.")
        if unused := [key for key in _FOR_TABLES if getattr(self, key)]:
            raise ValueError(f"Prometheus gives series, and no table. Unset {', '.join(unused)}.")
        if self.token_env and self.password_env:
            raise ValueError("Sign in with a token or a password. Unset one of the two variables.")
        if bool(urlsplit(self.prometheus).username) != bool(self.password_env):
            raise ValueError(
                "A user's name and a password go together. Write the address as "
                "https://user@host, and name the password's variable with --password-env."
            )
        return self

    @property
    def server_address(self) -> str:
        """Without the user's name, and without the path of the API or of the query page."""
        url = urlsplit(self.prometheus or "")
        prefix = re.sub(r"(/api/v1(/query|/query_range)?|/graph)?/*$", "", url.path)
        return f"{url.scheme}://{url.netloc.rpartition('@')[2]}{prefix}"
