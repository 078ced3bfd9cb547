"""Any URL gives a view or a clear error, and any view survives the trip through a URL."""

from contextlib import suppress
from urllib.parse import parse_qs, urlencode, urlsplit

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dashboard.address import FILTER_KEYS, Param, View, address_store, href
from engine import InputError, Selection
from engine.core.vocabulary import Kind

texts = st.text(st.characters(codec="utf-8"), min_size=1, max_size=12)
names = st.none() | st.lists(texts, min_size=1, max_size=3) | st.sampled_from([r"^GW1\.", "a|b&c"])
rules = st.none() | st.tuples(st.integers(1, 99), texts, st.sampled_from([None, "2017-07-20"]))
selections = st.builds(
    Selection,
    observable=names,
    frame=names,
    series=names,
    time_from=st.sampled_from([None, "2017-07-20", "09:00", "2017-07-20T09:00:00.123456789+02:00"]),
    time_to=st.sampled_from([None, "2017-07-21", "17:30:00"]),
    kinds=st.lists(st.sampled_from(Kind), unique=True),
    direction=st.sampled_from([None, "up", "down"]),
    min_severity=st.integers(0, 100),
    alerts_only=st.booleans(),
    only_common_identifiers=st.booleans(),
    only_n_largest=rules,
    only_longer_than=st.none() | st.integers(0, 10_000),
    only_more_than=rules,
    trading_hours_only=st.booleans(),
    scope=st.dictionaries(texts, texts),
)
PARAMS = [Param("word", ""), Param("on", False), Param("n", 3), Param("x", 0.5), Param("list", ())]


def view_of(link):
    return View(urlsplit(link).query)


@given(
    selections,
    st.tuples(
        texts,
        st.booleans(),
        st.integers(),
        st.floats(allow_nan=False, allow_infinity=False),
        st.lists(texts).map(tuple),
    ),
)
def test_a_link_carries_the_whole_view(selection, values):
    link = href("/page", selection, **{p.name: v for p, v in zip(PARAMS, values, strict=True)})
    view = view_of(link)
    assert view.selection == selection
    assert tuple(param.read(view) for param in PARAMS) == values


@given(selections)
def test_a_store_that_watches_the_filters_holds_them_all_and_nothing_else(selection):
    held = address_store("@filters", view_of(href("/page", selection, n=7)), "v1").data["query"]
    assert parse_qs(held) == parse_qs(selection.to_query())


awkward = st.sampled_from(["nan", "inf", "-1", "1e999", "(", "9999-99-99", "0001-01-01", "25:00"])
KEYS = [key for key in FILTER_KEYS if key != "last"]  # which needs a workspace


@given(st.lists(st.tuples(st.sampled_from([*KEYS, "n", "x", "on"]), texts | awkward)))
def test_any_query_gives_a_view_or_one_line(pairs):
    view = View(urlencode(pairs))
    for param in PARAMS:
        assert type(param.bind(view)["value"]) is type(param.default)
    with suppress(InputError):
        assert View(view.selection.to_query()).selection == view.selection


@pytest.mark.parametrize(
    ("param", "query", "words"),
    [
        (Param("n", 3), "n=2.5", "n must be a whole number"),
        (Param("x", 0.5), "x=nan", "x must be a number"),
        (Param("scale", "linear", choices=("linear", "log")), "scale=lgo", "Did you mean 'log'"),
    ],
)
def test_a_bad_parameter_is_named(param, query, words):
    with pytest.raises(InputError, match=words):
        param.read(View(query))
