"""Lists the public surface, to record it at a release and to compare it with that record.

python -m tests.release.surface > tests/release/2/surface.json
"""

import inspect
import json
import pkgutil
import sys
import tempfile
import typing
from dataclasses import fields, is_dataclass
from enum import Enum
from functools import cache, cached_property
from importlib import import_module

import typer.main

import engine
from dashboard import components
from dashboard.address import FILTER_KEYS, Param
from dashboard.cli import app
from dashboard.factory import create_app
from dashboard.pages import PAGES
from engine import Selection, Workspace
from engine.analyze.settings import CorrelatorOptions
from engine.core.settings.section import Section
from engine.core.settings.validation import sections_in
from engine.settings import Settings, preset_names
from engine.workflows.site.arguments import FILTERS, FRAME_LEVEL
from tests.support.desks import ORDERS


def surface(folder):
    """By section and name, the items that programs may rely on."""
    ws = Workspace(folder)
    ws.initializer.add("Orders", ORDERS)
    ws.detector.run()
    return {
        **_python(ws),
        "tables": {name: list(map(str, table.columns)) for name, table in _tables(ws).items()},
        "commands": dict(_commands(typer.main.get_command(app), "tapewatch")),
        "settings": {**dict(_settings(Settings, "tapewatch.toml")), "presets": preset_names()},
        "urls": _urls(ws),
    }


# Python


def _parts(ws):
    return {name: type(part) for name, part in vars(ws).items() if not name.startswith("_")}


def public_classes(ws):
    """A workspace, its parts, a selection, and every record that they lead to."""
    waiting, seen = [*_parts(ws).values(), Workspace, Selection], set()
    while waiting:
        if (kind := waiting.pop()) in seen or issubclass(kind, Section):
            continue
        seen.add(kind)
        yield kind
        hints = [_hints(kind).get(name) for name in _fields(kind)]
        functions = [*methods_of(kind).values(), *properties_of(kind).values()]
        hints += [_hints(function).get("return") for function in functions]
        waiting += [inner for hint in hints for inner in _own_classes(hint)]


def methods_of(kind):
    return {
        name: getattr(kind, name)
        for name, member in _declared(kind)
        if inspect.isfunction(member) or isinstance(member, classmethod)
    }


def properties_of(kind):
    return {
        name: getattr(member, "fget", None) or member.func
        for name, member in _declared(kind)
        if isinstance(member, property | cached_property)
    }


def _declared(kind):
    return [(name, inspect.getattr_static(kind, name, None)) for name in sorted(_members(kind))]


def _python(ws):
    """What `engine` exports, and what the public classes offer."""
    parts = _parts(ws)
    exported = {name: getattr(engine, name) for name in engine.__all__}
    functions = {name: _arguments(f) for name, f in exported.items() if inspect.isfunction(f)}
    functions |= {"Workspace": _arguments(Workspace), "Selection": _arguments(Selection)}
    members = {"engine": list(exported), "Workspace parts": list(parts)}
    tuples = {}
    owners = {kind: f"Workspace.{name}" for name, kind in parts.items()}
    for kind in public_classes(ws):
        owner = owners.get(kind, kind.__name__)
        members[owner] = sorted(_members(kind))
        if issubclass(kind, tuple):
            tuples[owner] = list(kind._fields)
        functions |= {f"{owner}.{name}": _arguments(f) for name, f in methods_of(kind).items()}
    options = {"filters": [*FILTERS, *FRAME_LEVEL], "correlator": [*CorrelatorOptions.model_fields]}
    return {"functions": functions, "members": members, "tuples": tuples, "options": options}


def _arguments(function):
    """As in a definition: "limit=10", and "*" before those that must be named."""
    written = []
    for one in inspect.signature(function).parameters.values():
        if one.kind is one.KEYWORD_ONLY and "*" not in written:
            written.append("*")
        if one.kind is one.VAR_KEYWORD:
            written.append("**")
        elif one.name != "self":
            is_plain = isinstance(one.default, str | int | float | tuple | None)
            default = f"={one.default!r}" if is_plain else "=…"
            written.append(one.name if one.default is one.empty else one.name + default)
    return written


def _fields(kind):
    if is_dataclass(kind):
        return [field.name for field in fields(kind)]
    return list(getattr(kind, "_fields", ()))


def _members(kind):
    if issubclass(kind, Enum):
        return {member.value for member in kind}
    own = [vars(base) for base in kind.__mro__ if base.__module__.startswith("engine")]
    names = {*_fields(kind), *(name for names in own for name in names)}
    return {name for name in names if not name.startswith("_")}


@cache
def _all_classes():
    """For annotations whose names are imported only while types are checked."""
    return {
        name: kind
        for module in _modules_in(engine)
        for name, kind in vars(module).items()
        if inspect.isclass(kind) and kind.__module__ == module.__name__
    }


def _hints(thing):
    return typing.get_type_hints(thing, _all_classes() | vars(sys.modules[thing.__module__]))


