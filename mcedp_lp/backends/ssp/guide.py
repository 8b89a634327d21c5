"""Exact distances to the targets from a contraction hierarchy, as a query's first potentials.

Under them the first path costs no search, and later searches keep close to it. One sweep down the
hierarchy (PHAST, by Delling and others) gives the distance of every junction of a folded graph.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from mcedp_lp.backends.ssp.adjacency import Adjacency
from mcedp_lp.backends.ssp.contraction import CORE, Contracted, contract
from mcedp_lp.backends.ssp.folding import Folded
from mcedp_lp.backends.ssp.heap import heap_pop, heap_push
from mcedp_lp.costs import Array
from mcedp_lp.runtime.jit import inlined, kernel


class Guide(NamedTuple):
    #: One number, above the cost of any simple path.
    far: Array
    #: The arcs that descend to node v, or join it within the core,
    #: are `first[v] : first[v + 1]` of the next two arrays.
    first: Array
    above: Array
    descents: Array
    #: The steps of the sweep: the junctions from the highest level down, and from `steps[c]` on the
    #: nodes of cell c. A step has two climbing arcs in `high` and `climbs`, as most nodes have two;
    #: an odd one is given twice.
    steps: Array
    low: Array
    high: Array
    climbs: Array


def build_guide(folded: Folded, far: int, brief: bool) -> Guide | None:
    """The guide for a folded graph, or None if its junctions have no useful hierarchy."""
    graph = contract(folded.adjacency, folded.junctions, far, brief)
    if graph is None:
        return None
    below = np.flatnonzero(graph.level < CORE)
    low, up = _entries(below, graph.start[below], graph.size[below])
    low, turn, pairs = _in_pairs(low)
    # Within a level the rows take turns, so that no step waits for the one before.
    order = np.lexsort((turn, -graph.level[low]))
    up, exists = up[pairs[order]], folded.out < far
    inner, _, pairs = _in_pairs(folded.cells.bounds[0] + exists.nonzero()[0])
    climbs = np.append(graph.costs[up], folded.out[exists][pairs])
    if not climbs.dtype.hasobject and climbs.max(initial=0) < 2**32:
        climbs = climbs.astype(np.uint32)  # The sweep is bound by memory.
    indices = (
        len(low) + np.searchsorted(inner, folded.cells.bounds),
        np.append(low[order], inner),
        np.append(graph.ends[up], folded.above[exists][pairs]),
    )
    limit = np.array([far], dtype=graph.costs.dtype)
    steps, low, high = (array.astype(np.uint32) for array in indices)
    return Guide(limit, *_descents(folded, graph, far), steps, low, high, climbs)


def _in_pairs(nodes: Array) -> tuple[Array, Array, Array]:
    """Pair off a sorted list's equal entries: each pair's node, its turn, and its two positions."""
    turn = np.arange(len(nodes)) - np.searchsorted(nodes, nodes)
    at = np.flatnonzero(turn % 2 == 0)
    return nodes[at], turn[at], np.column_stack([at, at + (np.append(turn, 0)[at + 1] > 0)])


def _descents(folded: Folded, graph: Contracted, far: int) -> tuple[Array, Array, Array]:
    """The rows of the junctions, of the no-transit nodes, and of the nodes in cells."""
    adjacency, count, start = folded.adjacency, folded.junctions, int(folded.cells.bounds[0])
    junctions, down = _entries(np.arange(count), graph.start[count:], graph.size[count:])
    rows = adjacency.first[-len(folded.order) - 2 :][count : start + 1]
    closed, at = _entries(np.arange(count, start), rows[:-1], np.diff(rows))
    passable = (adjacency.neighbours[at] < count) | (adjacency.neighbours[at] >= start)
    closed, at, exists = closed[passable], at[passable], folded.into < far
    lower = np.concatenate([junctions, closed, start + exists.nonzero()[0]])
    first = np.searchsorted(lower, np.arange(len(folded.order) + 1))
    above = np.concatenate([graph.ends[down], adjacency.neighbours[at], folded.above[exists]])
    costs = np.concatenate([graph.costs[down], adjacency.costs[at], folded.into[exists]])
    return first.astype(np.uint32), above.astype(np.uint32), costs


def _entries(nodes: Array, starts: Array, sizes: Array) -> tuple[Array, Array]:
    """The node and the position of each entry in some nodes' rows."""
    sizes = sizes.astype(np.int64)
    positions = np.arange(sizes.sum()) + (starts + sizes - sizes.cumsum()).repeat(sizes)
    return nodes.repeat(sizes).astype(np.uint32), positions


@kernel
def aim(
    guide: Guide, potential: Array, count: int, targets: Array, keys: Array, items: Array
) -> None:
    """Set each junction's potential to minus its distance to the targets, or else to `-far`.

    The first `count` nodes are in no cell. Those in the cells of the targets and of their
    neighbours must be at `-far`. `keys` and `items` are room for a heap.
    """
    far = guide.far[0]
    for node in range(count):
        potential[node] = -far
    _climb_from(guide, potential, targets, keys, items)
    sweep(guide, potential, 0, guide.steps[0] + 0)


@kernel
def sweep(guide: Guide, potential: Array, start: int, end: int) -> None:
    """Raise the potentials of some steps' nodes as far as their climbing arcs require."""
    for step in range(start, end):
        one = potential[guide.high[2 * step]] - guide.climbs[2 * step]
        other = potential[guide.high[2 * step + 1]] - guide.climbs[2 * step + 1]
        potential[guide.low[step]] = max(potential[guide.low[step]], max(one, other))


@inlined
def level_sources(guide: Guide, adjacency: Adjacency, potential: Array, sources: Array) -> None:
    """Give all sources the potential of the nearest.

    It comes from their own rows, since the hierarchy lacks the arcs that leave a no-transit node.
    """
    nearest = -guide.far[0]
    for node in sources:
        for at in range(adjacency.first[node], adjacency.first[node + 1]):
            nearest = max(nearest, potential[adjacency.neighbours[at]] - adjacency.costs[at])
    for node in sources:
        potential[node] = nearest


@kernel
def _climb_from(guide: Guide, potential: Array, targets: Array, keys: Array, items: Array) -> None:
    """Dijkstra's search against the descending arcs, and through the core."""
    size = 0
    for node in targets:
        potential[node] = 0
        heap_push(keys, items, 0, size, 0, node)
        size += 1
    while size:
        distance, node = keys[0], items[0] + 0
        heap_pop(keys, items, 0, size)
        size -= 1
        if distance != -potential[node]:
            continue
        for at in range(guide.first[node], guide.first[node + 1]):
            above, total = guide.above[at], distance + guide.descents[at]
            if total < -potential[above]:
                potential[above] = -total
                heap_push(keys, items, 0, size, total, above)
                size += 1
