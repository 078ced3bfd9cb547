"""Tries a limit on the stored rows, and keeps the `[[limits]]` of the settings."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from engine.core.batch import SeriesBatch
from engine.core.errors import InputError
from engine.core.hierarchy import is_total
from engine.core.limits import Limit
from engine.core.patterns import exactly
from engine.core.results.setup import LimitTrial
from engine.core.selection import Selection
from engine.core.settings.validation import validate
from engine.core.units import unit_of
from engine.plots.thinning import extremes
from engine.settings import as_toml, parse_document, resolve
from engine.workflows.admin.edited_settings import with_limit
from engine.workflows.site.contexts import context_of
from engine.workflows.site.site import Site
from engine.workflows.site.snapshot import Snapshot, remembered
from engine.workflows.site.values import batches_of, series_table

_POINTS_TRIED = 1_000_000
_POINTS_DRAWN = 2_000
_KEY = ["frame", "series"]
_NEVER = {"above": np.finfo(float).max}


def try_limit(
    snapshot: Snapshot, name: str, keys: Mapping[str, Any], show: tuple[str, str] | None
) -> LimitTrial:
    from engine.detect.limits import find_breaches
    from engine.detect.memory import Memory

    keys = as_toml(keys)
    limit = _checked(keys if keys.keys() & {"above", "below"} else keys | _NEVER)
    batch, series, is_whole = _rows_concerned(snapshot, name, limit.frame, limit.series)
    context = context_of(snapshot, name)
    found = find_breaches(batch, Memory(len(batch)), [limit], context.clock, context.schedule)
    alerts = found.findings.select([*_KEY, "time", "value", "since", "until"]).to_pandas()

    is_wanted = (series["frame"] == show[0]) & (series["series"] == show[1]) if show else [True]
    shown = batch.take(series.index[[np.argmax(is_wanted)]].to_numpy())
    drawn = extremes(shown.value, _POINTS_DRAWN)
    counts = alerts.groupby(_KEY).size().rename("alerts").reset_index()
    series = series.merge(counts, how="left").fillna({"alerts": 0}).astype({"alerts": int})
    return LimitTrial(
        alerts=alerts,
        series=series.sort_values("alerts", ascending=False, kind="stable", ignore_index=True),
        first=int(batch.time.min()),
        last=int(batch.time.max()),
        is_whole=is_whole,
        clock=context.clock,
        shown=(shown.frames[0], shown.series[0]),
        unit=unit_of(snapshot.observable(name).units, shown.series[0]),
        time=shown.time[drawn],
        value=shown.value[drawn],
    )


@remembered(2)  # a line is dragged again and again
def _rows_concerned(
    snapshot: Snapshot, name: str, frame: str | None, series: str | None
) -> tuple[SeriesBatch, pd.DataFrame, bool]:
    """The latest rows that detection would judge, their series by place, and whether that is all.

    The longest series is listed first, and totals last.
    """
    observable, chosen = snapshot.observable(name), Selection([name], frame, series)
    table, context = series_table(snapshot, chosen), context_of(snapshot, name)
    if table.empty:
        raise InputError(f"No series of {name} is matched. Widen the frames or the series.")
    first, newest = int(table["first"].min()), int(table["last"].max())
    if (share := _POINTS_TRIED / table["points"].sum()) < 1:
        chosen = chosen.but(time_from=context.clock.text(newest - int(share * (newest - first))))
    batch = SeriesBatch.concat([batch for _, batch in batches_of(snapshot, chosen)])
    counted = context.counted(batch, with_auctions=observable.detection.alerts.enabled)
    if context.unfinished:
        counted &= batch.time < snapshot.stored[name].index["last"].max()
    if not counted.any():
        raise InputError(
            "All of these rows lie in closed hours or known events, so none can alert."
        )
    batch = batch.where(counted)
    names = pd.DataFrame({"frame": batch.frames, "series": batch.series, "rows": batch.lengths})
    names = names[names["rows"] > 0].assign(total=lambda rows: rows["frame"].map(is_total))
    names = names.sort_values(["total", "rows", *_KEY], ascending=[True, False, True, True])
    return batch, names[_KEY], share >= 1


def save_limit(site: Site, name: str, keys: Mapping[str, Any], replacing: Limit | None) -> Limit:
    site.snapshot().observable(name)
    table = as_toml({"observable": replacing.observable if replacing else exactly([name]), **keys})
    limit = _checked(table)
    table = {key: _plain(getattr(limit, key)) for key in Limit.model_fields if key in table}

    def edit(text: str) -> str:
        if replacing is None and limit in resolve(parse_document(text)).limits:
            return text
        return with_limit(text, _number(text, replacing) if replacing else None, table)

    site.rewrite_settings(edit)
    return limit


def remove_limit(site: Site, limit: Limit) -> None:
    site.rewrite_settings(lambda text: with_limit(text, _number(text, limit), None))


def _checked(keys: Mapping[str, Any]) -> Limit:
    return validate(Limit, keys, "The limit")


def _plain(value: Any) -> Any:
    """800, as a person would write it, and not 800.0."""
    return (
        int(value) if isinstance(value, float) and value % 1 == 0 and abs(value) < 1e15 else value
    )


def _number(text: str, limit: Limit) -> int:
    limits = resolve(parse_document(text)).limits
    if limit not in limits:
        raise InputError("That limit has been changed or removed meanwhile. Choose it again.")
    return limits.index(limit)
