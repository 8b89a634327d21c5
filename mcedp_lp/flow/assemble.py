"""Putting paths, cut and certificate together as a `Result`."""

from __future__ import annotations

from collections import Counter
from fractions import Fraction
from operator import itemgetter
from typing import Any

import numpy as np

from mcedp_lp.certificate import Certificate
from mcedp_lp.costs import Array
from mcedp_lp.flow.trace import Trails
from mcedp_lp.graph import Graph
from mcedp_lp.query import Problem
from mcedp_lp.result import Cut, Path, Result, Shared, Status

ZERO = Fraction(0)


def make_path(graph: Graph, nodes: Array, edges: Array) -> Path:
    """A path from node indices and edge numbers."""
    numbers, cost = tuple(edges.tolist()), graph.costs.total(edges)
    return Path(
        graph.nodes.take(nodes), numbers, graph.costs.number(cost), cost, _keys(graph, numbers)
    )


def make_paths(graph: Graph, trails: Trails) -> tuple[tuple[Path, ...], Fraction]:
    """The paths, cheapest first, and their total cost."""
    costs = graph.costs
    names, edges = graph.nodes.take(trails.nodes), tuple(trails.edges.tolist())
    units, scale = costs.listed(trails.edges)
    found = []
    start = total = 0
    for stop in trails.stops.tolist():
        numbers, amount = edges[start : stop - 1], sum(units[start : stop - 1])
        cost = Fraction(amount, scale)
        path = Path(names[start:stop], numbers, costs.number(cost), cost, _keys(graph, numbers))
        found.append(((amount, numbers), path))
        start, total = stop, total + amount
    found.sort(key=itemgetter(0))
    return tuple([path for _, path in found]), Fraction(total, scale)


def make_result(
    problem: Problem,
    backend: str,
    trails: Trails,
    cut: Cut | None,
    certificate: Certificate,
    **more: Any,
) -> Result:
    """A result with no gap."""
    graph, query = problem.graph, problem.query
    paths, cost = make_paths(graph, trails)
    status: Status = (
        "infeasible" if isinstance(query.k, int) and len(paths) < query.k else "optimal"
    )
    number = graph.costs.number(cost)
    return Result(
        status,
        query,
        len(paths),
        number,
        cost,
        ZERO,
        paths,
        cut,
        certificate,
        graph,
        backend,
        **more,
    )


def cycle_result(problem: Problem, backend: str, edges: tuple[int, ...]) -> Result:
    graph, query = problem.graph, problem.query
    nothing = graph.costs.number(ZERO)
    return Result(
        "negative_cycle",
        query,
        0,
        nothing,
        ZERO,
        ZERO,
        (),
        None,
        Certificate(),
        graph,
        backend,
        edges,
    )


def sharing(problem: Problem, trails: Trails) -> tuple[int, Shared]:
    """How many uses of edges and nodes are repeats, and which edges and nodes they fall on."""
    is_last = np.zeros(len(trails.nodes), dtype=bool)
    is_last[trails.stops - 1] = True
    is_end = is_last | np.roll(is_last, 1)
    counted = np.where(is_end, not problem.query.share_terminals, problem.query.disjoint == "node")
    edges, nodes = Counter(trails.edges[~is_last].tolist()), Counter(trails.nodes[counted].tolist())
    repeats = edges.total() - len(edges) + nodes.total() - len(nodes)
    return repeats, Shared(
        tuple(sorted(edge for edge, uses in edges.items() if uses > 1)),
        tuple(problem.graph.nodes[node] for node, uses in sorted(nodes.items()) if uses > 1),
    )


def _keys(graph: Graph, edges: tuple[int, ...]) -> tuple[Any, ...] | None:
    keys = graph.edge_keys
    return None if keys is None else tuple([keys[edge] for edge in edges])
