"""Commands that ask what moves with what."""

from dataclasses import asdict, dataclass
from itertools import combinations
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

from engine.cli.options import (
    Output,
    Selecting,
    SelectingAnomalies,
    flag,
    open_workspace,
    with_flag_groups,
)
from engine.cli.output import note, show
from engine.core.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from engine.core.vocabulary import SeriesKey
    from engine.workspace import Workspace
    from engine.workspace.analyzer import Analyzer

_MOST_SERIES = 21
_NAMING = "Each is OBSERVABLE/FRAME/SERIES, or as much of that as it takes."


def _switch(name: str, meaning: str) -> Any:
    return Option(name, help=meaning, show_default=False)


class _Flags:
    def options(self: Any) -> dict[str, Any]:
        """The options that were given; the others keep their defaults."""
        return {name: value for name, value in asdict(self).items() if value is not None}


@dataclass(frozen=True)
class PairFlags(_Flags):
    min_support: Annotated[
        float | None, flag("N", "A count or a share; 5 unless set.", "--min-support", "--support")
    ] = None
    min_lift: Annotated[
        float | None, flag("X", "Lift above X, or below 1/X.", "--min-lift", "--lift")
    ] = None
    min_conf: Annotated[
        float | None, flag("P", "Either confidence, 0 to 1.", "--min-conf", "--min-confidence")
    ] = None
    max_q: Annotated[float | None, flag("Q", "The false-discovery rate; 1 keeps all.")] = None
    include: Annotated[
        list[str] | None, flag("REGEX[,REGEX]", "Only pairs with such an item, or two such.")
    ] = None
    exclude: Annotated[list[str] | None, flag("REGEX[,REGEX]", "No such pairs.")] = None
    level: Annotated[str | None, flag("WHAT", "Pairs of series, or of frames: frame.")] = None
    bucket: Annotated[str | None, flag("LENGTH", "One step, such as 5min or 7D.")] = None
    tolerance: Annotated[int | None, flag("STEPS", "This far apart is still together.")] = None
    lag: Annotated[int | None, flag("STEPS", "Item 1, then item 2 within this many.")] = None
    hide_same_frame: Annotated[
        bool | None, _switch("--hide-same-frame", "No pairs inside one frame.")
    ] = None
    hide_own_total: Annotated[
        bool | None, _switch("--hide-own-total", "No pairs of a frame and its total.")
    ] = None
    market_wide: Annotated[
        float | None, flag("SHARE", "Set aside times when so many frames fire; 0 keeps all.")
    ] = None
    max_length: Annotated[int | None, flag("N", "Also sets of up to N items.")] = None

    def options(self) -> dict[str, Any]:
        from engine.core.pair_rules import pair_rule

        options = super().options()
        for name in {"include", "exclude"} & options.keys():
            options[name] = [pair_rule(text) for text in options[name]]
        return options


@dataclass(frozen=True)
class CorrelatorFlags(_Flags):
    correlation_metric: Annotated[
        str | None,
        flag("NAME", "spearman, pearson or kendall.", "--metric", "--correlation-metric"),
    ] = None
    precision: Annotated[int | None, flag("N", "Bounds to try on each axis; 20.")] = None
    min_point_count: Annotated[
        float | None, flag("N", "The fewest points above them: a count or a share.")
    ] = None
    changes: Annotated[bool | None, _switch("--changes", "Changes rather than levels.")] = None
    lag: Annotated[int | None, flag("STEPS", "Take the second series this much later.")] = None
    max_lag: Annotated[int | None, flag("STEPS", "The longest lag to try.")] = None


@dataclass(frozen=True)
class RelationFlags(_Flags):
    methods: Annotated[
        list[str] | None,
        flag(
            "NAME,...",
            "window_correlation, slope_ratio, regression, graph, var; all unless set.",
            "--method",
            "--methods",
        ),
    ] = None
    combine: Annotated[str | None, flag("HOW", "union, two (that agree) or intersection.")] = None
    sigma: Annotated[float | None, flag("K", "The MAD test's limit; 3.")] = None
    beyond_chance: Annotated[
        bool | None, _switch("--beyond-chance", "Flag only what plain noise would hardly give.")
    ] = None
    thresholds: Annotated[
        list[str] | None, flag("METHOD=X", "A fixed limit on a method's score.", "--threshold")
    ] = None
    side: Annotated[str | None, flag("WHICH", "both, above or below.")] = None
    sign: Annotated[str | None, flag("WHICH", "auto, positive or negative.")] = None
    window: Annotated[int | None, flag("N", "Points in a correlation window; 15.")] = None
    max_lag: Annotated[int | None, flag("STEPS", "The longest lag to align at; 15.")] = None
    step: Annotated[int | None, flag("N", "Points over which a slope is taken; 7.")] = None
    smoothing: Annotated[bool | None, _switch("--smoothing", "Smooth before slopes.")] = None
    lowest: Annotated[int | None, flag("N", "Times that the graph method flags; 10.")] = None
    train_share: Annotated[float | None, flag("SHARE", "What the VAR is fitted to; 0.6.")] = None
    horizon: Annotated[str | None, flag("HOW", "The VAR's forecast: step or whole.")] = None

    def options(self) -> dict[str, Any]:
        options = super().options()
        if self.methods:
            names = ",".join(self.methods).lower().replace("-", "_").split(",")
            options["methods"] = None if "all" in names else [name.strip() for name in names]
        if self.thresholds:
            options["thresholds"] = dict(text.partition("=")[::2] for text in self.thresholds)
        return {name: value for name, value in options.items() if value is not None}


