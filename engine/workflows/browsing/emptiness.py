"""Says why a selection shows nothing."""

from engine.core.output.words import NO_SERIES, count
from engine.core.selection import Selection
from engine.detect.pipeline import minimum_length
from engine.workflows.site.scoping import series_in
from engine.workflows.site.site import Site


def why_empty(site: Site, selection: Selection) -> str:
    if not any(len(stored.index) for stored in site.stored().values()):
        return "There is no data yet. Add a file on the Data page, or with `tapewatch add`."
    series = undetected = short = needed = in_range = 0
    for scope in site.scopes(selection):
        index = series_in(scope)
        least = minimum_length(site.observable(scope.stored.name).detection)
        series += len(index)
        undetected += int((index["fingerprint"] == "").sum())
        in_range += int(((index["last"] >= scope.first) & (index["first"] <= scope.last)).sum())
        if too_short := int((index["points"] < least).sum()):
            short, needed = short + too_short, max(needed, least)

    if not series:
        return NO_SERIES
    if undetected == series:
        return (
            "Detection has not run on these series. Run it on the Data page, or `tapewatch detect`."
        )
    if not in_range:
        return "These series have no rows in the chosen times. Widen or clear the time range."
    unfiltered = selection.but(kinds=(), direction=None, min_severity=0, alerts_only=False)
    if hidden := site.query(unfiltered).totals()[0]:
        return (
            f"The filters on alerts, kind, direction and severity hide {count(hidden, 'anomaly')}. "
            "Loosen them to see more."
        )
    if short:
        return (
            f"{short:,} of {count(series, 'series')} {'is' if short == 1 else 'are'} shorter than "
            f"the {needed} points that detection needs. Load more history."
        )
    return f"Nothing unusual was found in {count(series, 'series')} at these times."
