"""Twins that a graph format makes, and NetworkX's habits."""

import math
import pickle
import random
import warnings
from pathlib import Path

import pandas as pd
import pytest
from formats.samples import edges

import mcedp_lp as mc
import mcedp_lp.nx

nx = pytest.importorskip("networkx")
pytestmark = pytest.mark.filterwarnings("ignore::mcedp_lp.McedpWarning")


def streets():
    """Two streets between 1 and 2, of one length, and a roundabout between 2 and 3."""
    graph = nx.MultiDiGraph()
    for tail, head, osmid, oneway in [
        (1, 2, [7, 8], False), (1, 2, 9, False), (2, 1, 9, False), (2, 1, [8, 7], False),
        (2, 3, 5, True), (3, 2, 5, True),
    ]:  # fmt: skip
        graph.add_edge(tail, head, osmid=osmid, oneway=oneway, length=10.0, name=f"Way {osmid}")
    return graph


def as_graphml(graph):
    for *_, data in graph.edges.data():
        data.update({name: str(value) for name, value in data.items()})
    nx.write_graphml(graph, "g.graphml")
    return mc.read("g.graphml")


def as_frame(graph):
    frame = nx.to_pandas_edgelist(graph, "u", "v", edge_key="key").set_index(["u", "v", "key"])
    return mc.Graph.from_pandas(frame)


@pytest.mark.parametrize(
    "convert", [as_graphml, as_frame, lambda graph: mc.Graph.from_networkx(graph, "length")]
)
def test_the_two_directions_of_an_osmnx_street_are_one_link(convert):
    graph = convert(streets())
    assert graph.directed and graph.links.tolist() == [0, 1, 1, 0, 4, 5]
    assert graph.edge_names[1] == "Way 9"


MIXED = {
    "g.graphml": '<graphml><graph edgedefault="directed"><node id="a"/><node id="b"/>'
    '<edge source="a" target="b" directed="false"/><edge source="b" target="a"/></graph></graphml>',
    "g.gml": "graph [ directed 1 node [ id 1 ] node [ id 2 ] "
    "edge [ source 1 target 2 directed 0 ] edge [ source 2 target 1 ] ]",
}


@pytest.mark.parametrize("name", MIXED)
def test_an_undirected_element_among_directed_ones_is_twins(name):
    Path(name).write_text(MIXED[name])
    assert mc.read(name).links.tolist() == [0, 0, 2]


def test_a_cost_function_agrees_with_networkx_in_each_direction():
    for seed in range(25):
        rng = random.Random(seed)
        graph = nx.gnm_random_graph(7, 12, seed, directed=seed % 5 == 0)
        choices = [1, 2, 2, 5, *([None, math.inf] if seed % 2 else [])]
        tolls = {(u, v): rng.choice(choices) for u in graph for v in graph}

        def cost(u, v, data, tolls=tolls):
            return tolls[u, v]

        ours = mc.Graph.from_networkx(graph, cost)
        theirs = nx.single_source_dijkstra_path_length(graph, 0, weight=cost)
        for target in range(1, 7):
            paths = mc.solve(ours, 0, target).count and mc.solve(ours, 0, target, k=1).paths
            assert (paths[0].cost if paths else math.inf) == theirs.get(target, math.inf)
            assert mc.solve(ours, 0, target).count <= nx.edge_connectivity(graph, 0, target)


def test_twins_from_a_function_come_last():
    graph = mc.Graph.from_networkx(nx.path_graph(4), lambda u, v, data: 9 if v == 3 else 1)
    assert not graph.directed and graph.links.tolist() == [0, 1, 2, 2]
    assert edges(graph) == [("0", "1", 1), ("1", "2", 1), ("2", "3", 9), ("3", "2", 1)]
    assert list(graph.edge_keys) == [(0, 1), (1, 2), (2, 3), (3, 2)]


def test_both_forms_of_a_function_on_a_multigraph():
    graph = nx.MultiGraph([(0, 1, {"km": 2}), (0, 1, {"km": 5})])
    assert mc.solve(graph, 0, 1, cost=lambda u, v, d: d["km"]).cost == 7
    assert mc.solve(graph, 0, 1, cost=lambda u, v, d: min(e["km"] for e in d.values())).cost == 7
    assert mc.solve(graph, 0, 1, cost=lambda u, v, d: d.get("toll", 1)).cost == 2
    for first in (lambda u, v, d: d[0]["km"], lambda u, v, d: d.get(0, {}).get("km", 1)):
        with pytest.raises(mc.InputError, match=r'KeyError.*lambda u, v, data: data\["km"\]'):
            mc.solve(graph, 0, 1, cost=first)
    graph.remove_edge(0, 1, 1)
    assert mc.solve(graph, 0, 1, 1, cost=lambda u, v, d: d.get(0, {}).get("km", 1)).cost == 2


