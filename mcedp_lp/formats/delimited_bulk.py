"""Splitting a large table with array operations.

This only ever accepts: at anything unusual it gives up, and the row-by-row reader then gives the
result or the error. So both obey the same rules.
"""

from __future__ import annotations

import numpy as np

from mcedp_lp.costs import Array
from mcedp_lp.errors import InputError
from mcedp_lp.formats import limits
from mcedp_lp.formats.delimited import split_rows
from mcedp_lp.formats.packed import Packed, Words, padded, positions
from mcedp_lp.formats.table import Layout, Table

_NEWLINE, _QUOTE = b'\n"'
_COMMENT_MARKS = list(b"#%")
# In UTF-8, every kind of space beyond ASCII starts with one of these bytes.
_SPACE_LEADS = b"\xc2\xe1\xe2\xe3"


def split_in_bulk(data: bytes, delimiter: str, layout: Layout, name: str) -> Table | None:
    start = 0
    for _ in range(layout.first_line - 1):
        start = data.index(b"\n", start) + 1
    if start == len(data):
        return None
    found = _spaced(data, start) if delimiter == " " else _delimited(data, start, delimiter)
    if found is None:
        return None
    columns, lines = found
    lead, end = layout.lead, layout.lead + len(layout.names)
    longest = [int((column.ends - column.starts).max()) for column in columns]
    if len(columns) < end or any(longest[:lead] + longest[end:]) or max(longest) > limits.MAX_CELL:
        return None
    return layout.table(columns[lead:end], lines + (layout.first_line - 1), name)


def _spaced(data: bytes, start: int) -> tuple[list[Packed], Array] | None:
    if data.find(b'"', start) >= 0:
        return None
    words = Words(data[start:])
    rows = np.flatnonzero(~np.isin(words.initials, _COMMENT_MARKS))
    counts = words.counts[rows]
    if not len(rows) or counts.min() != counts.max() or counts[0] > limits.MAX_COLUMNS:
        return None
    columns = [words.column(rows, index) for index in range(counts[0])]
    if any((words.buffer[column.starts] == ord("#")).any() for column in columns[2:]):
        return None
    if not _lines_with_text(data, start, " ", words.starts[words.firsts])[rows].all():
        return None
    return columns, words.lines[rows]


def _delimited(data: bytes, start: int, delimiter: str) -> tuple[list[Packed], Array] | None:
    buffer = padded(data)[start:]
    text = buffer[: len(data) - start]
    stops = positions((text == ord(delimiter)) | (text == _NEWLINE))
    newlines = stops[text[stops] == _NEWLINE]
    quotes = positions(text == _QUOTE)
    if len(quotes):
        if not _well_quoted(text, quotes, delimiter):
            return None
        stops = stops[np.searchsorted(quotes, stops) % 2 == 0]
    # Row r runs from begins[r] to stops[lasts[r]], and has counts[r] cells.
    lasts = positions(text[stops] == _NEWLINE)
    counts = np.diff(lasts, prepend=np.int32(-1))
    begins = np.concatenate([np.zeros(1, stops.dtype), stops[lasts[:-1]] + 1])
    plain = _lines_with_text(data, start, delimiter, begins)
    plain &= ~np.isin(text[begins], _COMMENT_MARKS)
    for row in np.flatnonzero(~plain & (stops[lasts] > begins)).tolist():
        line = text[begins[row] : stops[lasts[row]]].tobytes().decode()
        try:
            if "\n" in line:
                return None
            plain[row] = any(split_rows([line], delimiter, ""))
        except InputError:
            return None
    lasts, counts, begins = lasts[plain], counts[plain], begins[plain]
    if not len(counts) or counts.min() != counts.max() or counts[0] > limits.MAX_COLUMNS:
        return None
    columns, starts = [], begins
    for back in reversed(range(counts[0])):
        ends = stops[lasts - back]
        columns.append(Packed(buffer, starts, ends, quoted=bool(len(quotes))))
        starts = ends + 1
    return columns, np.searchsorted(newlines, begins) + 1


def _well_quoted(text: Array, quotes: Array, delimiter: str) -> bool:
    """Whether each quotation mark opens a cell, closes one, or is doubled inside one."""
    borders = [ord(delimiter), _NEWLINE, _QUOTE]
    # The text ends in a line feed, so looking back from its first byte finds one too.
    return bool(
        len(quotes) % 2 == 0
        and np.isin(text[quotes[::2] - 1], borders).all()
        and np.isin(text[quotes[1::2] + 1], borders).all()
    )


def _lines_with_text(data: bytes, start: int, delimiter: str, begins: Array) -> Array:
    """Whether each line has a byte that is certainly part of a cell's value."""
    unsure = {*range(0x21), *range(0x80, 0xC0), *_SPACE_LEADS, _QUOTE, ord(delimiter)}
    sure = data.translate(bytes(byte not in unsure for byte in range(256)))
    return np.logical_or.reduceat(np.frombuffer(sure, dtype=bool)[start:], begins)
