"""The speed of the pulse vote in memory, beside a NumPy baseline, river and ADTK.

river and ADTK are optional, and ADTK needs an older pandas: install them in an environment of
their own and pass its Python as --peers.
"""

import json
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np

from benchmarks.harness import best_seconds, parser, print_table
from benchmarks.yardstick import baseline
from engine.core.batch import SeriesBatch
from engine.core.parallel import cores, in_parallel
from engine.core.time.clock import DAY, Clock, Stamps
from engine.detect.changes.mean_change import MeanChangeSettings, find_mean_changes
from engine.detect.changes.trend import TrendSettings, find_trends
from engine.detect.pulse import PulseSettings, measure
from engine.detect.pulse.assemblers import assemble

_SERIES_PER_CHUNK = 50
_WHOLE = {"window": "all"}
_OFFLINE = {"sma": _WHOLE, "mad": _WHOLE, "fence": _WHOLE}


def _chunks(values: np.ndarray) -> list[SeriesBatch]:
    series = [SeriesBatch.single(row, np.arange(len(row)) * DAY) for row in values]
    starts = range(0, len(series), _SERIES_PER_CHUNK)
    return [SeriesBatch.concat(series[k : k + _SERIES_PER_CHUNK]) for k in starts]


def _speed(work: Callable[[SeriesBatch], object], values: np.ndarray, threads: int) -> float:
    chunks = _chunks(values)
    work(chunks[0])  # compiling is not timed
    return values.size / best_seconds(lambda: list(in_parallel(work, chunks, threads)))


def _vote(**keys: object) -> Callable[[SeriesBatch], object]:
    settings = PulseSettings.model_validate(keys)
    return lambda batch: assemble(measure(batch, settings, Clock(Stamps.DATES)), settings)


def _all_three_kinds(batch: SeriesBatch) -> object:
    shifts = find_mean_changes(batch, MeanChangeSettings())
    return _vote()(batch), shifts, find_trends(batch, TrendSettings())


def _scikit_learn_forest(values: np.ndarray) -> float:
    from sklearn.ensemble import IsolationForest

    forest = IsolationForest(contamination=0.01, random_state=0)
    return values.size / best_seconds(lambda: [forest.fit_predict(x[:, None]) for x in values], 1)


def _peers(python: Path, values: np.ndarray) -> dict[str, float]:
    script = Path(__file__).with_name("vote_peers.py")
    given = json.dumps(values.tolist())
    return json.loads(subprocess.check_output([python, script], input=given, text=True))


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--series", type=int, default=4000, help="of 1,000 points each")
    arguments.add_argument("--peers", type=Path, help="a Python that has river and adtk")
    options = arguments.parse_args()
    values, every = baseline.workload(options.series), cores()
    offline = _vote(detectors=[*_OFFLINE, "lof", "isolation_forest"], **_OFFLINE)
    forest = _vote(detectors=["isolation_forest"])

    reference = max(baseline.points_per_second() for _ in range(3))
    rows = [
        ("NumPy baseline, six detectors", 1, reference),
        ("Vote of seven detectors", 1, _speed(_vote(), values, 1)),
        ("Vote of seven detectors", every, _speed(_vote(), values, every)),
        ("Vote, mean change and trend", every, _speed(_all_three_kinds, values, every)),
        ("Offline vote of five detectors", every, _speed(offline, values[:1000], every)),
        ("Isolation Forest", 1, _speed(forest, values[:200], 1)),
        ("scikit-learn's Isolation Forest", 1, _scikit_learn_forest(values[:10])),
    ]
    if options.peers:
        rows += [(name, 1, speed) for name, speed in _peers(options.peers, values[:30]).items()]
    else:
        print("river and ADTK are left out: pass --peers.", file=sys.stderr)
    print_table(
        ["Work", "Cores", "Points a second", "Against the baseline"],
        [(name, n, f"{speed:,.0f}", f"{speed / reference:.3g}×") for name, n, speed in rows],
    )


if __name__ == "__main__":
    main()
