"""Negative cycles: one on a route from source to sink is refused, and the others are cut away."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np

from mcedp_lp.flow.arcs import Cycle, reachable, settle
from mcedp_lp.flow.network import SINK, SOURCE, Network


class NegativeCycle(Exception):
    """A negative cycle lies on a route. `edges` are the graph's edge numbers, in order."""

    def __init__(self, edges: tuple[int, ...]) -> None:
        super().__init__(edges)
        self.edges = edges


def without_negative_cycles(network: Network) -> Network:
    """Return a network with the same paths and no negative cycle, or raise `NegativeCycle`."""
    if network.costs.min(initial=0) >= 0:
        return network
    with suppress(Cycle):
        return _with_potentials(network)
    network = _on_route(network)
    try:
        return _with_potentials(network)
    except Cycle as cycle:
        edges = [edge for edge in network.origins[cycle.arcs].tolist() if edge >= 0]
        start = edges.index(min(edges))
        raise NegativeCycle(tuple(edges[start:] + edges[:start])) from None


def _with_potentials(network: Network) -> Network:
    zeros = np.zeros(network.size, dtype=np.int64)
    return replace(network, feasible=settle(network.tails, network.heads, network.costs, zeros))


def _on_route(network: Network) -> Network:
    reached = reachable(network.size, network.tails, network.heads, SOURCE)
    reaching = reachable(network.size, network.heads, network.tails, SINK)
    return replace(
        network.select(reached[network.tails] & reaching[network.heads]),
        unreached=np.flatnonzero(~reached[network.entries]),
        stranded=np.flatnonzero(~reaching[network.exits]),
    )
