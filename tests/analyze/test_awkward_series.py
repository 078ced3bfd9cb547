"""Any two series give a result or a sentence, never a crash or a warning."""

from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from engine.analyze.aligned import Aligned
from engine.analyze.correlator.study import study_pair, study_series
from engine.analyze.relations.as_anomalies import as_findings
from engine.analyze.relations.check import check
from engine.analyze.relations.report import Relation
from engine.analyze.settings import CorrelatorOptions, RelationOptions
from engine.core.errors import InputError
from engine.core.time.clock import DAY
from engine.plots import correlation as plots
from engine.plots.relation import relation_figure

pytestmark = pytest.mark.filterwarnings("error")

SHAPES = {
    "noise": lambda random, day: random.normal(size=len(day)),
    "walk": lambda random, day: random.normal(size=len(day)).cumsum(),
    "mostly zeros": lambda random, day: random.poisson(0.05, len(day)),
    "counter": lambda random, day: day,
    "one step": lambda random, day: day > 0.8 * len(day),
    "first alone": lambda random, day: day == 0,
    "alternating": lambda random, day: day % 2,
    "explosive": lambda random, day: 1.1**day,
    "heavy tails": lambda random, day: random.standard_cauchy(len(day)),
}


@st.composite
def pairs(draw):
    day = np.arange(draw(st.sampled_from([200, 90, 25, 9, 1])))
    random = np.random.default_rng(draw(st.integers(0, 9)))
    shapes = [SHAPES[draw(st.sampled_from(list(SHAPES)))](random, day) for _ in "xy"]
    scale, offset = draw(st.sampled_from([(1, 0), (1e-8, 0), (1, 1e9), (-1e12, 0)]))
    return Aligned(("x", "y"), day * DAY, np.array(shapes, dtype=float) * scale + offset)


@given(
    pairs(),
    st.builds(
        CorrelatorOptions,
        correlation_metric=st.sampled_from(["spearman", "pearson", "kendall"]),
        precision=st.sampled_from([8, 1]),
        min_point_count=st.sampled_from([None, 1, 0.9]),
        changes=st.booleans(),
        lag=st.sampled_from([0, -3, 500]),
        max_lag=st.sampled_from([None, 0, 1000]),
    ),
)
def test_the_correlator(pair, options):
    with suppress(InputError):
        found = study_pair(pair, options)
        assert -1 <= found.r <= 1
        assert "nan" not in found.summary
        assert plots.scatter_figure(found).data
        assert plots.heat_map_figure(found).data
    with suppress(InputError):
        alone = study_series(Aligned(("x",), pair.time, pair.values[:1]), options)
        assert alone.table["r"][0] == pytest.approx(1)
        assert plots.autocorrelation_figure(alone).data


@settings(max_examples=25)
@given(
    pairs(),
    st.builds(
        RelationOptions,
        horizon=st.sampled_from(["step", "whole"]),
        combine=st.sampled_from(["union", "intersection"]),
        sign=st.sampled_from(["auto", "negative"]),
        smoothing=st.booleans(),
        sigma=st.sampled_from([3, 0.1]),
    ),
)
def test_the_relations(pair, options):
    with suppress(InputError):
        checked = check(pair, options)
        found = as_findings(checked, "F", "S").to_pandas()
        assert found["severity"].between(0, 100).all()
        assert (found["since"] <= found["time"]).all()
        assert relation_figure(Relation(checked)).data
