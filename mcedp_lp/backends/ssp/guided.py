"""Answering queries on a folded graph with its guide, in the terms of the graph itself."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from mcedp_lp.backends.ssp.adjacency import Edges
from mcedp_lp.backends.ssp.cells import advance_guided
from mcedp_lp.backends.ssp.folding import Folded, fold
from mcedp_lp.backends.ssp.guide import Guide, build_guide, sweep
from mcedp_lp.backends.ssp.pairs import BoundDesk, PairSearcher
from mcedp_lp.backends.ssp.searcher import Desk, Found, Request
from mcedp_lp.certificate import Potentials
from mcedp_lp.costs import Array, Costs
from mcedp_lp.runtime import jit
from mcedp_lp.runtime.deadline import NEVER, Deadline
from mcedp_lp.runtime.records import record

#: The most nodes in a cell. A query opens whole cells, so small ones keep it local.
_CELL_SIZE = 64
#: A guide's sweep takes about as long as a search that examines one of its arcs in this many.
_SWEEP_SHARE = 16
#: Where the sweep is longer than this, a query is first tried without it.
_BRIEF_SWEEP = 12_500
#: Whoever prepares a graph has about this many queries ahead.
_QUERIES_AHEAD = 1000


class GuidedSearcher(PairSearcher):
    """For the requests that `Request.suits_guide`."""

    def __init__(self, folded: Folded, guide: Guide, decimals: int) -> None:
        count = len(folded.order)
        barred = np.arange(folded.junctions, count, dtype=np.int32)
        super().__init__(count, folded.adjacency, folded.widest, barred, decimals)
        self._kernel, self._shared = advance_guided, (folded.cells, guide, folded.adjacency)
        self._guide, self._order = guide, folded.order
        self._order.flags.writeable = False  # Certificates share it.
        self._rank = folded.rank.data
        #: How many nodes are in no cell.
        self._outside = int(folded.cells.bounds[0])
        effort = 2 * int(guide.steps[0]) // _SWEEP_SHARE
        self._is_small = effort <= _BRIEF_SWEEP
        #: The `trial` that suits the plain searcher.
        self.lead = 0 if self._is_small else effort // 20

    def find(self, request: Request, deadline: Deadline, forced: str | None = None) -> Found | None:
        sources, targets, wanted, splitting, _, nodes, edges = request
        rank = self._rank
        sources, targets, nodes = ([rank[v] for v in each] for each in (sources, targets, nodes))
        request = Request(sources, targets, wanted, splitting, True, nodes, edges)
        desk, packed = self._borrow(splitting), self._packed(request, forced)
        found = self._read(desk) if self._finish(desk, packed, deadline, forced) else None
        self._idle[splitting].append(desk)
        return found

    def load_kernels(self) -> None:
        """Answer a query and read its proof, so that no later one waits for the compiler."""
        found = self.find(Request([0], [1], 1), NEVER)
        _ = found and found.potentials.values

    def _run(self, bound: BoundDesk, source: int, target: int, k: int, splitting: bool) -> None:
        super()._run(bound, self._rank[source], self._rank[target], k, splitting)

    def _read(self, desk: Desk) -> Found:
        found = super()._read(desk)
        return self._on_graph(lambda: found, desk.work.potential[: self._outside].copy())

    def _copied(self, bound: BoundDesk, k: int) -> Callable[[], Found]:
        outside = bound.desk.work.potential[: self._outside].copy()
        return partial(self._on_graph, super()._copied(bound, k), outside)

    def _on_graph(self, answer: Callable[[], Found], outside: Array) -> Found:
        """An answer by the graph's own node numbers.

        The potentials in shut cells follow from those `outside`, and are made when first read.
        """
        (trails, dual, total, cut), named = answer(), self._order.take
        if cut is not None:
            cut = cut[0], np.sort(named(cut[1])), cut[2], named(cut[3])
        known = {**vars(dual), "nodes": self._order, "priced": named(dual.priced)}
        del known["values"]
        known["_rest"] = partial(self._extended, dual, outside)
        trails = trails._replace(nodes=named(trails.nodes))
        return Found(trails, record(Potentials, known), total, cut)

    def _extended(self, dual: Potentials, outside: Array) -> dict[str, Any]:
        guide, potential = self._guide, np.empty(self.node_count, dtype=outside.dtype)
        potential[: len(outside)], potential[len(outside) :] = outside, -guide.far[0]
        potential[dual.priced] -= dual.prices  # Arcs end at a node's entry.
        chosen = jit.choose(sweep, len(guide.low) * _QUERIES_AHEAD, self._big)
        chosen(guide, potential, int(guide.steps[0]), len(guide.low))
        potential[dual.nodes] = dual.values
        return {"values": potential}


def guided_searcher(
    count: int, edges: Edges, closed: Array, costs: Costs, brief: bool = False
) -> GuidedSearcher | None:
    """None if the graph has no useful hierarchy.

    `brief`, for testing, makes cells so tiny that even a small graph has junctions and a core.
    """
    far = costs.span + 1
    folded = fold(count, edges, closed, far, 1 + len(edges.tails) % 5 if brief else _CELL_SIZE)
    guide = build_guide(folded, far, brief)
    return guide and GuidedSearcher(folded, guide, costs.decimals)


def add_guide(plain: PairSearcher, edges: Edges, closed: Array, costs: Costs) -> None:
    """Give a searcher a guided one, if its searches roam further than a sweep would take."""
    effort = len(plain.adjacency.neighbours) // _SWEEP_SHARE
    with jit.expecting(_QUERIES_AHEAD):
        if effort <= 50 or edges.units.dtype.hasobject or plain.mean_effort(samples=16) <= effort:
            return
        guided = guided_searcher(plain.node_count, edges, closed, costs)
        if guided is not None:
            guided.load_kernels()
            plain.trial, plain.guided = guided.lead, guided
