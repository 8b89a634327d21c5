"""A graph laid out for searching from either end. Built once, and shared by all queries."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from mcedp_lp.costs import Array
from mcedp_lp.runtime import jit
from mcedp_lp.runtime.jit import inlined, kernel, prefetch

#: Rows longer than this are sorted by cost, so that a search can leave the costlier arcs for later.
SHORT_ROW = 5

_RADIX_FROM = 32
#: With this many rows, their starts are fetched so many arcs ahead.
_UNCACHED, _AHEAD = 80_000, 16


class Adjacency(NamedTuple):
    """Row v lists the edges that leave node v, and row `n + v` those that enter it. If every edge
    runs both ways, row v serves for both. Loops are left out."""

    #: Row r is `first[r] : first[r + 1]` of `neighbours`, `costs` and `edges`.
    first: Array
    #: Where a search may stop in each row, unless the node is busy.
    ends: Array
    neighbours: Array
    costs: Array
    edges: Array
    #: By edge number.
    tails: Array
    heads: Array
    units: Array


class Edges(NamedTuple):
    tails: Array
    heads: Array
    units: Array
    two_way: Array

    @classmethod
    def of(cls, tails: Array, heads: Array, units: Array, two_way: Array) -> Edges:
        """With the same types whatever their origin, so that one compiled form serves all."""
        kinds = np.int32, np.int32, object if units.dtype.hasobject else np.int64
        views = [array.view() for array in map(np.ascontiguousarray, (tails, heads, units), kinds)]
        for view in views:
            view.flags.writeable = False
        return cls(views[0], views[1], views[2], two_way)


def build_adjacency(node_count: int, edges: Edges, by_cost: bool = True) -> tuple[Adjacency, int]:
    """Return the adjacency and the length of its longest row."""
    tails, heads, units, two_way = edges
    stride = 0 if two_way.all() else node_count
    turned = np.flatnonzero(two_way) if stride else np.zeros(0, dtype=np.intp)
    count = len(tails) + len(turned)
    first = np.zeros(node_count + stride + 2, dtype=np.uint32)
    adjacency = Adjacency(
        first,
        first[1:],
        np.empty(2 * count, dtype=np.uint32),
        np.empty(2 * count, dtype=units.dtype),
        np.empty(2 * count, dtype=np.uint32),
        tails,
        heads,
        units,
    )
    if len(turned):
        arcs = np.append(tails, heads[turned]), np.append(heads, tails[turned])
        tails, heads, *_ = Edges.of(*arcs, units, two_way)
    widest = jit.run(_fill_rows, 3 * count, adjacency, stride, tails, heads, turned)
    if by_cost and widest > SHORT_ROW:
        spare = _Rows(
            np.empty(widest, dtype=np.uint32),
            np.empty(widest, dtype=units.dtype),
            np.empty(widest, dtype=np.uint32),
        )
        lengths = np.diff(adjacency.first[:-1])
        steps = 8 * int(lengths[lengths > SHORT_ROW].sum())
        jit.run(_sort_rows, steps, adjacency, spare, np.empty(257, dtype=np.uint32))
    return adjacency, widest


def put_best_first(adjacency: Adjacency, node_count: int, count: int) -> Adjacency:
    """End the rows of the first `count` nodes after the cheapest arc to each other one of them."""
    adjacency = adjacency._replace(ends=adjacency.ends.copy())
    places = np.zeros(count, dtype=np.uint32)
    for rows in range(0, len(adjacency.first) - 2, max(node_count, 1)):
        jit.run(_put_best_first, len(adjacency.edges), adjacency, rows, places)
    return adjacency


@inlined
def prefetch_row(adjacency: Adjacency, at: int) -> None:
    prefetch(adjacency.neighbours, at)
    prefetch(adjacency.costs, at)


class _Rows(NamedTuple):
    neighbours: Array
    costs: Array
    edges: Array


@kernel
def _fill_rows(adjacency: Adjacency, stride: int, tails: Array, heads: Array, turned: Array) -> int:
    """A counting sort of arcs. Counts sit two places ahead, and filling moves them into place.

    The arcs are the edges, and then those in `turned` from head to tail.
    """
    first, edges = adjacency.first, len(tails) - len(turned)
    for arc in range(len(tails)):
        if tails[arc] != heads[arc]:
            first[tails[arc] + 2] += 1
            first[heads[arc] + stride + 2] += 1
    widest = 0
    for row in range(2, len(first)):
        widest = max(widest, first[row])
        first[row] += first[row - 1]
    for arc in range(len(tails)):
        if len(first) > _UNCACHED and arc + _AHEAD < len(tails):
            prefetch(first, tails[arc + _AHEAD] + 1)
            prefetch(first, heads[arc + _AHEAD] + stride + 1)
        tail, head, edge = tails[arc], heads[arc], arc if arc < edges else turned[arc - edges]
        if tail != head:
            _append(adjacency, tail, head, edge)
            _append(adjacency, head + stride, tail, edge)
    return widest


@inlined
def _append(adjacency: Adjacency, row: int, neighbour: int, edge: int) -> None:
    at = adjacency.first[row + 1]
    adjacency.first[row + 1] = at + 1
    adjacency.neighbours[at] = neighbour
    adjacency.costs[at] = adjacency.units[edge]
    adjacency.edges[at] = edge


@kernel
def _put_best_first(adjacency: Adjacency, rows: int, places: Array) -> None:
    """`places` needs no clearing: an entry counts only if the row confirms it."""
    neighbours, costs, edges = adjacency.neighbours, adjacency.costs, adjacency.edges
    for row in range(rows, rows + len(places)):
        start = end = adjacency.first[row] + 0
        for at in range(start, adjacency.first[row + 1]):
            if neighbours[at] >= len(places):
                continue
            to = places[neighbours[at]] + 0
            if not (start <= to < end and neighbours[to] == neighbours[at]):
                places[neighbours[at]] = to = end
                end += 1
            elif costs[at] >= costs[to]:
                continue
            neighbours[at], neighbours[to] = neighbours[to], neighbours[at]
            costs[at], costs[to] = costs[to], costs[at]
            edges[at], edges[to] = edges[to], edges[at]
        adjacency.ends[row] = end


@kernel
def _sort_rows(adjacency: Adjacency, spare: _Rows, counts: Array) -> None:
    """Sort the long rows by cost, keeping edge order among equals."""
    rows = _Rows(adjacency.neighbours, adjacency.costs, adjacency.edges)
    for row in range(len(adjacency.first) - 2):
        start, end = adjacency.first[row] + 0, adjacency.first[row + 1] + 0
        if end - start > _RADIX_FROM:
            _radix_sort(rows, start, end - start, spare, counts)
        elif end - start > SHORT_ROW:
            _rank_sort(rows, start, end - start, spare)


@inlined
def _move(source: _Rows, at: int, target: _Rows, to: int) -> None:
    target.neighbours[to] = source.neighbours[at]
    target.costs[to] = source.costs[at]
    target.edges[to] = source.edges[at]


@inlined
def _rank_sort(rows: _Rows, start: int, length: int, spare: _Rows) -> None:
    """Place each entry by counting those that precede it: quadratic, but free of branches."""
    for at in range(length):
        _move(rows, start + at, spare, at)
    for at in range(length):
        cost, rank = spare.costs[at], 0
        for other in range(length):
            rank += spare.costs[other] < cost + (other < at)
        _move(spare, at, rows, start + rank)


@inlined
def _radix_sort(rows: _Rows, start: int, length: int, spare: _Rows, counts: Array) -> None:
    """Sort by one byte of the cost at a time, lowest first."""
    lowest = highest = rows.costs[start]
    for at in range(start, start + length):
        lowest, highest = min(lowest, rows.costs[at]), max(highest, rows.costs[at])
    shift, left = 0, highest - lowest
    while left > 0:
        for digit in range(257):
            counts[digit] = 0
        for at in range(length):
            _move(rows, start + at, spare, at)
            counts[((spare.costs[at] - lowest) >> shift & 255) + 1] += 1
        for digit in range(256):
            counts[digit + 1] += counts[digit]
        for at in range(length):
            digit = (spare.costs[at] - lowest) >> shift & 255
            _move(spare, at, rows, start + counts[digit])
            counts[digit] += 1
        shift, left = shift + 8, left >> 8
