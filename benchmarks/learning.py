"""What clicks gain: a simulated analyst teaches on first halves, and second halves are scored."""

import tempfile
from collections.abc import Iterable, Iterator
from itertools import islice, pairwise
from pathlib import Path

import numpy as np

from benchmarks import desks
from benchmarks.analyst import HABITS, QUESTIONS_AT_ONCE, Analyst, Habit
from benchmarks.desks import NAME, Data, Desk
from benchmarks.harness import parser, print_table
from benchmarks.yardstick import events

MARKS = (10, 25, 50, 100)
CORPORA = {
    "KPI": desks.kpi,
    "Hourly KPI": desks.hourly_kpi,
    "NAB": desks.numenta,
    "Services": lambda data: desks.systems(data / "services"),
    "Servers": lambda data: desks.systems(data / "machines"),
    "Exchange": lambda data: map(desks.exchange, (101, 102)),
}
_CLASSIC = ("KPI", "Hourly KPI", "NAB")


def session(desk: Desk, habit: Habit, seed: int, marks: tuple[int, ...]) -> Iterator[np.ndarray]:
    """The tally after each number of clicks, or when there is nothing left to click on."""
    workspace, tally = desk.fresh(), desk.untaught
    clicks = habit.clicks(Analyst(workspace, desk.data, np.random.default_rng(seed), habit.wrong))
    for done, mark in pairwise((0, *marks)):
        made = 0
        for made, click in enumerate(islice(clicks, mark - done), 1):
            click()
            if made % QUESTIONS_AT_ONCE == 0:
                workspace.feedback.learn(NAME)
        if made:
            workspace.feedback.learn(NAME)
            tally = desk.tally(workspace)
        yield tally


def tallies(
    corpus: Iterable[Data],
    preset: str | None,
    habits: list[str],
    seeds: int,
    marks: tuple[int, ...],
) -> tuple[np.ndarray, np.ndarray]:
    """Summed over a corpus's desks: untaught, and by habit, seed and mark."""
    untaught, taught = np.zeros(3), np.zeros((len(habits), seeds, len(marks), 3))
    for data in corpus:
        with tempfile.TemporaryDirectory() as folder:
            desk = Desk(data, Path(folder), preset)
            untaught += desk.untaught
            for number, seed in np.ndindex(len(habits), seeds):
                taught[number, seed] += list(session(desk, HABITS[habits[number]], seed, marks))
    return untaught, taught


def _f1(tally: np.ndarray) -> float:
    return events.score([tally])["f1"]


def gains(name: str, data: Path, seeds: int) -> list[str]:
    untaught, taught = tallies(CORPORA[name](data), None, list(HABITS), seeds, MARKS)
    gain = np.apply_along_axis(_f1, -1, taught).mean(axis=1) - _f1(untaught)
    at_fifty = (f"{each:+.3f}" for each in gain[:, MARKS.index(50)])
    return [name, f"{_f1(untaught):.3f}", *at_fifty, f"{gain.min():+.3f}"]


def from_classic(name: str, data: Path, seeds: int) -> list[str]:
    habits = ["The queue", "Balanced"]
    (found, _, false), taught = tallies(CORPORA[name](data), "classic", habits, seeds, (50,))
    means = taught.mean(axis=(1, 2))
    return [name, *(f"{1 - now[2] / false:.0%} / {now[0] / found:.0%}" for now in means)]


def main() -> None:
    arguments = parser(__doc__, data=True)
    arguments.add_argument("--seeds", type=int, default=3)
    arguments.add_argument("--only", nargs="+", choices=CORPORA, default=list(CORPORA))
    options = arguments.parse_args()
    given = options.data, options.seeds
    header = ["F1, and its gain from 50 clicks", "Untaught", *HABITS, "Worst, at any number"]
    print_table(header, (gains(name, *given) for name in options.only))
    header = ["From classic: false flags removed / events kept", "The queue", "Balanced"]
    print_table(header, (from_classic(name, *given) for name in options.only if name in _CLASSIC))


if __name__ == "__main__":
    main()
