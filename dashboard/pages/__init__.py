"""The pages, in the order of the navigation. The first is the home page."""

from dashboard.pages import anomalies, explorer

PAGES = (
    explorer.PAGE,
    anomalies.PAGE,
)
