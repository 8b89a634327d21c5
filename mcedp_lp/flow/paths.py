"""From traced paths to `Path` objects.

Turning a route's numbers into Python objects can take longer than finding it. So the paths of an
answer are traced, costed and ordered as arrays, and each field of a `Path` is made when first read.
"""

from __future__ import annotations

from fractions import Fraction
from typing import Any

import numpy as np

from mcedp_lp.costs import Array
from mcedp_lp.flow.trace import Trails
from mcedp_lp.graph import Graph
from mcedp_lp.nodes import Node
from mcedp_lp.result import Path


class Routes:
    """The paths of one answer. A method named after a field of `Path` gives it for one of them."""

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
        return tuple([Path.among(self, number) for number in order.tolist()])

    def nodes(self, number: int) -> tuple[Node, ...]:
        trails = self._trails
        return self._graph.nodes.take(trails.nodes[self._starts[number] : trails.stops[number]])

    def edges(self, number: int) -> tuple[int, ...]:
        trails = self._trails
        return tuple(trails.edges[self._starts[number] : trails.stops[number] - 1].tolist())

    def exact_cost(self, number: int) -> Fraction:
        return Fraction(int(self._amounts[number]), self._scale)

    def cost(self, number: int) -> int | float:
        return self._graph.costs.number(self.exact_cost(number))

    def keys(self, number: int) -> tuple[Any, ...] | None:
        return _keys(self._graph, self.edges(number))


def make_path(graph: Graph, nodes: Array, edges: Array) -> Path:
    """One path, from node indices and edge numbers."""
    numbers, cost = tuple(edges.tolist()), graph.costs.total(edges)
    keys = _keys(graph, numbers)
    return Path(graph.nodes.take(nodes), numbers, graph.costs.number(cost), cost, keys)


def _keys(graph: Graph, edges: tuple[int, ...]) -> tuple[Any, ...] | None:
    keys = graph.edge_keys
    return None if keys is None else tuple([keys[edge] for edge in edges])
