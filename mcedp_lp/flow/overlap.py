"""Least overlap as a flow: every arc gets parallel copies that carry a price for the repeat."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mcedp_lp.certificate import Certificate
from mcedp_lp.costs import Array
from mcedp_lp.flow.assemble import sharing
from mcedp_lp.flow.duals import on_graph, potentials_of
from mcedp_lp.flow.network import Flow, Network, build_network, with_repeats
from mcedp_lp.flow.routes import without_negative_cycles
from mcedp_lp.flow.trace import Trails, trace_flow
from mcedp_lp.query import Problem


def priced_network(problem: Problem) -> Network:
    """One network for both objectives: a repeat costs more than any k paths can save."""
    k = int(problem.query.k)
    network = without_negative_cycles(build_network(problem, problem.graph.costs.exact.units))
    return with_repeats(network, max(k, 1), _decisive_price(network, k))


def least_overlap(
    problem: Problem, network: Network, decimals: int, solver: Callable[[Network], Flow]
) -> tuple[Trails, Certificate]:
    """k paths with the fewest repeats, then the least cost. At least one path must exist.

    A first flow, with free edges, finds the fewest repeats. Then the price of a repeat rises until
    the cheapest flow has no more than that. This keeps the numbers far smaller than a price that
    is decisive from the start, and so within the range of outside solvers.
    """
    k = int(problem.query.k)

    def solve(base: Network, price: int) -> tuple[Trails, int, Array]:
        priced = with_repeats(base, k, price)
        flow = solver(priced)
        trails = trace_flow(problem, priced, flow.used)
        return (
            trails,
            sharing(problem, trails)[0],
            potentials_of(priced, flow.used, flow.potentials),
        )

    free = replace(network, costs=np.zeros(network.arc_count, dtype=np.int64), feasible=None)
    _, fewest, repeat_labels = solve(free, 1)
    decisive = _decisive_price(network, k)
    price = min(8 * network.largest_cost + 1, decisive)
    trails, repeats, labels = solve(network, price)
    while repeats > fewest and price < decisive:
        price = min(8 * price, decisive)
        trails, repeats, labels = solve(network, price)
    return trails, Certificate(
        cost=on_graph(network, labels, decimals, price),
        overlap=on_graph(network, repeat_labels, 0, 1),
        unreached=network.unreached,
        stranded=network.stranded,
    )


def _decisive_price(network: Network, k: int) -> int:
    return k * sum(map(abs, network.costs.tolist())) + 1