@pytest.mark.parametrize("kind", [nx.MultiGraph, nx.MultiDiGraph])
def test_edges_are_avoided_by_their_ends_or_their_key(kind):
    graph = kind()
    graph.add_weighted_edges_from([(5, 6, 1), (5, 6, 2), (5, 7, 4), (7, 6, 4)])
    assert mc.solve(graph, 5, 6, avoid_edges=[(5, 6)]).cost == 8
    assert mc.solve(graph, 5, 6, avoid_edges=[(5, 6, 0)]).cost == 10
    with pytest.raises(mc.InputError, match="no edge is"):
        mc.solve(graph, 5, 6, avoid_edges=[(5, 6, 2)])


def test_no_weight_counts_hops_whatever_the_attributes():
    graph = nx.Graph([(0, 2, {"hops": 9}), (0, 1, {"hops": 1}), (1, 2, {"hops": 1})])
    paths = mcedp_lp.nx.edge_disjoint_paths
    assert list(paths(graph, 0, 2, cutoff=1, weight=None)) == [[0, 2]]
    assert list(paths(graph, 0, 2, cutoff=1, weight="hops")) == [[0, 1, 2]]


@pytest.mark.parametrize("index", [["u", "v", "key"], ["u", "v"], ["u"]])
@pytest.mark.parametrize("given", [(), ("u", "v")])
def test_ends_in_the_index_of_a_frame(index, given):
    rows = {"u": [1, 2], "v": [2, 3], "key": 0, "lanes": 4, "ref": ["x", "y"], "length": [5, 6]}
    graph = mc.Graph.from_pandas(pd.DataFrame(rows).set_index(index), *given)
    assert edges(graph) == [("1", "2", 5), ("2", "3", 6)]


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
def test_edges_come_in_the_order_of_networkx(kind):
    rng, whole = random.Random(1), kind()
    for number in range(40):
        ends = [(rng.randrange(9), "x") for _ in "uv"]
        whole.add_edge(*ends, weight=number, **{rng.choice("ab"): 1})
    for graph in (whole, whole.subgraph(list(whole)[:1:-1]), kind()):
        converted = pickle.loads(pickle.dumps(mc.Graph.from_networkx(graph)))
        assert converted.edge_keys == list(graph.edges)
        assert converted.edge_data.get("a", []) == [a for *_, a in graph.edges.data("a")]


def test_repeated_conversion_is_pointed_out_once():
    graph = nx.path_graph(7_000)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for _ in range(5):
            mc.Graph.from_networkx(graph, "hops")
        assert not caught
        for _ in range(5):
            mc.connectivity(graph, 0, 1, cost="hops")
    assert ["Graph.from_networkx" in str(each.message) for each in caught] == [True]


@pytest.mark.parametrize("convert", [as_graphml, mc.Graph.from_networkx])
def test_a_projected_street_graph_is_in_degrees(convert):
    shapely = pytest.importorskip("shapely")
    graph = nx.MultiDiGraph(crs="EPSG:32631")  # Its middle is 3 degrees east, on the equator.
    graph.add_nodes_from([(1, {"x": 500_000, "y": 0}), (2, {"x": 500_080, "y": 0})])
    graph.add_edge(1, 2, geometry=shapely.LineString([(500_000, 0), (500_040, 30), (500_080, 0)]))
    converted = convert(graph)
    assert converted.geographic and converted.coordinates[0] == pytest.approx([3, 0])
    assert converted.edge_data["geometry_km"][0] == pytest.approx(0.1, rel=0.01)


def test_a_frame_has_its_ids_in_a_column_or_in_its_index():
    frame = pd.DataFrame({"id": [*"xyyx"], "from": [*"aabb"], "to": [*"bbaa"], "km": [1, 2, 1, 3]})
    for each in (frame, frame.set_index("id")):
        assert mc.Graph.from_pandas(each, directed=False).links.tolist() == [0, 1, 1, 0]
        assert mc.Graph.from_pandas(each.iloc[[0, 0]]).edge_count == 1
