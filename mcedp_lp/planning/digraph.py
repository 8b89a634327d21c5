"""The arrays that the sweep's kernels work on."""

from __future__ import annotations

import numpy as np

from mcedp_lp import jit
from mcedp_lp.costs import Array
from mcedp_lp.planning.sweep import Arcs, Heap, Tree, group_by


def sorted_arcs(tails: Array, heads: Array, costs: Array, size: int) -> tuple[Arcs, Array]:
    """A digraph on `size` vertices, and the position that each of its arcs had."""
    first_out, order = _grouped(tails, size)
    heads = heads[order]
    return Arcs(tails[order], heads, costs[order], first_out, *_grouped(heads, size)), order


def work_arrays(arcs: Arcs, size: int) -> tuple[Tree, Heap]:
    """Room for a search. No arc enters the heap twice."""
    indices = ("parent", "detour", "via", "bridges", "settled", "labelled")
    tree = Tree(
        state=np.zeros(size, np.uint8),
        **{name: np.zeros(size, arcs.costs.dtype) for name in ("distance", "extra")},
        **{name: np.zeros(size, np.int32) for name in indices},
    )
    room = len(arcs.tails) + 2
    return tree, Heap(np.empty(room, arcs.costs.dtype), np.empty(room, np.int32))


def _grouped(keys: Array, size: int) -> tuple[Array, Array]:
    first, order = np.zeros(size + 2, dtype=np.int32), np.empty(len(keys), dtype=np.int32)
    jit.run(group_by, len(keys), keys, first, order)
    return first, order
