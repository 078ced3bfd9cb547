"""What an incident cost, in time, traffic and counts."""

import math
from collections import defaultdict

from engine.analyze.incidents.outline import Outline
from engine.core.results.extent import Cost
from engine.core.results.incidents import Incident
from engine.workflows.browsing.outlines import outline_of
from engine.workflows.site.snapshot import Snapshot


def cost_of(snapshot: Snapshot, incident: Incident) -> Cost:
    main = incident.moves[0] if incident.moves else None
    name = main.observable if main else incident.lead.key.observable
    outline = outline_of(snapshot, name)
    rows = max(
        int(outline.rows_between(*incident.span_on(outline.clock))), main.rows if main else 1
    )
    excess: dict[tuple[str, str], float] = defaultdict(float)
    scopes: dict[tuple[str, str], str] = {}
    for move in incident.moves:
        count = move.observable, move.series
        # Scopes may overlap, so only the first of each count adds to it.
        if move.adds_up and scopes.setdefault(count, move.scope) == move.scope:
            excess[count] += (
                (0 if math.isnan(move.value) else move.value) - move.expected
            ) * move.rows
    return Cost(
        length=rows * outline.step,
        share=main.share if main else _share_of_alerts(incident, name, outline),
        standstill=round(incident.impact * outline.step),
        excess=dict(excess),
    )


def _share_of_alerts(incident: Incident, name: str, outline: Outline) -> float:
    alerts = [alert for alert in incident.alerts if alert.key.observable == name]
    frames = list({alert.key.frame for alert in alerts})
    own = outline.numbers_of(frames)
    share = outline.shares[own].sum() if len(own) else outline.shares_of(frames).max()
    crowd = max(alert.crowd for alert in alerts) / len(outline.dimensions.frames)
    return min(max(float(share), crowd), 1.0)
