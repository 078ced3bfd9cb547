"""Small marks for severity and kind. Each says in text what its colour says."""

from dash import html

from engine.core.vocabulary import Direction, Kind
from engine.plots.theme import KIND_COLOURS, severity_level


def severity_badge(severity: float) -> html.Span:
    level = severity_level(severity)
    return html.Span(
        f"{severity:.0f}",
        className=f"severity {level.name}",
        style={"--colour": level.colour},
        title=f"Severity {severity:.0f} of 100: {level.name}",
    )


def kind_badge(kind: str, direction: str) -> html.Span:
    arrow = "▲" if direction == Direction.UP else "▼"
    mark = html.Span(arrow, style={"color": KIND_COLOURS[kind]}, title=direction)
    return html.Span([mark, Kind(kind).words], className="kind")


def tag(text: str, tone: str = "neutral") -> html.Span:
    """A small coloured label. `tone` is neutral, info, good, warning or bad."""
    return html.Span(text, className=f"tag {tone}")
