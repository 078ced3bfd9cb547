"""The stories are really in the simulated minutes, measured without the detectors."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import spearmanr

from dashboard.demo.minutes import NEWEST, SATURATING_GATEWAY, SATURATION
from dashboard.demo.simulation import simulate
from dashboard.demo.stories import MEDIAN, MESSAGES, ORDERS, P99, REJECTS, STORIES

NAMED = {story.name: story for story in STORIES}


@pytest.fixture(scope="module")
def wide():
    """A table of minutes by frames, for each observable and series."""
    observables, tables = simulate().observables, {}
    for name in ("OrderFlow", "Latency", "GatewayLatency"):
        observable = observables[name]
        both = observable.rows.pivot(index="Time", columns=observable.key)
        tables |= {(name, series): both[series] for series in both.columns.unique(0)}
    return tables


def during(story, table):
    return table.loc[story.since : story.until]


def against_the_rest(wide, story, series):
    """For each minute, the scope's level over that of all other frames, where 1 is usual."""
    table = wide[series]
    inside = story.covers(table.columns)

    def level(frames):
        part = table.loc[:, frames]
        if series == REJECTS:
            return part.sum(axis="columns") / wide[ORDERS].loc[:, frames].sum(axis="columns")
        if series in (ORDERS, MESSAGES):
            return part.sum(axis="columns")
        return np.exp(np.log(part / part.median()).mean(axis="columns"))

    ratio = level(inside) / level(~inside)
    return ratio / ratio.median()


def test_the_exchange_has_members_of_all_sizes_and_is_in_the_middle_of_a_session(wide):
    orders = wide[ORDERS]
    assert orders.shape == (8 * 510 + 255, 75)
    assert orders.columns.to_frame().nunique().to_dict() == {
        "Gateway": 4,
        "Member": 22,
        "Product": 4,
    }
    assert f"{orders.index[-1]:%Y-%m-%d %H:%M}" == NEWEST
    sizes = orders.sum().groupby("Member").sum()
    assert sizes.max() > 300 * sizes.min()


def test_the_measurements_are_possible(wide):
    assert (wide[REJECTS] <= wide[ORDERS]).all(axis=None)
    for series in (MEDIAN, P99):
        assert (wide[series].reindex_like(wide[ORDERS]).notna() == (wide[ORDERS] > 0)).all(
            axis=None
        )
    assert not (wide[P99] < wide[MEDIAN]).any(axis=None)


def test_latency_is_noisier_with_few_orders(wide):
    noise = np.log(wide[MEDIAN]).diff().std()
    assert spearmanr(wide[ORDERS].mean(), noise[wide[ORDERS].columns])[0] < -0.9


@pytest.mark.parametrize("story", [s for s in STORIES if s.scope], ids=lambda story: story.name)
def test_a_story_moves_its_scope_by_its_factors_and_further_than_chance_does(wide, story):
    for series, factor in story.factors.items():
        ratio = against_the_rest(wide, story, series)
        planted = during(story, ratio)
        assert planted.mean() == pytest.approx(factor, rel=0.35), series
        calm = ratio[:"2017-07-25"].rolling(len(planted)).mean()
        assert not calm.min() <= planted.mean() <= calm.max(), series


def test_the_news_lifts_every_member_and_fades(wide):
    news = NAMED["news burst"]
    members = wide[ORDERS].T.groupby("Member").sum().T
    burst = during(news, members) / members[: news.since].iloc[-31:-1].mean()
    assert burst.iloc[:5].mean().min() > 2
    assert burst.iloc[-3:].mean(axis=None) < burst.iloc[:3].mean(axis=None) / 2


def test_the_halt_lasts_thirteen_minutes_on_all_gateways(wide):
    halt = NAMED["halted product"]
    product = wide[ORDERS].loc[:, halt.covers(wide[ORDERS].columns)]
    stopped = product.index[product.sum(axis="columns") == 0]
    assert stopped.equals(during(halt, product).index) and len(stopped) == 13
    assert len(product.columns.unique("Gateway")) == 4


def test_the_slightly_slow_gateway_is_within_each_frames_own_range(wide):
    story = NAMED["slightly slow gateway"]
    frames = wide[MEDIAN].loc[:, story.covers(wide[MEDIAN].columns)]
    assert (during(story, frames).median() < frames[:"2017-07-25"].max()).all()
    assert during(story, against_the_rest(wide, story, MEDIAN)).min() > 1.08


def test_two_stories_overlap_in_time_only_and_one_is_ongoing(wide):
    one, other = NAMED["silent member"], NAMED["slow product on a gateway"]
    frames = wide[ORDERS].columns
    assert one.since <= other.since < other.until <= one.until
    assert not (one.covers(frames) & other.covers(frames)).any()
    assert [story.name for story in STORIES if story.is_ongoing] == ["slow tail"]


def test_the_first_sessions_are_calm_and_most_stories_are_recent(wide):
    sessions = wide[ORDERS].index.strftime("%Y-%m-%d").unique()
    assert min(story.since for story in STORIES) > sessions[3]
    assert sum(story.since > sessions[-3] for story in STORIES) == len(STORIES) - 1


def test_latency_follows_load_only_above_the_threshold(wide):
    gateway = pd.DataFrame(
        {name: wide["GatewayLatency", name][SATURATING_GATEWAY] for name in ("Messages", "P99")}
    )
    busy = gateway["Messages"] > SATURATION
    above, below = (spearmanr(g["Messages"], g["P99"])[0] for g in (gateway[busy], gateway[~busy]))
    assert above > 0.7
    assert abs(below) < 0.06
