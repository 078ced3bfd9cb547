"""The Explorer's part of the URL, and which series it stands for."""

from dataclasses import dataclass

import pandas as pd

from dashboard.address import Param, View
from dashboard.context import current_workspace
from engine.core.errors import InputError
from engine.core.selection import Selection
from engine.core.vocabulary import SeriesKey

OPEN = Param[tuple[str, ...]]("open", ())  # an observable, and one of its frames
POINT = Param[tuple[str, ...]]("point", ())  # observable, frame, series and time
ZOOM = Param[tuple[str, ...]]("zoom", ())  # two times on the wall clock
SCALE = Param("scale", "linear", choices=("linear", "log"))
DRAG = Param("drag", "zoom", choices=("zoom", "select"))
HIDE_CLOSED = Param("hide_closed", True)
MOST_CHARTS = 8


@dataclass(frozen=True)
class Shown:
    keys: list[SeriesKey]
    total: int  # the series that would be drawn if there were room
    is_guess: bool = False  # nobody chose this frame: it holds the most severe anomaly

    def narrow(self, selection: Selection) -> Selection:
        """The selection narrowed to these series, give or take other pairings of their names."""
        observables, frames, series = (sorted(set(names)) for names in zip(*self.keys, strict=True))
        return selection.but(
            observable=observables, frame=frames, series=series, only_n_largest=None
        )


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
    if len(opened) == 2 and len(own := _of_frame(series, *opened)):
        return _first_few(own, view)
    if opened and len(own := series[series["observable"] == opened[0]]):
        series, selection = own, selection.but(observable=opened[:1])
    elif selection.frame is not None or len(series) <= MOST_CHARTS:
        return _first_few(series, view)
    worst = current_workspace().browser.anomalies(
        selection, sort="severity", descending=True, limit=1
    )
    first = (worst.rows if worst.total else series).iloc[0]
    return _first_few(_of_frame(series, first["observable"], first["frame"]), view, is_guess=True)


def _of_frame(series: pd.DataFrame, observable: str, frame: str) -> pd.DataFrame:
    return series[(series["observable"] == observable) & (series["frame"] == frame)]


def _first_few(series: pd.DataFrame, view: View, is_guess: bool = False) -> Shown:
    names = series[list(SeriesKey._fields)]
    keys = [SeriesKey(*row) for row in names.head(MOST_CHARTS).itertuples(index=False)]
    pointed = POINT.read(view)[:3]
    if len(pointed) == 3 and pointed not in keys and (names == pointed).all(axis=1).any():
        keys[-1] = SeriesKey(*pointed)
    return Shown(keys, len(series), is_guess)
