"""From traced paths to `Path` objects.

Turning a route's numbers into Python objects can take longer than finding it. So the paths of an
answer are kept as arrays, and each field of a `Path` is made when first read.
"""

from __future__ import annotations

from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from mcedp_lp.costs import SPAN_LIMIT, Array
from mcedp_lp.flow.trace import Trails
from mcedp_lp.graph import Graph
from mcedp_lp.nodes import Node
from mcedp_lp.result import Path
from mcedp_lp.runtime.records import record

#: Up to this many nodes, plain Python costs and orders paths faster than NumPy does.
_SHORT = 1000


class Routes:
    """The paths of one answer, cheapest first, and among equals by first edge.

    A property named after a field of `Path` lists it for all.
    """

    def __init__(self, graph: Graph, trails: Trails) -> None:
        self._graph, self._trails = graph, trails

    def total(self) -> Fraction:
        rows, scale = self._ordered
        return Fraction(sum(rows[0]), scale)

    def paths(self) -> tuple[Path, ...]:
        return Path.among(self, range(len(self._trails.stops)))

    @cached_property
    def _ordered(self) -> tuple[list[list[int]], int]:
        """The paths' costs in units, their starts and their stops; and the units per 1 of cost."""
        _, edges, stops = self._trails
        starts = np.append(0, stops)[:-1]
        sums, scale = self._graph.costs.run_totals(edges, starts, stops - 1)
        order = edges.take(starts).argsort(kind="stable")
        order = order.take(sums.take(order).argsort(kind="stable"))
        return [column.take(order).tolist() for column in (sums, starts, stops)], scale

    @cached_property
    def nodes(self) -> list[tuple[Node, ...]]:
        return self._split(self._graph.nodes.take(self._trails.nodes), 0)

    @cached_property
    def edges(self) -> list[tuple[int, ...]]:
        return self._split(tuple(self._trails.edges.tolist()), 1)

    @cached_property
    def exact_cost(self) -> list[Fraction]:
        rows, scale = self._ordered
        return [Fraction(amount, scale) for amount in rows[0]]

    @cached_property
    def cost(self) -> list[int | float]:
        costs = self._graph.costs
        (amounts, _, _), scale = self._ordered
        if costs.span < SPAN_LIMIT and not costs.rounded:
            return [*amounts] if costs.whole else [amount / scale for amount in amounts]
        return [*map(costs.number, self.exact_cost)]

    @cached_property
    def keys(self) -> list[tuple[Any, ...] | None]:
        return [_keys(self._graph, edges) for edges in self.edges]

    def _split(self, items: tuple[Any, ...], unused: int) -> list[tuple[Any, ...]]:
        (_, starts, stops), _ = self._ordered
        return [items[start : stop - unused] for start, stop in zip(starts, stops, strict=True)]


def few_paths(graph: Graph, trails: Trails) -> tuple[Path, ...]:
    """As `Routes.paths` for unrounded 64-bit costs, but quicker if the paths are few and read."""
    if len(trails.nodes) > _SHORT:
        return Routes(graph, trails).paths()
    nodes, edges = graph.nodes.take(trails.nodes), tuple(trails.edges.tolist())
    units, scale = graph.costs.units.take(trails.edges).tolist(), graph.costs.scale
    spans = pairwise([0, *trails.stops.tolist()])
    rows = sorted([(sum(units[a : b - 1]), edges[a : b - 1], nodes[a:b]) for a, b in spans])
    routes, paths = Routes(graph, trails), []
    for number, (amount, own_edges, own_nodes) in enumerate(rows):
        cost = amount if scale == 1 else amount / scale
        fields = {"nodes": own_nodes, "edges": own_edges, "cost": cost}
        paths.append(record(Path, {"_routes": routes, "_number": number, **fields}))
    return tuple(paths)


def make_path(graph: Graph, nodes: Array, edges: Array) -> Path:
    """One path, from node indices and edge numbers."""
    numbers, cost = tuple(edges.tolist()), graph.costs.total(edges)
    keys = _keys(graph, numbers)
    return Path(graph.nodes.take(nodes), numbers, graph.costs.number(cost), cost, keys)


def _keys(graph: Graph, edges: tuple[int, ...]) -> tuple[Any, ...] | None:
    keys = graph.edge_keys
    return None if keys is None else tuple([keys[edge] for edge in edges])
