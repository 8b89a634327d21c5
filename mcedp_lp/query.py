"""What is asked of a graph."""

from __future__ import annotations

import numbers
from collections.abc import Iterable, Mapping, Set
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from mcedp_lp.errors import InputError
from mcedp_lp.graph import Graph
from mcedp_lp.nodes import Node, quoted

Count = int | Literal["max", "cheapest"]
Disjoint = Literal["edge", "node"]


@dataclass(frozen=True)
class Query:
    """A question, with nodes under the graph's own names."""

    sources: tuple[Node, ...]
    targets: tuple[Node, ...]
    k: Count = "max"
    disjoint: Disjoint = "edge"
    share_terminals: bool = True
    avoid_edges: tuple[int, ...] = ()
    avoid_nodes: tuple[Node, ...] = ()
    allow_overlap: bool = False
    #: Shared-risk groups, as (name, edge numbers).
    risk_groups: tuple[tuple[str, tuple[int, ...]], ...] = ()


@dataclass(slots=True)
class Problem:
    """A valid query on a graph, with its nodes as indices."""

    graph: Graph
    query: Query
    sources: list[int]
    targets: list[int]
    avoid_nodes: list[int]


def pose(
    graph: Graph,
    source: Any,
    target: Any,
    k: Any = "max",
    disjoint: Any = "edge",
    share_terminals: bool = True,
    avoid_edges: Any = (),
    avoid_nodes: Any = (),
    allow_overlap: bool = False,
    risk_groups: Mapping[Any, Iterable[int]] | None = None,
) -> Problem:
    """Check a user's arguments against a graph; raise `InputError` on the first bad one."""
    names = graph.nodes.names
    sources, targets = _several(graph, source), _several(graph, target)
    if not sources or not targets:
        raise InputError(f"no {'target' if sources else 'source'} was given")
    if not set(sources).isdisjoint(targets):
        both = min(set(sources) & set(targets))
        raise InputError(f"node {quoted(names[both])} is both a source and a target")
    k = path_count(k)
    if not isinstance(disjoint, str) or disjoint not in ("edge", "node"):
        raise InputError(f'disjoint must be "edge" or "node", not {disjoint!r}')
    if (allow_overlap or risk_groups) and not isinstance(k, int):
        option = "allow_overlap" if allow_overlap else "risk_groups"
        raise InputError(f'{option} needs a fixed number of paths, such as k=2, not "{k}"')
    avoided = _avoided_nodes(graph, avoid_nodes, sources + targets)
    query = Query(
        tuple([names[node] for node in sources]),
        tuple([names[node] for node in targets]),
        k,
        "edge" if disjoint == "edge" else "node",
        bool(share_terminals),
        _edge_numbers(graph, avoid_edges, "avoid_edges"),
        tuple([names[node] for node in avoided]),
        bool(allow_overlap),
        _groups(graph, risk_groups) if risk_groups else (),
    )
    return Problem(graph, query, sources, targets, avoided)


def bind(graph: Graph, query: Query) -> Problem:
    """Check a stored query against a graph, as `pose` does a user's arguments."""
    if len(dict(query.risk_groups)) != len(query.risk_groups):
        raise InputError("two risk groups have the same name")
    return pose(
        graph,
        list(query.sources),
        list(query.targets),
        query.k,
        query.disjoint,
        query.share_terminals,
        query.avoid_edges,
        list(query.avoid_nodes),
        query.allow_overlap,
        dict(query.risk_groups),
    )


def path_count(k: Any) -> Count:
    """Check a value of `k`."""
    if isinstance(k, str):
        if k in ("max", "cheapest"):
            return "max" if k == "max" else "cheapest"
    elif isinstance(k, int | numbers.Integral) and not isinstance(k, bool) and int(k) >= 0:
        return int(k)
    raise InputError(f'k must be a whole number from 0 up, "max" or "cheapest", not {k!r}')


def _several(graph: Graph, nodes: Any) -> list[int]:
    """One node or several: a list, set, range or array is several; a tuple is one node."""
    find = graph.nodes.find
    if isinstance(nodes, int | str | tuple | np.generic) or nodes in graph.nodes:
        return [find(nodes)]
    if isinstance(nodes, Set):
        # A set's own order may change from run to run, and the answer must not.
        return sorted({find(node) for node in nodes})
    if isinstance(nodes, Iterable):
        return list(dict.fromkeys(map(find, nodes)))
    return [find(nodes)]


def _avoided_nodes(graph: Graph, nodes: Any, terminals: list[int]) -> list[int]:
    if nodes is None or (isinstance(nodes, tuple) and not nodes):
        return []
    if isinstance(nodes, tuple) and nodes not in graph.nodes:
        nodes = list(nodes)
    avoided = _several(graph, nodes)
    for node in sorted(set(avoided).intersection(terminals)):
        raise InputError(f"node {quoted(graph.nodes[node])} is a terminal, so it cannot be avoided")
    return avoided


def _edge_numbers(graph: Graph, edges: Any, place: str) -> tuple[int, ...]:
    if edges is None or (isinstance(edges, tuple) and not edges):
        return ()
    found = set()
    for edge in edges if isinstance(edges, Iterable) and not isinstance(edges, str) else [edges]:
        if not isinstance(edge, numbers.Integral) or isinstance(edge, bool):
            raise InputError(f"{place}: {edge!r} is not an edge number")
        if not 0 <= int(edge) < graph.edge_count:
            raise InputError(
                f"{place}: there is no edge {edge}; edges are numbered 0 to {graph.edge_count - 1}"
            )
        found.add(int(edge))
    return tuple(sorted(found))


def _groups(graph: Graph, groups: Any) -> tuple[tuple[str, tuple[int, ...]], ...]:
    if not isinstance(groups, Mapping):
        raise InputError("risk_groups must map each group's name to its edge numbers")
    if len({str(name) for name in groups}) != len(groups):
        raise InputError("two risk groups have the same name")
    return tuple(
        (str(name), _edge_numbers(graph, edges, f"risk group {quoted(name)}"))
        for name, edges in groups.items()
    )
