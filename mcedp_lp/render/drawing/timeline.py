"""A layout for tracking graphs: time runs to the right, and each track keeps to a lane."""

from __future__ import annotations

import heapq
from collections.abc import Sequence

import numpy as np

from mcedp_lp.costs import Array

_ASPECT = 1.6


def timeline(
    node_count: int, tails: Array, heads: Array, tracks: Sequence[Array], numbered: bool
) -> Array | None:
    """A point for each node, or None if the arcs form a cycle. `tracks` are nodes in order.

    Nodes that are `numbered` along the arcs are taken to be numbered in order of time.
    """
    in_order = numbered and (tails < heads).all()
    time = np.arange(node_count) if in_order else _steps(node_count, tails, heads)
    if time is None:
        return None
    lane = np.full(node_count, np.nan)
    ending: list[tuple[int, int]] = []
    for track in sorted((track for track in tracks if len(track)), key=lambda t: time[t[0]]):
        free = ending and ending[0][0] + 1 < time[track[0]]
        lane[track] = chosen = heapq.heappop(ending)[1] if free else len(ending)
        heapq.heappush(ending, (int(time[track[-1]]), chosen))
    _fill_lanes(lane, time, max(len(ending), 1))
    points: Array = _ASPECT * time / max(time.max(), 1) - 1j * lane / max(np.ptp(lane), 4)
    return points


def _steps(node_count: int, tails: Array, heads: Array) -> Array | None:
    """The most arcs on a walk to each node, by Kahn's topological pass."""
    successors: list[list[int]] = [[] for _ in range(node_count)]
    for tail, head in zip(tails.tolist(), heads.tolist(), strict=True):
        successors[tail].append(head)
    waiting = np.bincount(heads, minlength=node_count).tolist()
    order = [node for node in range(node_count) if not waiting[node]]
    time = [0] * node_count
    for node in order:
        for head in successors[node]:
            time[head] = max(time[head], time[node] + 1)
            waiting[head] -= 1
            if not waiting[head]:
                order.append(head)
    return np.array(time) if len(order) == node_count else None


def _fill_lanes(lane: Array, time: Array, lanes: int) -> None:
    """Stack the nodes that are on no track below the tracks, in at most as much room."""
    rest = np.flatnonzero(np.isnan(lane))
    rest = rest[np.argsort(time[rest], kind="stable")]
    rank = np.arange(len(rest)) - np.searchsorted(time[rest], time[rest])
    lane[rest] = lanes + rank * min(1.0, max(lanes / 3, 2) / (rank.max(initial=0) + 1))
