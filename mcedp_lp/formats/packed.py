"""Columns of text held as spans of a file's bytes, so that millions of cells cost no objects."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import overload

import numpy as np

from mcedp_lp.costs import Array

BLOCK = 2**17

_WORD = 8
_MASKS = np.array([2 ** (8 * size) - 1 for size in range(_WORD + 1)], dtype=np.uint64)
_MIXER = np.uint64(0x9E3779B97F4A7C15)
_MOST_DIGITS = 18


def padded(data: bytes) -> Array:
    """The bytes as an array, with room to read a whole word from any of them."""
    return np.frombuffer(data + bytes(_WORD), dtype=np.uint8)


class Packed(Sequence[str]):
    """Cell `i` is `buffer[starts[i]:ends[i]]`, trimmed, and without its quotes if `quoted`."""

    def __init__(self, buffer: Array, starts: Array, ends: Array, quoted: bool = False) -> None:
        self.buffer = buffer
        self.starts = starts
        self.ends = ends
        self.quoted = quoted

    def __len__(self) -> int:
        return len(self.starts)

    @overload
    def __getitem__(self, index: int) -> str: ...
    @overload
    def __getitem__(self, index: slice) -> list[str]: ...
    def __getitem__(self, index: int | slice) -> str | list[str]:
        if not isinstance(index, slice):
            cell = self.buffer[self.starts[index] : self.ends[index]].tobytes().decode()
            return (_unquoted(cell) if self.quoted else cell).strip()
        return list(self.take(index))

    def __iter__(self) -> Iterator[str]:
        for first in range(0, len(self), BLOCK):
            yield from self._block(slice(first, first + BLOCK))

    def take(self, rows: Array | slice) -> Packed:
        return Packed(self.buffer, self.starts[rows], self.ends[rows], self.quoted)

    def interleaved(self, other: Packed) -> Packed:
        """The cells of two columns of one buffer, row by row."""
        starts = np.stack([self.starts, other.starts], axis=1).ravel()
        ends = np.stack([self.ends, other.ends], axis=1).ravel()
        return Packed(self.buffer, starts, ends, self.quoted)

    def naturals(self) -> Array:
        """The cells as whole numbers; -1 for any that is not 1 to 18 digits."""
        sizes = self.ends - self.starts
        values = np.zeros(len(self), dtype=np.int64)
        bad = (sizes == 0) | (sizes > _MOST_DIGITS)
        for place in range(min(int(sizes.max(initial=0)), _MOST_DIGITS)):
            live = sizes > place
            digits = self.buffer[np.minimum(self.starts + place, self.ends)] - np.uint8(ord("0"))
            bad |= live & (digits > 9)
            values = np.where(live, values * 10 + digits, values)
        values[bad] = -1
        return values

    def distinct(self) -> tuple[list[str], Array] | None:
        """The cells with different bytes, by first appearance, and each cell's index among them.

        Cells are grouped by a hash and then compared in full; None if two hashes collide.
        """
        hashes = np.concatenate([block._hashes() for _, block in self._blocks()])
        firsts, codes = _group(hashes)
        del hashes
        models = self.take(firsts)
        if all(block._equals(models.take(codes[rows])) for rows, block in self._blocks()):
            return list(models), codes
        return None

    def _blocks(self) -> Iterator[tuple[slice, Packed]]:
        for first in range(0, len(self), BLOCK):
            rows = slice(first, first + BLOCK)
            yield rows, self.take(rows)

    def _block(self, rows: slice) -> list[str]:
        starts = self.starts[rows]
        sizes = self.ends[rows] - starts + 1
        stops = np.cumsum(sizes)
        joined = self.buffer[np.repeat(starts - (stops - sizes), sizes) + np.arange(stops[-1])]
        joined[stops - 1] = 0
        text = joined[:-1].tobytes().decode()
        cells = text.split("\0")
        if self.quoted and '"' in text:
            cells = list(map(_unquoted, cells))
        return list(map(str.strip, cells))

    def _words(self) -> Iterator[tuple[Array, Array]]:
        """For each eight bytes of depth: the rows that reach it, and their bytes there."""
        words: Array = np.ndarray((len(self.buffer) - _WORD + 1,), "<u8", self.buffer, 0, (1,))
        rows, starts, left = np.arange(len(self)), self.starts, self.ends - self.starts
        while len(rows):
            yield rows, words[starts] & _MASKS[np.minimum(left, _WORD)]
            longer = left > _WORD
            rows, starts, left = rows[longer], starts[longer] + _WORD, left[longer] - _WORD

    def _hashes(self) -> Array:
        hashes = np.zeros(len(self), dtype=np.uint64)
        for rows, words in self._words():
            mixed = (hashes[rows] ^ words) * _MIXER
            mixed = (mixed ^ (mixed >> np.uint64(32))) * _MIXER
            hashes[rows] = mixed ^ (mixed >> np.uint64(29))
        return hashes

    def _equals(self, other: Packed) -> bool:
        return np.array_equal(self.ends - self.starts, other.ends - other.starts) and all(
            np.array_equal(mine, theirs)
            for (_, mine), (_, theirs) in zip(self._words(), other._words(), strict=True)
        )


def _unquoted(cell: str) -> str:
    return cell[1:-1].replace('""', '"') if cell.startswith('"') else cell


def _group(keys: Array) -> tuple[Array, Array]:
    """The first position of each distinct key, in order, and each key's index among those."""
    order = np.argsort(keys)
    keys.sort()
    opens = np.concatenate([[True], keys[1:] != keys[:-1]])
    firsts = np.minimum.reduceat(order, np.flatnonzero(opens))
    by_appearance = np.argsort(firsts)
    ranks = np.empty(len(firsts), dtype=np.int32)
    ranks[by_appearance] = np.arange(len(firsts))
    codes = np.empty(len(keys), dtype=np.int32)
    codes[order] = ranks[np.cumsum(opens, dtype=np.int32) - 1]
    return firsts[by_appearance], codes


def positions(mask: Array) -> Array:
    """Where a mask over a buffer is true, in 32 bits if they hold."""
    found = np.flatnonzero(mask)
    return found.astype(np.int32) if len(mask) < 2**31 - 2**20 else found


class Words:
    """A text's words, split at spaces and tabs, and the lines that have any."""

    def __init__(self, data: bytes) -> None:
        self.buffer = padded(data)
        text = self.buffer[: len(data)]
        gap = (text == ord(" ")) | (text == ord("\t")) | (text == ord("\n"))
        borders = positions(np.diff(gap, prepend=True, append=True))
        self.starts, self.ends = borders[::2], borders[1::2]
        before = np.searchsorted(self.starts, positions(text == ord("\n")))
        counts = np.diff(before, prepend=0)
        filled = np.flatnonzero(counts)
        #: For each line with words: its number, how many, the first one, and its first byte.
        self.lines = filled + 1
        self.counts = counts[filled]
        self.firsts = before[filled] - self.counts
        self.initials = self.buffer[self.starts[self.firsts]]

    def row(self, row: int) -> list[str]:
        words = slice(self.firsts[row], self.firsts[row] + self.counts[row])
        return list(Packed(self.buffer, self.starts[words], self.ends[words]))

    def column(self, rows: Array, index: int) -> Packed:
        words = self.firsts[rows] + index
        return Packed(self.buffer, self.starts[words], self.ends[words])
