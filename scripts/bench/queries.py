"""The main workloads: two paths on large networks, and many paths from arrays."""

from __future__ import annotations

import math
import statistics
import tracemalloc
from functools import partial

import numpy as np

import mcedp_lp as mc
from bench import graphs, peers
from bench.catalogue import ROADS, network, protected_pairs
from bench.graphs import Arcs
from bench.tables import Bar, Table, duration, ratio, rounded
from bench.timing import both_ways, product, race, timed


def _pair_count(arcs: Arcs) -> int:
    return 200 if len(arcs.tails) < 200_000 else 40


def against_peers() -> list[Table]:
    table = Table(
        "Against the peers",
        "The k=2 rows use seeded random pairs that have two paths: 200, or 40 from 200,000 arcs "
        "up. New York's costs are synthetic, 1 to 1,000. In the last two rows, both sides build "
        "their graph from arrays inside the time.",
        ("Work", "mcedp", "Peer", "Its time", "Speed-up", "Reach", "Aim", "Paths read"),
    )
    preparing = Table(
        "What `prepare()` costs",
        "Memory is what the graph holds afterwards beyond what a plain query leaves, and the peak "
        "allocated on the way, of which only the part in use is resident.",
        ("Network", "Arcs", "Time", "Held", "Peak", "Pays after"),
    )

    def row(work: str, found: dict[str, float], way: str, peer: str, *goals: float) -> None:
        ours, theirs = found[way], found[peer]
        speedup = theirs / ours
        marks = [f"{goal:g}x {'met' if speedup >= goal else '**missed**'}" for goal in goals]
        times = duration(ours), peer, duration(theirs), ratio(speedup)
        table.add(work, *times, *(marks or ["", ""]), ratio(theirs / found[f"{way} read"]))
        table.bars.append(Bar(work.strip("*"), peer, speedup))

    times = {name: _road(name, preparing) for name in ROADS}
    means = {
        who: statistics.geometric_mean(times[name][who] for name in ROADS)
        for who in times[ROADS[0]]
    }
    for way, suffix, goals in (("mcedp", "", (1.5, 3)), ("mcedp prepared", ", prepared", (5, 20))):
        for name in ROADS:
            row(f"k=2, {name}{suffix}", times[name], way, "LEMON")
        row(f"**k=2, roads{suffix}, geometric mean**", means, way, "LEMON", *goals)
    for work, arcs, goals in (
        ("k=2, Enron, costs 1 to 99", network("Enron"), (25, 100)),
        ("k=2, random, 200,000 nodes, 1.6M arcs", graphs.random(200_000, 1_600_000), (100, 300)),
    ):
        graph = arcs.graph()
        solvers = {**both_ways("mcedp", lambda graph=graph: graph, 2), "LEMON": _lemon(arcs)}
        found = race(solvers, protected_pairs(arcs, _pair_count(arcs)))
        row(work, found, "mcedp", "LEMON", *goals)
    tracking, dense = network("Tracking"), graphs.random(2_000, 1_000_000)
    for work, arcs, pair, k, goals in (
        ("k=max, random, 2,000 nodes, 1M arcs", dense, (0, 1), "max", (1.5, 5)),
        ("k=cheapest, tracking", tracking, (0, tracking.nodes - 1), "cheapest", (3, 10)),
    ):
        solvers = both_ways("mcedp", arcs.graph, k) | {
            "OR-Tools": partial(peers.ortools, arcs, k=k)
        }
        row(work, race(solvers, [pair]), "mcedp", "OR-Tools", *goals)
    return [table, preparing]


def _lemon(arcs: Arcs) -> partial[peers.Answer]:
    return partial(peers.Lemon(arcs.without_zones()).solve, k=2)


def _road(name: str, preparing: Table) -> dict[str, float]:
    arcs = network(name)
    pairs = protected_pairs(arcs, _pair_count(arcs))
    plain, prepared = arcs.graph(), arcs.graph()
    mc.solve(prepared, *pairs[0], 2)
    tracemalloc.start()
    prepared.prepare()  # This also loads the kernels, so the time is taken on a second graph.
    held, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    _, seconds = timed(arcs.graph().prepare)
    solvers = both_ways("mcedp", lambda: plain, 2) | both_ways(
        "mcedp prepared", lambda: prepared, 2
    )
    found = race({**solvers, "LEMON": _lemon(arcs)}, pairs)
    saved = found["mcedp"] - found["mcedp prepared"]
    pays = f"{math.ceil(seconds / saved):,} queries" if saved > 0 else "never"
    sizes = (f"{rounded(size / 1e6)} MB" for size in (held, peak))
    preparing.add(name, f"{len(arcs.tails):,}", duration(seconds), *sizes, pays)
    return found


def variants() -> list[Table]:
    table = Table(
        "Other kinds of query",
        "Time for k=2 on 40 pairs that have two node-disjoint paths, as a multiple of the "
        "edge-disjoint time on the directed graph with integer costs. The limit for node-disjoint "
        "paths is 2x. The undirected graph keeps one arc of each opposite pair; the floats are the "
        "costs times the square root of 2.",
        ("Network", "Edge-disjoint", "Node-disjoint", "Undirected", "Computed floats"),
    )
    for name in (*ROADS, "Enron"):
        arcs = network(name)
        pairs = protected_pairs(arcs, 40, "node")
        floats = Arcs(arcs.nodes, arcs.tails, arcs.heads, arcs.costs * np.sqrt(2), arcs.zones)
        cases = [
            (arcs.graph(), "edge"),
            (arcs.graph(), "node"),
            (arcs.one_way().graph(directed=False), "edge"),
            (floats.graph(), "edge"),
        ]
        base, *others = (
            race({"mcedp": product(lambda graph=graph: graph, 2, disjoint=mode)}, pairs)["mcedp"]
            for graph, mode in cases
        )
        table.add(name, duration(base), *(ratio(seconds / base) for seconds in others))
    return [table]


def general_solvers() -> list[Table]:
    table = Table(
        "General min-cost flow solvers, for scale",
        "k=2 on three pairs. OR-Tools loads its arrays inside the time; NetworkX runs its network "
        "simplex on a graph built beforehand.",
        ("Network", "mcedp", "OR-Tools", "Speed-up", "NetworkX", "Speed-up"),
    )
    for name in ROADS[:3]:
        arcs = network(name)
        graph, open_arcs = arcs.graph(), arcs.without_zones()
        solvers = {
            "mcedp": product(lambda graph=graph: graph, 2),
            "OR-Tools": partial(peers.ortools, open_arcs, k=2),
            "NetworkX": partial(peers.networkx, open_arcs, k=2),
        }
        ours, *others = race(solvers, protected_pairs(arcs, 3)).values()
        cells = [text for theirs in others for text in (duration(theirs), ratio(theirs / ours))]
        table.add(name, duration(ours), *cells)
    return [table]
