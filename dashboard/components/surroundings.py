"""The stretch of time in which to show a point."""

from engine.core.results.views import PointView


def surroundings(point: PointView) -> tuple[str, str]:
    first, last = map(point.clock.text, point.surroundings)
    return first, last
