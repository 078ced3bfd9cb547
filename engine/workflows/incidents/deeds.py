"""What a label action did to incidents, in words. Its first label keeps them in its `evidence`."""

from collections.abc import Sequence
from dataclasses import replace
from textwrap import shorten
from typing import Any

from engine.core.output.words import count
from engine.core.results.incidents import Incident
from engine.store.catalog.labels import LabelledPoint

_DEED = "deed"
_LONGEST_TITLE = 90  # characters


def named(incidents: Sequence[Incident]) -> str:
    """Such as "the incident “Gateway GW3: Orders stopped …”", or "3 incidents"."""
    if len(incidents) > 1:
        return count(len(incidents), "incident")
    title = shorten(incidents[0].headline.removesuffix("."), _LONGEST_TITLE, placeholder=" …")
    return f"the incident “{title}”"


def with_deed(points: Sequence[LabelledPoint], deed: str, **more: Any) -> list[LabelledPoint]:
    """`deed` is such as "dismissing 3 incidents". `more` is kept with it, as JSON."""
    first, *others = points
    return [replace(first, evidence={**(first.evidence or {}), _DEED: deed, **more}), *others]


def deed_of(points: Sequence[LabelledPoint]) -> str | None:
    """What the action that saved these labels did, if it was about incidents."""
    return (points[0].evidence or {}).get(_DEED)
