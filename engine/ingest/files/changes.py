"""Which parts of which files an update must read."""

from collections.abc import Mapping, Sequence

from engine.core.selection import EARLIEST, LATEST
from engine.core.time.clock import DAY
from engine.core.time.durations import nanoseconds
from engine.ingest.files.bookmark import Bookmark, Seen
from engine.ingest.files.discovery import DataFile
from engine.ingest.files.logs import FURTHEST_APART, Content, Log, joined_marks
from engine.ingest.files.parts import Found, Span, widest
from engine.ingest.files.pieces import Stretch
from engine.ingest.files.settings import FileSettings
from engine.ingest.fix.answers import LONGEST_WAIT, LOOK_BACK
from engine.ingest.notes import Notes
from engine.ingest.settings import NO_KEY

_LOGS_KEPT = 4 * DAY  # after a log's last row: longer than a weekend


class Changes:
    """Compares the files with a bookmark, and keeps that up to date."""

    def __init__(
        self, source: FileSettings, files: Sequence[DataFile], mark: Bookmark, notes: Notes
    ) -> None:
        self._source, self._files, self._mark = source, files, mark
        self._seen = {file: mark.files[file.name] for file in files if file.name in mark.files}
        self._logs = {file: mark.logs[file.name] for file in files if file.name in mark.logs}
        self._changed = [
            file
            for file in files
            if file not in self._seen or self._seen[file].fingerprint != file.fingerprint
        ]
        for file in self._changed:
            if file in self._logs and not self._logs[file].content.starts(file):
                del self._logs[file]
        self._rewritten = {file for file in self._changed if file not in self._logs}
        self._contents = {file: self._content(file, notes) for file in self._changed}

    def _content(self, file: DataFile, notes: Notes) -> Content | None:
        if not self._source.transactions:
            return None
        content = Content.of(file, self._logs[file].content if file in self._logs else None)
        if content and content.size < file.size:
            notes.say("The last line has no end yet, and is read once it has.", file.name)
        return content

    @property
    def new(self) -> list[Stretch]:
        """What was added to logs, and the whole of other files that changed."""
        stretches = []
        for file, content in self._contents.items():
            if content and (log := self._logs.get(file)):
                if content.size > log.content.size:
                    stretches.append(Stretch(file, log.end, content.size, log.form))
            else:
                stretches.append(Stretch(file, stop=content.size if content else None))
        return stretches

    def spans(self, found: Mapping[DataFile, Found]) -> list[Span]:
        """The times at which rows have come, or may have gone."""
        return [span for each in found.values() if (span := each.span)] + self._lost

    @property
    def _lost(self) -> list[Span]:
        before = (self._seen[file].span for file in self._rewritten if file in self._seen)
        return [span for span in before if span]

    def resumable_from(self, found: Mapping[DataFile, Found]) -> int | None:
        """The first bucket with new events, if none have gone and its session is still known."""
        rules, sessions, new = self._source.transactions, self._mark.sessions, self.spans(found)
        if not (rules and sessions and new) or self._lost:
            return None
        since = min(first for first, _ in new) // rules.width * rules.width
        if self._mark.is_fix and since < sessions[-1].latest - LONGEST_WAIT:
            return None
        return since if since > min(sessions[0].joined.values()) else None

    def entangled(self, spans: Sequence[Span], since: int | None, is_fix: bool) -> list[Stretch]:
        """The older rows that may be merged, totalled, bucketed or matched with the new ones."""
        older = {
            file: span
            for file, seen in self._seen.items()
            if (span := seen.span) and file not in self._rewritten
        }
        if since is not None:
            since -= LOOK_BACK if is_fix else 0
            files = [file for file, (_, last) in older.items() if last >= since]
        else:
            files = self._overlapping(older, spans, is_fix)
        stretches = [self._older_part(file, since) for file in files]
        return [stretch for stretch in stretches if stretch.stop != stretch.start.offset]

    def _older_part(self, file: DataFile, since: int | None) -> Stretch:
        if not (log := self._logs.get(file)):
            return Stretch(file)
        content = self._contents.get(file)
        has_grown = content and content.size > log.content.size
        return log.since(file, since, log.end.offset if has_grown else log.content.size)

    def _overlapping(
        self, older: dict[DataFile, Span], spans: Sequence[Span], is_fix: bool
    ) -> list[DataFile]:
        source, reach = self._source, LONGEST_WAIT if is_fix else 0
        chains = bool(source.transactions or is_fix)
        across_frames = chains or source.level_totals or source.ratios_to_aggregate
        if source.key == (NO_KEY,) and not (source.wide or across_frames):
            frames = {file.frame for file in self._changed}
            older = {file: span for file, span in older.items() if file.frame in frames}
        if rules := source.transactions:  # a whole session, since it decides which buckets are 0
            reach = max(reach, nanoseconds(rules.session_gap)) + 2 * rules.width
        found: list[DataFile] = []
        while spans:
            near = [
                file
                for file, (first, last) in older.items()
                if any(first - reach <= end and start <= last + reach for start, end in spans)
            ]
            found += near
            spans = [older.pop(file) for file in near] if chains else []
        return found

    def record(self, found: Mapping[DataFile, Found]) -> None:
        """Write into the bookmark what was read of the files that changed."""
        seen, logs = dict(self._seen), dict(self._logs)
        for file, content in self._contents.items():
            new, log = found.get(file, Found()), logs.pop(file, None)
            seen[file] = Seen(
                file.fingerprint, widest([new.span, seen[file].span if log else None])
            )
            form = new.form if file in found or not log else log.form
            if content and form and (log or new.marks):
                marks = joined_marks([*(log.marks if log else ()), *new.marks], form.lead)
                logs[file] = Log(content, form, marks)
        self._mark.files = {file.name: seen[file] for file in self._files}
        self._mark.logs = {file.name: log for file, log in logs.items()}

    def forget_finished_logs(self) -> None:
        """Keeps the bookmark small. Should such a log grow after all, it is read whole.

        A large one stays, since its marks also lead to the events behind a point.
        """
        mark = self._mark
        oldest = mark.sessions[0].latest - _LOGS_KEPT if mark.sessions else EARLIEST
        mark.logs = {
            name: log
            for name, log in mark.logs.items()
            if log.content.size > FURTHEST_APART or (mark.files[name].span or (0, 0))[1] >= oldest
        }


def stretches_at(span: Span, files: Sequence[DataFile], mark: Bookmark) -> list[Stretch]:
    """Those that held the rows of these times at the last update."""
    stretches = []
    for file in files:
        seen, log = mark.files.get(file.name), mark.logs.get(file.name)
        is_unchanged = seen and seen.fingerprint == file.fingerprint
        if log and not (is_unchanged or log.content.starts(file)):
            seen = log = None
        first, last = (seen.span or (LATEST, EARLIEST)) if seen else span
        if (is_unchanged or log) and (last < span[0] or span[1] < first):
            continue
        stretches.append(log.since(file, span[0], log.content.size) if log else Stretch(file))
    return stretches
