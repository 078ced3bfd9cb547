"""How unusual a series was in a span, on the scale of severity."""

import numpy as np
import pandas as pd

_FEWEST_BEFORE = 10
_MOST_INDEPENDENT = 4  # neighbouring rows are alike, so a long span is not that much surer
_AS_BAD_AS_AN_ALERT = 6  # standard errors


def with_unusualness(series: pd.DataFrame) -> pd.DataFrame:
    """Adds `score`: the worst severity, or the change of level if that is more telling."""
    known = (series["points_before"] >= _FEWEST_BEFORE) & (series["spread"] > 0)
    shift = ((series["during"] - series["before"]) / series["spread"]).where(known)
    urgency = shift.abs() * np.sqrt(series["points"].clip(upper=_MOST_INDEPENDENT))
    score = np.fmax(100 * urgency / (_AS_BAD_AS_AN_ALERT + urgency), series["severity"])
    return series.assign(score=pd.Series(score).fillna(0))
