"""Reads many files as one source: what one leaves open, the others may settle."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from engine.core.errors import InputError
from engine.core.key_columns import NO_COLUMNS, KeyColumns
from engine.core.parallel import in_parallel
from engine.core.progress import Progress
from engine.core.time.clock import Stamps
from engine.ingest.cells.numbers import Ambiguous
from engine.ingest.cells.times import NAT
from engine.ingest.files.discovery import DataFile
from engine.ingest.files.loading import load
from engine.ingest.files.settings import FileSettings
from engine.ingest.layout import Layout, find_layout
from engine.ingest.notes import Notes
from engine.ingest.points import Points
from engine.ingest.stamping import localised
from engine.ingest.table import NotATable, Table, folded
from engine.ingest.tidy import Tidied, tidy
from engine.ingest.time_columns import guess_time


@dataclass
class Parts:
    """The files read so far."""

    source: FileSettings
    timezone: str | None
    notes: Notes
    progress: Progress
    settled: dict[str, list[str]]  # by option, each value that some file has shown
    points: dict[DataFile, Points] = field(default_factory=dict)
    layouts: list[Layout] = field(default_factory=list)
    headers: list[list[str]] = field(default_factory=list)
    refusals: list[NotATable] = field(default_factory=list)
    key: KeyColumns = NO_COLUMNS

    def read(self, files: Sequence[DataFile]) -> None:
        open_questions = []
        groups = self._load(files)
        done, total = 0, sum(map(len, groups))
        for group in groups:
            layout = self._layout(group)
            while layout and group:
                file, table = group.pop(0)  # frees the text of each as it goes
                try:
                    self._keep(file, table, layout, self.source)
                except Ambiguous:
                    open_questions.append((file, table, layout))
                self.progress("Reading values", done := done + 1, total)
        agreed = {option: found[0] for option, found in self.settled.items() if len(found) == 1}
        for file, table, layout in open_questions:
            self._keep(file, table, layout, self.source.model_copy(update=agreed))

    def _load(self, files: Sequence[DataFile]) -> list[list[tuple[DataFile, Table]]]:
        """The tables that have rows, grouped by their columns."""

        def attempt(file: DataFile) -> tuple[Table | NotATable, Notes]:
            notes = Notes()
            try:
                return load(file, self.source, notes), notes
            except NotATable as refusal:
                return refusal, notes

        groups: dict[frozenset[str], list[tuple[DataFile, Table]]] = {}
        for done, (table, notes) in enumerate(in_parallel(attempt, files)):
            file = files[done]
            if isinstance(table, NotATable):
                self._pass_over(file, table)
            elif len(table):
                self.notes.absorb(notes)
                groups.setdefault(frozenset(map(folded, table.columns)), []).append((file, table))
            else:
                self.notes.count("Found no rows in {}", 1, "file", [file.path.name])
            self.progress("Reading files", done + 1, len(files))
        return list(groups.values())

    def _layout(self, group: Sequence[tuple[DataFile, Table]]) -> Layout | None:
        tables = [table for _, table in group]
        try:
            found = not any(file.named for file, _ in group)
            if found and not all(map(tables[0].find, self.source.time)):
                guess_time(tables[0], set())  # a list of members, say, is no mistake
            layout = find_layout(tables, self.source, self.notes)
        except NotATable as refusal:
            for file, _ in group:
                self._pass_over(file, refusal)
            return None
        self.layouts.append(layout)
        self.headers.append(list(tables[0].columns))
        return layout

    def _pass_over(self, file: DataFile, refusal: NotATable) -> None:
        if file.named:
            raise refusal
        self.refusals.append(refusal)
        self.notes.count("Passed over {} with no table", 1, "file", [file.path.name])

    def _keep(self, file: DataFile, table: Table, layout: Layout, source: FileSettings) -> None:
        notes = Notes()
        tidied = tidy(table, layout, source, self.timezone, notes)
        self.notes.absorb(notes)
        self._learn(tidied)
        if len(tidied.points):
            self.points[file] = tidied.points

    def _learn(self, tidied: Tidied) -> None:
        self.key = self.key.followed_by(tidied.key)
        for option, value in (("date_order", tidied.date_order), ("decimal", tidied.decimal)):
            if value and value not in self.settled.setdefault(option, []):
                self.settled[option].append(value)

    def on_one_clock(self, earlier: Stamps | None) -> Stamps | None:
        """Gives all the same kind of stamps. Among times, a date is its midnight."""
        kinds = {points.stamps for points in self.points.values()} | {earlier}
        common = next((kind for kind in reversed(Stamps) if kind in kinds), None)
        for file, points in self.points.items():
            if common is None or points.stamps is common:
                continue
            if common is Stamps.INSTANTS:
                if not self.timezone:
                    raise InputError(
                        f"The times of {file.name} have no zone, while those of other files do. "
                        "Name it with --timezone, or read the files apart."
                    )
                points = replace(points, time=localised(points.time, self.timezone))
            self.points[file] = replace(points.take(points.time != NAT), stamps=common)
        return common
