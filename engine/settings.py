"""Reads `tapewatch.toml` into the settings models that the packages declare."""

import tomllib
from collections.abc import Mapping
from datetime import time, tzinfo
from itertools import compress
from pathlib import Path, PurePath
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

from engine.analyze.incidents.settings import IncidentSettings
from engine.analyze.settings import AssociationSettings, RelationSettings
from engine.core.bundled import bundled
from engine.core.errors import InputError, suggest
from engine.core.limits import Limit
from engine.core.natures import NATURE_NAMES, Natures
from engine.core.patterns import NameFilter, matches
from engine.core.settings.section import Section, setting, subsection
from engine.core.settings.service import ServerSettings, WatchSettings
from engine.core.settings.validation import validate
from engine.core.time.calendars import AUCTION_MARGIN
from engine.core.time.durations import Duration
from engine.core.time.schedule import KnownEvent, Schedule
from engine.core.units import Units
from engine.detect.settings import DetectionSettings
from engine.ingest.settings import ConnectionSettings, with_event_options
from engine.ingest.sources.registry import SourceSettings
from engine.store.settings import StoreSettings

FILE_NAME = "tapewatch.toml"
_LONGEST_NAME = 150
_INHERITED = ("timezone", "calendar", "expiry", "trading_hours", "detection")

Table = dict[str, Any]


def _as_names(given: Any) -> Any:
    return [name.strip() for name in given.split(",")] if isinstance(given, str) else given


def _distinct_names(names: tuple[str, ...]) -> tuple[str, ...]:
    if len(set(names)) < len(names) or not all(n.strip() and not set(n) & set("=,") for n in names):
        raise ValueError("Give each dimension a name of its own, with no comma or equals sign.")
    return names


class _Inheritable(Schedule):
    preset: Annotated[tuple[str, ...], BeforeValidator(_as_names)] = setting(
        (), "One or more of classic, daily, intraday, offline and transactions. Keys outrank them."
    )
    detection: DetectionSettings = subsection(DetectionSettings, "How anomalies are found.")


class ObservableSettings(_Inheritable):
    """An observable's own keys, laid over those of the workspace."""

    nature: Natures | None = setting(
        None,
        f"What the series are: {', '.join(NATURE_NAMES)}; or a table of these by series, such as "
        '{ Total = "counter" }. Unset, it is told from the values.',
    )
    units: Units | None = setting(
        None,
        'What the values are measured in: "ms" for all series, or by regular expression, as in '
        '{ "Median|P99" = "ms" }. The first that is found in a name counts.',
    )
    dimensions: Annotated[
        tuple[str, ...], BeforeValidator(_as_names), AfterValidator(_distinct_names)
    ] = setting(
        (),
        'Names for the levels of a dotted key, as in ["Gateway", "Member"] for GW1.MEMBERA, or '
        "other names for the key columns. Unset, the key columns keep theirs.",
    )
    keep: Duration | None = setting(
        None,
        'How long values and anomalies stay, as in "90d", counted from the newest row. Unset, for '
        "ever. Labels, notes and their incidents never expire.",
    )
    source: SourceSettings = subsection(SourceSettings, "Where the rows come from.")

    @property
    def auction_margin(self) -> int:
        """The nanoseconds outside a calendar's hours in which rows are still judged."""
        return AUCTION_MARGIN if self.detection.alerts.enabled else 0

    @property
    def schedule(self) -> Schedule:
        return Schedule.model_construct(**{n: getattr(self, n) for n in Schedule.model_fields})


class Settings(_Inheritable):
    common_identifiers: tuple[str, ...] = setting(
        (),
        "The frames that the common identifiers filter keeps.",
        manual="config_common_identifiers",
    )
    log_directory: str = setting(
        "output", "Where per-frame CSV logs go, when asked for.", manual="DefaultLogDirectory"
    )
    connection: ConnectionSettings = subsection(ConnectionSettings, "The default database.")
    incidents: IncidentSettings = subsection(IncidentSettings, "Which alerts belong together.")
    associations: AssociationSettings = subsection(AssociationSettings, "Which pairs are reported.")
    events: tuple[KnownEvent, ...] = setting((), "Known events and maintenance windows.")
    limits: tuple[Limit, ...] = setting((), "Values that raise an alert when they are passed.")
    relations: tuple[RelationSettings, ...] = setting((), "Relations checked with each detection.")
    watch: WatchSettings = subsection(WatchSettings, "The `watch` command.")
    server: ServerSettings = subsection(ServerSettings, "Sharing the dashboard.")
    store: StoreSettings = subsection(StoreSettings, "Where results are kept.")
    observables: dict[str, ObservableSettings] = Field(
        default_factory=dict, description="What is monitored, by name."
    )

    def limits_of(self, observable: str) -> tuple[Limit, ...]:
        """The `[[limits]]` that concern an observable.

        Args:
            observable: its name.
        """
        return tuple(limit for limit in self.limits if matches([observable], limit.observable)[0])

    def associations_of(self, observables: NameFilter) -> AssociationSettings:
        """The `[associations]` that hold among some observables.

        Where they all have the same keys from their own presets, those fill in what is unset.

        Args:
            observables: a regular expression or a list of names; None is all.
        """
        chosen = compress(self.observables.values(), matches(list(self.observables), observables))
        presets = {one.preset for one in chosen}
        tables = [_presets(names, FILE_NAME).get("associations", {}) for names in presets]
        if not tables or any(table != tables[0] for table in tables):
            return self.associations
        own = self.associations.model_dump(exclude_unset=True)
        return validate(AssociationSettings, tables[0] | own, FILE_NAME)


