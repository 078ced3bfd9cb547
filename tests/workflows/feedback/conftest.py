"""A desk with simulated order counts, in which frame A has a routine dip and B a faint spike."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from engine import Workspace

TIMES = pd.date_range("2024-03-04", periods=3000, freq="min")
ROUTINE = np.arange(400, 3000, 277)


def orders():
    random = np.random.default_rng(0)
    values = {frame: 1000 + 10 * random.normal(size=len(TIMES)) for frame in "ABC"}
    values["A"][ROUTINE] = 815
    # The limit is wider on the second day, so these grow to stay about as far from it.
    values["B"][ROUTINE + 50] = [1112] * 4 + [1135] * 3 + [1155] * 3
    values["C"][[1500, 2500]] = 1900
    values["B"][20] = 1160  # in warm-up, so that no faint spike is a record
    return pd.concat(
        pd.DataFrame({"time": TIMES, "key": frame, "Count": value})
        for frame, value in values.items()
    )


@pytest.fixture
def open_desk(tmp_path):
    def build(table=None, **options):
        workspace = Workspace(tmp_path / "desk")
        workspace.initializer.add("Orders", orders() if table is None else table, **options)
        workspace.detector.run()
        return workspace

    return build


@pytest.fixture
def desk(open_desk):
    return open_desk()


@pytest.fixture
def planted():
    """The planted points, each as `feedback.label` takes it."""

    def points(frame, rows):
        return [(("Orders", frame, "Count"), TIMES[row].isoformat()) for row in rows]

    return SimpleNamespace(
        routine=points("A", ROUTINE),
        faint=points("B", ROUTINE + 50),
        real=points("C", [1500, 2500]),
        at=points,
    )
