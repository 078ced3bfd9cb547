import pytest

from dashboard.components.formatting import change, number, readable_time


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (1234567.8, "1,234,568"),
        (12.3456, "12.35"),
        (-0.5, "−0.5"),
        (0, "0"),
        (1.5e-8, "1.5e-08"),
        (None, "–"),
        (float("nan"), "–"),
    ],
)
def test_number(value, text):
    assert number(value) == text


@pytest.mark.parametrize(
    ("value", "expected", "text"),
    [(135, 100, "+35%"), (98, 100, "−2.0%"), (420, 100, "×4.2"), (-5, -10, "+50%"), (5, 0, "–")],
)
def test_change(value, expected, text):
    assert change(value, expected) == text


@pytest.mark.parametrize(
    ("iso", "text"),
    [
        ("2017-07-20", "2017-07-20"),
        ("2017-07-20T09:42:00+02:00", "2017-07-20 09:42:00"),
        ("2017-07-20T09:42:00.000000001-05:00", "2017-07-20 09:42:00.000000001"),
    ],
)
def test_readable_time(iso, text):
    assert readable_time(iso) == text
