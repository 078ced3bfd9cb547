"""The words of messages: an opening, a worsening, an ending, and the digest of a storm."""

import hashlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from engine.analyze.incidents.wording import amount, duration, listed
from engine.core.output.words import count
from engine.core.results.incidents import Incident
from engine.core.results.outages import FAILURE
from engine.core.vocabulary import Kind
from engine.store.catalog.notices import ENDED, OPENED, WITHDRAWN, WORSE, Account, Message

_LISTED = 20  # incidents in a digest
_EVENTS = {OPENED: "new", WORSE: "worse", ENDED: "over", WITHDRAWN: "withdrawn"}


@dataclass(frozen=True)
class Extent:
    """How an incident ended."""

    length: int  # nanoseconds of rows that were due
    has_settled: bool  # at a new level, rather than the old one


class Writer:
    def __init__(self, dashboard: str) -> None:
        self._overview = f"{dashboard.rstrip('/')}/overview"

    def opened(self, account: Account, incident: Incident) -> Message:
        text = incident.summary
        if account.is_relapse:
            text += f" It had been over, and came back at {account.when}."
        return self._message(account, OPENED, _opening_title(account, incident), text)

    def worse(self, account: Account, incident: Incident, before: Account) -> Message:
        title = f"worse, severity {account.severity:.0f}: {_subject(account)}"
        text = f"{incident.summary} At first it had {_size(before)}."
        return self._message(account, WORSE, title, text)

    def ended(self, account: Account, incident: Incident, extent: Extent) -> Message:
        """It does not quote the summary, which reads like bad news."""
        length, subject = duration(extent.length), _subject(account)
        facts = _facts(account, incident)
        if extent.has_settled:
            text = f"{facts} It no longer alerts, and may have stayed at its new level."
            return self._message(account, ENDED, f"settled after {length}: {subject}", text)
        return self._message(account, ENDED, f"back to normal after {length}: {subject}", facts)

    def over(self, account: Account, incident: Incident, extent: Extent) -> Message:
        """The one message of an incident that ended before it could be told."""
        text = f"{incident.summary} It is over."
        if any(alert.kind == Kind.GAP for alert in incident.alerts):
            text = f"{_facts(account, incident)} It is back."
        title = f"{_opening_title(account, incident)}, over after {duration(extent.length)}"
        return self._message(account, ENDED, title, text)

    def back(self, account: Account, length: int) -> Message:
        """Of a silence or a failure that has left no trace in the rows."""
        subject = _subject(account)
        what = "can be read again" if account.by_clock == FAILURE else "has its rows again"
        text = f"{subject} {what}. It began at {account.when}, and had {_size(account)}."
        return self._message(account, ENDED, f"back after {duration(length)}: {subject}", text)

    def withdrawn(self, account: Account, reason: str) -> Message:
        subject = _subject(account)
        text = f"{subject}: the incident of {account.when} ({_size(account)}) {reason}."
        return self._message(account, WITHDRAWN, f"withdrawn: {subject}", text)

    def digest(self, messages: Sequence[Message]) -> Message:
        """What is still wrong comes first, and the worst of that."""
        order = list(_EVENTS)
        ranked = sorted(messages, key=lambda m: (order.index(m.event) > 1, -m.severity, m.key))
        events = Counter(message.event for message in ranked)
        tally = [f"{events[event]:,} {word}" for event, word in _EVENTS.items() if events[event]]
        lines = [f"{_capital(one.title)}\n{body_of(one)}\n" for one in ranked[:_LISTED]]
        if rest := ranked[_LISTED:]:
            worst = max(message.severity for message in rest)
            lines.append(f"And {len(rest):,} more, of severity {worst:.0f} or less.\n")
        title = f"{count(len(ranked), 'incident')}: {', '.join(tally)}"
        first = ranked[0]
        return Message(
            first.digest, first.event, title, "\n".join(lines), self._overview, first.severity
        )

    def _message(self, account: Account, event: str, title: str, text: str) -> Message:
        link = f"{self._overview}?incident={account.incident}"
        return Message(f"{account.key}-{event}", event, title, text, link, account.severity)


def body_of(message: Message) -> str:
    return f"{message.text}\n{message.link}\nKey: {message.key}"


def key_of(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:12]


def _opening_title(account: Account, incident: Incident) -> str:
    when = incident.clock.text(incident.time)
    at = f"again at {account.when}" if account.is_relapse else f"at {when}"
    return f"incident {at}, severity {account.severity:.0f}"


def _subject(account: Account) -> str:
    return f"{account.series} ({account.scope})" if account.scope else account.series


def _size(account: Account) -> str:
    return f"severity {account.severity:.0f} in {count(account.frames, 'frame')}"


def _facts(account: Account, incident: Incident) -> str:
    last = incident.clock.readable(incident.until if incident.ended is None else incident.ended)
    span = f"at {last}" if last == account.when else f"from {account.when} to {last}"
    is_gap = all(alert.kind == Kind.GAP for alert in incident.alerts)
    what = "had a gap" if is_gap else "was off"
    if account.by_clock == FAILURE:
        what = "could not be read"
    size = f"{_size(account)} and an impact of {amount(incident.impact)}"
    return f"{_subject(account)} {what} {span}, with {size}."


def _capital(text: str) -> str:
    return text[0].upper() + text[1:]


def series_of(incident: Incident, observable: str) -> str:
    """Such as "Latency Median and P99"."""
    keys = [(move.observable, move.series) for move in incident.moves]
    keys = keys or [(alert.key.observable, alert.key.series) for alert in incident.alerts]
    names = [series for name, series in keys if name == observable and series != observable]
    return f"{observable} {listed(names, 'series')}" if names else observable
