"""After a search has found a path: update the potentials, then send one unit along it."""

from __future__ import annotations

from mcedp_lp.backends.ssp.adjacency import Adjacency
from mcedp_lp.backends.ssp.search import top_of
from mcedp_lp.backends.ssp.workspace import (
    BEST,
    BUSY,
    CARRIED,
    DEPTH,
    FREE,
    GUIDED,
    INFINITY,
    MEETING,
    NO_EDGE,
    PEAK,
    RADIUS,
    SEED,
    SPLIT,
    SPLITTING,
    TOUCHED,
    USED,
    Work,
    mark,
    node_of,
)
from mcedp_lp.runtime.jit import inlined, kernel, prefetch


@kernel
def update_potentials(work: Work) -> None:
    """Make the path's arcs tight, keep all reduced costs non-negative, and clear the labels.

    The path's cost is split into two radii within which each side's labels are exact. Only states
    inside a radius change, so the work is that of the search.
    """
    registers = work.registers
    registers[DEPTH] = min(top_of(work, 0), registers[BEST] - registers[RADIUS + 1])
    registers[DEPTH + 1] = registers[BEST] - registers[DEPTH]
    for side in range(2):
        sign, base = 2 * side - 1, side * (len(work.touched) >> 1)
        radius, peak, infinity = (
            registers[DEPTH + side],
            registers[PEAK + 1 - side],
            registers[INFINITY],
        )
        for at in range(base, base + registers[TOUCHED + side]):
            state = work.touched[at]
            height = radius - work.label[2 * state + side]
            work.label[2 * state + side] = infinity
            if registers[GUIDED]:  # The array serves one query, so nothing needs to be undone.
                work.potential[state] = sign * max(height, sign * work.potential[state])
            elif height > sign * work.potential[state]:
                work.potential[state] = sign * height
                node = node_of(work, state)
                mark(work, node, 0)
                if not work.marks[node] & SEED:
                    peak = max(peak, height)
        registers[PEAK + 1 - side] = peak
        registers[TOUCHED + side] = 0


@kernel
def augment(adjacency: Adjacency, work: Work) -> None:
    """Follow each side's parents from the meeting state, using free edges and freeing used ones."""
    for side in range(2):
        state = work.registers[MEETING]
        while work.parent[4 * state + 2 * side] >= 0:
            previous = work.parent[4 * state + 2 * side] + 0
            via = work.parent[4 * state + 2 * side + 1]
            if via != NO_EDGE:
                edge = adjacency.edges[via] + 0 if via >= 0 else -2 - via
                prefetch(adjacency.tails, edge)  # For tracing the paths.
                prefetch(adjacency.heads, edge)
                near, far = node_of(work, previous), node_of(work, state)
                _send(work, edge, far if side else near, near if side else far)
            state = previous


@inlined
def _send(work: Work, edge: int, tail: int, head: int) -> None:
    if work.status[edge] == USED:
        work.status[edge] = FREE
        work.registers[CARRIED] -= 1
        _unlink(work, edge, head, 0)
        _unlink(work, edge, tail, 1)
    else:
        work.status[edge] = USED
        work.registers[CARRIED] += 1
        _link(work, edge, tail, 0)
        _link(work, edge, head, 1)


@inlined
def _link(work: Work, edge: int, node: int, side: int) -> None:
    work.link[2 * edge + side] = work.first[2 * node + side]
    work.first[2 * node + side] = edge
    mark(work, node, BUSY)
    if work.registers[SPLITTING] and not work.marks[node] & (SEED | SPLIT):
        work.marks[node] |= SPLIT
        work.potential[node + len(work.marks)] = work.potential[node]


@inlined
def _unlink(work: Work, edge: int, node: int, side: int) -> None:
    before = work.first[2 * node + side]
    if before == edge:
        work.first[2 * node + side] = work.link[2 * edge + side]
        return
    while work.link[2 * before + side] != edge:
        before = work.link[2 * before + side]
    work.link[2 * before + side] = work.link[2 * edge + side]
