"""Days of the simulated exchange, from MariaDB through a watch that is killed, to a receiver."""

from benchmarks.replay import replay
from benchmarks.replay.source import LATE, OUTAGE, RESTART, STOPPED


def test_each_fault_that_is_found_is_told_once_and_ended_once(tmp_path, database):
    got = replay(tmp_path, database, seed=1, days=2, kills=6, after=(4, 5))

    assert got.kills.total() == 6 and got.lost == 0 and got.told_twice == []
    found = [(got.planted[number].name, life) for number, (life,) in got.lives.items()]
    assert {LATE, OUTAGE, STOPPED, RESTART} < {name for name, _ in found}
    for name, life in found:
        ending = "withdrawn" if name == LATE else "ended"
        assert life in (["opened", ending], ["opened", "worse", ending]), name
    assert got.copies <= got.kills.total()
    assert database.password not in str(got.messages)
