"""Asks a server one range query. Its failures become sentences that hold no secret."""

import os
import re
from base64 import b64encode
from collections.abc import Callable
from contextlib import suppress
from email.utils import parsedate_to_datetime
from http.client import BadStatusLine, HTTPException, IncompleteRead
from ssl import SSLError
from urllib.parse import unquote_to_bytes, urlencode, urlsplit

from engine.core.errors import InputError, SourceError, TapewatchError
from engine.core.time.clock import SECOND
from engine.core.time.durations import UNITS, in_words, nanoseconds
from engine.ingest.notes import Notes
from engine.ingest.prometheus.answers import Answer, Series
from engine.ingest.prometheus.promql import is_selector
from engine.ingest.prometheus.settings import PrometheusSettings
from engine.ingest.prometheus.transport import Reply, fetch

_TOO_MUCH = re.compile(r"too many samples|maximum resolution|exceed.*limit|limit.*exceed")
_MOST_WARNINGS = 5
_LONGEST_QUOTE = 400


class TooMuch(SourceError):
    """The server could not answer so much at once. A shorter range may do."""


class Server:
    def __init__(self, source: PrometheusSettings, notes: Notes) -> None:
        self._source, self._notes = source, notes
        self._address = source.server_address
        self._name = f"Prometheus at {self._address}"
        self._timeout = nanoseconds(source.query_timeout)
        self._step_ms = nanoseconds(source.step) // UNITS["ms"]
        self._query: str | None = None  # as it is sent
        self._headers = {"Accept": "application/json", "User-Agent": "Tapewatch"}
        self._secrets: list[str] = []
        self._warnings: set[str] = set()
        self.clock: int | None = None  # the latest that its time can have been at its last answer
        self._sign_in()

    def series(self, first: int, last: int, waiting: Callable[[], None]) -> list[Series]:
        """The query's series at each step from `first` to `last`."""
        self._query = self._query or self._without_lookback(first, waiting)
        return self._ask(self._query, first, last, waiting)

    def _without_lookback(self, time: int, waiting: Callable[[], None]) -> str:
        """The query. A plain selector is made to give each step its own newest sample, or none.

        Left alone, Prometheus repeats a sample for five minutes, which hides a silence.
        """
        query = (self._source.query or "").strip()
        if not is_selector(query):
            return query
        # Before version 3 a range includes both of its ends, so one sample could fill two steps.
        second = time // SECOND * SECOND
        ends = self._ask("count_over_time(vector(1)[1s:1s])", second, second, waiting)
        is_closed = any(2 in series.value for series in ends)
        return f"last_over_time({query}[{max(self._step_ms - is_closed, 1)}ms])"

    def _ask(self, query: str, first: int, last: int, waiting: Callable[[], None]) -> list[Series]:
        seconds, fraction = divmod(self._step_ms, 1000)
        form = {
            "query": query,
            "start": f"{first / SECOND:.3f}",
            "end": f"{last / SECOND:.3f}",
            "step": f"{self._step_ms}ms" if fraction else seconds,
            "timeout": f"{0.8 * self._timeout / SECOND:.3f}",  # so that it gives up first
        }
        url, encoded = f"{self._address}/api/v1/query_range", urlencode(form, errors="replace")
        try:
            reply = fetch(url, encoded, self._headers, self._timeout / SECOND, waiting)
        except (OSError, HTTPException, ValueError) as error:
            raise self._unanswered(error) from None
        answer = Answer.parse(reply.body or b"")
        if reply.status != 200 or answer is None or answer.status == "error":
            raise self._refused(reply, answer)
        with suppress(ValueError, OverflowError):
            stamp = parsedate_to_datetime(reply.headers.get("Date", ""))
            self.clock = (int(stamp.timestamp()) + 1) * SECOND
        self._pass_on_warnings(answer)
        return answer.series()

    def _sign_in(self) -> None:
        if variable := self._source.token_env:
            token = _secret(variable, "token").strip()
            if not re.fullmatch(r"[!-~]+", token):
                raise InputError(f"{variable} holds more than a token. Put only the token in it.")
            self._headers["Authorization"], self._secrets = f"Bearer {token}", [token]
        elif variable := self._source.password_env:
            user = unquote_to_bytes(urlsplit(self._source.prometheus or "").username or "")
            password = _secret(variable, "password")
            pair = b64encode(user + b":" + os.fsencode(password)).decode()
            self._headers["Authorization"], self._secrets = f"Basic {pair}", [pair, password]

    def _pass_on_warnings(self, answer: Answer) -> None:
        for warning in [*(answer.warnings or ()), *(answer.infos or ())]:
            if len(self._warnings) < _MOST_WARNINGS:
                self._warnings.add(warning)
                self._notes.say(f"Prometheus warns: {self._quoted(warning)}.")
        if answer.has_histograms:
            self._notes.say(
                "Left out native histograms. Ask for numbers, as histogram_quantile() gives."
            )

    def _unanswered(self, error: Exception) -> SourceError:
        cause = error if isinstance(error, SSLError) else getattr(error, "reason", error)
        reason = self._quoted(getattr(cause, "strerror", None) or str(cause))
        if isinstance(cause, TimeoutError):
            problem = f"did not answer within {in_words(self._timeout)}"
            remedy = "Check that it is well, or raise query_timeout"
        elif isinstance(cause, SSLError):
            problem = f"cannot be reached securely: {reason}"
            remedy = "Check that it speaks HTTPS, and name a private authority in SSL_CERT_FILE"
        elif isinstance(cause, IncompleteRead | ConnectionResetError):
            problem, remedy = "broke off", "Check the address, or update again later"
        elif isinstance(cause, BadStatusLine):
            problem, remedy = "does not answer in HTTP", "Check the port"
        else:
            problem = f"cannot be reached: {reason}"
            remedy = "Check the host and the port, and that it is running"
        return SourceError(f"{self._name} {problem}. {remedy}.")

    def _refused(self, reply: Reply, answer: Answer | None) -> TapewatchError:
        status = reply.status
        if status in (401, 403):
            variable = self._source.token_env or self._source.password_env
            remedy = "Name a variable with --token-env or --password-env"
            if variable:
                remedy = f"Check what {variable} holds, and that it gives the right to query"
            return InputError(f"{self._name} refused access (HTTP {status}). {remedy}.")
        if 300 <= status < 400:
            target = re.sub(r"(?<=//).*@", "", re.split("[?#]", reply.headers["Location"] or "")[0])
            return InputError(
                f"{self._name} redirects to {self._quoted(target) or 'no address'}, which is not "
                "followed. If the server is there, give that address; if it is a sign-in page, "
                "use --token-env."
            )
        reason = self._quoted(answer.error) if answer else ""
        is_slow = answer is not None and answer.errorType == "timeout"
        if reply.body is None or is_slow or _TOO_MUCH.search(reason):
            reason = reason or "the answer is too long"
            return TooMuch(
                f"{self._name} cannot answer for even one step: {reason}. "
                "Select fewer series, or use a recording rule."
            )
        if reason and status in (400, 422):
            return InputError(f"{self._name} refused the query: {reason}. Correct the query.")
        if reason or status == 429 or status >= 500:
            detail = f": {reason}" if reason else ""
            return SourceError(f"{self._name} failed (HTTP {status}){detail}. Update again later.")
        return InputError(
            f"What answers at {self._address} is not the API of Prometheus (HTTP {status}, "
            f"{self._quoted(reply.headers.get_content_type())}). Check the port, whether it is "
            "http or https, and whether the address needs a prefix such as /prometheus."
        )

    def _quoted(self, text: str) -> str:
        """The server's own words: short, on one line, and without what it was sent to sign in."""
        for secret in self._secrets:
            text = text.replace(secret, "***")
        words = "".join(c if c.isprintable() else " " for c in text[:_LONGEST_QUOTE]).split()
        return " ".join(words).rstrip(".")


def _secret(variable: str, noun: str) -> str:
    if not (secret := os.environ.get(variable, "")).strip():
        raise InputError(f"The environment variable {variable} is not set. Put the {noun} in it.")
    return secret
