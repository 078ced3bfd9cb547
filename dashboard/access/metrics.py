"""The watch's and the sources' figures, in Prometheus's format."""

from collections.abc import Iterator
from typing import get_args

from prometheus_client import generate_latest
from prometheus_client.core import GaugeMetricFamily as Gauge
from prometheus_client.registry import Collector

from engine import Workspace
from engine.core.results.incidents import State
from engine.core.results.views import FreshnessState


def metrics_text(workspace: Workspace) -> bytes:
    return generate_latest(_Figures(workspace))


class _Figures(Collector):
    """Read from the store for each request, so every worker process gives the same."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace

    def collect(self) -> Iterator[Gauge]:
        if self._workspace.exists:
            yield from self._watch()
            yield from self._sources()
            yield self._incidents()

    def _watch(self) -> Iterator[Gauge]:
        watch = self._workspace.browser.watch_status()
        yield Gauge("tapewatch_watch_up", "Whether rounds end on time.", watch.state == "running")
        if watch.watched_at is not None:
            yield Gauge("tapewatch_round_seconds", "How long the last round took.", watch.seconds)
            yield Gauge(
                "tapewatch_round_end_timestamp_seconds",
                "When the last round ended.",
                watch.watched_at,
            )
        unsent = sum(failure.incidents for failure in watch.failures)
        yield Gauge("tapewatch_unsent_messages", "Messages that could not be sent yet.", unsent)

    def _sources(self) -> Iterator[Gauge]:
        lags = Gauge(
            "tapewatch_source_lag_seconds", "The age of the newest row.", labels=["observable"]
        )
        states = Gauge(
            "tapewatch_source_state", "1 for the source's state.", labels=["observable", "state"]
        )
        for source in self._workspace.browser.freshness():
            if source.lag is not None:
                lags.add_metric([source.observable], source.lag)
            for state in get_args(FreshnessState):
                states.add_metric([source.observable, state], state == source.state)
        yield from (lags, states)

    def _incidents(self) -> Gauge:
        incidents = Gauge(
            "tapewatch_open_incidents", "Incidents in the state open.", labels=["ongoing"]
        )
        for ongoing in (True, False):
            page = self._workspace.incidents.page(state=State.OPEN, ongoing=ongoing, limit=0)
            incidents.add_metric([str(ongoing).lower()], page.total)
        return incidents
