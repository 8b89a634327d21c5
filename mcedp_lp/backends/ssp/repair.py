"""The cheapest flow of any value: fill every negative arc, then repair the imbalances.

Source and sink form a hub that absorbs or supplies any amount, so their potentials never move, and
each repair is a Dijkstra search that ends at the nearest opposite imbalance or at the hub.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from mcedp_lp import jit
from mcedp_lp.backends.ssp.heap import heap_pop, heap_push
from mcedp_lp.costs import Array
from mcedp_lp.flow.network import SINK, Flow, Network
from mcedp_lp.flow.residual import Residual, push, residual_of, used_arcs
from mcedp_lp.jit import inlined, kernel


class _Work(NamedTuple):
    #: Doubled, like the costs in `_reduced`.
    potential: Array
    excess: Array
    #: Reduced distances of the current search; -1 where it has not been.
    label: Array
    parent: Array
    touched: Array
    keys: Array
    items: Array


def saturate_and_repair(network: Network, allowance: int = 2**62) -> Flow | None:
    """Return the flow, or None once more than `allowance` arcs have been examined.

    The sink's potential is half a unit below the source's. With integer costs, that admits exactly
    the paths that save something, so the value is the smallest among the cheapest. Rounding the
    potentials up and down gives the two integer proofs.
    """
    residual = residual_of(network)
    size, slots, kind = network.size, 2 * network.arc_count + 8, network.costs.dtype
    work = _Work(
        np.zeros(size, dtype=kind),
        np.zeros(size, dtype=np.int32),
        np.full(size, -1, dtype=kind),
        np.empty(size, dtype=np.uint32),
        np.empty(size, dtype=np.uint32),
        np.zeros(slots, dtype=kind),
        np.empty(slots, dtype=np.uint32),
    )
    work.potential[SINK] = -1
    if not jit.run(_repair_all, network.arc_count, residual, work, allowance, stop=jit.stop_flag()):
        return None
    return Flow(used_arcs(residual), (work.potential + 1) >> 1, work.potential >> 1)


@kernel
def _repair_all(residual: Residual, work: _Work, allowance: int, stop: Array) -> bool:
    for tail in range(len(work.excess)):
        for slot in range(residual.first[tail], residual.first[tail + 1]):
            if residual.open[slot] and _reduced(residual, work, tail, slot) < 0:
                push(residual, slot)
                work.excess[tail] -= 1
                work.excess[residual.heads[slot]] += 1
    for sign in (1, -1):
        for vertex in range(SINK + 1, len(work.excess)):
            while sign * work.excess[vertex] > 0:
                allowance -= _repair(residual, work, vertex, sign)
                if allowance < 0 or stop[0]:
                    return False
    return True


@inlined
def _reduced(residual: Residual, work: _Work, tail: int, slot: int) -> int:
    cost: int = (
        2 * residual.costs[slot] + work.potential[tail] - work.potential[residual.heads[slot]]
    )
    return cost


@inlined
def _repair(residual: Residual, work: _Work, start: int, sign: int) -> int:
    """Carry one unit of excess away (sign 1) or one unit to a deficit (-1); return the effort."""
    end, touched, effort = _nearest(residual, work, start, sign)
    length = work.label[end]
    for at in range(touched):
        vertex = work.touched[at]
        if work.label[vertex] < length:
            work.potential[vertex] -= sign * (length - work.label[vertex])
        work.label[vertex] = -1
    work.excess[start] -= sign
    work.excess[end] += sign
    while end != start:
        slot = work.parent[end]
        push(residual, slot if sign > 0 else residual.mates[slot])
        end = residual.heads[residual.mates[slot]] + 0
    return effort


@inlined
def _nearest(residual: Residual, work: _Work, start: int, sign: int) -> tuple[int, int, int]:
    """Dijkstra along open slots, or against them. An end exists: undoing a fill leads to one."""
    work.label[start] = 0
    work.touched[0] = start
    touched, size, effort = 1, 0, 0
    vertex, key, end, best = start, work.label[start], -1, work.label[start]
    while end < 0 or key < best:
        if key == work.label[vertex]:
            for slot in range(residual.first[vertex], residual.first[vertex + 1]):
                effort += 1
                if residual.open[slot] != (sign > 0):
                    continue
                head = residual.heads[slot] + 0
                total = key + sign * _reduced(residual, work, vertex, slot)
                if (end >= 0 and total >= best) or 0 <= work.label[head] <= total:
                    continue
                if work.label[head] < 0:
                    work.touched[touched] = head
                    touched += 1
                work.label[head], work.parent[head] = total, slot
                if head <= SINK or sign * work.excess[head] < 0:
                    end, best = head, total
                else:
                    heap_push(work.keys, work.items, 0, size, total, head)
                    size += 1
        if size == 0:
            break
        key, vertex = work.keys[0], work.items[0] + 0
        heap_pop(work.keys, work.items, 0, size)
        size -= 1
    return end, touched, effort
