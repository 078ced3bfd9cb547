"""The Explorer's part of the URL, and which series it stands for."""

from dataclasses import dataclass

import pandas as pd

from dashboard.address import Param, View
from dashboard.components.series_picker import SeriesParam
from dashboard.context import current_workspace
from engine.core.errors import InputError
from engine.core.selection import Selection
from engine.core.vocabulary import SeriesKey

OPEN = Param[tuple[str, ...]]("open", ())  # an observable, and one of its frames
POINT = Param[tuple[str, ...]]("point", ())  # observable, frame, series and time
ZOOM = Param[tuple[str, ...]]("zoom", ())  # two times on the wall clock
SCALE = Param("scale", "linear", choices=("linear", "log"))
DRAG = Param("drag", "zoom", choices=("zoom", "select", "why"))
HIDE_CLOSED = Param("hide_closed", True)
WHOLE = Param("whole", False)  # the open observable's selected frames, taken together
COMPARE = Param("compare", "none", choices=("none", "overlay", "days", "rest"))
INDEXED = Param("indexed", False)
DAY = Param("day", "")
ADDED = SeriesParam("with")  # to the overlay
NEAR = ("near",)  # a zoom that stands for the surroundings of the point
MOST_CHARTS = 8
_POINTS_IN_ALL, _MOST_POINTS = 4_800, 2_000


@dataclass(frozen=True)
class Shown:
    keys: list[SeriesKey]
    total: int  # the series that would be drawn if there were room
    is_guess: bool = False  # nobody chose this frame: it holds the most severe anomaly
    is_whole: bool = False  # each key stands for all selected frames, and names none

    def holds(self, key: SeriesKey) -> bool:
        return (key._replace(frame="") if self.is_whole else key) in self.keys

    def narrow(self, selection: Selection) -> Selection:
        """The selection narrowed to these series, give or take other pairings of their names."""
        observables, frames, series = (sorted(set(names)) for names in zip(*self.keys, strict=True))
        if self.is_whole:
            return selection.but(observable=observables, series=series)
        return selection.but(
            observable=observables, frame=frames, series=series, only_n_largest=None, scope=()
        )


def points_for_each(lines: int) -> int:
    return min(_POINTS_IN_ALL // lines, _MOST_POINTS)


def chosen_point(view: View) -> tuple[SeriesKey, str] | None:
    match POINT.read(view):
        case ():
            return None
        case (observable, frame, series, time):
            return SeriesKey(observable, frame, series), time
    raise InputError("This link names only part of a point. Pick one on a chart.")


def shown_series(view: View) -> Shown:
    """The open frame's series; else those that the filters single out; else the worst frame's."""
    selection, opened = view.selection, OPEN.read(view)
    series = current_workspace().browser.series(selection)
    if len(opened) == 2 and len(own := _opened(series, view)):
        return _first_few(own, view)
    if opened and len(own := series[series["observable"] == opened[0]]):
        if WHOLE.read(view):
            return _together(own)
        series, selection = own, selection.but(observable=opened[:1])
    elif selection.frame is not None or len(series) <= MOST_CHARTS:
        return _first_few(series, view)
    worst = current_workspace().browser.anomalies(
        selection, sort="severity", descending=True, limit=1
    )
    first = (worst.rows if worst.total else series).iloc[0]
    own = series[series["observable"] == first["observable"]]
    if selection.scope and own["frame"].nunique() > 1:
        return _together(own, is_guess=True)
    return _first_few(_of_frame(series, first["observable"], first["frame"]), view, is_guess=True)


def _opened(series: pd.DataFrame, view: View) -> pd.DataFrame:
    """The open frame's selected series; all of them, if a link leads past the filters."""
    (observable, frame), point = OPEN.read(view), POINT.read(view)
    own = _of_frame(series, observable, frame)
    is_hidden = point[:2] == (observable, frame) and not own["series"].isin(point[2:3]).any()
    if len(own) and not is_hidden:
        return own
    return current_workspace().browser.series(Selection([observable], [frame]))


def _together(series: pd.DataFrame, is_guess: bool = False) -> Shown:
    observable, names = series["observable"].iloc[0], sorted(series["series"].unique())
    keys = [SeriesKey(observable, "", name) for name in names[:MOST_CHARTS]]
    return Shown(keys, len(names), is_guess, is_whole=True)


def _of_frame(series: pd.DataFrame, observable: str, frame: str) -> pd.DataFrame:
    return series[(series["observable"] == observable) & (series["frame"] == frame)]


def _first_few(series: pd.DataFrame, view: View, is_guess: bool = False) -> Shown:
    names = series[list(SeriesKey._fields)]
    keys = [SeriesKey(*row) for row in names.head(MOST_CHARTS).itertuples(index=False)]
    pointed = POINT.read(view)[:3]
    if len(pointed) == 3 and pointed not in keys and (names == pointed).all(axis=1).any():
        keys[-1] = SeriesKey(*pointed)
    return Shown(keys, len(series), is_guess)
