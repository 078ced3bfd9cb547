"""Works out which frames, series and times of an observable a selection means."""

from collections.abc import Collection
from dataclasses import replace
from itertools import compress

import numpy as np
import pandas as pd

from engine.core.arrays import Bools, Ints
from engine.core.errors import InputError
from engine.core.patterns import NameFilter, matches
from engine.core.selection import FrameRule, Selection
from engine.core.time.calendars import is_open
from engine.core.time.clock import Clock
from engine.store.observables import StoredObservable
from engine.store.queries.scope import Scope
from engine.store.queries.value_query import per_frame
from engine.workflows.site.dimensions import frames_in
from engine.workflows.site.snapshot import Snapshot


def scopes_of(snapshot: Snapshot, selection: Selection) -> list[Scope]:
    """A scope for each selected observable that has been updated."""
    chosen = matches(list(snapshot.stored), selection.observable)
    return [_scope(snapshot, one, selection) for one in compress(snapshot.stored.values(), chosen)]


def _scope(snapshot: Snapshot, stored: StoredObservable, selection: Selection) -> Scope:
    clock, observable = snapshot.clock(stored.name), snapshot.observable(stored.name)
    window = selection.window(clock)
    by_session = selection.trading_hours_only and not clock.daily and window.hours is None

    def keeps(time: Ints) -> Bools:
        return (
            is_open(time, clock, observable.schedule, observable.auction_margin)
            if by_session
            else window.contains(time)
        )

    return Scope(
        stored,
        _frames(snapshot, stored, selection),
        _names(stored, "series", selection.series),
        window.first,
        window.last,
        keeps if by_session or window.hours else None,
    )


def series_in(scope: Scope) -> pd.DataFrame:
    """The rows of the observable's index that the scope's names select."""
    index = scope.stored.index
    if scope.frames is None and scope.series is None:
        return index
    return index[is_selected(index, scope)]


def is_selected(index: pd.DataFrame, scope: Scope) -> Bools:
    return matches(index["frame"], scope.frames) & matches(index["series"], scope.series)


def _names(stored: StoredObservable, column: str, wanted: NameFilter) -> list[str] | None:
    if not isinstance(wanted, str):
        return None if wanted is None else list(wanted)
    names = stored.index[column].drop_duplicates()
    return names[matches(names, wanted)].tolist()


def _frames(snapshot: Snapshot, stored: StoredObservable, selection: Selection) -> list[str] | None:
    clock, settings = snapshot.clock(stored.name), snapshot.settings
    frames = _names(stored, "frame", selection.frame)

    def narrow(allowed: Collection[str]) -> list[str]:
        return sorted(set(allowed) if frames is None else set(allowed) & set(frames))

    if selection.scope:
        frames = narrow(frames_in(snapshot, stored.name, tuple(selection.scope)))
    if selection.only_common_identifiers:
        if not settings.common_identifiers:
            raise InputError("No common identifiers are set. List frames in `common_identifiers`.")
        frames = narrow(settings.common_identifiers)
    if selection.only_longer_than is not None:
        lengths = stored.index.groupby("frame")["points"].max()
        frames = narrow(lengths.index[lengths > selection.only_longer_than])
    if rule := selection.only_more_than:
        amounts = per_frame(_rule_scope(stored, frames, rule, clock), "max")
        # The manual asks for "more than" at a given time, and "at least" at any time.
        passes = np.greater if rule.time else np.greater_equal
        frames = narrow(amounts.index[passes(amounts, rule.amount)])
    if rule := selection.only_n_largest:
        amounts = per_frame(_rule_scope(stored, frames, rule, clock), "avg")
        frames = narrow(amounts.nlargest(int(rule.amount)).index)
    return frames


def _rule_scope(
    stored: StoredObservable, frames: list[str] | None, rule: FrameRule, clock: Clock
) -> Scope:
    window = Selection(time_from=rule.time, time_to=rule.time).window(clock)
    scope = Scope(stored, frames, [rule.series], window.first, window.last)
    return replace(scope, keeps=window.contains) if window.hours else scope
