"""Driving the query kernel: lending it work arrays, and reading its answer."""

from __future__ import annotations

import time
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mcedp_lp import jit
from mcedp_lp.backends.ssp import workspace as ws
from mcedp_lp.backends.ssp.adjacency import build_adjacency
from mcedp_lp.backends.ssp.query import DONE, OUTPUT_FULL, advance
from mcedp_lp.backends.ssp.search import HEAPS_FULL
from mcedp_lp.certificate import NOTHING, Potentials
from mcedp_lp.costs import Array
from mcedp_lp.errors import TimeLimitError
from mcedp_lp.flow.trace import Trails

#: The most arcs examined between two returns to Python, where Ctrl-C and the clock are noticed.
_SLICE = 1_000_000
#: Cost scaling takes about as long as this many looks at every edge.
_SCALING_PASSES = 60


class Request(NamedTuple):
    sources: Sequence[int]
    targets: Sequence[int]
    wanted: int
    splitting: bool = False
    sharing: bool = True
    avoid_nodes: Sequence[int] = ()
    avoid_edges: Sequence[int] = ()


class Found(NamedTuple):
    trails: Trails
    potentials: Potentials
    #: If fewer paths exist than were wanted: the cut's edges and nodes, which side of it is
    #: listed (0 for the sources'), and the nodes on that side.
    cut: tuple[Array, Array, int, Array] | None


def check_deadline(deadline: float | None) -> None:
    if deadline is not None and time.monotonic() > deadline:
        raise TimeLimitError("backend ssp reached its time limit")


class Searcher:
    """Answers queries on one graph with non-negative costs, from any number of threads."""

    def __init__(
        self,
        node_count: int,
        tails: Array,
        heads: Array,
        units: Array,
        directed: bool = True,
        closed: Array = NOTHING,
        decimals: int = 0,
    ) -> None:
        self.adjacency, self._widest = build_adjacency(node_count, tails, heads, units, directed)
        self.node_count, self.edge_count = node_count, len(tails)
        self.closed, self.decimals = closed, decimals
        self._big = units.dtype.hasobject
        self._infinity = 16 * int(units.sum()) + 1 if self._big else 2**62 - 1
        # Idle work arrays, without and with room for split nodes. `pop` and `append` are atomic.
        self._idle: tuple[list[tuple[ws.Work, ws.Output]], ...] = ([], [])

    def find(self, request: Request, deadline: float | None, persist: bool) -> Found | None:
        """Answer a request. Unless told to `persist`, give up where cost scaling is faster.

        Work arrays are put back only when clean, so an interrupted query spoils no later one.
        """
        sources, targets, wanted, splitting, sharing, avoid_nodes, avoid_edges = request
        idle = self._idle[splitting or not sharing]
        try:
            work, output = idle.pop()
        except IndexError:
            work, output = self._allocate(splitting or not sharing)
        wanted = min(wanted, self.edge_count + 1)
        header = (wanted, splitting, sharing, 0, self._widest, len(sources), len(targets))
        numbers = (*header, len(avoid_nodes), *sources, *targets, *avoid_nodes, *avoid_edges)
        packed = np.array(numbers, dtype=np.int64)
        step = allowance = min(_SLICE, 4 * self.edge_count + 4)
        while True:
            run = jit.choose(advance, self.edge_count, self._big)
            outcome = run(self.adjacency, work, output, packed, allowance)
            if outcome == DONE:
                break
            registers = work.registers.tolist()
            if outcome == HEAPS_FULL:
                work = ws.with_larger_heaps(work)
            elif outcome == OUTPUT_FULL:
                steps = 2 * (registers[ws.CARRIED] + registers[ws.COUNT])
                output = ws.make_output(self.node_count, steps, work.label.dtype)
            else:
                check_deadline(deadline)
                if not persist and self._is_hopeless(registers):
                    return None
                allowance = max(allowance, registers[ws.SPENT]) + step
        found = self._read(work, output)
        idle.append((work, output))
        return found

    def _allocate(self, splits: bool) -> tuple[ws.Work, ws.Output]:
        kind = self.adjacency.units.dtype
        return ws.allocate(
            self.node_count, self.edge_count, splits, self.closed, self._infinity, kind
        )

    def _is_hopeless(self, registers: list[int]) -> bool:
        """Whether the paths still to come, at the effort of those so far, outweigh cost scaling."""
        count, spent = registers[ws.COUNT], registers[ws.SPENT]
        if count < 8 or spent < 2 * self.edge_count:
            return False
        ahead = (registers[ws.MOST] - count) * spent // count
        return ahead > _SCALING_PASSES * self.edge_count + 10_000

    def _read(self, work: ws.Work, output: ws.Output) -> Found:
        registers = work.registers.tolist()
        count, dirtied, priced = registers[ws.COUNT], registers[ws.DIRTIED], registers[ws.PRICED]
        stops = output.stops[:count].copy()
        length = stops[-1] if count else 0
        trails = Trails(output.nodes[:length].copy(), output.edges[:length].copy(), stops)
        potentials = Potentials(
            self.decimals,
            -registers[ws.DEPTH],
            registers[ws.DEPTH + 1],
            work.dirty[:dirtied].copy(),
            output.values[:dirtied].copy(),
            output.priced[:priced].copy() if priced else NOTHING,
            output.prices[:priced].copy() if priced else NOTHING,
        )
        if count == registers[ws.WANTED]:
            return Found(trails, potentials, None)
        edges = np.sort(output.cut[: registers[ws.CUT_EDGES]])
        nodes = np.sort(output.cut[len(output.cut) - registers[ws.CUT_NODES] :])
        side = work.queue[: registers[ws.SIDE_SIZE]].copy()
        return Found(trails, potentials, (edges, nodes, registers[ws.CUT_SIDE], side))
