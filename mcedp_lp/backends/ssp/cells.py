"""A query on a folded graph. It searches among the junctions, and opens only the cells it must.

The nodes of a shut cell are barred, like no-transit nodes, and its shortcuts serve instead. A cell
is opened if the query names a node in it or next to it, or when a path crosses it. So no flow is
ever inside a shut cell, and its shortcuts stay true. Potentials that suit the shortcuts extend to
the cell: each node takes the least potential that its arcs allow, in the reverse order of removal.
"""

from __future__ import annotations

from mcedp_lp.backends.ssp.adjacency import Adjacency, prefetch_row
from mcedp_lp.backends.ssp.folding import FEW, Cells
from mcedp_lp.backends.ssp.guide import Guide, aim, level_sources, sweep
from mcedp_lp.backends.ssp.query import (
    DONE,
    NEW,
    PATH_FOUND,
    advance,
    named_in,
    read_request,
    terminals_of,
)
from mcedp_lp.backends.ssp.search import HEAPS_FULL, row_of
from mcedp_lp.backends.ssp.workspace import (
    AVOIDED,
    BARRED,
    BUSY,
    COUNT,
    CUT_SIDE,
    DIRTIED,
    DIRTY,
    FREE,
    INFINITY,
    MEETING,
    PHASE,
    SIDE_SIZE,
    WANTED,
    Output,
    Work,
    mark,
    node_of,
)
from mcedp_lp.costs import Array
from mcedp_lp.runtime.jit import inlined, kernel, prefetch

#: How many 8-byte items one prefetch brings.
_PER_LINE = 8


@kernel
def advance_guided(
    cells: Cells,
    guide: Guide,
    adjacency: Adjacency,
    work: Work,
    output: Output,
    request: Array,
    allowance: int,
) -> int:
    """As `query.advance`, which it calls."""
    registers = work.registers
    if registers[PHASE] == NEW:
        if len(work.keys) < len(guide.above) + len(request):
            return HEAPS_FULL
        read_request(work, request)
        _begin(cells, guide, adjacency, work, request)
    while True:
        outcome = advance(adjacency, work, output, request, allowance)
        if outcome != PATH_FOUND:
            break
        _unfold_path(cells, guide, adjacency, work)
    if outcome == DONE:
        if registers[COUNT] < registers[WANTED]:
            _widen_side(cells, adjacency, work)
        _shut_all(cells, work)
    return outcome


@kernel
def _begin(cells: Cells, guide: Guide, adjacency: Adjacency, work: Work, request: Array) -> None:
    """Open the cells around all that the request names, and let the guide set the potentials."""
    nodes, edges = named_in(request)
    for node in nodes:
        for side in range(2):
            row = row_of(adjacency, work, node, side)
            for at in range(adjacency.first[row], adjacency.first[row + 1]):
                _expose(cells, guide, work, adjacency.neighbours[at] + 0)
        _expose(cells, guide, work, node)
    for edge in edges:
        _expose(cells, guide, work, adjacency.tails[edge] + 0)
        _expose(cells, guide, work, adjacency.heads[edge] + 0)
    sources, targets = terminals_of(request)
    aim(guide, work.potential, cells.bounds[0] + 0, targets, work.keys, work.items)
    for node in work.dirty[: work.registers[DIRTIED]]:
        cell = _cell_led_by(cells, node + 0)
        if cell >= 0:
            _sweep_cell(guide, work, cell)
    level_sources(guide, adjacency, work.potential, sources)


@inlined
def _sweep_cell(guide: Guide, work: Work, cell: int) -> None:
    sweep(guide, work.potential, guide.steps[cell] + 0, guide.steps[cell + 1] + 0)


@inlined
def _cell_led_by(cells: Cells, node: int) -> int:
    """The cell of which this is the first node, or -1."""
    cell = cells.of_node[node - cells.bounds[0]] + 0 if node >= cells.bounds[0] else -1
    return cell if cell >= 0 and cells.bounds[cell] == node else -1


@inlined
def _expose(cells: Cells, guide: Guide, work: Work, node: int) -> None:
    if node < cells.bounds[0]:
        mark(work, node, BUSY)
    elif not work.marks[node] & DIRTY:
        _open(cells, guide, work, cells.of_node[node - cells.bounds[0]] + 0)


