"""What a reading tells its user, said once however many files it concerns."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from engine.core.output import words


def quoted(text: object, most: int = 60) -> str:
    """Users' text, short and on one line."""
    whole = str(text)
    return repr(whole if len(whole) <= most else whole[: most - 1] + "…")


def listing(names: Iterable[str], most: int = 8) -> str:
    every = [name if name.isprintable() else repr(name) for name in names]
    more = f" and {len(every) - most:,} more" if len(every) > most else ""
    return ", ".join(every[:most]) + more


@dataclass
class _Tally:
    noun: str
    count: int
    examples: list[str]


class Notes:
    def __init__(self) -> None:
        self._origins: dict[str, list[str]] = {}
        self._tallies: dict[str, _Tally] = {}

    def say(self, sentence: str, origin: str | None = None) -> None:
        origins = self._origins.setdefault(sentence, [])
        if origin and origin not in origins[-1:]:
            origins.append(origin)

    def count(self, template: str, count: int, noun: str, examples: Iterable[str]) -> None:
        """Add to a running total, which takes the place of `{}` in the template."""
        if count:
            tally = self._tallies.setdefault(template, _Tally(noun, 0, []))
            tally.count += count
            tally.examples = [*tally.examples, *examples][:3]

    def absorb(self, other: "Notes") -> None:
        for sentence, origins in other._origins.items():
            self._origins.setdefault(sentence, []).extend(origins)
        for template, tally in other._tallies.items():
            self.count(template, tally.count, tally.noun, tally.examples)

    def said_again(self, origin: str) -> "Notes":
        """The same sentences, about another file."""
        again = Notes()
        again._origins = {sentence: [origin] for sentence in self._origins}
        return again

    def counts_reworded(self, reword: Callable[[str], str]) -> "Notes":
        """Only the running totals, with their examples changed."""
        notes = Notes()
        for template, tally in self._tallies.items():
            notes.count(template, tally.count, tally.noun, map(reword, tally.examples))
        return notes

    def sentences(self) -> list[str]:
        everywhere = {origin for origins in self._origins.values() for origin in origins}
        said = []
        for sentence, origins in self._origins.items():
            some = dict.fromkeys(origins)
            place = f"{listing(some, 2)}: " if 0 < len(some) < len(everywhere) else ""
            said.append(place + sentence)
        for template, tally in self._tallies.items():
            total = template.replace("{}", words.count(tally.count, tally.noun), 1)
            more = "; …" if tally.count > len(tally.examples) else "."
            said.append(f"{total}: {'; '.join(tally.examples)}{more}")
        return said
