"""Public networks as their authors published them, and known answers on them."""

import csv
import json
from decimal import Decimal

import pytest
from formats.samples import edges
from support import DATA, SHARED, needs_shared

import mcedp_lp as mc

pytestmark = [needs_shared, pytest.mark.filterwarnings("ignore::mcedp_lp.McedpWarning")]

ANSWERS = SHARED / "answers/real-networks.jsonl"
NOT_NETWORKS = {"SOURCES.md", "SiouxFalls_node.tntp", "edgeDisjointPaths_documented.csv"}
#: Nodes, edges, whether directed, and the default cost, by the start of a file's path.
NETWORKS = {
    "formats/dimacs-min/negative_weight_cycle": (4, 5, True, "cost"),
    "formats/dimacs-min/sample": (4, 4, True, "cost"),
    "formats/lgf/digraph": (8, 14, True, "hops"),
    "formats/mtx/chesapeake": (39, 170, False, "hops"),
    "formats/node-link/germany50": (50, 88, False, "dist"),
    "formats/osmnx/piedmont": (353, 948, True, "length"),
    "formats/pgrouting/edges": (17, 30, True, "cost"),
    "formats/snap/Email-Enron": (36692, 367662, True, "hops"),
    "formats/yed/Abilene": (11, 14, True, "hops"),
    "roads/Anaheim": (416, 914, True, "length"),
    "roads/Braess": (4, 5, True, "length"),
    "roads/ChicagoRegional": (12982, 39018, True, "length"),
    "roads/SiouxFalls": (24, 76, True, "length"),
    "roads/Sydney": (33113, 75379, True, "length"),
    "roads/berlin-center": (12981, 28376, True, "length"),
    "roads/bremen": (40461, 86475, True, "cost"),
    "roads/munich": (742, 1872, True, "length"),
    "roads/pace16-unweighted/FLA": (1070376, 1343951, False, "hops"),
    "roads/pace16-unweighted/NY": (264346, 365050, False, "hops"),
    "roads/rome99": (3353, 8870, True, "cost"),
    "telecom/rocketfuel/1221": (108, 306, True, "column 3"),
    "telecom/sndlib/cost266": (37, 57, False, "routing_cost"),
    "telecom/sndlib/germany50": (50, 88, False, "hops"),
    "telecom/sndlib/janos-us": (26, 42, False, "hops"),
    "telecom/sndlib/nobel-eu": (28, 41, False, "hops"),
    "telecom/srlg/radius100/16": (16, 22, False, "hops"),
    "telecom/srlg/radius100/28": (28, 41, False, "hops"),
    "telecom/srlg/radius100/79": (79, 108, False, "hops"),
    "telecom/topology-zoo/Abilene": (11, 14, False, "hops"),
    "telecom/topology-zoo/Cogentco": (197, 245, False, "hops"),
    "telecom/topology-zoo/Geant2012": (40, 61, False, "hops"),
    "telecom/topology-zoo/Kdl": (754, 899, False, "hops"),
    "telecom/topology-zoo/Ntt": (47, 216, False, "hops"),
    "tracking/input_MOT_seq07": (40422, 98256, True, "cost"),
}
FILES = sorted(
    path.relative_to(DATA).as_posix()
    for path in DATA.rglob("*")
    if path.is_file() and path.name not in NOT_NETWORKS
)
QUERIES = list(map(json.loads, ANSWERS.read_text().splitlines())) if ANSWERS.exists() else []


@pytest.mark.parametrize("name", FILES)
def test_every_network_opens(name, command):
    (expected,) = (facts for start, facts in NETWORKS.items() if name.startswith(start))
    facts = command("info", DATA / name, "--json").json
    assert (facts["nodes"], facts["edges"], facts["directed"], facts["cost"]) == expected


@pytest.mark.parametrize("query", QUERIES, ids=lambda query: f"{query['graph']}-{query['k']}")
def test_known_answers(query, command):
    graph = query["graph"] if query["graph"].startswith("topohub:") else DATA / query["graph"]
    ran = command(
        *("solve", graph, "-s", query["source"], "-t", query["target"], "--json"),
        *("-k", str(query["k"]), "--disjoint", query["disjoint"]),
        *(("--cost", query["cost_option"]) if query["cost_option"] else ()),
    )
    assert (ran.status, ran.json["count"]) == (0, query["count"])
    # Piedmont's lengths carry float noise.
    slack = Decimal("1e-9") if "piedmont" in query["graph"] else 0
    assert abs(ran.json["cost"] / Decimal(query["cost"]) - 1) <= slack


@pytest.mark.parametrize("name", ["cost266", "germany50", "janos-us", "nobel-eu"])
def test_both_sndlib_formats_agree(name):
    native, xml = (mc.read(DATA / f"telecom/sndlib/{name}.{kind}") for kind in ("txt", "xml"))
    assert edges(native) == edges(xml)
    assert native.demands == xml.demands and len(native.demands) > 300
    assert native.edge_keys == xml.edge_keys
    assert native.coordinates == pytest.approx(xml.coordinates)


def test_janos_can_keep_both_listings():
    assert mc.read(DATA / "telecom/sndlib/janos-us.txt", keep_both=True).edge_count == 84


def test_zoo_labels_and_missing_coordinates(command):
    cogent = DATA / "telecom/topology-zoo/Cogentco.gml"
    assert command("solve", cogent, "-s", "Paris", "-t", "Madrid").status == 0
    ran = command("solve", cogent, "-s", "None", "-t", "Madrid")
    assert ran.status == 2 and "belongs to 11 nodes" in ran.err
    ran = command("info", cogent, "--cost", "great-circle")
    assert ran.status == 2 and "no coordinates" in ran.err and "11 nodes" in ran.err


def test_great_circle_lengths_match_topohub():
    computed = mc.read(DATA / "telecom/sndlib/germany50.txt", cost="great-circle")
    known = {frozenset(edge[:2]): edge[2] for edge in edges(mc.read("topohub:sndlib/germany50"))}
    for *ends, length in edges(computed):
        assert float(length) == pytest.approx(float(known[frozenset(ends)]), rel=2e-3)


def test_tntp_zones_coordinates_and_an_empty_field():
    assert len(mc.read(DATA / "roads/Anaheim_net.tntp").no_transit) == 38
    assert mc.read(DATA / "roads/SiouxFalls_net.tntp").coordinates.shape == (24, 2)
    with pytest.raises(mc.InputError, match=r"munich_net.tntp line \d+: cost \(free_flow_time\)"):
        mc.read(DATA / "roads/munich_net.tntp", cost="free_flow_time")


def test_lgf_risk_groups():
    groups = mc.read(DATA / "telecom/srlg/radius100/16_optic_pan_eu_scaled_srg.lgf").risk_groups
    assert (len(groups), max(map(len, groups.values()))) == (14, 5)


def test_path_counts_match_the_pgrouting_manual():
    with open(DATA / "formats/pgrouting/edgeDisjointPaths_documented.csv") as file:
        rows = list(csv.DictReader(file))
    keys = [(row["query"], row["directed"], row["start_vid"], row["end_vid"]) for row in rows]
    found = [key for key, row in zip(keys, rows, strict=True) if row["path_id"]]
    assert len(set(keys)) > 3
    for key in set(keys):
        graph = mc.read(DATA / "formats/pgrouting/edges.csv", directed=key[1].lower() == "true")
        assert mc.connectivity(graph, *key[2:]).count == found.count(key), key
