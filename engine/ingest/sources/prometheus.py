"""A PromQL query as a source. `engine/ingest/prometheus` reads it."""

from collections.abc import Iterator

from engine.ingest.points import Points
from engine.ingest.prometheus.settings import PrometheusSettings
from engine.ingest.reader import Reader
from engine.ingest.request import Request
from engine.ingest.sources.kind import SourceKind


def _describe(source: PrometheusSettings) -> str:
    query = " ".join((source.query or "").split())
    return f"{query} every {source.step} from Prometheus at {source.server_address}"


def _read(source: PrometheusSettings, request: Request, reader: Reader) -> Iterator[Points]:
    from engine.ingest.prometheus.reading import prometheus_points  # HTTP and TLS slow a start

    return prometheus_points(source, request, reader)


PROMETHEUS = SourceKind(
    noun="a Prometheus query",
    settings=PrometheusSettings,
    recognised_by=("prometheus", "query"),
    describe=_describe,
    read=_read,
    resumes_despite=(
        *("prometheus", "token_env", "password_env"),
        *("overlap", "scrape_delay", "query_timeout"),
    ),
    dots_make_levels=False,
)
