"""What files or settings would lead to, worked out without changing the workspace."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from engine.core.errors import InputError
from engine.core.results.views import FilePreview, SeriesView
from engine.core.rows import Rows
from engine.core.selection import EARLIEST, LATEST, Selection
from engine.core.time.clock import Clock, fraction_digits
from engine.core.vocabulary import SeriesKey
from engine.ingest import first_rows, read_source
from engine.ingest.buckets import USUAL_BUCKET
from engine.ingest.layout import OnlyEvents
from engine.settings import ObservableSettings, check_name, observable_table
from engine.workflows.browsing.viewing import view_series
from engine.workflows.site.settings_file import SettingsText
from engine.workflows.site.site import Site
from engine.workflows.site.snapshot import Snapshot
from engine.workflows.site.values import load_series

_ROWS_SHOWN = 6
_ROWS_TRIED = 3000


def preview_files(
    site: Site, name: str, paths: Sequence[str], options: Mapping[str, Any]
) -> FilePreview:
    cells: dict[str, list[str]] = {}
    try:
        changes = {"observables": {check_name(name): observable_table({**options, "paths": paths})}}
        observable = site.file.after(changes, "Options").settings.observables[name]
        cells = first_rows(observable.source, site.root, _ROWS_SHOWN)
        return _summary(site, observable, cells)
    except OnlyEvents as error:
        return FilePreview(cells, str(error), proposal={"bucket": USUAL_BUCKET})
    except InputError as error:
        return FilePreview(cells, str(error))


def _summary(
    site: Site, observable: ObservableSettings, cells: dict[str, list[str]]
) -> FilePreview:
    reading = read_source(observable.source, timezone=observable.timezone, base_dir=site.root)
    frames, points, first, last, shown = set[str](), 0, LATEST, EARLIEST, None
    for rows in reading.batches:
        if shown is None:
            clock = observable.clock(rows.stamps, fraction_digits(rows.time))
            shown = _first_of(rows, clock)
        frames.update(rows.frame.dictionary.to_pylist())
        points += sum(int(np.count_nonzero(~np.isnan(values))) for values in rows.values.values())
        first, last = min(first, int(rows.time.min())), max(last, int(rows.time.max()))
    if shown is None or not points:
        raise InputError("These columns hold no values. Choose others with --values.")
    columns, notes = reading.layout.pins(), tuple(reading.notes)
    figures = len(frames), points, first, last
    proposal = reading.proposal.options if reading.proposal else {}
    return FilePreview(cells, None, columns, notes, shown, clock, *figures, proposal)


def _first_of(rows: Rows, clock: Clock) -> pd.DataFrame:
    index = [clock.format(rows.time[:_ROWS_SHOWN]), rows.frame[:_ROWS_SHOWN].to_pylist()]
    return pd.DataFrame({name: values[:_ROWS_SHOWN] for name, values in rows.values.items()}, index)


def preview_settings(snapshot: Snapshot, key: SeriesKey, supposed: SettingsText) -> SeriesView:
    """A series' latest rows under other settings.

    Under other settings the stored findings are stale, so the view recomputes them.
    """
    time = load_series(snapshot, key).time
    latest = Selection(time_from=snapshot.clock(key.observable).text(time[-_ROWS_TRIED:][0]))
    return view_series(snapshot.supposing(**supposed._asdict()), key, latest, _ROWS_TRIED)
