"""A pick-list of single series, searched on the server and held in the URL as three keys."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from dash import Input, Output, State, ctx, html, no_update

from dashboard.address import WHOLE_ADDRESS, Param, View, address, change_address
from dashboard.callbacks import Callbacks
from dashboard.components.controls import pick_list
from dashboard.context import current_workspace
from engine.core.errors import InputError
from engine.core.selection import Selection
from engine.core.vocabulary import SeriesKey

_MOST_OPTIONS = 80


@dataclass(frozen=True)
class SeriesParam:
    """The URL's keys that name a series.

    `x_observable`, `x_frame` and `x_series`, for the prefix x. Repeated, they list series.
    """

    prefix: str

    @property
    def params(self) -> list[Param[tuple[str, ...]]]:
        return [Param(f"{self.prefix}_{part}", ()) for part in SeriesKey._fields]

    def read(self, view: View) -> list[SeriesKey]:
        parts = [param.read(view) for param in self.params]
        if len(set(map(len, parts))) > 1:
            raise InputError("The address names only part of a series. Choose it again.")
        return [SeriesKey(*names) for names in zip(*parts, strict=True)]

    def first(self, view: View) -> SeriesKey | None:
        return next(iter(self.read(view)), None)

    def of(self, *keys: Sequence[str]) -> dict[str, Any]:
        """Some series as keyword arguments of `href` or `change_address`. No series clears it."""
        return {p.name: [key[part] for key in keys] for part, p in enumerate(self.params)}


@dataclass(frozen=True)
class SeriesPicker:
    id: str
    param: SeriesParam
    label: str
    placeholder: str
    multi: bool = False
    resets: tuple[str, ...] = ()  # keys of the URL that meant something only for the last choice
    is_filtered: bool = True  # whether it offers only the series that the filters select

    def layout(self) -> html.Div:
        choices = pick_list(
            self.label, [], multi=self.multi, id=self.id, placeholder=self.placeholder
        )
        caption = html.Span(self.label, className="field-label")
        return html.Div([caption, choices], className="field series-picker")

    def declare(self, callbacks: Callbacks) -> None:
        callbacks.on(
            Output(self.id, "options"),
            Output(self.id, "value"),
            address(*self.param.params, live=False),
            Input(self.id, "search_value"),
            State(self.id, "value"),
        )(self._offer)
        callbacks.on(Input(self.id, "value"), WHOLE_ADDRESS, prevent_initial_call=True)(
            self._choose
        )

    def _offer(self, view: View, search: str | None, shown: Any) -> tuple[list[Any], Any]:
        # The search box also changes as a choice is made, which the URL does not yet hold.
        only_typed = list(ctx.triggered_prop_ids.values()) == [self.id]
        chosen = _keys(shown) if only_typed else self.param.read(view)
        within = view.selection if self.is_filtered else Selection()
        # Each option claims to hold what was typed, or the browser would filter the list again.
        options = [
            {"value": json.dumps(key), "label": " › ".join(key), "search": search or ""}
            for key in dict.fromkeys([*chosen, *_search(within, search or "")])
        ]
        values = [json.dumps(key) for key in chosen]
        value = values if self.multi else next(iter(values), None)
        return options, no_update if chosen == _keys(shown) else value

    def _choose(self, value: Any, view: View) -> None:
        keys = _keys(value)
        if [list(p.read(view)) for p in self.param.params] != list(self.param.of(*keys).values()):
            change_address(replace=False, **self.param.of(*keys) | dict.fromkeys(self.resets))


def _keys(value: str | list[str] | None) -> list[SeriesKey]:
    texts = [value] if isinstance(value, str) else value or []
    return [SeriesKey(*json.loads(text)) for text in texts]


def _search(within: Selection, words: str) -> list[SeriesKey]:
    """The selected series whose names hold every word, in any case and order."""
    rows = current_workspace().browser.series(within)[list(SeriesKey._fields)].astype(str)
    names = rows["observable"] + " " + rows["frame"] + " " + rows["series"]
    for word in words.replace("›", " ").replace("/", " ").split():
        names = names[names.str.contains(word, case=False, regex=False)]
    return [SeriesKey(*row) for row in rows.loc[names.index[:_MOST_OPTIONS]].to_numpy()]
