"""Local outlier factor (Breunig and others, 2000) of the values, by scikit-learn."""

import warnings

from engine.core.arrays import Floats
from engine.core.batch import SeriesBatch
from engine.core.settings.section import Section, setting
from engine.core.time.clock import Clock
from engine.detect.pulse.detector import History, PulseDetector, Reading
from engine.detect.pulse.ranking import flag_strangest, rank_sentence

# Counts repeat their values as a rule. A filter around the call would not be safe among threads.
warnings.filterwarnings("ignore", "Duplicate values are leading", module="sklearn.neighbors._lof")


class LofSettings(Section):
    k: int = setting(20, "Neighbours that define a point's density.", manual="PULSE_LOF_K", ge=1)
    min_length: int = setting(
        50, "Shorter series are not judged.", manual="PULSE_LOF_MIN_WINDOW_SIZE", ge=3
    )
    contamination: float = setting(
        0.01, "The share of points to flag.", manual="PULSE_LOF_CONTAMINATION", ge=0, le=0.5
    )


def _measure(batch: SeriesBatch, options: LofSettings, clock: Clock) -> Reading:
    from sklearn.neighbors import LocalOutlierFactor

    def factor(values: Floats) -> Floats:
        model = LocalOutlierFactor(min(options.k, len(values) - 1), algorithm="kd_tree")
        return -model.fit(values[:, None]).negative_outlier_factor_

    return flag_strangest(batch, factor, options.contamination, options.min_length)


LOF = PulseDetector(
    name="lof",
    title="Local outlier factor",
    rule="Among the `contamination` share of values that are sparsest beside their neighbours.",
    options=LofSettings,
    measure=_measure,
    history=lambda options: History(options.min_length - 1, whole_series=True),
    limit=lambda options: 1.0,
    describe=lambda point, options: rank_sentence(
        point, "lies furthest from its neighbours in value", options.contamination
    ),
    default=False,
)