def _own_classes(hint):
    if inspect.isclass(hint) and hint.__module__.startswith("engine"):
        yield hint
    for inner in typing.get_args(hint):
        yield from _own_classes(inner)


def _modules_in(package):
    found = pkgutil.walk_packages(package.__path__, f"{package.__name__}.")
    return [package, *(import_module(one.name) for one in found if "migrations" not in one.name)]


def _tables(ws):
    count, volume = (("Orders", "GW1.MEMBERA", series) for series in ("Count", "Volume"))
    analyzer, browser, feedback = ws.analyzer, ws.browser, ws.feedback
    feedback.label([(count, "2017-07-20")], "normal")
    ws.detector.train_assembler("Orders")
    pair, one = (analyzer.get_correlations(*count, *other) for other in (volume, count))
    relation = analyzer.get_relations(*count, "Volume")
    return {
        "scan": engine.scan(ORDERS),
        "detector.detect_frames": ws.detector.detect_frames(),
        "analyzer.get_anomaly_records": analyzer.get_anomaly_records(),
        "analyzer.get_associations": analyzer.get_associations(),
        "analyzer.get_correlations.table": pair.table,
        "analyzer.get_correlations.lags.table": pair.lags.table,
        "analyzer.get_correlations.table, of one series": one.table,
        "analyzer.get_similar": analyzer.get_similar(*count),
        "analyzer.get_thresholds": analyzer.get_thresholds(),
        "analyzer.get_relations.table": relation.table,
        "analyzer.get_relations.by_method": relation.by_method,
        "incidents.table": ws.incidents.table(),
        "feedback.labels": feedback.labels(),
        "feedback.history": feedback.history().rows,
        "feedback.queue": feedback.queue(),
        "feedback.versions": feedback.versions("Orders"),
        "feedback.weights": feedback.weights("Orders"),
        "feedback.scores": feedback.scores("Orders").table,
        "feedback.preview": feedback.preview("Orders").examples,
        "browser.series": browser.series(),
        "browser.frames": browser.frames().rows,
        "browser.anomalies": browser.anomalies().rows,
        "browser.times": browser.times().rows,
        "browser.ranking": browser.ranking().rows,
        "browser.counts_by_frame": browser.counts_by_frame(),
        "browser.counts_over_time": browser.counts_over_time(),
        "browser.view.anomalies": browser.view(count).anomalies,
        "browser.explain.around": browser.explain(count, "2017-07-20").around,
    }


# Commands, settings and URLs


def _commands(command, name):
    """Each command's arguments by their place, and its flags; "=" marks one that takes a value."""
    arguments = [one for one in command.params if one.opts[0][0] != "-"]
    flags = [
        spelling if one.is_flag else f"{spelling}="
        for one in command.params
        if one not in arguments
        for spelling in (*one.opts, *one.secondary_opts)
    ]
    places = [f"{n}: {one.metavar or one.name.upper()}" for n, one in enumerate(arguments, 1)]
    yield name, [*places, *flags]
    for word, inner in getattr(command, "commands", {}).items():
        yield from _commands(inner, f"{name} {word}")


def _settings(model, place):
    yield place, list(model.model_fields)
    for name, field in model.model_fields.items():
        is_repeat = name == "detection" and model is not Settings
        for inner in () if is_repeat else sections_in(field.annotation):
            yield from _settings(inner, f"{place}.{name}".removeprefix("tapewatch.toml."))


def _urls(ws):
    rules = create_app(ws).server.url_map.iter_rules()
    routes = [
        f"{method} {rule.rule}"
        for rule in rules
        for method in rule.methods & {"GET", "POST"}
        if not rule.rule.startswith(("/_", "/static"))
    ]
    urls = {"routes": sorted(routes), "every page": [*FILTER_KEYS, *_params_in(components)]}
    for page in PAGES:
        package = ".".join(page.layout.__module__.split(".")[:3])
        urls[page.path] = _params_in(import_module(package))
    return urls


def _params_in(package):
    def params(thing, depth=0):
        if isinstance(thing, Param):
            yield from [thing.name, *(f"{thing.name}={choice}" for choice in thing.choices)]
        elif depth < 3 and isinstance(thing, dict | list | tuple):
            for inner in thing.values() if isinstance(thing, dict) else thing:
                yield from params(inner, depth + 1)
        elif depth < 3 and is_dataclass(thing) and not inspect.isclass(thing):
            yield from params(vars(thing), depth)

    return sorted({one for module in _modules_in(package) for one in params(vars(module))})


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sections = [
            f' "{section}": {{\n'
            + ",\n".join(
                f"  {json.dumps(name)}: {json.dumps(items, ensure_ascii=False)}"
                for name, items in sorted(entries.items())
            )
            + "\n }"
            for section, entries in surface(scratch).items()
        ]
    print("{\n" + ",\n".join(sections) + "\n}")
