"""The Overview: what happened, how bad it is, and what moved with it."""

from typing import Any

from dash import html

from dashboard.address import FILTER_KEYS, View
from dashboard.components import labelling, raw_events, why
from dashboard.page import PageDefinition
from dashboard.pages.overview import (
    activity,
    assigning,
    bulk,
    context,
    evidence,
    export,
    extent,
    handover,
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
            *(bulk, assigning, export, handover, report, labelling, raw_events, why),
        )
    ),
    keys={
        "J  K": "Next and previous incident",
        "C  R": "Acknowledge it, or resolve it",
        "A  N": "Confirm it as real, or dismiss it as a false alarm",
        "M": "Assign it to yourself",
        "X  *": "Select it, or all. The keys above then act on the selected",
        "⇧  X": "Select from the last selected up to it",
        "O": "List or fold its repeats",
        "U": "Undo your last action",
        "Esc": "Select none, or close the incident",
    },
    stale_after={rows.name: (*FILTER_KEYS, "state", "mine") for rows in incident_list.LENGTHS}
    | dict.fromkeys(why.KEYS, ("incident",)),
)
