"""`mcedp connectivity`."""

from __future__ import annotations

import argparse

from mcedp_lp.api.hints import reading_hint
from mcedp_lp.api.queries import RULES, connectivity
from mcedp_lp.cli import YES, note
from mcedp_lp.cli.graph_options import add_graph_options, read_graph
from mcedp_lp.cli.output import add_output_options, check_outputs, deliver
from mcedp_lp.cli.query_options import (
    add_query_options,
    add_terminals,
    query_keywords,
    terminals,
)
from mcedp_lp.proof.checker import check
from mcedp_lp.render import TEXTS


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "example:\n  mcedp connectivity topohub:sndlib/germany50 -s Hamburg -t Muenchen"
    add_terminals(parser)
    add_query_options(parser, RULES)
    add_graph_options(parser)
    add_output_options(parser, TEXTS)


def run(args: argparse.Namespace) -> int:
    check_outputs(args.output, TEXTS, args)
    graph = read_graph(args, lenient=True)
    ends = terminals(graph, args.source), terminals(graph, args.target)
    result = connectivity(graph, *ends, **query_keywords(graph, args))
    deliver(result, check(graph, result), args)
    if not result.count and (hint := reading_hint(graph, result.query)):
        note(f"note: {hint}")
    return YES
