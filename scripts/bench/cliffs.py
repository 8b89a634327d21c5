"""Small changes of input that must not make a large change of time."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

import mcedp_lp as mc
from bench import graphs
from bench.catalogue import network, protected_pairs
from bench.tables import Table, duration, ratio
from bench.timing import product, race, timed


def cliffs() -> list[Table]:
    return [_prohibitive_cost(), _preparing_grids(), _converting()]


def _prohibitive_cost() -> Table:
    table = Table(
        "Queries with a prohibitive cost",
        "k=2 on Sydney, from one source to 40 targets, with a cost of 10^18 on one edge elsewhere, "
        "or on every edge that leaves the source.",
        ("That cost is on", "A query", "Against none"),
    )
    arcs = network("Sydney")
    (source, _), *others = protected_pairs(arcs, 41)
    pairs, solvers = [(source, target) for _, target in others], {}
    for place, edges in (
        ("no edge", []),
        ("an edge elsewhere", [len(arcs.costs) // 2]),
        ("edges that the paths must use", arcs.tails == source),
    ):
        costs = arcs.costs.copy()
        costs[edges] = 10**18
        graph = replace(arcs, costs=costs).graph()
        solvers[place] = {"mcedp": product(lambda graph=graph: graph, 2)}
    # The graphs take turns, so that a slow spell of the machine does not fall on one alone.
    rounds = [[race(each, pairs, most=2)["mcedp"] for each in solvers.values()] for _ in range(5)]
    best = np.min(rounds, axis=0)
    for place, seconds in zip(solvers, best, strict=True):
        table.add(place, duration(seconds), ratio(seconds / best[0]))
    return table


def _preparing_grids() -> Table:
    table = Table(
        "`prepare()` on grids with equal costs",
        "A grid has no main roads, which makes it a hard case. Best of 3.",
        ("Arcs", "Time", "An arc"),
    )
    mc.solve(graphs.grid(30, 1).graph().prepare(), 0, 899, 2)  # Loads the kernels.
    for side in (100, 316):
        arcs = graphs.grid(side, 1)
        seconds = min(timed(arcs.graph().prepare)[1] for _ in range(3))
        table.add(f"{len(arcs.tails):,}", duration(seconds), duration(seconds / len(arcs.tails)))
    return table


def _converting() -> Table:
    import networkx as nx

    table = Table(
        "A NetworkX graph for one call",
        "k=2 on Sydney, with the conversion inside the time; best of 5. The peer is NetworkX's own "
        "conversion to a sparse matrix.",
        ("Class", "mcedp", "`to_scipy_sparse_array`", "Speed-up"),
    )
    arcs = network("Sydney")
    pair = protected_pairs(arcs, 1)[0]
    for graph in (nx.DiGraph(), nx.Graph()):
        columns = (column.tolist() for column in (arcs.tails, arcs.heads, arcs.costs))
        graph.add_weighted_edges_from(zip(*columns, strict=True))
        works = partial(mc.solve, graph, *pair, 2), partial(nx.to_scipy_sparse_array, graph)
        ours, theirs = np.min([[timed(work)[1] for work in works] for _ in range(5)], axis=0)
        table.add(type(graph).__name__, duration(ours), duration(theirs), ratio(theirs / ours))
    return table
