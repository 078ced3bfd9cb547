"""The surfaces that content sits on."""

from typing import Any

from dash import html


def card(title: Any, *body: Any, tools: Any = None, flush: bool = False, **props: Any) -> Any:
    """A titled panel. `tools` go to the right of the title; `flush` drops the padding."""
    header = html.Header([html.H2(title), html.Div(tools, className="toolbar")])
    classes = f"panel {props.pop('className', '')}"
    content = html.Div(
        list(body),
        className="panel-body flush" if flush else "panel-body",
        tabIndex=0 if "scrolls" in classes else None,  # so that keys can scroll it
    )
    return html.Section([header if title else None, content], className=classes, **props)


def stat(label: str, value: Any, detail: Any = None) -> html.Div:
    """One figure under its name. Put several in a Div of class `stats`."""
    return html.Div(
        [
            html.Div(label, className="stat-label"),
            html.Div(value, className="stat-value"),
            html.Div(detail, className="stat-detail") if detail else None,
        ],
        className="stat",
    )
