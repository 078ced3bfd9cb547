"""A program written against a release keeps working. Never change a release's folder."""

import json
from itertools import takewhile
from pathlib import Path

import pytest

from tests.release.surface import surface

RECORDS = sorted(Path(__file__).parent.glob("*/surface.json"))


def lost_items(old, new):
    return [item for item in old if item not in new]


def lost_places(old, new):
    """New items go after the old ones."""
    return [item for place, item in enumerate(old) if new[place : place + 1] != [item]]


def broken_arguments(old, new):
    """Those that went, moved or got another default, and new ones that have none."""
    by_place = list(takewhile(lambda argument: argument[0] != "*", old))
    named = [argument for argument in old[len(by_place) :] if argument != "*"]
    demanded = [one for one in new if one not in old and one[0] != "*" and "=" not in one]
    return [*lost_places(by_place, new), *lost_items(named, new), *demanded]


COMPARISONS = {"functions": broken_arguments, "tuples": lost_places, "tables": lost_places}


def breaks(recorded, present):
    return [
        f"{section}: {name}: {item}"
        for section, entries in recorded.items()
        for name, old in entries.items()
        for item in (
            COMPARISONS.get(section, lost_items)(old, present[section][name])
            if name in present[section]
            else ["gone"]
        )
    ]


def test_all_that_was_released_is_still_there(tmp_path):
    present = surface(tmp_path)
    assert RECORDS
    for record in RECORDS:
        assert breaks(json.loads(record.read_text(encoding="utf-8")), present) == []


@pytest.mark.parametrize(
    ("new", "broken"),
    [
        (["a", "b=1", "*", "c=2"], []),
        (["a", "b=1", "d=0", "*", "e=0", "c=2"], []),
        (["a", "b=1", "c=2"], []),
        (["a", "d=0", "b=1", "*", "c=2"], ["b=1"]),
        (["a", "*", "b=1", "c=2"], ["b=1"]),
        (["a", "b=5", "*", "c=2"], ["b=1"]),
        (["a", "b=1"], ["c=2"]),
        (["a", "b=1", "*", "c=2", "d"], ["d"]),
    ],
)
def test_only_a_change_that_breaks_a_call_counts(new, broken):
    assert broken_arguments(["a", "b=1", "*", "c=2"], new) == broken


def test_a_lost_name_or_a_moved_column_is_a_break():
    recorded = {"tables": {"t": ["a", "b"], "u": []}, "commands": {"c": ["--x", "--y"]}}
    present = {"tables": {"t": ["a", "new", "b"]}, "commands": {"c": ["--new", "--y"]}}
    assert breaks(recorded, present) == ["tables: t: b", "tables: u: gone", "commands: c: --x"]
