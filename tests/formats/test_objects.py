"""Graphs of NetworkX, pandas, SciPy and igraph, and results handed back to them."""

import itertools
import random
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from formats.samples import EDGES, edges, exact
from scipy import sparse

import mcedp_lp as mc
import mcedp_lp.nx

nx = pytest.importorskip("networkx")
pytestmark = pytest.mark.filterwarnings("error::mcedp_lp.McedpWarning")

KINDS = [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph]
ROWS = [(int(tail), int(head), float(cost)) for tail, head, cost in EDGES]


def weighted(kind=nx.DiGraph, attribute="weight"):
    graph = kind()
    graph.add_weighted_edges_from(ROWS, attribute)
    return graph


@pytest.mark.parametrize("kind", KINDS)
def test_every_entry_point_takes_every_kind_of_networkx_graph(kind):
    graph = weighted(kind, "km")
    result = mc.solve(graph, 1, 4, cost="km")
    assert [path.nodes for path in result.paths] == [(1, 2, 4), (1, 3, 4)]
    assert result.exact_cost == Fraction("10.6")
    assert mc.certify(graph, result, cost="km").ok
    assert mc.connectivity(graph, 1, 4, cost="km").count == 2
    assert mc.survey(graph, pairs=[(1, 4)], k=2, cost="km")["cost"].tolist() == [10.6]
    assert mc.solve(graph, 4, 1, cost="km").count == (0 if graph.is_directed() else 2)


def test_paths_give_the_users_own_nodes_and_keys():
    graph, start, end = nx.MultiGraph(), (0, 0), frozenset("z")
    graph.add_edge(start, end, "dear", weight=5)
    graph.add_edge(end, start, "cheap", weight=2)
    result = mc.solve(graph, start, end)
    assert [path.nodes for path in result.paths] == [(start, end)] * 2
    assert [path.keys for path in result.paths] == [
        ((start, end, "cheap"),),
        ((start, end, "dear"),),
    ]


def test_a_missing_weight_is_never_taken_as_one():
    graph = weighted()
    graph.add_edge(4, 5)
    with pytest.raises(mc.InputError, match=r"edge \(4, 5\): cost \(weight\) is missing"):
        mc.solve(graph, 1, 4)
    with pytest.raises(mc.InputError, match='no edge has the attribute "km"; they have "weight"'):
        mc.solve(graph, 1, 4, cost="km")
    assert mc.solve(graph, 1, 4, cost="hops").cost == 4
    with pytest.warns(mc.McedpWarning, match='counting hops .*"km"'):
        assert mc.solve(weighted(attribute="km"), 1, 4).cost == 4


@pytest.mark.parametrize(
    "weight", [np.float32(0.1), np.float64(0.1), Fraction(1, 10), "0.1"], ids=repr
)
def test_weights_of_any_type(weight):
    graph = nx.Graph([(0, 1, {"weight": weight}), (1, 2, {"weight": np.int8(2)})])
    assert mc.solve(graph, 0, 2).exact_cost == Fraction("2.1")


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("write", "name"),
    [(nx.write_graphml, "g.graphml"), (nx.write_gml, "g.gml"), (nx.write_edgelist, "g.txt")],
)
def test_files_that_networkx_writes(kind, write, name):
    graph = nx.relabel_nodes(weighted(kind), lambda node: f"Ö{node}")
    write(graph, name)
    assert mc.solve(mc.read(name, directed=graph.is_directed()), "Ö1", "Ö4").cost == 10.6


@pytest.mark.parametrize("kind", KINDS[:2])
@pytest.mark.parametrize("name", ["edge_disjoint_paths", "node_disjoint_paths"])
def test_the_drop_ins_find_as_many_paths_as_networkx_at_no_more_weight(kind, name):
    for seed in range(15):
        rng = random.Random(seed)
        graph = nx.gnm_random_graph(9, 24, seed, directed=kind is nx.DiGraph)
        nx.add_path(graph, [0, 4, 8])
        for *_, data in graph.edges.data():
            data["km"] = rng.randrange(20)
        ours = list(getattr(mcedp_lp.nx, name)(graph, 0, 8, weight="km"))
        theirs = list(getattr(nx, name)(graph, 0, 8))
        assert len(ours) == len(theirs)
        assert all(nx.is_simple_path(graph, path) and path[-1] == 8 for path in ours)
        used = [step for path in ours for step in itertools.pairwise(path)]
        assert kind(used).number_of_edges() == len(used)
        weights = [sum(nx.path_weight(graph, p, "km") for p in paths) for paths in (ours, theirs)]
        assert weights[0] <= weights[1]


def test_the_drop_ins_take_networkx_arguments_and_raise_its_errors():
    paths, graph = mcedp_lp.nx.edge_disjoint_paths, weighted()
    assert list(paths(graph, 1, 4, None, 1)) == [[1, 2, 4]]
    assert len(list(paths(graph, 1, 4, cutoff=9))) == 2
    assert list(paths(graph, 1, 4, cutoff=0)) == []
    assert list(paths(graph, 1, 4, cutoff=1, weight=lambda u, v, d: 9 * (v == 2))) == [[1, 3, 4]]
    assert list(paths(nx.path_graph(3), 0, 2, weight=None)) == [[0, 1, 2]]
    with pytest.raises(nx.NetworkXNoPath):
        paths(graph, 4, 1)
    with pytest.raises(nx.NetworkXError, match="node 9 not in graph"):
        paths(graph, 1, 9)


