"""`why` on small systems in which the cause was planted, or can be worked out by hand."""

import numpy as np
import pandas as pd
import pytest

from benchmarks import causes
from engine import why

KEY = ["Gateway", "Member", "Product"]
DAYS = pd.date_range("2024-03-01", periods=25)
START = DAYS[20]
SCOPES = ["Gateway=G1", "Member=M4", "Gateway=G2, Product=P0", "Gateway=G0, Member=M1, Product=P2"]


@pytest.fixture
def rows():
    """72 frames of uneven size."""
    sizes = (("G", 4), ("M", 6), ("P", 3))
    levels = [[f"{letter}{number}" for number in range(size)] for letter, size in sizes]
    table = pd.MultiIndex.from_product([DAYS, *levels], names=["Date", *KEY]).to_frame(index=False)
    random = np.random.default_rng(0)
    size, base = (np.tile(random.lognormal(0, 0.7, 72), len(DAYS)) for _ in range(2))
    orders = random.poisson(1000 * size * random.lognormal(0, 0.05, len(table)))
    return table.assign(
        Orders=orders,
        Rejects=random.binomial(orders, 0.01),
        Latency=200 * base * random.lognormal(0, 0.03, len(table)),
        Profit=size * random.normal(0, 1, len(table)),
    )


def hit(rows, scope):
    inside = rows["Date"] >= START
    for name, value in (part.split("=") for part in scope.split(", ") if part):
        inside &= rows[name] == value
    return inside


def ask(rows, series, **options):
    return why(rows, series, START, key=KEY, **options)


