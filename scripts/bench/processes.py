"""What a user waits for besides the search: start-up, other threads, and Ctrl-C."""

from __future__ import annotations

import os
import signal
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import mcedp_lp as mc
from bench import graphs
from bench.catalogue import network, protected_pairs
from bench.tables import Table, duration, ratio, verdict
from bench.timing import timed

_QUERY = ("solve", "topohub:sndlib/germany50", "-s", "Hamburg", "-t", "Muenchen", "-k", "2")


def start_up() -> list[Table]:
    table = Table(
        "Start-up",
        "The README's germany50 query from the shell, with an empty Numba cache, beside "
        '`python -c "import numpy, networkx"`. Medians of 15 alternating runs, after one that '
        "writes Python's bytecode.",
        ("mcedp", "Importing NumPy and NetworkX", "Ratio", "Limit"),
    )
    commands = (
        [str(Path(sys.executable).with_name("mcedp")), *_QUERY],
        [sys.executable, "-c", "import numpy, networkx"],
    )
    with tempfile.TemporaryDirectory() as cache:
        settings = {**os.environ, "NUMBA_CACHE_DIR": cache, "PYTHONPYCACHEPREFIX": f"{cache}/pyc"}
        settings.pop("PYTHONDONTWRITEBYTECODE", None)

        def run(command: list[str]) -> float:
            return timed(
                lambda: subprocess.run(command, env=settings, capture_output=True, check=True)
            )[1]

        runs = [[run(command) for command in commands] for _ in range(16)][1:]
    ours, theirs = map(statistics.median, zip(*runs, strict=True))
    limit = f"1.5x {verdict(ours <= 1.5 * theirs)}"
    table.add(duration(ours), duration(theirs), ratio(ours / theirs), limit)
    return [table]


def threads() -> list[Table]:
    table = Table(
        "Two threads on one graph",
        "Time per k=2 query over 200 pairs, best of five, with the same answers both ways.",
        ("Network", "One thread", "Two threads", "Throughput"),
    )
    for name in ("Sydney", "New York"):
        graph, pairs = network(name).graph(), protected_pairs(network(name), 200)
        runs = [[_in_threads(graph, pairs, count) for count in (1, 2)] for _ in range(5)]
        if len({costs for run in runs for costs, _ in run}) != 1:
            raise SystemExit(f"Two threads disagree with one on {name}.")
        one, two = (min(run[at][1] for run in runs) / len(pairs) for at in (0, 1))
        table.add(name, duration(one), duration(two), ratio(one / two))
    return [table]


def _in_threads(
    graph: mc.Graph, pairs: list[tuple[int, int]], count: int
) -> tuple[tuple[float, ...], float]:
    with ThreadPoolExecutor(count) as pool:
        return timed(lambda: tuple(pool.map(lambda pair: mc.solve(graph, *pair, 2).cost, pairs)))


def interrupts() -> list[Table]:
    table = Table(
        "Ctrl-C",
        "From the signal to `KeyboardInterrupt`, worst of three, sent a fifth, two fifths and "
        "three fifths of the way through the work.",
        ("Work", "Whole", "Stops after"),
    )
    grid, bundles = graphs.grid(1_600, 1000), graphs.bundles(300, 2_000)
    works: dict[str, Callable[[], object]] = {
        "k=2 across a grid of 10M arcs": lambda: mc.solve(grid.graph(), 0, grid.nodes - 1, 2),
        "k=1,000 by cost scaling": lambda: mc.solve(bundles.graph(), 0, 299, 1_000),
        "`prepare()` on New York": lambda: network("New York").graph().prepare(),
    }
    for name, work in works.items():
        whole = min(timed(work)[1] for _ in range(2))
        waits = [_interrupted(work, whole * share) for share in (0.2, 0.4, 0.6)]
        table.add(name, duration(whole), duration(max(waits)))
    return [table]


def _interrupted(work: Callable[[], object], delay: float) -> float:
    signal.signal(signal.SIGINT, signal.default_int_handler)
    timer = threading.Timer(delay, os.kill, (os.getpid(), signal.SIGINT))
    due = time.perf_counter() + delay
    timer.start()
    try:
        work()
    except KeyboardInterrupt:
        return time.perf_counter() - due
    timer.cancel()
    raise SystemExit("The work ended before the interrupt; run on a quiet machine.")