def read_document(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8-sig")
    except UnicodeDecodeError:
        raise InputError(f"{path} is not UTF-8 text. Save it as UTF-8.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}). Check its rights.") from None


def parse_document(text: str) -> Table:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{FILE_NAME} is not valid TOML: {error}. Mend that place.") from None


def resolve(document: Table, origin: str = FILE_NAME) -> Settings:
    """The settings that a file means.

    From weakest to strongest: the defaults, its preset, its keys, an observable's preset, its keys.
    """
    own = {key: value for key, value in document.items() if key != "observables"}
    presets = _presets(own.get("preset"), origin)
    shared = merge({key: value for key, value in presets.items() if key != "source"}, own)
    settings = validate(Settings, shared, origin)

    inherited = {key: shared[key] for key in _INHERITED if key in shared}
    inherited["source"] = presets.get("source", {})
    tables = document.get("observables", {})
    if not isinstance(tables, dict) or not all(isinstance(t, dict) for t in tables.values()):
        raise InputError(f"{origin}: write each observable as a table, [observables.NAME].")
    observables = {
        check_name(name): resolve_observable(table, origin, inherited, ("observables", name))
        for name, table in tables.items()
    }
    return settings.model_copy(update={"observables": observables})


def resolve_observable(
    table: Table, origin: str, inherited: Table | None = None, place: tuple[str, ...] = ()
) -> ObservableSettings:
    presets = _presets(table.get("preset"), origin)
    presets = {key: presets[key] for key in ObservableSettings.model_fields if key in presets}
    return validate(
        ObservableSettings, merge(merge(inherited or {}, presets), table), origin, place
    )


def observable_table(options: Mapping[str, Any]) -> Table:
    """Sort loose options into an observable's table and its `source`. None means unset."""
    given = as_toml(options)
    table = {key: given.pop(key) for key in ObservableSettings.model_fields if key in given}
    if not isinstance(source := table.get("source", {}), dict):
        raise InputError("source is a table of settings. Give its keys, such as key or values.")
    return table | {"source": with_event_options(source | given)}


def preset_names() -> list[str]:
    return sorted(path.stem for path in (bundled("config") / "presets").glob("*.toml"))


def check_name(name: str) -> str:
    if not isinstance(name, str) or not name.strip() or not name.isprintable():
        raise InputError(f"{name!r} cannot name an observable. Use visible text, such as Orders.")
    if len(name) > _LONGEST_NAME:
        raise InputError(
            f"An observable's name has {_LONGEST_NAME} characters at most. Shorten it."
        )
    return name


def merge(base: Mapping[str, Any], changes: Mapping[str, Any]) -> Table:
    """`base` with the changes: tables merge key by key, and None removes a key."""
    merged = dict(base)
    for key, value in changes.items():
        if value is None:
            merged.pop(key, None)
        elif isinstance(value, Mapping):
            old = merged.get(key)
            merged[key] = merge(old if isinstance(old, Mapping) else {}, value)
        else:
            merged[key] = value
    return merged


def edit_document(text: str, changes: Mapping[str, Any]) -> str:
    """The file's text with the changes, as `merge` makes them. Comments and order stay."""
    import tomlkit

    def apply(table: Any, changes: Mapping[str, Any]) -> None:
        for key, value in changes.items():
            if value is None:
                table.pop(key, None)
            elif isinstance(value, Mapping) and isinstance(table.get(key), Mapping):
                apply(table[key], value)
            else:
                table[key] = as_toml(value)

    parse_document(text)
    document = tomlkit.parse(text)
    try:
        apply(document, changes)
    except tomlkit.exceptions.ConvertError as error:
        raise InputError(f"{error}. Give text, a number, a list or a table.") from None
    return tomlkit.dumps(document)


def as_toml(value: Any) -> Any:
    """What Python callers hand in, as the types that TOML has."""
    if isinstance(value, Section):
        return as_toml(value.model_dump(exclude_defaults=True))
    if isinstance(value, Mapping):
        return {key: as_toml(item) for key, item in value.items() if item is not None}
    if hasattr(value, "tolist"):  # NumPy's and pandas' numbers, arrays and indexes
        value = value.tolist()
    if isinstance(value, list | tuple | set | range):
        return [as_toml(item) for item in value]
    return str(value) if isinstance(value, PurePath | time | tzinfo) else value


def _presets(wanted: Any, origin: str) -> Table:
    names = _as_names(wanted) or []
    merged: Table = {}
    for name in names if isinstance(names, list | tuple) else [names]:
        if name not in preset_names():
            remedy = suggest(str(name), preset_names())
            raise InputError(f"{origin}: {name!r} is not a preset. {remedy}")
        text = read_document(bundled("config") / "presets" / f"{name}.toml")
        merged = merge(merged, parse_document(text))
    return merged
