"""A NetworkX graph in memory, with its edges in the order of `graph.edges`."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import chain, repeat
from operator import itemgetter
from typing import Any

import numpy as np

from mcedp_lp.costs import Array
from mcedp_lp.errors import InputError
from mcedp_lp.formats.draft import Column, Draft, as_columns

NAME = "NetworkX graph"

Function = Callable[[Any, Any, Any], Any]


class Keys(Sequence[tuple[Any, ...]]):
    """Each edge's `(u, v)` or `(u, v, key)`, made when asked for: most never are."""

    def __init__(self, *parts: Any) -> None:
        self.parts = parts

    def __len__(self) -> int:
        return len(self.parts[0])

    def __getitem__(self, edge: Any) -> Any:
        cells = [part[edge] for part in self.parts]
        return list(zip(*cells, strict=True)) if isinstance(edge, slice) else tuple(cells)

    def __iter__(self) -> Iterator[tuple[Any, ...]]:
        return zip(*self.parts, strict=True)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Keys | list) and list(self) == list(other)

    def __repr__(self) -> str:
        return repr(list(self))

    def __reduce__(self) -> tuple[Any, ...]:
        return list, (list(self),)


class _ByName(dict[Any, Any]):
    """Gives no default for an edge key, which would hide that a function looks for one."""

    def get(self, name: Any, default: Any = None) -> Any:
        return self[name] if isinstance(name, int) else super().get(name, default)


def to_draft(graph: Any, function: Function | None) -> Draft:
    """With a function, its values are the attribute "cost"."""
    nodes = list(graph)
    tails, heads, records = _adjacent(graph, nodes)
    labels = []
    if graph.is_multigraph():
        owners, parallel, records = _entries(records)
        tails, heads, labels = tails[owners], heads[owners], [parallel]
    names = np.fromiter(nodes, object, len(nodes))
    keys = Keys(names[tails], names[heads], *labels)
    draft = Draft(
        nodes,
        tails,
        heads,
        lambda edge: f"{NAME}, edge {keys[edge]!r}",
        graph.is_directed(),
        _columns(records),
        _columns(list(map(itemgetter(1), graph.nodes.data()))),
        edge_keys=keys,
    )
    if crs := graph.graph.get("crs"):
        draft.set_system(crs)
    if function is not None:
        _apply(draft, function, keys, records)
    return draft


def _adjacent(graph: Any, nodes: list[Any]) -> tuple[Array, Array, list[Any]]:
    """The numbers of each two adjacent nodes, and what NetworkX keeps for them."""
    index = dict(zip(nodes, range(len(nodes)), strict=True))
    tails, heads, records, ends = [], [], [], [0]
    # An undirected edge is listed at both ends, and counts at the one that comes first.
    directed, counts = graph.is_directed(), [True] * len(nodes)
    for node, neighbours in graph.adjacency():
        for neighbour, record in neighbours.items():
            if counts[head := index[neighbour]]:
                heads.append(head)
                records.append(record)
        tails.append(tail := index[node])
        ends.append(len(heads))
        counts[tail] = directed
    return np.repeat(_numbers(tails), np.diff(_numbers(ends))), _numbers(heads), records


def _numbers(values: list[int]) -> Array:
    return np.fromiter(values, np.int32, len(values))


def _entries(mappings: Any) -> tuple[Array, list[Any], list[Any]]:
    """For each item of some mappings: the number of its mapping, its key and its value."""
    keys: list[Any] = []
    values: list[Any] = []
    ends = [0]
    # Most mappings are tiny, so a plain loop is quicker than extending the lists.
    for mapping in mappings:
        for key, value in mapping.items():
            keys.append(key)
            values.append(value)
        ends.append(len(keys))
    sizes = np.diff(_numbers(ends))
    return np.repeat(np.arange(len(sizes)), sizes), keys, values


def _columns(records: list[Any]) -> dict[str, Column]:
    """Mostly all records have the attributes of the first, and no search for others is needed."""
    names = list(records[0]) if records else []
    if names and sum(map(len, records)) == len(records) * len(names):
        with suppress(KeyError):
            rows = map(itemgetter(*names), records)
            cells = list(chain.from_iterable(rows) if len(names) > 1 else rows)
            return {str(name): cells[at :: len(names)] for at, name in enumerate(names)}
    return as_columns(records, NAME) if any(records) else {}


def _apply(draft: Draft, function: Function, keys: Keys, records: list[Any]) -> None:
    """Cost each direction. Twins come after all other edges, which so keep their numbers."""
    there, back = _evaluate(function, keys, records, bool(draft.directed))
    forward, backward = (np.array(list(map(_is_open, costs)), bool) for costs in (there, back))
    if draft.directed:
        twinned = backward
    elif (forward != backward).any():
        # Only a directed graph has one-way edges.
        draft.directed, twinned = True, forward & backward
    else:
        twinned = forward & np.array([a != b for a, b in zip(there, back, strict=True)], bool)
    kept = np.flatnonzero(forward | backward)
    edges = np.concatenate([kept, np.flatnonzero(twinned)])
    turned = np.concatenate([~forward[kept], np.ones(twinned.sum(), bool)])
    draft.edge_data["cost"] = there
    if turned.any() or len(edges) < len(keys):
        draft.select(edges)
        assert draft.edge_keys is not None
        for new in np.flatnonzero(turned).tolist():
            tail, head, *key = keys[edges[new]]
            draft.edge_keys[new], draft.edge_data["cost"][new] = (
                (head, tail, *key),
                back[edges[new]],
            )
        draft.tails[turned], draft.heads[turned] = draft.heads[turned], draft.tails[turned]
        draft.links = edges if twinned.any() else None


def _evaluate(
    function: Function, keys: Keys, records: list[Any], directed: bool
) -> tuple[list[Any], list[Any]]:
    """The function's value from tail to head, and the other way if edges run that way too."""
    tails, heads = keys.parts[:2]

    def both_ways(data: list[Any]) -> tuple[list[Any], list[Any]]:
        back = repeat(None, len(data)) if directed else map(function, heads, tails, data)
        return list(map(function, tails, heads, data)), list(back)

    multi = len(keys.parts) > 2
    try:
        return both_ways([*map(_ByName, records[:1]), *records[1:]] if multi else records)
    except (LookupError, AttributeError, TypeError, ValueError) as error:
        if not multi:
            raise
        # On a multigraph, NetworkX passes the attributes of all the parallel edges, by key.
        try:
            return both_ways(
                [_ByName({key[2]: data}) for key, data in zip(keys, records, strict=True)]
            )
        except (LookupError, AttributeError, TypeError, ValueError):
            raise InputError(
                f"{NAME}: the cost function raised {error!r}. On a multigraph it is called for "
                'each parallel edge, with that edge\'s attributes: lambda u, v, data: data["km"]'
            ) from error


def _is_open(cost: Any) -> bool:
    """As in NetworkX, None hides an edge. So does infinity."""
    return cost is not None and not (np.isscalar(cost) and cost == math.inf)
