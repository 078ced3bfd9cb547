"""Finds FIX messages in text, and the values of their tags, with no loop over the messages."""

import re

import numpy as np
import pyarrow as pa

from engine.core.arrays import Bools, Ints
from engine.ingest.cells.text import Column

HEAD_BYTES = 2**16  # of a file, in which messages are looked for
BEGIN = b"8=FIX"
START = re.compile(rb"(?<!\d)8=FIXT?\.\d\.\d(?:\.?SP\d)?([^\r\n=]{1,8}?)(?:9|35)=\w")
"""A message's start. Its group is what parts the fields: SOH, a bar, or a spelling such as ^A."""

_SOH = 1
_CHECKSUM = 10
_PADDING = b"\n" * 16  # so that eight bytes can be read from any field's start


class Messages:
    """The messages in a text. What stands between them, such as a logger's stamp, is passed over.

    A message that has no checksum is cut short and left out, unless most have none.
    """

    def __init__(self, text: bytes) -> None:
        for separator in {found[1] for found in _some_starts(text)} - {bytes([_SOH])}:
            text = text.replace(separator, bytes([_SOH]))
        self._text = text = text + _PADDING
        self._bytes = data = np.frombuffer(text, np.uint8)
        self._eights = np.ndarray((len(text) - 7,), "<u8", text, strides=(1,))
        ends = np.flatnonzero(data[: 1 - len(_PADDING)] <= ord("\r")).astype(np.int32)
        ends = ends[np.isin(data[ends], [_SOH, ord("\n"), ord("\r")], kind="table")]
        self._starts, self._ends = np.r_[np.int32(0), ends[:-1] + 1], ends
        self._heads = self._eights[self._starts]
        self._masked: dict[int, Ints] = {}

        first = self._begin_strings()
        newlines = np.flatnonzero(data[ends] == ord("\n"))
        following = np.r_[first[1:], len(ends) - 1]
        checksum = _next_of(self._with_tag(_CHECKSUM), first, len(ends))
        whole = checksum <= following
        last = np.where(whole, checksum, np.minimum(following, _next_of(newlines, first, 0)))
        is_unfinished = ~whole & (ends[last] >= len(text) - len(_PADDING))
        kept = whole if 2 * whole.sum() >= (~is_unfinished).sum() else ~is_unfinished
        lines = np.searchsorted(newlines, first)
        self._first, self._last = first[kept], last[kept]
        self.lines: Ints = lines[kept]  # counted from 0
        self.cut_lines: Ints = lines[~kept]

    def __len__(self) -> int:
        return len(self._first)

    def column(self, tag: int) -> Column:
        """Each message's first value of the tag, as text."""
        field = _next_of(self._with_tag(tag), self._first, len(self._ends))
        found = field <= self._last
        field = field[found]
        edges = np.c_[self._starts[field] + len(f"{tag}="), self._ends[field]].astype(np.int32)
        if not len(edges):
            return pa.chunked_array([pa.nulls(len(self), pa.string())])
        # The text as a column of the values and of what lies between them, with no copy.
        buffers = [None, pa.py_buffer(edges.ravel()), pa.py_buffer(self._text)]
        pieces = pa.Array.from_buffers(pa.string(), edges.size - 1, buffers)
        found[found] = filled = edges[:, 0] < edges[:, 1]
        places = np.zeros(len(self), dtype=np.int32)
        places[found] = 2 * np.flatnonzero(filled)
        return pa.chunked_array([pieces.take(pa.array(places, mask=~found))])

    def _with_tag(self, tag: int) -> Ints:
        head = f"{tag}=".encode()
        if len(head) not in self._masked:
            self._masked[len(head)] = self._heads & np.uint64(256 ** len(head) - 1)
        return np.flatnonzero(self._masked[len(head)] == int.from_bytes(head, "little"))

    def _begin_strings(self) -> Ints:
        """The fields that end in 8=FIX.4.4 or the like, whatever a logger put before that."""
        ends = self._ends
        seconds = np.sort(np.append(self._with_tag(9), self._with_tag(35)))
        fields = seconds[seconds > 0] - 1
        fields = fields[self._bytes[ends[fields]] == _SOH]
        is_start: Bools = np.zeros(len(fields), dtype=bool)
        for version in (".4.4", "T.1.1", ".5.0SP2", ".5.0.SP2"):
            at = (ends[fields] - len(BEGIN) - len(version)).clip(0)
            head = self._eights[at] & np.uint64(256 ** len(BEGIN) - 1)
            is_start |= head == int.from_bytes(BEGIN, "little")
        return fields[is_start]


def _some_starts(text: bytes) -> list[re.Match[bytes]]:
    """From all over the text, since logs that were joined may part their fields differently."""
    places = (text.find(BEGIN, at) for at in range(0, len(text), max(len(text) // 64, 32)))
    return [found for at in places if at >= 0 and (found := START.match(text, at))]


def _next_of(fields: Ints, after: Ints, otherwise: int) -> Ints:
    return np.r_[fields, otherwise][np.searchsorted(fields, after, side="right")]
