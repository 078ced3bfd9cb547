"""A pick-list for each dimension, such as Gateway. Together they are the URL's `where`."""

from typing import Any

from dash import ALL, Input, Output, State, ctx, html, no_update

from dashboard.address import Param, View, address
from dashboard.callbacks import Callbacks
from dashboard.components.controls import PICK_LIST_WORDS, pick_list
from dashboard.context import current_workspace
from engine.core.selection import Selection

WHERE = Param[tuple[str, ...]]("where", ())  # terms such as Gateway=GW2
_OBSERVABLE = Param[tuple[str, ...]]("observable", ())
_LISTS, _PLACES = {"dimension": ALL}, {"dimension-place": ALL}
_MOST_LISTS = 3  # unless an observable is chosen, or a list is in use
_MOST_OPTIONS, _FEW_OPTIONS = 100, 10

callbacks = Callbacks()


def scope_picker(view: View) -> list[html.Div]:
    dimensions = current_workspace().browser.dimensions()
    # A link may name a dimension that has no list of its own, and it must show.
    named = [term.partition("=")[0] for term in WHERE.read(view) if not _name_of(term, dimensions)]
    return [
        html.Div(
            pick_list(name, [], id={"dimension": name}, searchable=False),
            id={"dimension-place": name},
            className="dimension",
            hidden=number >= _MOST_LISTS,
        )
        for number, name in enumerate(dict.fromkeys([*dimensions, *named]))
    ]


@callbacks.on(
    Output(_LISTS, "options"),
    Output(_LISTS, "value"),
    Output(_LISTS, "searchable"),
    Output(_LISTS, "labels"),
    Output(_PLACES, "hidden"),
    address(_OBSERVABLE, WHERE, filters=False),
    Input(_LISTS, "search_value"),
    State(_LISTS, "value"),
)
def offer_values(view: View, typed: list[str | None], held: list[Any]) -> Any:
    names = [each["id"]["dimension"] for each in ctx.states_list[0]]
    observables, terms = _OBSERVABLE.read(view), WHERE.read(view)
    dimensions = current_workspace().browser.dimensions(Selection(observables or None, scope=terms))
    shown = list(dimensions)[: None if observables else _MOST_LISTS]
    # The search box also changes as a choice is made, which the URL does not yet hold.
    only_typed = bool(ctx.triggered_prop_ids) and all(
        prop.endswith(".search_value") for prop in ctx.triggered_prop_ids
    )
    lists = []
    for name, search, value in zip(names, typed, held, strict=True):
        own = [term for term in terms if _name_of(term, names) == name]
        chosen, values = (value or []) if only_typed else own, dimensions.get(name, [])
        found = [f"{name}={one}" for one in values if (search or "").lower() in one.lower()]
        options = [
            {"value": term, "label": term[len(name) + 1 :] or "(none)"}
            for term in dict.fromkeys([*found[:_MOST_OPTIONS], *chosen])
        ]
        prompt = f"Search {len(values):,}" if len(values) > _MOST_OPTIONS else "Search"
        lists.append(
            (
                options,
                no_update if chosen == (value or []) else chosen,
                len(values) > _FEW_OPTIONS,
                PICK_LIST_WORDS | {"search": prompt},
                not (chosen or name in shown),
            )
        )
    return [list(column) for column in zip(*lists, strict=True)] or [[]] * 5


def _name_of(term: str, names: Any) -> str | None:
    return next((name for name in names if term.lower().startswith(f"{name.lower()}=")), None)


callbacks.in_browser("address.writeScope", Input(_LISTS, "value"), prevent_initial_call=True)