@with_flag_groups
def associations(
    ctx: typer.Context, pairs: PairFlags, selecting: SelectingAnomalies, output: Output = None
) -> None:
    """Print the anomalies that fire together more often than by chance."""
    analyzer = open_workspace(ctx).analyzer
    table = analyzer.get_associations(selection=selecting.selection(), **pairs.options())
    show(table, output)
    note(*table.attrs["notes"])


@with_flag_groups
def correlate(
    ctx: typer.Context,
    correlator: CorrelatorFlags,
    selecting: Selecting,
    names: Annotated[list[str] | None, Argument(metavar="[SERIES]...", help=_NAMING)] = None,
    similar: Annotated[bool, _switch("--similar", "The selected series most like X.")] = False,
    limit: Annotated[int, Option(min=1, metavar="N", help="How many of those.")] = 10,
    lags: Annotated[bool, _switch("--lags", "The correlation at each lag.")] = False,
    output: Output = None,
) -> None:
    """Correlate each two series and look for a threshold; or find the periods of one."""
    workspace = open_workspace(ctx)
    analyzer = workspace.analyzer
    options = {"selection": selecting.selection(), **correlator.options()}
    most = 1 if similar else 2 if lags else _MOST_SERIES
    keys = list(dict.fromkeys(_series(workspace, names, selecting, most)))
    if similar:
        show(analyzer.get_similar(*keys[0], limit=limit, **options), output)
    elif len(keys) <= 2:
        found = analyzer.get_correlations(*keys[0], *keys[-1], **options)
        show(found.lags.table if lags else found.table, output)
        note(found.summary)
    else:
        show(_every_pair(analyzer, keys, options), output)


@with_flag_groups
def relate(
    ctx: typer.Context,
    relation: RelationFlags,
    selecting: Selecting,
    names: Annotated[
        list[str] | None, Argument(metavar="TARGET [PREDICTOR]...", help=_NAMING)
    ] = None,
    against: Annotated[list[str] | None, flag("SERIES", "One more predictor.")] = None,
    peers: Annotated[
        str | None, flag("REGEX", "Against the average of these frames; all, with no predictor.")
    ] = None,
    events: Annotated[Path | None, flag("FILE", "Known events to match the spans with.")] = None,
    within: Annotated[float, flag("DAYS", "How near an event must be.")] = 5,
    by_method: Annotated[bool, _switch("--by-method", "Each method's own spans.")] = False,
    save: Annotated[str | None, flag("NAME", "Also check it with each detection.")] = None,
    remove: Annotated[str | None, flag("NAME", "Only remove this saved relation.")] = None,
    output: Output = None,
) -> None:
    """Print where a series breaks with those that should explain it."""
    workspace, selection = open_workspace(ctx), selecting.selection()
    analyzer = workspace.analyzer
    if remove:
        analyzer.remove_relation(remove)
        return note(f"Removed {remove!r}. Its anomalies go with the next detection.")
    target, *predictors = _series(workspace, names, selecting, _MOST_SERIES)
    options = {"against": [*predictors, *(against or ())], "peers": peers, **relation.options()}
    found = analyzer.get_relations(
        *target, events=events, within_days=within, selection=selection, **options
    )
    if save:
        analyzer.save_relation(save, *target, **options)
    show(found.by_method if by_method else found.table, output)
    if predictors and not names:
        note(f"The target is the first of the selected series, {target}.")
    return note(found.summary, *found.notes, *([f"Saved as {save!r}."] if save else []))


def _every_pair(
    analyzer: "Analyzer", keys: list["SeriesKey"], options: dict[str, Any]
) -> "pd.DataFrame":
    """A row for each two series. A pair that cannot be correlated is left out, with a note."""
    import pandas as pd

    tables, reasons = [], []
    for x, y in combinations(keys, 2):
        try:
            found = analyzer.get_correlations(*x, *y, **options)
            tables.append(found.table.assign(x=str(x), y=str(y)))
        except InputError as error:
            reasons.append(str(error))
    if not tables:
        raise InputError(reasons[0])
    note(*dict.fromkeys(reasons))
    return pd.concat(tables, ignore_index=True)


def _series(
    workspace: "Workspace", names: list[str] | None, selecting: Selecting, most: int
) -> list["SeriesKey"]:
    """The named series; or, with no name, the selected ones."""
    if names:
        keys = workspace.browser.find(names, selecting.selection())
    else:
        keys = _picked(workspace.browser.series(), selecting)
    if not 1 <= len(keys) <= most:
        too_many = f"That is {len(keys):,} series, and {most} is the most"
        fault = too_many if keys else "No series fits"
        raise InputError(f"{fault}. Change the filters, or name the series. {_NAMING}")
    return keys


def _picked(index: "pd.DataFrame", selecting: Selecting) -> list["SeriesKey"]:
    """The selected series in the order of the flags. An exact name is not taken as a pattern."""
    import pandas as pd

    from engine.core.patterns import matches
    from engine.core.vocabulary import SeriesKey

    index = index[list(SeriesKey._fields)]
    for part in SeriesKey._fields:
        if texts := getattr(selecting, part):
            names = set(index[part])
            fitting = (matches(index[part], [text] if text in names else text) for text in texts)
            index = pd.concat([index[fits] for fits in fitting]).drop_duplicates()
    return [SeriesKey(*row) for row in index.itertuples(index=False)]
