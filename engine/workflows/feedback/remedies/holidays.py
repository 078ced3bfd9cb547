"""The remedy for alerts on holidays: the exchange calendar that fits the observable's idle days.

A calendar drops every row outside its sessions. So it fits only if next to nothing happens then,
its holidays are idle in the data, and it explains most of the data's idle working days.
"""

from typing import NamedTuple

import numpy as np

from engine.core.arrays import Ints
from engine.core.batch import SeriesBatch
from engine.core.results.remedies import Remedy, RemedyKind
from engine.core.selection import Selection
from engine.core.time.calendars import AUCTION_MARGIN, is_open
from engine.core.time.clock import DAY, Clock
from engine.core.time.sessions import FRIDAY, sessions_between, weekday
from engine.workflows.feedback.remedies.dismissal import Dismissal
from engine.workflows.feedback.remedies.proposal import Proposal
from engine.workflows.site.snapshot import Snapshot
from engine.workflows.site.values import batches_of, series_table

# Each takes about half a second to build, so only the largest exchanges are tried.
_EXCHANGES = {
    "XETR": "Xetra",
    "XNYS": "the New York Stock Exchange",
    "XLON": "the London Stock Exchange",
    "XPAR": "Euronext Paris",
    "XSWX": "the SIX Swiss Exchange",
    "XTKS": "the Tokyo Stock Exchange",
    "XHKG": "the Hong Kong Stock Exchange",
    "XTSE": "the Toronto Stock Exchange",
    "XASX": "the Australian Securities Exchange",
    "XBOM": "the Bombay Stock Exchange",
}
_SAMPLE = 12  # series
_DAYS_AROUND = 550
_MOST_POINTS = 500_000  # of the sample; fewer days are looked at to stay below it
_LOW = 0.2  # of a series' median day: a day with less is idle
_FEW = 0.2  # of the sample may be busy on an idle day
_LEAST_FIT, _SURE_FIT = 0.7, 0.9
_LEAST_HOLIDAYS = 3  # that tell exchanges apart, where there are no hours to go by
_WITHIN_HOURS = 0.98  # of what happens


class _Activity(NamedTuple):
    """Of a sample of series. Days are counted from 1970."""

    days: Ints
    idle: Ints
    time: Ints  # of each point
    size: np.ndarray  # of each point, as a share of its series' sum


def calendar(snapshot: Snapshot, dismissal: Dismissal) -> Proposal | None:
    name, clock, stretches = dismissal.observable, dismissal.outline.clock, dismissal.stretches
    if snapshot.observable(name).calendar or not stretches:
        return None
    if not all(stretch.is_fall for stretch in stretches):
        return None
    times = np.array([point.time for point in dismissal.points])
    dismissed = np.unique(clock.local(times) // DAY)
    activity = _activity(snapshot, dismissal, int(np.median(times)))
    dismissed = np.intersect1d(dismissed, activity.days)
    weekends = activity.days[weekday(activity.days) > FRIDAY]
    if not len(dismissed) or not np.isin(dismissed, activity.idle).all():
        return None
    if np.isin(weekends, activity.idle).sum() < _SURE_FIT * len(weekends):
        return None
    if clock.daily and len(np.setdiff1d(activity.idle, weekends)) < _LEAST_HOLIDAYS:
        return None

    best, best_fit = None, _LEAST_FIT
    for code in _EXCHANGES:
        if (fit := _fit(snapshot, name, code, activity, dismissed)) > best_fit:
            best, best_fit = code, fit
        if fit >= _SURE_FIT:
            break
    if best is None:
        return None
    day = np.datetime64(int(dismissed[0]), "D")
    why = f"{day} was a holiday of {_EXCHANGES[best]}, whose calendar fits the idle days of {name}."
    done = f"{name} now follows the calendar {best}, and is not judged while that is closed."
    remedy = Remedy(RemedyKind.CALENDAR, f"Use the {best} calendar", why)
    return Proposal(remedy, name, done, {"calendar": best})


def _activity(snapshot: Snapshot, dismissal: Dismissal, around: int) -> _Activity:
    """Of frames from all over the observable: one frame's holiday must not silence the others."""
    outline, clock = dismissal.outline, dismissal.outline.clock
    selection = Selection([dismissal.observable], series=[dismissal.stretches[0].series])
    frames = series_table(snapshot, selection)["frame"].sort_values().tolist()
    frames = frames[:: max(len(frames) // _SAMPLE, 1)]
    reach = min(_DAYS_AROUND * DAY, _MOST_POINTS // _SAMPLE // 2 * outline.step)
    reach = max(reach, 4 * DAY)
    first, last = max(around - reach, outline.oldest), min(around + reach, outline.newest)
    selection = selection.but(frame=frames, time_from=clock.text(first), time_to=clock.text(last))
    first_day, last_day = clock.local(np.array([first, last])) // DAY
    days = np.arange(first_day, last_day + 1)
    busy, present, times, sizes = np.zeros(len(days)), np.zeros(len(days)), [], []
    for _, batch in batches_of(snapshot, selection):
        for number in np.flatnonzero(batch.lengths):
            one = batch.take(np.array([number]))
            if (sums := _daily_sums(one, clock, days)).any():
                busy += sums >= _LOW * np.median(sums[sums > 0])
                present[np.flatnonzero(sums)[0] : np.flatnonzero(sums)[-1] + 1] += 1
                times.append(one.time)
                sizes.append(np.nan_to_num(abs(one.value)) / sums.sum())
    points = np.concatenate([days[:0], *times]), np.concatenate([np.empty(0), *sizes])
    return _Activity(days, days[busy <= _FEW * present], *points)


def _daily_sums(one: SeriesBatch, clock: Clock, days: Ints) -> np.ndarray:
    day = np.clip(clock.local(one.time) // DAY - days[0], 0, len(days) - 1)
    return np.bincount(day, np.nan_to_num(abs(one.value)), len(days))


def _fit(snapshot: Snapshot, name: str, code: str, activity: _Activity, dismissed: Ints) -> float:
    """Of the working days that are holidays or idle, the share that are both; 0 if it cannot be."""
    working = activity.days[weekday(activity.days) <= FRIDAY]
    sessions = sessions_between(activity.days[0], activity.days[-1], code)["day"]
    holidays, idle = np.setdiff1d(working, sessions), np.intersect1d(working, activity.idle)
    both, stamps = np.intersect1d(holidays, idle), snapshot.clock(name).stamps
    if not np.isin(dismissed, holidays).all() or len(both) < _SURE_FIT * len(holidays):
        return 0.0
    schedule = snapshot.observable(name).schedule.model_copy(update={"calendar": code})
    clock = schedule.clock(stamps)
    if len(both) < _LEAST_HOLIDAYS and (clock.daily or schedule.trading_hours):
        return 0.0
    within = is_open(activity.time, clock, schedule, AUCTION_MARGIN)
    if activity.size[within].sum() < _WITHIN_HOURS * activity.size.sum():
        return 0.0
    return len(both) / len(np.union1d(holidays, idle))
