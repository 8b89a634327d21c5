"""Successive shortest paths for one query, as a kernel that can be paused and resumed."""

from __future__ import annotations

from mcedp_lp.backends.ssp.adjacency import Adjacency
from mcedp_lp.backends.ssp.augment import augment, update_potentials
from mcedp_lp.backends.ssp.report import write_cut, write_paths, write_potentials
from mcedp_lp.backends.ssp.search import (
    EXHAUSTED,
    FOUND,
    HEAPS_FULL,
    PAUSED,
    SWITCHED,
    begin_search,
    row_of,
    search,
    top_of,
)
from mcedp_lp.backends.ssp.waves import search_in_waves
from mcedp_lp.backends.ssp.workspace import (
    AVOIDED,
    BARRED,
    BEST,
    BUSY,
    CARRIED,
    COUNT,
    CUT_SIDE,
    DEPTH,
    EFFORT,
    FREE,
    GUIDED,
    INFINITY,
    MOST,
    PATIENCE,
    PHASE,
    REGISTERS,
    ROOM,
    SEED,
    SHARING,
    SPENT,
    SPLIT,
    TOTAL,
    WANTED,
    WAVING,
    Output,
    Work,
    mark,
)
from mcedp_lp.costs import Array
from mcedp_lp.runtime.jit import inlined, kernel

# Further ways in which a query returns, after those of a search.
OUTPUT_FULL, HOPELESS, PATH_FOUND, DONE = range(5, 9)

# A query's phases.
NEW, OPENING, BETWEEN, SEARCHING, AUGMENTING, FINISHING = range(6)

#: A request starts with the registers from WANTED to ROOM, which it gives as the longest row, and
#: how many sources, targets and avoided nodes follow. The rest are avoided edges.
HEADER = ROOM - WANTED + 4
#: This many paths are always found by search, and the sum of their costs cannot overflow.
FEW_PATHS = 8


@inlined
def terminals_of(request: Array) -> tuple[Array, Array]:
    middle = HEADER + request[HEADER - 3]
    return request[HEADER:middle], request[middle : middle + request[HEADER - 2]]


@inlined
def named_in(request: Array) -> tuple[Array, Array]:
    """The terminals followed by the avoided nodes; and the avoided edges."""
    end = HEADER + request[HEADER - 3] + request[HEADER - 2] + request[HEADER - 1]
    return request[HEADER:end], request[end:]


@inlined
def read_request(work: Work, request: Array) -> None:
    for register in range(WANTED, REGISTERS):
        work.registers[register] = request[register - WANTED] if register <= ROOM else 0
    work.registers[PHASE] = OPENING


@kernel
def advance(
    adjacency: Adjacency, work: Work, output: Output, request: Array, allowance: int
) -> int:
    """Work on a query until it is DONE or has examined `allowance` arcs and states in all.

    On a folded graph it also returns at each PATH_FOUND, before any flow is sent along it.
    """
    registers = work.registers
    sources, targets = terminals_of(request)
    nodes, avoided = named_in(request)
    if registers[PHASE] == NEW:
        read_request(work, request)
    if registers[PHASE] == OPENING:
        _open_terminals(adjacency, work, sources, targets)
        _avoid(adjacency, work, nodes[len(sources) + len(targets) :], avoided)
        registers[DEPTH] = -work.potential[sources[0]]
        registers[PHASE] = BETWEEN
    while registers[PHASE] != FINISHING:
        outcome = _next_path(adjacency, work, sources, targets, allowance)
        if outcome in (PAUSED, HEAPS_FULL, HOPELESS, PATH_FOUND):
            return outcome
    if len(output.nodes) <= registers[CARRIED] + registers[COUNT]:
        return OUTPUT_FULL
    if registers[COUNT] < registers[WANTED]:
        write_cut(adjacency, work, output, targets if registers[CUT_SIDE] else sources)
    write_paths(adjacency, work, output, sources, write_potentials(work, output))
    for edge in avoided:
        work.status[edge] = FREE
    registers[PHASE] = NEW
    return DONE


@inlined
def _next_path(
    adjacency: Adjacency, work: Work, sources: Array, targets: Array, allowance: int
) -> int:
    registers = work.registers
    if registers[PHASE] == AUGMENTING:
        augment(adjacency, work)
        registers[COUNT] += 1
        registers[TOTAL] += registers[BEST] if registers[COUNT] <= FEW_PATHS else 0
        registers[SPENT] += registers[EFFORT] + registers[EFFORT + 1]
        registers[PHASE] = BETWEEN
    if registers[PHASE] == BETWEEN:
        if registers[COUNT] == registers[WANTED]:
            registers[PHASE] = FINISHING
            return DONE
        if _is_hopeless(work):
            return HOPELESS
        if registers[SPENT] >= allowance:
            return PAUSED
        if registers[ROOM] > len(work.keys) >> 1:
            return HEAPS_FULL
        begin_search(adjacency, work, sources, targets)
        registers[PHASE] = SEARCHING
    outcome, left = SWITCHED, allowance - registers[SPENT]
    if not registers[WAVING]:
        outcome = search(adjacency, work, left)
    if outcome == SWITCHED:
        outcome = search_in_waves(adjacency, work, left)
    if outcome == FOUND:
        update_potentials(work)
        registers[PHASE] = AUGMENTING
        return PATH_FOUND if registers[GUIDED] else FOUND
    if outcome == EXHAUSTED:
        registers[CUT_SIDE] = 0 if top_of(work, 0) == registers[INFINITY] else 1
        registers[PHASE] = FINISHING
    return outcome


@inlined
def _is_hopeless(work: Work) -> bool:
    """Whether the paths still to come, at the effort of those so far, would take too long."""
    count, spent = work.registers[COUNT], work.registers[SPENT]
    if count < FEW_PATHS or 2 * spent < len(work.status):
        return False
    return bool((work.registers[MOST] - count) * (spent // count) > work.registers[PATIENCE])


@kernel
def _open_terminals(adjacency: Adjacency, work: Work, sources: Array, targets: Array) -> None:
    """Let searches enter the terminals, and work out `MOST` and `ROOM` from their rows.

    An unshared terminal is split, with its outer state barred, so that no path crosses it.
    """
    registers = work.registers
    room = 2 * registers[ROOM]
    registers[MOST] = registers[WANTED]
    for side in range(2):
        arcs = 0
        for node in targets if side else sources:
            row = row_of(adjacency, work, node, side)
            arcs += (adjacency.first[row + 1] + 0) - adjacency.first[row]
            mark(work, node, SEED if registers[SHARING] else SPLIT)
            work.label[2 * node] = work.label[2 * node + 1] = registers[INFINITY]
            if not registers[SHARING]:
                outer = node + side * len(work.marks)
                work.label[2 * outer] = work.label[2 * outer + 1] = BARRED
        room = max(room, arcs)
        seeds = len(targets if side else sources)
        registers[MOST] = min(registers[MOST], arcs if registers[SHARING] else seeds)
    registers[ROOM] = room + 8


@kernel
def _avoid(adjacency: Adjacency, work: Work, nodes: Array, edges: Array) -> None:
    for node in nodes:
        mark(work, node, BUSY)
        work.label[2 * node] = work.label[2 * node + 1] = BARRED
    for edge in edges:
        work.status[edge] = AVOIDED
        mark(work, adjacency.tails[edge], BUSY)
        mark(work, adjacency.heads[edge], BUSY)
