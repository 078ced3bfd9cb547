"""A preset's association settings hold wherever the preset is given."""

import pandas as pd

from engine import Workspace
from tests.support.desks import ORDERS


def test_an_observables_preset_gives_the_pairs_of_the_workspaces(ws, tapewatch, tmp_path):
    whole = Workspace(tmp_path / "whole")
    whole.configure({"preset": "classic"})
    whole.initializer.add("Orders", ORDERS)
    tapewatch("add", "Orders", ORDERS, "--preset", "classic")
    for workspace in (whole, ws):
        workspace.detector.run()
    options = {"min_support": 1}
    pairs = whole.analyzer.get_associations(**options)
    assert len(pairs) > len(whole.analyzer.get_associations(max_q=0.05, **options))
    pd.testing.assert_frame_equal(ws.analyzer.get_associations(**options), pairs)
    assert len(tapewatch("associations", "--min-support", 1).table) == len(pairs)


def test_it_yields_to_keys_and_holds_only_among_its_own_observables(ws):
    observables = {"Old": {"preset": "classic"}, "New": {"preset": "daily"}}
    ws.configure({"observables": observables, "associations": {"market_wide": 0.5}})
    old, both = (ws.settings.associations_of(names) for names in (["Old"], None))
    assert (old.max_q, old.hide_same_series, old.market_wide) == (1, False, 0.5)
    assert both == ws.settings.associations
