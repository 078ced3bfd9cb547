"""The values that a selection's scope can choose from."""

import numpy as np

from engine.core.dimensions import Dimensions
from engine.core.selection import Selection
from engine.workflows.site.dimensions import dimensions_of
from engine.workflows.site.scoping import scopes_of
from engine.workflows.site.snapshot import Snapshot, remembered


@remembered()
def dimension_values(snapshot: Snapshot, selection: Selection) -> dict[str, list[str]]:
    """The largest observable's dimensions come first, in the order of its key."""
    names = [scope.stored.name for scope in scopes_of(snapshot, Selection(selection.observable))]
    every = sorted((dimensions_of(snapshot, name) for name in names), key=lambda d: -len(d.frames))
    values: dict[str, set[str]] = {name: set() for each in every for name in _worth_a_list(each)}
    for dimensions in every:
        for name, codes, labels in zip(
            dimensions.names, dimensions.codes, dimensions.labels, strict=True
        ):
            others = [term for term in selection.scope if dimensions.named_by(term) != name]
            if name in values:
                values[name].update(labels[c] for c in np.unique(codes[dimensions.among(others)]))
    return {name: sorted(own) for name, own in values.items()}


def _worth_a_list(dimensions: Dimensions) -> list[str]:
    """Unnamed levels of which one tells all frames apart, as in VOW3.DE, only repeat the frames."""
    sizes = [len(values) for values in dimensions.labels]
    is_a_list_of_frames = dimensions.column is not None and len(dimensions.frames) in sizes
    return [] if len(sizes) < 2 or is_a_list_of_frames else list(dimensions.names)
