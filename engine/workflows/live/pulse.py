"""The watch's signs of life, from which others tell that its rounds have stopped."""

from dataclasses import replace

from engine.store.catalog.rounds import Pulse, Rounds

_MISSED, _GRACE = 3, 60  # rounds and seconds after which the next is overdue
_FIRST_ROUND = 15 * 60  # seconds; it may have weeks to catch up on


def note_start(rounds: Rounds, at: float, every: float) -> None:
    due_at = at + _MISSED * every + _FIRST_ROUND
    pulse = rounds.pulse()
    if pulse.goes_on:  # else a watch that dies in each first round would pass for a sound one
        due_at = pulse.due_at or due_at
    rounds.save_pulse(replace(pulse, due_at=due_at, goes_on=True))


def note_round(rounds: Rounds, started: float, ended: float, every: float, goes_on: bool) -> None:
    seconds = max(ended - started, 0)
    due_at = ended + _MISSED * max(every, seconds) + _GRACE
    rounds.save_pulse(Pulse(ended, seconds, due_at, goes_on))


def note_stop(rounds: Rounds) -> None:
    rounds.save_pulse(replace(rounds.pulse(), due_at=None, goes_on=False))
