"""The Anomalies page's part of the URL."""

from dashboard.address import Param
from engine.core.vocabulary import ANOMALY_COLUMNS

GROUP = Param("group", "none", choices=("none", "time"))
SORT = Param("sort", "time", choices=ANOMALY_COLUMNS)
ORDER = Param("order", "desc", choices=("asc", "desc"))
