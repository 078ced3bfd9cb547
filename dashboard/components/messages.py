"""How the product speaks: empty states, errors, notes and toasts."""

import re
from typing import Any, Literal
from uuid import uuid4

from dash import html, set_props

from dashboard.components.controls import icon

_COMMAND = re.compile(r"`(tapewatch [^`]*)`")


def empty_state(title: str, remedy: Any = None, *actions: Any, symbol: str = "inbox") -> html.Div:
    """Says why there is nothing to show, and what to do about it."""
    return html.Div(
        [
            html.Div(icon(symbol), className="empty-state-symbol"),
            html.P(title, className="empty-state-title"),
            html.P(_with_commands(remedy)) if remedy else None,
            html.Div(list(actions), className="toolbar") if actions else None,
        ],
        className="empty-state",
    )


def error_sentence(sentence: str) -> html.Div:
    return html.Div(
        [icon("exclamation-octagon"), html.Span(_with_commands(sentence))],
        className="notice error",
        role="alert",
    )


def note(sentence: Any, *, tone: Literal["info", "warning"] = "info") -> html.Div:
    symbol = icon("info-circle" if tone == "info" else "exclamation-triangle")
    return html.Div([symbol, html.Span(sentence)], className=f"notice {tone}")


def toast(sentence: Any, *, tone: Literal["done", "error"] = "done") -> None:
    """Show a passing message, from inside a callback."""
    symbol = icon("check-circle-fill" if tone == "done" else "exclamation-octagon-fill")
    # A new id makes a new element, whose time on screen starts afresh.
    message = html.Div([symbol, html.Span(sentence)], id=uuid4().hex, className=f"snack {tone}")
    set_props("shell-toast", {"children": message})


def _with_commands(sentence: Any) -> Any:
    """The sentence with its commands, which the engine puts in backticks, set as code."""
    if not isinstance(sentence, str) or not _COMMAND.search(sentence):
        return sentence
    return [html.Code(part) if i % 2 else part for i, part in enumerate(_COMMAND.split(sentence))]
