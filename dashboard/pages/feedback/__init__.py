"""The Feedback page: points to review, what the model learnt from the labels, and their history."""

from typing import Any

from dash import Output, html

from dashboard.address import WHOLE_ADDRESS, Param, View, address
from dashboard.callbacks import Callbacks
from dashboard.components import labelling
from dashboard.components.controls import segmented
from dashboard.page import PageDefinition
from dashboard.pages.feedback import changes, history, model, review

_PARTS = {"review": review, "changes": changes, "model": model, "history": history}
PART = Param("part", "review", choices=tuple(_PARTS))

callbacks = Callbacks()


def layout(view: View) -> list[Any]:
    titles = {name: part.TITLE for name, part in _PARTS.items()}
    purpose = html.Span(id="feedback-purpose", className="muted")
    return [
        html.Div(
            [segmented("Part", titles, **PART.bind(view)), purpose], className="toolbar gap-3"
        ),
        html.Div(id="feedback-part", className="stack fill"),
    ]


@callbacks.on(
    Output("feedback-part", "children"),
    Output("feedback-purpose", "children"),
    address(PART, filters=False, live=False),
    WHOLE_ADDRESS,
)
def open_part(view: View, whole: View) -> tuple[Any, str]:
    name = PART.read(view)
    part = _PARTS[name]
    return html.Div(part.layout(whole), id=f"feedback-{name}", className="stack fill"), part.PURPOSE


PAGE = PageDefinition(
    "/feedback",
    "Feedback",
    "hand-thumbs-up",
    layout,
    (callbacks, labelling.callbacks, *(part.callbacks for part in _PARTS.values())),
    filters=("series", "time"),
    keys={**labelling.KEYS, "J  K": "Skip a point, and go back"},
    stale_after={"skip": ("observable", "frame", "series", "where", "from", "to")},
)
