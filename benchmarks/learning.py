"""What labels gain: an analyst labels in each series' first half, and the second half is scored.

Beside the SVM stands a baseline that only moves one threshold. Each gets labels on alerts at random
and in the review queue's order, all right and with one in ten wrong.
"""

import itertools
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.analyst import Case, Desk, kpi_cases, nab_cases
from benchmarks.harness import parser, print_table
from benchmarks.yardstick import events
from engine import Selection, Workspace
from engine.core.vocabulary import SeriesKey
from engine.detect.settings import DetectionSettings

MARKS = [10, 25, 50, 100, 200]
_OFF = {"enabled": False}
PRESETS = {
    "defaults": {},
    "classic": dict.fromkeys(("seasonality", "pattern", "gap", "alerts"), _OFF),
}
_RUN = ["corpus", "preset", "learner", "order", "wrong"]


def agreement(desk: Desk) -> float:
    """Of the points that either the untaught SVM or the vote flags, the share that both do."""
    model = desk.svm(np.random.default_rng(0))(desk.examples(np.empty(0, np.int64), desk.answers))
    both = either = 0
    for evidence in itertools.chain(*desk.evidence):
        svm, vote = model.judge(evidence).pulse, evidence.manual.verdict
        flagged = (np.abs(svm) == 1) | (np.abs(vote) == 1)
        both, either = both + (svm == vote)[flagged].sum(), either + flagged.sum()
    return both / either


def curves(desk: Desk, seeds: int) -> pd.DataFrame:
    """The mean over seeds of each measure, for each way of learning and number of labels."""
    start, rows = desk.score(desk.untaught), []
    learners = {"SVM": desk.svm, "One threshold": desk.one_threshold}
    for learner, order, wrong, seed in itertools.product(
        learners, ("random", "queue"), (0.0, 0.1), range(seeds)
    ):
        fit = learners[learner](np.random.default_rng([seed, 1]))
        models = desk.session(fit, order == "queue", wrong, MARKS, np.random.default_rng(seed))
        for labels, tally in zip([0, *MARKS], [start, *map(desk.score, models)], strict=True):
            measures = (
                events.score([tally])["f1"],
                1 - tally[2] / start[2],
                tally[0] / start[0],
            )
            rows.append((learner, order, wrong, labels, *measures))
    table = pd.DataFrame(rows, columns=[*_RUN[2:], "labels", "f1", "removed", "kept"])
    return table.groupby([*_RUN[2:], "labels"], sort=False, as_index=False).mean()


def print_curves(results: pd.DataFrame) -> None:
    for preset, own in results.groupby("preset", sort=False):
        classic = preset == "classic"
        print(f"\n{preset}: {'false flags removed / events kept, %' if classic else 'event F1'}\n")
        rows = [
            (
                *(corpus, learner, order, f"{wrong:.0%}"),
                *(
                    f"{100 * row.removed:.0f} / {100 * row.kept:.0f}"
                    if classic
                    else f"{row.f1:.3f}"
                    for row in curve.itertuples()
                ),
            )
            for (corpus, _, learner, order, wrong), curve in own.groupby(_RUN, sort=False)
        ]
        print_table(["Corpus", "Learner", "Order", "Wrong", *map(str, [0, *MARKS])], rows)


def plot_curves(results: pd.DataFrame, path: Path) -> None:
    import plotly.express as px

    long = results.melt([*_RUN, "labels"], var_name="measure")
    long = long[(long["measure"] == "f1") == (long["preset"] == "defaults")]
    long["panel"] = long["preset"] + ": " + long["measure"]
    long["labelling"] = long["order"] + np.where(long["wrong"] > 0, ", 10% wrong", "")
    facets = {"facet_col": "panel", "facet_row": "corpus"}
    figure = px.line(long, "labels", "value", color="learner", line_dash="labelling", **facets)
    figure.update_yaxes(matches=None, showticklabels=True).write_html(path)


def click_seconds(cases: list[Case]) -> tuple[float, float]:
    """Medians in a workspace: saving a label, and then refitting and reading the chart anew."""
    columns = [(c.series.time.view("M8[ns]"), c.series.frames[0], c.series.value) for c in cases]
    table = pd.concat(pd.DataFrame({"time": t, "key": k, "value": v}) for t, k, v in columns)
    with tempfile.TemporaryDirectory() as folder:
        workspace, laps = Workspace(folder), []
        workspace.initializer.add("kpi", table)
        workspace.detector.run()
        alerts = workspace.browser.anomalies(Selection(alerts_only=True), limit=15).rows
        for alert in alerts.itertuples():
            key = SeriesKey(alert.observable, alert.frame, alert.series)
            workspace.browser.view(key)
            start = time.perf_counter()
            workspace.feedback.label([(key, alert.time)], "normal")
            saved = time.perf_counter()
            workspace.feedback.learn(key.observable, key.frame)
            workspace.browser.view(key)
            laps.append((saved - start, time.perf_counter() - start))
    saving, showing = np.median(laps, axis=0)
    return saving, showing


def main() -> None:
    arguments = parser(__doc__, data=True)
    arguments.add_argument("--seeds", type=int, default=4, help="0 only times the clicks")
    arguments.add_argument("--plot", type=Path, help="write the curves to this HTML file")
    options = arguments.parse_args()
    corpora = {
        "KPI": list(kpi_cases(options.data)),
        "NAB": list(nab_cases(options.data)),
    }
    saving, showing = click_seconds(corpora["KPI"])
    print(
        f"A label is saved in {saving:.3f} s, and the chart has the new model in {showing:.2f} s."
    )
    if not options.seeds:
        return
    tables = []
    for (corpus, cases), (preset, keys) in itertools.product(corpora.items(), PRESETS.items()):
        desk = Desk(cases, DetectionSettings.model_validate(keys))
        print(f"{corpus}, {preset}: agreement with no label {agreement(desk):.1%}", flush=True)
        tables.append(curves(desk, options.seeds).assign(corpus=corpus, preset=preset))
    print_curves(pd.concat(tables))
    if options.plot:
        plot_curves(pd.concat(tables), options.plot)


if __name__ == "__main__":
    main()
