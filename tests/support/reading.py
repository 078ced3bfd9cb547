"""Readings as plain dictionaries, for comparing with values written out by hand."""

import math
from dataclasses import dataclass

from engine.core.time.clock import Clock, Stamps, fraction_digits
from engine.ingest import Layout, read_source
from engine.ingest.sources.registry import SourceSettings


@dataclass
class Read:
    points: dict  # by (time, frame, series); instants are in UTC and end in Z; None is missing
    stamps: Stamps | None
    notes: str
    layout: Layout
    cursor: dict | None
    batches: int

    @property
    def known(self):
        return {place: value for place, value in self.points.items() if value is not None}

    @property
    def times(self):
        return sorted({time for time, _, _ in self.points})

    @property
    def frames(self):
        return {frame for _, frame, _ in self.points}

    @property
    def series(self):
        return {series for _, _, series in self.points}

    def values(self, series=None, frame=None):
        return [
            value
            for (_, own_frame, own_series), value in sorted(self.points.items())
            if series in (None, own_series) and frame in (None, own_frame)
        ]


def collect(reading):
    """Also checks what every reading promises: one kind of stamps, no repeat, no infinity."""
    points, kinds, batches = {}, set(), 0
    for rows in reading.batches:
        batches += 1
        kinds.add(rows.stamps)
        times = _as_text(rows)
        for series, values in rows.values.items():
            for time, frame, value in zip(times, rows.frame.to_pylist(), values, strict=True):
                assert (time, frame, series) not in points and not math.isinf(value)
                points[time, frame, series] = None if math.isnan(value) else float(value)
    assert len(kinds) <= 1
    notes = "\n".join(reading.notes)
    return Read(points, next(iter(kinds), None), notes, reading.layout, reading.cursor, batches)


def _as_text(rows):
    texts = Clock(rows.stamps, digits=9 if fraction_digits(rows.time) else 0).format(rows.time)
    zone = "Z" if rows.stamps is Stamps.INSTANTS else ""
    bare = (text.removesuffix("+00:00") for text in texts)
    return [(text.rstrip("0").rstrip(".") if "." in text else text) + zone for text in bare]


def read(*paths, timezone=None, cursor=None, connection=None, **options):
    source = SourceSettings(paths=[str(path) for path in paths], **options)
    return collect(read_source(source, timezone=timezone, cursor=cursor, connection=connection))
