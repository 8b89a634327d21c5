"""Graphs of middling size, and a checked answer on them."""

import numpy as np

import mcedp_lp as mc


def result_of(graph, *query, **options):
    try:
        return mc.solve(graph, *query, **options)
    except mc.InfeasibleError as refusal:
        return refusal.result


def outcome(graph, *query, **options):
    result = result_of(graph, *query, **options)
    verdict = mc.certify(graph, result)
    assert verdict.ok, verdict.reason
    return result.count, result.exact_cost


def grid(side, directed=True, seed=0, highest=50, **options):
    """A street grid. If directed, a fifth of its streets lack one direction."""
    random = np.random.default_rng(seed)
    cells = np.arange(side * side).reshape(side, side)
    tails, heads = np.append(cells[:, :-1], cells[:-1]), np.append(cells[:, 1:], cells[1:])
    if directed:
        kept = random.random(2 * len(tails)) < 0.9
        tails, heads = np.append(tails, heads)[kept], np.append(heads, tails)[kept]
    costs = random.integers(0, highest + 1, len(tails))
    return mc.Graph.from_arrays(tails, heads, costs, directed, **options)


def streets(side, directed=True, seed=0, highest=50, **options):
    """A thinned grid with bends and dead ends. If directed, a few streets are one-way."""
    random, whole = np.random.default_rng(seed), grid(side, directed=False)
    kind = random.choice(["gone", "straight", "bent"], whole.edge_count, p=[0.2, 0.4, 0.4])
    straight, bent = kind == "straight", kind == "bent"
    bends = side * side + np.arange(bent.sum())
    tails = np.concatenate([whole.tails[straight], whole.tails[bent], bends])
    heads = np.concatenate([whole.heads[straight], bends, whole.heads[bent]])
    if directed:
        kept = random.random(2 * len(tails)) < 0.97
        tails, heads = np.append(tails, heads)[kept], np.append(heads, tails)[kept]
    costs, count = random.integers(0, highest + 1, len(tails)), side * side + len(bends)
    return mc.Graph.from_arrays(tails, heads, costs, directed, node_count=count, **options)


def assignment(side, degree, costs):
    """Node 0 feeds a left set and a right set feeds node 1. `costs` draws a number of costs."""
    random = np.random.default_rng(side)
    left, right = np.arange(2, side + 2), np.arange(side + 2, 2 * side + 2)
    tails = np.concatenate([np.zeros(side, int), left.repeat(degree), right])
    heads = np.concatenate([left, random.choice(right, side * degree), np.ones(side, int)])
    return mc.Graph.from_arrays(tails, heads, costs(random, len(tails)))
