"""A total is the same thing to the tree, to peers, to associations and to added totals."""

import numpy as np
import pandas as pd
import pytest

from engine import read
from engine.core.hierarchy import is_total, path_of

each_spelling = pytest.mark.parametrize("word", ["All", "ALL", "Total", "total"])


def gateway(word):
    """Simulated: four members near 100, which all jump on the same eight days, and their total."""
    days, rng = pd.date_range("2020-01-01", periods=500), np.random.default_rng(0)
    table = pd.DataFrame(rng.normal(100, 1, (500, 4)), days, ["G.A", "G.B", "G.C", "G.D"])
    table.iloc[[60, 105, 168, 211, 290, 331, 384, 470]] += 50
    table[f"G.{word}"] = table.sum(axis="columns")
    return table.rename_axis(index="time", columns="key").stack().reset_index(name="Count")


@each_spelling
def test_a_total_stands_at_its_groups_place(word):
    assert is_total(word) and is_total(f"G.{word}") and not is_total(f"G.{word}ianz")
    assert path_of(f"G.{word}") == ("G",)


@each_spelling
def test_a_total_is_no_peer(ws, word):
    ws.initializer.add("O", gateway(word))
    relation = ws.analyzer.get_relations("O", "G.A", "Count", methods=["regression"])
    assert np.median(relation.check.series.values[1]) == pytest.approx(100, abs=0.5)


@each_spelling
def test_a_frame_and_its_total_can_be_hidden_from_the_pairs(ws, word):
    ws.initializer.add("O", gateway(word), preset="classic")
    ws.detector.run()
    options = {"level": "frame", "min_support": 8}
    assert len(ws.analyzer.get_associations(**options)) == 10  # of five frames
    assert len(ws.analyzer.get_associations(hide_own_total=True, **options)) == 6  # of four


@each_spelling
def test_a_total_is_not_added_into_another(word):
    rows = pd.DataFrame({"time": "2024-01-02", "key": ["G.A", "G.B", f"G.{word}"], "n": [1, 2, 3]})
    points = read(rows, key="key", values="n", level_totals="n").set_index("frame")["value"]
    assert points["All.All"] == 3
