"""Key columns keep their names, from whichever source."""

import sqlite3
from contextlib import closing
from dataclasses import replace

import pandas as pd
import pytest

from engine import InputError, Workspace
from engine.workflows.site.dimensions import dimensions_of, stored_dimensions
from engine.workflows.site.site import Site

LABELS = (["AAPL", "BRK.B"], ["10.0.0.1", "10.0.0.2"])


def rows(start="2024-03-04", symbols=LABELS[0]):
    times = pd.date_range(start, periods=5).strftime("%Y-%m-%d")
    grid = pd.MultiIndex.from_product([times, symbols, LABELS[1]], names=["Date", "Symbol", "Host"])
    return grid.to_frame(index=False).assign(Orders=range(len(grid)))


@pytest.mark.parametrize("source", ["DataFrame", "file", "SQL"])
def test_key_columns_keep_their_names(tmp_path, source):
    workspace = Workspace(tmp_path)
    if source == "DataFrame":
        workspace.initializer.add("Flow", rows())
    elif source == "file":
        rows().to_csv(tmp_path / "flow.csv", index=False)
        workspace.initializer.add("Flow", tmp_path / "flow.csv")
    else:
        with closing(sqlite3.connect(tmp_path / "flow.db")) as connection:
            rows().to_sql("flow", connection, index=False)
        workspace.initializer.add("Flow", url=f"sqlite:///{tmp_path}/flow.db", table="flow")
    workspace.initializer.update()
    dimensions = dimensions_of(Site(tmp_path).snapshot(), "Flow")
    assert (dimensions.names, dimensions.labels) == (("Symbol", "Host"), LABELS)


def test_a_store_with_no_record_takes_the_names_from_the_settings(tmp_path):
    Workspace(tmp_path).initializer.add("Flow", rows(symbols=["A", "B"]), key=["Symbol", "Host"])
    snapshot = Site(tmp_path).snapshot()
    stored = replace(snapshot.stored["Flow"], bookmark={})
    dimensions = stored_dimensions(stored, snapshot.observable("Flow"))
    assert (dimensions.names, dimensions.labels) == (("Symbol", "Host"), (["A", "B"], LABELS[1]))


def test_the_answer_lasts_until_the_frames_change(tmp_path):
    workspace, site = Workspace(tmp_path), Site(tmp_path)
    workspace.initializer.add("Flow", rows())
    first = dimensions_of(site.snapshot(), "Flow")
    workspace.initializer.add("Flow", rows("2024-03-09"))
    assert dimensions_of(site.snapshot(), "Flow") is first
    workspace.initializer.add("Flow", rows("2024-03-14", ["IBM", "AAPL"]))
    assert dimensions_of(site.snapshot(), "Flow").labels[0] == ["AAPL", "BRK.B", "IBM"]


def test_renaming_detects_nothing_anew(tmp_path):
    workspace = Workspace(tmp_path)
    workspace.initializer.add("Flow", rows())
    workspace.detector.run()
    workspace.configure({"observables": {"Flow": {"dimensions": ["Share", "Server"]}}})
    assert workspace.detector.run().recomputed == 0
    assert dimensions_of(Site(tmp_path).snapshot(), "Flow").names == ("Share", "Server")
    with pytest.raises(InputError, match="name of its own"):
        workspace.configure({"observables": {"Flow": {"dimensions": ["A", "A"]}}})
