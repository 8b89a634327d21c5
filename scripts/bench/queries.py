"""The main workloads: two paths on backbones and on large networks."""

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
from bench.timing import Solver, both_ways, product, race, timed


def _pair_count(arcs: Arcs) -> int:
    return 200 if len(arcs.tails) < 200_000 else 40


def backbones() -> list[Table]:
    table = Table(
        "One call on a backbone",
        "k=2 on 200 seeded pairs that have two paths, on TopoHub's undirected networks with their "
        "lengths. On the small ones nearly all of mcedp's time is Python around the search.",
        ("Network", "Nodes", "mcedp", "LEMON", "Speed-up", "Paths read"),
    )
    times = {}
    for name in ("sndlib/germany50", "topozoo/TataNld", "gabriel/500/0"):
        read = mc.read(f"topohub:{name}")
        arcs = Arcs(read.node_count, read.tails, read.heads, read.costs.units)
        graph, arcs = arcs.graph(directed=False), arcs.both_ways()
        solvers = {**both_ways("mcedp", lambda graph=graph: graph, 2), "LEMON": _lemon(arcs)}
        times[name, f"{arcs.nodes}"] = race(solvers, protected_pairs(arcs, 200), most=30)
    times["**Geometric mean**", ""] = _means(list(times.values()))
    for (name, nodes), found in times.items():
        ours, read_too, theirs = found.values()
        speedups = ratio(theirs / ours), ratio(theirs / read_too)
        table.add(name, nodes, duration(ours), duration(theirs), *speedups)
        table.bars.append(Bar(f"k=2, {name.strip('*')}", "LEMON", theirs / ours))
    return [table]


def _means(times: list[dict[str, float]]) -> dict[str, float]:
    return {who: statistics.geometric_mean(found[who] for found in times) for who in times[0]}


def against_peers() -> list[Table]:
    table = Table(
        "Two paths on large networks",
        "Seeded random pairs that have two paths: 200, or 40 from 200,000 arcs up. Some costs are "
        "synthetic: seeded whole numbers, from 1 to 1,000 on New York and the random graph, and "
        "from 1 to 99 on Enron. The speed-up on Enron and the random graph depends on the costs.",
        ("Work", "mcedp", "LEMON", "Speed-up", "Paths read", "Proof read too"),
    )
    preparing = Table(
        "What `prepare()` costs",
        "Memory is what the graph holds afterwards beyond what a plain query leaves, and the peak "
        "allocated on the way. Of both, only the part in use is resident.",
        ("Network", "Arcs", "Time", "Held", "Peak", "Pays after"),
    )

    def row(work: str, found: dict[str, float], way: str = "mcedp") -> None:
        ours, theirs = found[way], found["LEMON"]
        speedups = (ratio(theirs / found[way + more]) for more in ("", " read", " proof"))
        table.add(work, duration(ours), duration(theirs), *speedups)
        table.bars.append(Bar(f"k=2, {work.strip('*')}", "LEMON", theirs / ours))

    times = {name: _road(name, preparing) for name in ROADS}
    for way, suffix in (("mcedp", ""), ("mcedp prepared", ", prepared")):
        for name in ROADS:
            row(f"{name}{suffix}", times[name], way)
        row(f"**Roads{suffix}, geometric mean**", _means(list(times.values())), way)
    for work, arcs in (
        ("Enron, synthetic costs", network("Enron")),
        ("Random, 200,000 nodes, 1.6M arcs", graphs.random(200_000, 1_600_000)),
    ):
        solvers = {**_three_ways("mcedp", arcs.graph()), "LEMON": _lemon(arcs)}
        row(work, race(solvers, protected_pairs(arcs, _pair_count(arcs))))
    return [table, preparing]


def _three_ways(name: str, graph: mc.Graph) -> dict[str, Solver]:
    return both_ways(name, lambda: graph, 2) | {f"{name} proof": product(lambda: graph, 2, read=2)}


def _lemon(arcs: Arcs) -> partial[peers.Answer]:
    return partial(peers.Lemon(arcs.without_zones()).solve, k=2)


def _road(name: str, preparing: Table) -> dict[str, float]:
    arcs = network(name)
    pairs = protected_pairs(arcs, _pair_count(arcs))
    plain, prepared = arcs.graph(), arcs.graph()
    mc.solve(prepared, *pairs[0], 2)
    graphs.grid(30, 9).graph().prepare()  # Loads the kernels.
    tracemalloc.start()
    prepared.prepare()  # Tracing slows it, so the time is taken on a second graph.
    held, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    _, seconds = timed(arcs.graph().prepare)
    solvers = _three_ways("mcedp", plain) | _three_ways("mcedp prepared", prepared)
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
        "edge-disjoint time on the directed graph with integer costs. "
        "The undirected graph keeps one arc of each opposite pair; the floats are the "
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
        "k=2 on two pairs. OR-Tools loads its arrays inside the time; NetworkX runs its network "
        "simplex on a graph built beforehand.",
        ("Network", "mcedp", "OR-Tools", "Speed-up", "NetworkX", "Speed-up"),
    )
    for name in ROADS[:2]:
        arcs = network(name)
        graph, open_arcs = arcs.graph(), arcs.without_zones()
        solvers = {
            "mcedp": product(lambda graph=graph: graph, 2),
            "OR-Tools": partial(peers.ortools, open_arcs, k=2),
            "NetworkX": partial(peers.networkx, open_arcs, k=2),
        }
        ours, *others = race(solvers, protected_pairs(arcs, 2)).values()
        cells = [text for theirs in others for text in (duration(theirs), ratio(theirs / ours))]
        table.add(name, duration(ours), *cells)
    return [table]
