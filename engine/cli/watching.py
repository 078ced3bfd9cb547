"""What the commands that run a watch share: its log, and how signals end it."""

import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import datetime

from engine.cli.output import note


def log_line(line: str) -> None:
    note(f"{datetime.now():%Y-%m-%d %H:%M:%S} {line}")


@contextmanager
def stopped_by_signals(stop: Callable[[], None]) -> Iterator[None]:
    """Call `stop` on Ctrl+C or SIGTERM. A second signal ends the process at once."""

    def handle(number: int, _frame: object) -> None:
        signal.signal(number, signal.SIG_DFL)
        stop()

    before = {number: signal.signal(number, handle) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
