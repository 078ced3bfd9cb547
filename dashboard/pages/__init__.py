"""The pages, in the order of the navigation. The first is the home page."""

from dashboard.pages import (
    anomalies,
    associations,
    correlator,
    data,
    explorer,
    feedback,
    overview,
    relations,
)

PAGES = (
    overview.PAGE,
    explorer.PAGE,
    anomalies.PAGE,
    associations.PAGE,
    correlator.PAGE,
    relations.PAGE,
    feedback.PAGE,
    data.PAGE,
)
