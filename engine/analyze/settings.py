"""The settings of associations and of relations. Importing this loads no compiled code."""

import math
from typing import Annotated, Any, Literal, get_args

from pydantic import BeforeValidator, model_validator

from engine.core.settings.section import ANY_CASE, Section, listed, setting
from engine.core.time.durations import Bucket
from engine.core.time.schedule import Pattern
from engine.core.vocabulary import SeriesKey

Method = Literal["window_correlation", "slope_ratio", "regression", "graph", "var"]
METHODS: tuple[Method, ...] = get_args(Method)


def _count_or_share(amount: Any) -> int | float:
    """Check an amount. As in the original manual, 10 is a count and 0.2 a share; 1.0 counts."""
    try:
        number = float(amount)
    except (TypeError, ValueError):
        number = 0
    if 0 < number < 1:
        return number
    if 1 <= number < 2**53 and number.is_integer():
        return int(number)
    raise ValueError(f"{amount!r} is neither a count such as 10 nor a share such as 0.2.")


def least_count(count_or_share: float, total: int) -> int:
    if count_or_share >= 1:
        return int(count_or_share)
    return max(1, math.ceil(count_or_share * total - 1e-9))  # 0.28 × 25 is a hair over 7


CountOrShare = Annotated[int | float, BeforeValidator(_count_or_share)]
PairRules = Annotated[tuple[Pattern | tuple[Pattern, Pattern], ...], BeforeValidator(listed)]


class AssociationSettings(Section):
    min_support: CountOrShare = setting(
        5,
        "How often a pair must fire together: a count, or a share of all times.",
        manual="ANALYZER_MIN_SUPPORT",
    )
    min_lift: float = setting(
        0,
        "Keep pairs whose lift is beyond this or its reciprocal; 0 keeps all.",
        manual="ANALYZER_MIN_LIFT",
        ge=0,
    )
    min_conf: float = setting(
        0,
        "Keep pairs of which either confidence reaches this.",
        manual="ANALYZER_MIN_CONF",
        ge=0,
        le=1,
    )
    max_q: float = setting(
        0.05, "The share of listed pairs that may be chance; 1 keeps all.", gt=0, le=1
    )
    include: PairRules = setting(
        (), "Keep only pairs in which an item matches a pattern, or both match a pair of them."
    )
    exclude: PairRules = setting((), "Drop the pairs that match, in the same way as `include`.")
    level: Literal["series", "frame"] = setting(
        "series",
        "What an item is: one series' kind and direction, or any anomaly of a frame.",
        manual="correlate_at_frame_label",
    )
    bucket: Bucket | None = setting(
        None, "The length of one step, such as 5min. Unset, the coarsest observable's own."
    )
    tolerance: int = setting(0, "Items this many steps apart still fire together.", ge=0, le=100)
    lag: int = setting(
        0, "Find pairs in which item 2 follows item 1 within this many steps.", ge=0, le=100
    )
    hide_same_series: bool = setting(True, "Hide pairs of two kinds of anomaly in one series.")
    hide_same_frame: bool = setting(False, "Hide pairs whose frames have the same key.")
    hide_own_total: bool = setting(False, "Hide pairs of a frame and a total that includes it.")
    market_wide: float = setting(
        0.5,
        "Set aside times at which this share of the frames fires; 0 sets none aside.",
        ge=0,
        le=1,
    )
    max_length: int = setting(2, "The most items in a set; 2 gives pairs.", ge=2, le=10)

    @model_validator(mode="after")
    def _one_timing(self) -> "AssociationSettings":
        if self.lag and self.tolerance:
            raise ValueError("lag and tolerance cannot be used together. Set one of them to 0.")
        if self.max_length > 2 and (self.lag or self.tolerance):
            raise ValueError("Sets of more than two items need lag and tolerance to be 0.")
        return self


class CorrelatorOptions(Section):
    """The arguments of one run of the correlator."""

    correlation_metric: Annotated[Literal["pearson", "spearman", "kendall"], ANY_CASE] = setting(
        "spearman", "The correlation coefficient."
    )
    precision: int = setting(20, "How many lower bounds to try on each series.", ge=1, le=100)
    min_point_count: CountOrShare | None = setting(
        None, "The fewest points above both bounds: a count or a share. Unset, 5% and at least 20."
    )
    changes: bool = setting(False, "Correlate the changes from step to step, not the levels.")
    lag: int = setting(0, "Pair the first series with the second this many steps later.")
    max_lag: int | None = setting(None, "The longest lag to try, in steps.", ge=0, le=100_000)


class RelationOptions(Section):
    """How a target is checked against the series that should explain it."""

    methods: Annotated[tuple[Method, ...], BeforeValidator(listed)] = setting(
        METHODS, "Which of the five methods run.", min_length=1
    )
    combine: Literal["union", "two", "intersection"] = setting(
        "union", "Flag what any method flags, what at least two do, or what all do."
    )
    sigma: float = setting(3, "The MAD test's limit, in scaled MADs from the median.", gt=0)
    beyond_chance: bool = setting(
        False,
        "Raise the limit with the number of points, so that plain noise gives a span in one check "
        "of twenty at most. The graph method then flags only what passes it too.",
    )
    thresholds: dict[Method, float] = setting(
        {}, "A fixed limit on a method's score, in place of the MAD test or of `lowest`."
    )
    side: Literal["both", "above", "below"] = setting(
        "both", "Regression, slope ratio, VAR: flag a target that is too high, too low or both."
    )
    sign: Literal["auto", "positive", "negative"] = setting(
        "auto", "Window correlation: whether the two should move together or in opposition."
    )
    window: int = setting(15, "Window correlation: the points in a window.", ge=5)
    max_lag: int = setting(15, "Window correlation: the longest lag to align at.", ge=0, le=1000)
    step: int = setting(7, "Slope ratio: the points over which a change is taken.", ge=1)
    smoothing: bool = setting(False, "Slope ratio: smooth both series first, with α = 2/15.")
    lowest: int = setting(10, "Graph: how many of the least connected times to flag.", ge=1)
    train_share: float = setting(0.6, "VAR: the share of the points to fit on.", ge=0.1, le=0.95)
    horizon: Literal["step", "whole"] = setting(
        "step", "VAR: forecast one step ahead, or the whole rest at once."
    )


class Predictor(Section):
    """A series, by exact names. What is left out is the same as the target's."""

    observable: str | None = setting(None, "Its observable, if not the target's.")
    frame: str | None = setting(None, "Its frame, if not the target's.")
    series: str | None = setting(None, "Its series, if not the target's.")


class RelationSettings(RelationOptions):
    """A standing check that runs with each detection."""

    name: str = setting(..., "What to call it.", min_length=1, max_length=200)
    observable: str = setting(..., "The target's observable.")
    frame: str = setting(..., "The target's frame.")
    series: str = setting(..., "The target's series.")
    against: tuple[Predictor, ...] = setting((), "The series that should explain the target.")
    peers: Pattern | None = setting(
        None, 'Also against the average of the other frames that match this; "." means all.'
    )

    @model_validator(mode="after")
    def _has_a_predictor(self) -> "RelationSettings":
        if not self.against and not self.peers:
            raise ValueError(f"{self.name!r} has nothing to compare with. Set against or peers.")
        return self

    @property
    def target(self) -> SeriesKey:
        return SeriesKey(self.observable, self.frame, self.series)

    @property
    def predictors(self) -> list[SeriesKey]:
        return [self.target._replace(**one.model_dump(exclude_none=True)) for one in self.against]
