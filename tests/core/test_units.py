import pandas as pd
import pytest

from engine import InputError, scan
from engine.core.units import unit_of, with_unit

DATA = pd.DataFrame({"P99": range(60), "Count": 1.5}, pd.date_range("2024-01-01", periods=60))


@pytest.mark.parametrize(
    ("units", "expected"),
    [
        (None, ["", "", ""]),
        ("ms", ["ms", "ms", "ms"]),
        ({"Median|P99": "µs"}, ["µs", "µs", ""]),
        ({"^P": "µs", "Count": "", ".": "ms"}, ["µs", "ms", ""]),
    ],
)
def test_the_first_pattern_that_fits_gives_the_unit(units, expected):
    assert [unit_of(units, series) for series in ("P99.9", "Median", "Count")] == expected


def test_a_unit_follows_its_figure():
    assert [with_unit("12", unit) for unit in ("ms", "%", "")] == ["12 ms", "12%", "12"]


@pytest.mark.parametrize(
    ("units", "complaint"),
    [(5, "5 is not a unit"), ({"P99": ["ms"]}, "is not a unit"), ({"(": "ms"}, "regular expr")],
)
def test_bad_units_are_refused(units, complaint):
    with pytest.raises(InputError, match=f"units: .*{complaint}"):
        scan(DATA, units=units)


def test_units_reach_the_views_and_leave_results_fresh(ws):
    ws.initializer.add("O", DATA, units={"Median|P99": "µs"})
    ws.detector.run()
    (key,) = ws.browser.find(["O/All/P99"])
    assert ws.browser.view(key).unit == ws.browser.explain(key, "2024-02-20").unit == "µs"
    ws.configure({"observables": {"O": {"units": "ms"}}})
    assert ws.browser.view(key).unit == "ms"
    assert ws.detector.run().recomputed == 0
