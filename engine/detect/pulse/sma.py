"""Simple moving average: flag |x − mean| > sigma · deviation."""

from engine.core.settings.section import Section, setting
from engine.core.time.clock import Clock
from engine.detect.pulse.detector import (
    History,
    Point,
    PulseDetector,
    Reading,
    WindowOrAll,
    band_reading,
    undecided,
    whole_series,
    window_words,
)
from engine.detect.tail import Continued
from engine.detect.windows import moments


class SmaSettings(Section):
    window: WindowOrAll = setting(
        60, 'Points before the tested one, or "all".', manual="PULSE_SMA_WINDOW_SIZE"
    )
    sigma: float = setting(3.0, "The limit, in deviations.", manual="PULSE_SMA_SIGMA", gt=0)


def _measure(batch: Continued, options: SmaSettings, clock: Clock) -> Reading:
    if options.window != "all":
        mean, deviation = moments(batch.value, batch.offsets, options.window, batch.first_rows)
    else:
        mean, deviation = undecided(batch), undecided(batch)
        for points in whole_series(batch):
            first = batch.value[points.start]
            moves = batch.value[points] - first
            mean[points], deviation[points] = first + moves.mean(), moves.std(ddof=1)
    return band_reading(batch, mean, options.sigma * deviation)


def _describe(point: Point, options: SmaSettings) -> str:
    centre = f"the mean of {window_words(options.window)}"
    return point.distance("deviations", centre, options.sigma)


SMA = PulseDetector(
    name="sma",
    title="Moving average",
    rule="Further than `sigma` deviations from the window's mean.",
    options=SmaSettings,
    measure=_measure,
    history=lambda options: History.of_window(options.window),
    limit=lambda options: options.sigma,
    describe=_describe,
)
