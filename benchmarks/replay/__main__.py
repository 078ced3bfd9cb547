"""Replays the simulated exchange through a watch that is killed, and counts what was lost."""

import tempfile
from pathlib import Path

from benchmarks import harness
from benchmarks.replay import replay
from tests.support.mariadb import MariaDB


def main() -> None:
    arguments = harness.parser(__doc__)
    arguments.add_argument("--seed", type=int, default=1)
    arguments.add_argument("--days", type=int, default=8)
    arguments.add_argument("--kills", type=int, default=200)
    arguments.add_argument("--show", action="store_true", help="also print the messages")
    options = arguments.parse_args()
    with tempfile.TemporaryDirectory() as name:
        server = MariaDB(Path(name))
        server.start()
        try:
            got = replay(
                Path(name), server.new_database(), options.seed, options.days, options.kills
            )
        finally:
            server.kill()
    if options.show:
        print(*(f"{one['title']}\n{one['message']}\n" for one in got.messages), sep="\n")
        for number, fault in enumerate(got.planted):
            print(fault.start, fault.end, fault.name, fault.scope, got.lives.get(number))
    harness.print_table(
        ["Measure", "Count"],
        [
            ["Rounds", got.rounds],
            *([f"Kills {moment}", kills] for moment, kills in got.kills.items()),
            ["Planted faults and troubles", sum(fault.name != "news" for fault in got.planted)],
            ["Of those, found", len(got.lives)],
            ["Of those, opened more than once", len(got.told_twice)],
            ["Other incidents told", len(got.others)],
            ["Messages", len(got.messages)],
            ["Lost", got.lost],
            ["Repeated, with the same key", got.copies],
        ],
    )


if __name__ == "__main__":
    main()