@kernel
def _open(cells: Cells, guide: Guide, work: Work, cell: int) -> None:
    """Let searches into a cell. Its junctions become busy, so that their whole rows are scanned."""
    for step in range(guide.steps[cell], guide.steps[cell + 1], _PER_LINE):
        prefetch(guide.high, 2 * step)
        prefetch(guide.climbs, 2 * step)
    potential, infinity = -guide.far[0], work.registers[INFINITY]
    for node in range(cells.bounds[cell], cells.bounds[cell + 1]):
        mark(work, node + 0, 0)
        work.label[2 * node] = work.label[2 * node + 1] = infinity
        work.potential[node] = potential
    for edge in range(cells.shortcuts[cell], cells.shortcuts[cell + 1]):
        work.status[edge] = AVOIDED
    for junction in cells.border[FEW * cell : FEW * cell + FEW]:
        if junction < cells.bounds[0]:
            mark(work, junction + 0, BUSY)


@kernel
def _unfold_path(cells: Cells, guide: Guide, adjacency: Adjacency, work: Work) -> None:
    """Open the cells that the path crosses, and lead it over their edges instead of shortcuts.

    It is first made one chain of forward parents, and then rewritten from its end. So if it crosses
    a cell twice and meets itself there, the later writes cut out the loop, which costs nothing.
    """
    parent, state = work.parent, work.registers[MEETING]
    while parent[4 * state + 2] >= 0:
        onward = parent[4 * state + 2] + 0
        parent[4 * onward], parent[4 * onward + 1] = state, parent[4 * state + 3]
        state = onward
    work.registers[MEETING] = state
    while parent[4 * state] >= 0:
        previous, via = parent[4 * state] + 0, parent[4 * state + 1]
        if via >= 0 and adjacency.edges[via] >= cells.shortcuts[0]:
            cell = cells.of_shortcut[adjacency.edges[via] - cells.shortcuts[0]] + 0
            low, high = cells.bounds[cell] + 0, cells.bounds[cell + 1] + 0
            for at in range(adjacency.first[low], adjacency.first[high], _PER_LINE):
                prefetch_row(adjacency, at + 0)
            if not work.marks[low] & DIRTY:
                _open(cells, guide, work, cell)
                _sweep_cell(guide, work, cell)
            _cross(adjacency, work, previous, state, low, high)
        state = previous


@inlined
def _cross(adjacency: Adjacency, work: Work, start: int, goal: int, low: int, high: int) -> None:
    """Set parents along tight arcs between two states, by way of the nodes from `low` to `high`."""
    work.queue[0], done, count, arrived = start, 0, 1, False
    while not arrived:
        state = work.queue[done] + 0
        done += 1
        row = node_of(work, state)
        for at in range(adjacency.first[row], adjacency.first[row + 1]):
            node = adjacency.neighbours[at] + 0
            inside = low <= node < high and work.label[2 * node] != BARRED
            if (inside or (node == goal and done > 1)) and (
                work.potential[state] + adjacency.costs[at] == work.potential[node]
            ):
                work.parent[4 * node], work.parent[4 * node + 1] = state, at
                prefetch(adjacency.edges, at)
                prefetch(work.first, 2 * node)
                if inside:
                    work.queue[count], work.label[2 * node] = node, BARRED
                    count += 1
                else:
                    arrived = True
    for node in work.queue[1:count]:
        work.label[2 * node] = work.registers[INFINITY]


@kernel
def _widen_side(cells: Cells, adjacency: Adjacency, work: Work) -> None:
    """Add to the cut's side, in `work.queue`, the nodes that it reaches inside shut cells."""
    dirty, done, size = work.dirty[: work.registers[DIRTIED]], 0, work.registers[SIDE_SIZE]
    for node in dirty:
        work.marks[node] |= DIRTY
    while done < size:
        row = row_of(adjacency, work, work.queue[done] + 0, work.registers[CUT_SIDE])
        done += 1
        for node in adjacency.neighbours[adjacency.first[row] : adjacency.first[row + 1]]:
            if node >= cells.bounds[0] and not work.marks[node] & DIRTY:
                work.marks[node] |= DIRTY
                work.queue[size] = node
                size += 1
    for listed in (dirty, work.queue[:size]):
        for node in listed:
            work.marks[node] &= ~DIRTY
    work.registers[SIDE_SIZE] = size


@inlined
def _shut_all(cells: Cells, work: Work) -> None:
    """Bring back the shortcuts. The query has already barred the cells' nodes again."""
    for node in work.dirty[: work.registers[DIRTIED]]:
        cell = _cell_led_by(cells, node + 0)
        if cell >= 0:
            for edge in range(cells.shortcuts[cell], cells.shortcuts[cell + 1]):
                work.status[edge] = FREE
