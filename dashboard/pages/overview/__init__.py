"""The Overview: what happened, how bad it is, and what moved with it."""

from typing import Any

from dash import html

from dashboard.address import FILTER_KEYS, View
from dashboard.components import labelling, raw_events
from dashboard.page import PageDefinition
from dashboard.pages.overview import (
    activity,
    context,
    evidence,
    extent,
    incident,
    incident_list,
    report,
    status,
)


def layout(view: View) -> list[Any]:
    right = html.Div([activity.layout(view), incident.layout(view)], className="overview-stage")
    both = html.Div([incident_list.layout(view), right], className="overview")
    return [status.layout(), both, report.layout(), raw_events.layout()]


PAGE = PageDefinition(
    "/overview",
    "Overview",
    "speedometer2",
    layout,
    tuple(
        part.callbacks
        for part in (
            *(status, incident_list, activity, incident, extent, context, evidence),
            *(report, labelling, raw_events),
        )
    ),
    keys={
        "J  K": "Next and previous incident",
        "C  R": "Acknowledge it, or resolve it",
        "A  N": "Confirm it as real, or dismiss it as a false alarm",
        "U": "Undo your last action",
        "Esc": "Close the incident",
    },
    stale_after={
        age.rows.name: (*FILTER_KEYS, "state")
        for age in (incident_list.ONGOING, *incident_list.AGES)
    },
)
