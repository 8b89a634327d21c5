"""Timing the product and its peers on the same queries, and holding them to the same answers."""

from __future__ import annotations

import gc
import time
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import mcedp_lp as mc
from bench.peers import Answer

T = TypeVar("T")
Solver = Callable[[int, int], Answer]

#: A solver's passes over the queries stop at this many, or after this many seconds.
PASSES, SECONDS = 5, 1.5


def timed(work: Callable[[], T]) -> tuple[T, float]:
    start = time.perf_counter()
    outcome = work()
    return outcome, time.perf_counter() - start


def outcome_of(graph: mc.Graph, source: int, target: int, k: Any, **options: Any) -> mc.Result:
    try:
        return mc.solve(graph, source, target, k, **options)
    except mc.InfeasibleError as refusal:
        return refusal.result


def product(graph: Callable[[], mc.Graph], k: Any, read: int = 0, **options: Any) -> Solver:
    """The public `solve`, with whatever `graph` does to supply the graph inside the time.

    With `read` 1, so is turning every path's nodes, edges and cost into Python objects; and with 2,
    reading the proof's potentials as well.
    """
    certified = set()

    def answer(source: int, target: int) -> tuple[mc.Result, float]:
        start = time.perf_counter()
        try:
            result = mc.solve(graph(), source, target, k, **options)
        except mc.InfeasibleError as refusal:
            result = refusal.result
        if read:
            _ = [(path.nodes, path.edges, path.cost) for path in result.paths]
        if read > 1:
            _ = result.certificate.cost.values
        return result, time.perf_counter() - start

    def solve(source: int, target: int) -> Answer:
        result, seconds = answer(source, target)
        if (source, target) not in certified:
            verdict = mc.certify(result.graph, result)
            if not verdict.ok:
                raise SystemExit(f"From {source} to {target}: {verdict.reason}")
            certified.add((source, target))
        return result.count, round(result.exact_cost * result.graph.costs.scale), seconds

    return solve


def both_ways(name: str, graph: Callable[[], mc.Graph], k: Any) -> dict[str, Solver]:
    """The product under `name`, and with its paths read under `name` and " read"."""
    return {name: product(graph, k), f"{name} read": product(graph, k, read=1)}


def race(
    solvers: dict[str, Solver], pairs: Sequence[tuple[int, int]], most: int = PASSES
) -> dict[str, float]:
    """Each solver's mean seconds per query, in its fastest pass. Solvers take turns by pass."""
    passes: dict[str, list[float]] = {name: [] for name in solvers}
    agreed = None
    # Else a query that makes many objects pays for a scan of all that earlier rows left behind.
    gc.collect()
    gc.freeze()
    for _ in range(most):
        for name, solve in solvers.items():
            done = passes[name]
            # The product's first pass warms it up, so it does not count towards the limit.
            if sum(done[name.startswith("mcedp") :]) > SECONDS:
                continue
            answers = [solve(*pair) for pair in pairs]
            found = [answer[:2] for answer in answers]
            agreed = agreed or found
            if found != agreed:
                raise SystemExit(f"{name} disagrees with {next(iter(solvers))}: {found} {agreed}")
            done.append(sum(answer[2] for answer in answers))
    return {name: min(seconds) / len(pairs) for name, seconds in passes.items()}
