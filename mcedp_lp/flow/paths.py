"""From traced paths to `Path` objects.

Turning a route's numbers into Python objects can take longer than finding it. So the paths of an
answer are traced, costed and ordered as arrays, and each field of a `Path` is made when first read.
"""

from __future__ import annotations

from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from mcedp_lp.costs import Array
from mcedp_lp.flow.trace import Trails
from mcedp_lp.graph import Graph
from mcedp_lp.nodes import Node
from mcedp_lp.result import Path


class Routes:
    """The paths of one answer. A property named after a field of `Path` lists it for all."""

    def __init__(self, graph: Graph, trails: Trails) -> None:
        self._graph, self._trails = graph, trails
        self._starts = np.zeros(len(trails.stops), dtype=np.intp)
        self._starts[1:] = trails.stops[:-1]
        units, self._scale = graph.costs.true_units(trails.edges)
        units[trails.stops - 1] = 0
        self._amounts = np.add.reduceat(units, self._starts)

    def total(self) -> Fraction:
        return Fraction(sum(self._amounts.tolist()), self._scale)

    def paths(self) -> tuple[Path, ...]:
        """Cheapest first, and among equals by first edge."""
        order = self._trails.edges.take(self._starts).argsort(kind="stable")
        order = order.take(self._amounts.take(order).argsort(kind="stable"))
        return Path.among(self, order.tolist())

    @cached_property
    def nodes(self) -> list[tuple[Node, ...]]:
        return self._split(self._graph.nodes.take(self._trails.nodes), 0)

    @cached_property
    def edges(self) -> list[tuple[int, ...]]:
        return self._split(tuple(self._trails.edges.tolist()), 1)

    @cached_property
    def exact_cost(self) -> list[Fraction]:
        return [Fraction(amount, self._scale) for amount in self._amounts.tolist()]

    @cached_property
    def cost(self) -> list[int | float]:
        costs = self._graph.costs
        if costs.whole and not costs.rounded:
            return list(self._amounts.tolist())
        return [*map(costs.number, self.exact_cost)]

    @cached_property
    def keys(self) -> list[tuple[Any, ...] | None]:
        return [_keys(self._graph, edges) for edges in self.edges]

    def _split(self, items: tuple[Any, ...], unused: int) -> list[tuple[Any, ...]]:
        spans = zip(self._starts.tolist(), (self._trails.stops - unused).tolist(), strict=True)
        return [items[start:stop] for start, stop in spans]


def make_path(graph: Graph, nodes: Array, edges: Array) -> Path:
    """One path, from node indices and edge numbers."""
    numbers, cost = tuple(edges.tolist()), graph.costs.total(edges)
    keys = _keys(graph, numbers)
    return Path(graph.nodes.take(nodes), numbers, graph.costs.number(cost), cost, keys)


def _keys(graph: Graph, edges: tuple[int, ...]) -> tuple[Any, ...] | None:
    keys = graph.edge_keys
    return None if keys is None else tuple([keys[edge] for edge in edges])
