"""Splitting a flow into simple paths."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from mcedp_lp.costs import Array
from mcedp_lp.flow.network import Network
from mcedp_lp.graph import Graph
from mcedp_lp.query import Problem
from mcedp_lp.runtime import jit
from mcedp_lp.runtime.jit import kernel


class Trails(NamedTuple):
    """Paths laid end to end. `edges[i]` leaves `nodes[i]`; at a path's last node it is unset."""

    nodes: Array
    edges: Array
    #: One past the position of each path's last node.
    stops: Array

    def used_edges(self) -> Array:
        return np.delete(self.edges, self.stops - 1)


class FlowLists(NamedTuple):
    """For each node, linked lists of the flow's edges that leave it (side 0) and enter it (1)."""

    #: At `2 * node + side`: the list's first edge, or -1.
    first: Array
    #: At `2 * edge + side`: the next edge, or -1.
    link: Array


def trace_flow(problem: Problem, network: Network, used: Array) -> Trails:
    """The paths of a network's flow, in the graph's terms."""
    graph = problem.graph
    arcs = np.flatnonzero(used & (network.origins >= 0))
    edges = network.origins[arcs]
    tails, heads = graph.tails[edges], graph.heads[edges]
    if not graph.directed or graph.twins is not None:
        edges, along = _net_uses(graph, edges, network.exits[tails] == network.tails[arcs])
        tails, heads = graph.tails[edges], graph.heads[edges]
        tails, heads = np.where(along, tails, heads), np.where(along, heads, tails)
    lists = FlowLists(
        np.full(2 * graph.node_count, -1, np.int32), np.empty(2 * len(edges), np.int32)
    )
    trails = Trails(*np.zeros((3, 2 * len(edges) + 1), dtype=np.int32))
    sources, place = np.array(problem.sources, np.int32), np.zeros(graph.node_count, np.int32)
    count = jit.run(_link_and_trace, 2 * len(edges), sources, lists, tails, heads, place, trails)
    length = trails.stops[count - 1] if count else 0
    return Trails(trails.nodes[:length], edges[trails.edges[:length]], trails.stops[:count])


def _net_uses(graph: Graph, edges: Array, along: Array) -> tuple[Array, Array]:
    """Cancel the uses of a link in opposite directions. That frees it and costs no more.

    A use is an edge, and whether it is run from its tail to its head.
    """
    own = edges if graph.twins is None else graph.links[edges]
    links, which = np.unique(own, return_inverse=True)
    net = np.bincount(which, np.where(along == (edges == own), 1, -1), len(links)).astype(np.int64)
    edges, along = links.repeat(abs(net)), (net > 0).repeat(abs(net))
    if graph.twins is None:
        return edges, along
    by_twin = ~along & (graph.twins[edges] >= 0)
    return np.where(by_twin, graph.twins[edges], edges), along | by_twin


@kernel
def _link_and_trace(
    sources: Array, lists: FlowLists, tails: Array, heads: Array, place: Array, trails: Trails
) -> int:
    for edge in range(len(tails) - 1, -1, -1):
        lists.link[2 * edge] = lists.first[2 * tails[edge]]
        lists.first[2 * tails[edge]] = edge
    return trace(sources, lists, tails, heads, place, trails)


@kernel
def trace(
    sources: Array, lists: FlowLists, tails: Array, heads: Array, place: Array, trails: Trails
) -> int:
    """Follow the flow from each source until it ends, emptying its lists; return the path count.

    A walk that meets itself drops the cycle, which in a cheapest flow costs nothing. `place` is
    scratch space that needs no clearing: an entry counts only if the path confirms it.
    """
    count, start = 0, 0
    for source in sources:
        while lists.first[2 * source] >= 0:
            node, at = source, start
            while True:
                place[node] = at
                trails.nodes[at] = node
                edge = lists.first[2 * node]
                if edge < 0:
                    break
                lists.first[2 * node] = lists.link[2 * edge]
                trails.edges[at] = edge
                node = tails[edge] + heads[edge] - node
                seen = place[node]
                at = seen if start <= seen <= at and trails.nodes[seen] == node else at + 1
            trails.edges[at] = 0
            start = at + 1
            trails.stops[count] = start
            count += 1
    return count
