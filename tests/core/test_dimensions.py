"""Frames as points in dimensions, on names that can be checked by eye."""

import pytest

from engine.core.dimensions import Dimensions
from engine.core.errors import InputError
from engine.core.key_columns import KeyColumns

DOTTED = ["GW1.A", "GW1.B", "GW2.A", "GW2.B", "GW1.All", "All.All", "GW2"]
STR_KEY = KeyColumns(("StrKey",))


def test_unnamed_levels_are_spelled_out_as_terms():
    dimensions = Dimensions.of(["A.x", "A.y", "B.x"])
    assert dimensions.terms_of("Frame=*.x") == ["Frame 2=x"]
    assert dimensions.terms_of("Frame=A.y") == ["Frame 1=A", "Frame 2=y"]
    assert dimensions.terms_of("") == []


def test_totals_are_no_frames_but_have_a_place():
    dimensions = Dimensions.of(DOTTED, STR_KEY)
    assert dimensions.frames == ["GW1.A", "GW1.B", "GW2.A", "GW2.B"]
    assert dimensions.codes.tolist() == [[0, 0, 1, 1], [0, 1, 0, 1]]
    places = [dimensions.place_of(f) for f in ("GW1.B", "GW1.All", "All.A", "GW2", "Total")]
    assert places == [("GW1", "B"), ("GW1", None), (None, "A"), ("GW2", None), (None, None)]
    assert dimensions.within((None, "A")).tolist() == [True, False, True, False]
    assert not dimensions.within(("GW9", None)).any()
    assert Dimensions.of(["GW1.All", "GW2.All"]).frames == ["GW1.All", "GW2.All"]


@pytest.mark.parametrize(
    ("frames", "key", "named", "place", "text", "title"),
    [
        (DOTTED, STR_KEY, (), ("GW1", None), "StrKey=GW1.*", "GW1"),
        (DOTTED, STR_KEY, (), (None, "A"), "StrKey=*.A", "A"),
        (DOTTED, STR_KEY, (), ("GW1", "A"), "StrKey=GW1.A", "GW1.A"),
        (DOTTED, STR_KEY, (), (None, None), "", ""),
        (DOTTED, STR_KEY, ("Gate", "Firm"), ("GW1", "A"), "Gate=GW1, Firm=A", "Gate GW1, Firm A"),
        (["VOW3.DE", "SAP.DE"], KeyColumns(), (), ("VOW3", None), "Frame=VOW3.DE", "VOW3.DE"),
        (["VOW3.DE", "AIR.PA"], KeyColumns(), (), ("VOW3", None), "Frame=VOW3.DE", "VOW3.DE"),
        (["BRK.B", "BRK"], STR_KEY, ("Symbol",), ("BRK",), "Symbol=BRK", "Symbol BRK"),
        (["A.x.1", "A.x.2", "A.y", "B"], STR_KEY, (), ("A", "y", ""), "StrKey=A.y", "A.y"),
        (["A.x.1", "A.x.2", "A.y", "B"], STR_KEY, (), ("A", None, None), "StrKey=A.*", "A"),
        (["A.x.1", "A.x.2", "A.y", "B"], STR_KEY, (), ("B", None, None), "StrKey=B", "B"),
        (["sales.2020"], KeyColumns(), (), (), "", ""),
    ],
)
def test_how_a_scope_reads(frames, key, named, place, text, title):
    dimensions = Dimensions.of(frames, key, named)
    assert (dimensions.text(place), dimensions.title(place)) == (text, title)


@pytest.mark.parametrize("recorded", [True, False])
@pytest.mark.parametrize(
    ("firsts", "seconds"),
    [
        (["AAPL", "BRK", "BRK.B"], ["ARCA", "NYSE"]),
        (["ARCA", "NYSE"], ["AAPL", "BRK", "BRK.B"]),
        (["10.0.0.1", "10.0.0.2", "10.0.1.7"], ["443", "80"]),
        (["AAPL", "BRK.B"], ["X.Y", "Z"]),
    ],
)
def test_values_with_dots_stay_whole(firsts, seconds, recorded):
    dots = tuple(frozenset(v.count(".") for v in values) for values in (firsts, seconds))
    frames = [f"{first}.{second}" for first in firsts for second in seconds]
    dimensions = Dimensions.of(frames, KeyColumns(("One", "Two"), dots if recorded else ()))
    assert dimensions.labels == (firsts, seconds)
    assert len(dimensions.frames) == len(frames)
    assert dimensions.place_of(f"{firsts[-1]}.All") == (firsts[-1], None)


def test_names_that_cannot_fit_are_refused():
    with pytest.raises(InputError, match="at most 2 levels"):
        Dimensions.of(DOTTED, STR_KEY, ("A", "B", "C"))
    with pytest.raises(InputError, match="the key has 2 columns"):
        Dimensions.of(DOTTED, KeyColumns(("Gateway", "Member")), ("A",))
