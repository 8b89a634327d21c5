"""`mcedp export`."""

from __future__ import annotations

import argparse

from mcedp_lp.api.models import EXPORTED, MODELS, export
from mcedp_lp.cli import YES, note
from mcedp_lp.cli.graph_options import add_graph_options, describe, read_graph
from mcedp_lp.cli.output import check_outputs
from mcedp_lp.cli.query_options import (
    add_query_options,
    add_terminals,
    check_query_options,
    query_keywords,
    terminals,
)


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "example:\n  mcedp export topohub:sndlib/germany50 -s Hamburg -t Muenchen -k 2 -o model.lp"
    )
    add_terminals(parser)
    add_query_options(parser, ["k", *EXPORTED])
    parser.set_defaults(k="max")
    add_graph_options(parser)
    parser.add_argument(
        "-o",
        "--output",
        action="append",
        required=True,
        metavar="MODEL",
        help="the file to write: .lp (CPLEX LP), .mps (free MPS) or .min (DIMACS); repeatable",
    )


def run(args: argparse.Namespace) -> int:
    check_query_options(args)
    check_outputs(args.output, MODELS, args)
    graph = read_graph(args)
    ends = terminals(graph, args.source), terminals(graph, args.target)
    options = query_keywords(graph, args)
    for file in args.output:
        export(graph, *ends, file, **options)
    print(f"Graph: {describe(graph)}")
    note(f"wrote {', '.join(args.output)}")
    return YES