def test_pandas_columns_by_their_usual_names_or_as_given():
    frame = pd.DataFrame(ROWS, columns=["From", "To", "Weight"], index=list("pqrst"))
    graph = mc.Graph.from_pandas(frame, directed=True)
    assert edges(graph) == exact(EDGES) and list(graph.nodes) == [1, 2, 4, 3]
    assert list(graph.edge_keys) == list("pqrst")
    backwards = mc.Graph.from_pandas(pd.DataFrame(ROWS), 1, 0, 2, directed=True)
    assert edges(backwards) == [(head, tail, cost) for tail, head, cost in exact(EDGES)]
    with pytest.warns(mc.McedpWarning, match="give directed=False"):
        assert mc.solve(frame, 1, 4).cost == 10.6


@pytest.mark.parametrize("kind", ["float32", "Float32", "Float64", "string", "category", "object"])
def test_pandas_types(kind):
    frame = pd.DataFrame(ROWS, columns=["source", "target", "cost"])
    frame = frame.astype({"source": "category", "target": "Int64", "cost": kind})
    assert edges(mc.Graph.from_pandas(frame, directed=True)) == exact(EDGES)


@pytest.mark.parametrize(("column", "cause"), [("cost", "is missing"), ("target", "is blank")])
def test_a_gap_in_a_frame_is_named_by_its_index(column, cause):
    frame = pd.DataFrame(ROWS, columns=["source", "target", "cost"], index=list("pqrst"))
    frame[column] = frame[column].mask(frame.index == "r")
    with pytest.raises(mc.InputError, match=f"index r: .*{cause}"):
        mc.Graph.from_pandas(frame, directed=True)


@pytest.mark.parametrize("kind", [sparse.coo_array, sparse.csr_array, sparse.csc_matrix])
def test_each_stored_entry_of_a_matrix_is_an_edge(kind):
    matrix = kind(([2.5, 0.0], ([0, 1], [1, 2])), shape=(4, 4))
    graph = mc.Graph.from_scipy(matrix)
    assert graph.node_count == 4 and edges(graph) == exact([(0, 1, 2.5), (1, 2, 0)])
    assert mc.solve(matrix, 0, 2).cost == 2.5


def test_an_undirected_matrix_has_one_edge_per_pair():
    symmetric = sparse.csr_array([[0, 3], [3, 0]])
    assert edges(mc.Graph.from_scipy(symmetric, directed=False)) == [("0", "1", 3)]
    with pytest.raises(mc.InputError, match="not undirected"):
        mc.Graph.from_scipy(sparse.csr_array([[0, 3], [4, 0]]), directed=False)


@pytest.mark.parametrize(
    ("graph", "cause"),
    [
        (sparse.csr_array(np.ones((2, 3))), "must be square"),
        (sparse.csr_array([[0, np.nan], [0, 0]]), r"entry \(0, 1\)"),
        (np.ones((2, 2)), "not ndarray"),
        (ROWS, "Graph.from_edges"),
        (pd.DataFrame([[0, 1, 2], [1, 0, 3], [2, 3, 0]], list("abc"), list("abc")), "matrix"),
    ],
)
def test_objects_that_are_refused(graph, cause):
    with pytest.raises(mc.InputError, match=cause):
        mc.solve(graph, 0, 1)


@pytest.mark.parametrize("directed", [True, False])
def test_igraph(directed):
    igraph = pytest.importorskip("igraph")
    named = igraph.Graph.TupleList(
        [(f"n{u}", f"n{v}", w) for u, v, w in ROWS], directed, weights=True
    )
    result = mc.solve(named, "n1", "n4")
    assert (result.graph.directed, result.cost) == (directed, 10.6)
    assert named.es[result.paths[0].edges]["weight"] == [1.5, 2]
    assert mc.solve(igraph.Graph.Ring(5, directed), 0, 2, cost="hops").count == 2 - directed


def test_results_as_a_frame_and_as_a_networkx_graph():
    result = mc.solve(weighted(), 1, 4)
    frame = result.to_dataframe()
    assert frame["key"].tolist() == [(1, 2), (2, 4), (1, 3), (3, 4)]
    assert frame.groupby("path")["cost"].sum().tolist() == [3.5, 7.1]
    paths = result.to_networkx()
    assert sorted(paths.edges.data("path")) == [(1, 2, 0), (1, 3, 1), (2, 4, 0), (3, 4, 1)]
    assert mc.solve(paths, 1, 4).cost == 10.6
    nothing = mc.solve(weighted(), 4, 1)
    assert nothing.to_dataframe().empty and not nothing.to_networkx()


def test_reading_a_file_imports_no_large_library():
    script = (
        "import io, sys, mcedp_lp; mcedp_lp.read(io.StringIO('a,b,1'));"
        "print(*{'pandas', 'networkx', 'scipy', 'numba', 'pyarrow'} & {*sys.modules}, end='none')"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True).stdout == b"none"