@pytest.mark.parametrize("scope", [*SCOPES, ""])
@pytest.mark.parametrize(
    ("series", "per", "change"),
    [
        ("Orders", None, lambda values: values // 3),
        ("Orders", None, lambda values: values * 4),
        ("Latency", None, lambda values: values * 1.3),
        ("Rejects", "Orders", lambda values: values * 6),
        ("Profit", None, lambda values: values - 8),
    ],
)
@pytest.mark.parametrize("earlier", [5, 20])
def test_the_planted_scope_comes_first(rows, scope, series, per, change, earlier):
    if series == "Profit":  # alike for all means by as much, on the same noise
        rows[series] = np.random.default_rng(1).normal(size=len(rows))
    rows[series] = rows[series].mask(hit(rows, scope), change)
    answer = ask(rows[rows["Date"] >= DAYS[20 - earlier]], series, per=per)
    assert answer["scope"][0] == scope


@pytest.mark.parametrize("scope", SCOPES)
@pytest.mark.parametrize(("series", "value"), [("Orders", 0), ("Latency", np.nan)])
def test_absent_rows_are_a_cause(rows, scope, series, value):
    first = ask(rows[~hit(rows, scope)], series).iloc[0]
    assert (first["scope"], first["value"]) == (scope, pytest.approx(value, nan_ok=True))


def test_a_small_silent_frame_does_not_hide_a_slow_gateway(rows):
    rows.loc[hit(rows, "Gateway=G1"), "Latency"] *= 2
    answer = ask(rows[~hit(rows, SCOPES[-1])], "Latency")
    assert list(answer["scope"][:2]) == ["Gateway=G1", SCOPES[-1]]


@pytest.mark.parametrize(
    "scopes", [["Gateway=G1", "Member=M4"], ["Gateway=G0", "Gateway=G1", "Gateway=G3"]]
)
@pytest.mark.parametrize(("series", "factor"), [("Orders", 0), ("Latency", 1.5)])
def test_separate_causes_come_before_the_runners_up(rows, scopes, series, factor):
    for scope in scopes:
        rows.loc[hit(rows, scope), series] *= factor
    answer = ask(rows, series)
    assert set(answer["scope"][: len(scopes)]) == set(scopes)
    assert f"{len(scopes)} separate causes" in answer.attrs["notes"][-1]


def test_a_scope_is_found_beside_a_move_of_the_whole(rows):
    rows.loc[hit(rows, ""), "Orders"] *= 5
    rows.loc[hit(rows, "Member=M4"), "Orders"] *= 2
    assert list(ask(rows, "Orders")["scope"][:2]) == ["", "Member=M4"]


@pytest.mark.parametrize("series", ["Orders", "Rejects", "Latency", "Profit"])
def test_noise_is_no_cause(rows, series):
    assert ask(rows, series).attrs["notes"][-1].startswith("Nothing")


def test_a_counter_is_judged_by_its_growth(rows):
    rows.loc[hit(rows, "Gateway=G1"), "Orders"] = 0
    rows["Orders"] = rows.groupby(KEY)["Orders"].cumsum()
    assert list(ask(rows, "Orders").iloc[0][["scope", "value"]]) == ["Gateway=G1", 0]


def test_frames_that_report_at_their_own_moments_are_lined_up(rows):
    rows.loc[hit(rows, "Member=M4"), "Orders"] *= 4
    aligned = ask(rows, "Orders")
    rows["Date"] += pd.to_timedelta(rows.index % 72, "s")
    pd.testing.assert_frame_equal(ask(rows, "Orders"), aligned)


def by_hand(**series):
    """Each series has the values of frames A, B and C on five earlier days, and on the sixth."""
    table = pd.DataFrame({"Date": DAYS[:6].repeat(3), "Desk": list("ABC") * 6})
    return table.assign(**{name: [*old * 5, *new] for name, (old, new) in series.items()})


@pytest.mark.parametrize(
    ("series", "per", "first", "whole"),
    [
        # A gained 90 of the 100 more orders.
        ("Orders", None, (100, 10, 0.9), (200, 100)),
        # 100 × 4.5 + 40 × 2.5 + 60 × 3.5 over 200 orders, where A's used to take 1.5.
        ("Latency", None, (4.5, 1.5, 1), (3.8, 2.3)),
        # A's 100 orders at its old rate of 1 in 10 make 10 rejects, of 10 + 0 + 6.
        ("Rejects", "Orders", (0.9, 0.1, 1), (0.48, 0.08)),
    ],
)
def test_figures_worked_by_hand(series, per, first, whole):
    table = by_hand(
        Orders=([10, 30, 60], [100, 40, 60]),
        Latency=([1.5, 2.5, 3.5], [4.5, 2.5, 3.5]),
        Rejects=([1, 0, 6], [90, 0, 6]),
    )
    answer = why(table, series, DAYS[5], per=per, key="Desk")
    assert list(answer) == ["scope", "frames", "value", "expected", "share"]
    assert list(answer.iloc[0]) == pytest.approx(["Desk=A", 1, *first])
    assert list(answer.set_index("scope").loc[""]) == pytest.approx([3, *whole, 1])


def test_shares_stay_in_proportion_where_moves_cancel_out():
    answer = why(by_hand(Orders=([100, 100, 100], [400, 0, 100])), "Orders", DAYS[5], key="Desk")
    shares = answer.set_index("scope")["share"]
    assert list(shares[["Desk=A", "Desk=B"]]) == pytest.approx([1, 1 / 3])


def test_with_no_key_the_answer_is_the_whole():
    answer = why(pd.Series([4, 6, 5, 4, 6, 50], DAYS[:6], name="Orders"), "Orders", DAYS[5])
    assert answer.to_numpy().tolist() == [["", 1, 50, 5, 1]]


def test_a_latency_in_whole_numbers_is_still_a_mean():
    table = by_hand(Orders=([10, 30, 0], [10, 30, 0]), Micros=([100, 200, None], [500, 200, None]))
    whole = why(table, "Micros", DAYS[5], key="Desk").set_index("scope").loc[""]
    assert (whole["value"], whole["expected"]) == (275, 175)


def test_a_declared_nature_outranks_the_guess():
    table = by_hand(Volume=([1.5, 2.5, 3.5], [9.5, 2.5, 3.5]))
    answer = why(table, "Volume", DAYS[5], key="Desk", nature="count")
    assert answer.set_index("scope").loc["", "value"] == 15.5


@pytest.mark.parametrize("new", [[0, 0, 0], [0, 30, 0]])
def test_earlier_rows_that_are_all_zero(new):
    answer = why(by_hand(Errors=([0, 0, 0], new)), "Errors", DAYS[5], key="Desk")
    assert list(answer.iloc[0][["scope", "value", "expected"]]) == [
        "Desk=B" * any(new),
        sum(new),
        0,
    ]


def test_faults_of_the_simulated_exchange():
    assert np.mean([is_exact for _, is_exact in causes.planted_faults(seed=11)]) >= 0.9


def test_real_incidents(public_data):
    assert np.mean(list(causes.real_incidents(public_data("causes")))) >= 0.65
