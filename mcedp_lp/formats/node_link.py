"""Node-link JSON, as NetworkX, D3 and TopoHub write it."""

from __future__ import annotations

from typing import Any

from mcedp_lp.errors import InputError
from mcedp_lp.formats import columns, json_text
from mcedp_lp.formats.draft import Builder, Draft, composed
from mcedp_lp.formats.numerals import approximate, typed
from mcedp_lp.formats.options import Options, listed, shown
from mcedp_lp.formats.source import Source


def read(source: Source, options: Options) -> Draft:
    document = json_text.load(source)
    if isinstance(document, list):
        document = {"edges": document}
    lists = [name for name in ("edges", "links") if isinstance(document, dict) and name in document]
    if len(lists) != 1:
        keys = (
            f"; its keys are {listed(document)}" if isinstance(document, dict) and document else ""
        )
        raise source.error(f'node-link JSON has one list named "edges" or "links"{keys}')
    directed = document.get("directed")
    if not isinstance(directed, bool | None):
        raise source.error(f'"directed" must be true or false, not {shown(directed)}')
    builder = Builder(source.name)
    _add_nodes(builder, source, _list(source, document, "nodes"))
    _add_edges(builder, source, _list(source, document, lists[0]), lists[0])
    draft = builder.draft(directed)
    graph = document.get("graph")
    if isinstance(graph, dict) and isinstance(graph.get("demands"), dict):
        _add_demands(draft, graph["demands"], source)
    return draft


def _list(source: Source, document: dict[str, Any], name: str) -> list[Any]:
    items = document.get(name, [])
    if not isinstance(items, list):
        raise source.error(f'"{name}" must be a list, not {shown(items)}')
    return items


def _name(value: Any, place: str) -> Any:
    """A JSON value as a node: NetworkX writes a tuple as a list."""
    if isinstance(value, list):
        return tuple(_name(part, place) for part in value)
    if isinstance(value, dict | bool) or value != value:
        raise InputError(f"{place}: {shown(value)} cannot name a node")
    return str(value).strip() if isinstance(value, str) else value


def _add_nodes(builder: Builder, source: Source, nodes: list[Any]) -> None:
    # Older D3 files give no ids: their links refer to nodes by position.
    positional = all(isinstance(node, dict) and "id" not in node for node in nodes)
    for position, node in enumerate(nodes):
        where = f"nodes[{position}]"
        record = node if isinstance(node, dict) else {"id": node}
        name = position if positional else record.pop("id", None)
        builder.add_node(_name(name, f"{source.name} {where}"), record, where)


def _add_edges(builder: Builder, source: Source, edges: list[Any], list_name: str) -> None:
    declared = bool(builder.index)
    keys = ("source", "target")
    if edges and isinstance(edges[0], dict):
        keys = columns.end_columns(list(edges[0])) or keys
    for position, edge in enumerate(edges):
        where = f"{list_name}[{position}]"
        place = f"{source.name} {where}"
        if not isinstance(edge, dict):
            raise InputError(f"{place}: expected an object with source and target: {shown(edge)}")
        ends = [_spelled(builder, _name(edge.pop(key, None), place)) for key in keys]
        for end in ends:
            if not declared and end is not None and end not in builder.index:
                builder.add_node(end, {}, where)
        builder.add_edge(ends[0], ends[1], edge, where)


def _spelled(builder: Builder, name: Any) -> Any:
    """The declared node's own spelling: a file may write 7 in one place and "7" in another."""
    name = composed(name)
    if name in builder.index or name is None:
        return name
    other = typed(name) if isinstance(name, str) else str(name)
    return other if other in builder.index and str(other) == str(name) else name


def _add_demands(draft: Draft, demands: dict[str, Any], source: Source) -> None:
    nodes = {str(node): node for node in draft.nodes}
    found = []
    for origin, amounts in demands.items():
        if not isinstance(amounts, dict) or not {origin, *amounts} <= nodes.keys():
            source.notes.append(f"demands ignored: those of {shown(origin)} do not name nodes")
            return
        found += [(nodes[origin], nodes[end], approximate(size)) for end, size in amounts.items()]
    draft.demands = found
