"""One source to every node in one pass, against LEMON pair by pair."""

from __future__ import annotations

import numpy as np

import mcedp_lp as mc
from bench import peers
from bench.catalogue import network, protected_pairs
from bench.tables import Bar, Table, duration, ratio, verdict
from bench.timing import timed


def survey() -> list[Table]:
    table = Table(
        "Survey from one source",
        "k=2 from one node to all others of Sydney without its zones, on one thread, as a "
        "DataFrame; best of five. LEMON answers every pair, and every row is compared.",
        ("Pairs", "mcedp", "LEMON", "Speed-up", "Goal"),
    )
    source = protected_pairs(network("Sydney"), 1)[0][0]
    arcs = network("Sydney").without_zones()
    graph, lemon = arcs.graph(), peers.Lemon(arcs)
    runs = [timed(lambda: mc.survey(graph, source=source, k=2, workers=1)) for _ in range(5)]
    rows, ours = min(runs, key=lambda run: run[1])
    counts, costs, seconds = np.array([lemon.solve(source, t, 2) for t in rows["target"]]).T
    if (rows["count"] != counts).any() or (rows["cost"][counts > 0] != costs[counts > 0]).any():
        raise SystemExit("The survey disagrees with LEMON.")
    theirs = float(seconds.sum())
    goal = f"1,000x {verdict(theirs >= 1000 * ours)}"
    table.add(f"{len(rows):,}", duration(ours), duration(theirs), ratio(theirs / ours), goal)
    table.bars.append(Bar("k=2, one source to all of Sydney", "LEMON", theirs / ours))
    return [table]
