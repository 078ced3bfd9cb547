"""How long work reports on itself."""

from collections.abc import Callable

Progress = Callable[[str, int, int | None], None]
"""Called with what is being done, the steps done, and the steps in all, if that is known."""


def silent(task: str, done: int, total: int | None) -> None:
    """Report to nobody."""
