"""The `[[limits]]` that users declare: values that a series must not pass, whatever its past."""

from typing import Annotated, Any, NamedTuple

from pydantic import BeforeValidator, model_validator

from engine.core.output.words import count
from engine.core.settings.section import Section, setting
from engine.core.time.durations import in_words, nanoseconds
from engine.core.time.schedule import Pattern
from engine.core.units import with_unit
from engine.core.vocabulary import Direction

_MOST_ROWS = 10**9


def _duration_or_rows(lasting: Any) -> Any:
    if isinstance(lasting, str):
        nanoseconds(lasting)
    elif type(lasting) is not int or not 1 <= lasting <= _MOST_ROWS:
        raise ValueError(
            f'{lasting!r} is no length. Write a duration such as "5min", or 1 or more rows.'
        )
    return lasting


class Bound(NamedTuple):
    """One side of a limit."""

    direction: Direction  # in which it is passed
    value: float

    def words(self, unit: str = "") -> str:
        """As in "above 1,500 ms"."""
        side = "above" if self.direction == Direction.UP else "below"
        return f"{side} {with_unit(f'{self.value:,.12g}', unit)}"


class Limit(Section):
    """A value that raises an alert when it is passed. Sensitivity and learning never move it."""

    observable: Pattern | None = setting(None, "A regular expression; unset means all.")
    frame: Pattern | None = setting(None, "A regular expression; unset means all.")
    series: Pattern | None = setting(None, "A regular expression; unset means all.")
    above: float | None = setting(None, "Alert on values greater than this.")
    below: float | None = setting(None, "Alert on values less than this.")
    lasting: Annotated[int | str, BeforeValidator(_duration_or_rows)] = setting(
        1, 'How long a breach must last: a number of rows, or a duration such as "5min".'
    )
    severity: float = setting(75.0, "The severity of its alerts.", ge=0, le=100)

    @model_validator(mode="after")
    def _can_be_kept(self) -> "Limit":
        if not self.bounds:
            raise ValueError("A limit has no value. Give above, below or both.")
        if self.above is not None and self.below is not None and self.above < self.below:
            raise ValueError(
                f"Every value is above {self.above:g} or below {self.below:g}. Swap the two."
            )
        return self

    @property
    def bounds(self) -> list[Bound]:
        sides = (Direction.UP, self.above), (Direction.DOWN, self.below)
        return [Bound(direction, value) for direction, value in sides if value is not None]

    def words(self, bound: Bound, unit: str = "") -> str:
        """As in "above 1,500 ms for 5 minutes"."""
        if isinstance(self.lasting, str):
            return f"{bound.words(unit)} for {in_words(nanoseconds(self.lasting))}"
        if self.lasting > 1:
            return f"{bound.words(unit)} for {count(self.lasting, 'row')}"
        return bound.words(unit)
