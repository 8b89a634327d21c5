"""Costs stay exact, and bad graphs and queries are refused with their cause."""

import copy
import math
import pickle
from dataclasses import FrozenInstanceError, asdict
from decimal import Decimal, localcontext
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import mcedp

import mcedp_lp as mc
from mcedp_lp.costs import Costs

GRAPH = mc.Graph.from_edges([("Aachen", "Berlin", 1), ("Berlin", "Celle", 2)])


@pytest.mark.parametrize(
    ("costs", "total"),
    [
        ([0.1, 0.2], "0.3"),
        (np.array([0.1, 0.2], dtype=np.float32), "0.3"),
        (["1e-30", Decimal(1)], "1." + "0" * 29 + "1"),
        ([Fraction(1, 8), 1], "1.125"),
        ([2**63 - 1, 2**63 - 1], str(2**64 - 2)),
        (np.array([2**64 - 1, 1], dtype=np.uint64), str(2**64)),
        (np.array([-128, -128], dtype=np.int8), "-256"),
        ([2**53 + 1, 0.5], "9007199254740993.5"),
    ],
)
def test_costs_add_exactly(costs, total):
    result = mc.solve(mc.Graph(range(3), [0, 1], [1, 2], costs), 0, 2, 1)
    assert result.exact_cost == result.paths[0].exact_cost == Fraction(total)
    assert mc.certify(result.graph, result).ok


@given(st.lists(st.floats(-1e13, 1e13) | st.floats(-1, 1), min_size=1, max_size=8))
def test_units_never_exceed_the_true_cost_and_fall_short_by_less_than_one(values):
    costs = Costs.of(np.array(values), hops=1000)
    for edge, value in enumerate(values):
        assert costs.value(edge) == Fraction(repr(value))
        assert costs.units[edge] == math.floor(costs.value(edge) * costs.scale)
    assert costs.total(range(len(values))) == sum(Fraction(repr(value)) for value in values)


def test_a_path_of_computed_floats_is_added_exactly_in_any_decimal_context():
    values = (np.random.default_rng(0).random(3000) * 10.0 ** (np.arange(3000) % 20 - 14)).tolist()
    graph = mc.Graph.from_arrays(np.arange(3000), np.arange(1, 3001), values)
    with localcontext(prec=3):
        result = mc.solve(graph, 0, 3000, 1)
    assert graph.costs.rounded
    assert result.exact_cost == sum(Fraction(repr(value)) for value in values)


def test_computed_floats_fit_64_bits():
    costs = Costs.of(np.random.default_rng(0).random(10_000) * 1e4, hops=10_000)
    assert costs.rounded
    assert costs.units.dtype == np.int64


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: mc.Graph.from_edges([(0, 1, 1), (1, 2, math.nan)]), "edge 1: .*finite"),
        (lambda: mc.Graph.from_edges([(0, 1, math.inf)]), "edge 0: .*finite"),
        (lambda: mc.Graph.from_edges([(0, 1, None)]), "edge 0: cost None"),
        (lambda: mc.Graph.from_edges([(0, 1, True)]), "edge 0: cost True"),
        (lambda: mc.Graph.from_edges([(0, 1, "ten")]), '"ten" is not a number'),
        (lambda: mc.Graph.from_edges([(0, 1, "1e999999")]), "past the limit"),
        (lambda: mc.Graph.from_edges([(0, 1, Fraction(1, 3))]), "no finite decimal"),
        (lambda: mc.Graph.from_edges([(0, 1, 1), (1, 2)]), "edge 1: expected"),
        (lambda: mc.Graph.from_edges([([], 1)]), "hashable"),
        (lambda: mc.Graph.from_edges([(None, 1)]), "missing"),
        (lambda: mc.Graph.from_arrays([0, 1], [1], [1, 1]), "2 tails, 1 heads"),
        (lambda: mc.Graph.from_arrays([0.5], [1]), "not an exact integer"),
        (lambda: mc.Graph.from_arrays([0], [5], node_count=3), "head 5 is not in 0..2"),
        (lambda: mc.Graph.from_arrays([0], [1], np.ma.masked_all(1)), "cost is missing"),
        (lambda: mc.solve(GRAPH, "Achen", "Celle"), "Aachen"),
        (lambda: mc.solve(GRAPH, [], "Celle"), "no source"),
        (lambda: mc.solve(GRAPH, "Celle", "Celle"), "both a source and a target"),
        (lambda: mc.solve(GRAPH, "Aachen", "Celle", 1.5), "k must be"),
        (lambda: mc.solve(GRAPH, "Aachen", "Celle", True), "k must be"),
        (lambda: mc.solve(GRAPH, "Aachen", "Celle", 1, "link"), "disjoint must be"),
        (lambda: mc.solve(GRAPH, "Aachen", "Celle", backend="gurobi"), "ssp"),
        (lambda: mc.solve(GRAPH, "Aachen", "Celle", time_limit=0), "positive"),
        (lambda: mc.solve(GRAPH, "Aachen", "Celle", avoid_edges=[2]), "no edge 2"),
        (lambda: mc.solve(GRAPH, "Aachen", "Celle", avoid_nodes="Celle"), "is a terminal"),
        (lambda: mc.solve(GRAPH, "Aachen", "Celle", allow_overlap=True), "fixed number"),
    ],
)
def test_bad_input_is_refused_with_its_cause(build, message):
    with pytest.raises(mc.InputError, match=message):
        build()


def test_a_graph_keeps_its_own_copy_of_the_arrays():
    tails, heads, costs = np.array([0], np.int32), np.array([1], np.int32), np.array([5])
    graph = mc.Graph.from_arrays(tails, heads, costs)
    tails[0], heads[0], costs[0] = 1, 0, 9
    assert mc.solve(graph, 0, 1).cost == 5


def test_a_path_from_the_solver_behaves_like_one_built_by_hand():
    def fresh():
        return mc.solve(GRAPH, "Aachen", "Celle").paths[0]

    plain = mc.Path(("Aachen", "Berlin", "Celle"), (0, 1), 3, Fraction(3))
    assert fresh() == plain == copy.deepcopy(fresh())
    for view in (hash, repr, str, asdict, pickle.dumps):
        assert view(fresh()) == view(plain)
    assert not hasattr(fresh(), "total")
    with pytest.raises(FrozenInstanceError):
        fresh().cost = 0


def test_connectivity_needs_no_usable_costs(tmp_path):
    table = tmp_path / "links.csv"
    table.write_text("source,target,capacity\na,b,10\nb,c,10\na,c,40\n")
    with pytest.warns(mc.McedpWarning):
        assert mc.connectivity(table, "a", "c").count == 2
    saved = tmp_path / "cut.json"
    assert mcedp("connectivity", table, "-s", "a", "-t", "c", "-o", saved).returncode == 0
    assert mcedp("certify", table, saved).returncode == 0


@pytest.mark.filterwarnings("ignore::mcedp_lp.McedpWarning")
def test_a_refusal_says_when_the_query_would_succeed_undirected(tmp_path):
    table = tmp_path / "links.csv"
    table.write_text("source,target,cost\na,b,1\nc,b,1\n")
    for k, hints in ((1, 1), (2, 0)):
        with pytest.raises(mc.InfeasibleError) as refusal:
            mc.solve(mc.read(table), "a", "c", k)
        assert str(pickle.loads(pickle.dumps(refusal.value))).count("directed=False") == hints


def test_a_survey_takes_its_pairs_second():
    assert mc.survey(GRAPH, [("Aachen", "Celle")], 1)["cost"].tolist() == [3]
