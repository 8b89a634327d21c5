"""The network on the page: the part in view, each node's pixel and each edge's course."""

from __future__ import annotations

import numpy as np

from mcedp_lp.costs import Array
from mcedp_lp.graph import Graph
from mcedp_lp.render.drawing.focus import Members
from mcedp_lp.render.drawing.stress import bounds

_WIDEST, _NARROWEST, _TALLEST, _LOWEST = 960, 680, 760, 180
_MARGIN = 64 + 36j
#: A larger network is cropped when the answer spans less than `_SMALL_SPAN` of it.
_ALWAYS_WHOLE, _SMALL_SPAN = 150, 0.3
#: Up to this many edges in view, there is room for arrowheads and for opposite arcs side by side.
_MOST_DETAILED = 160
_PARALLEL_GAP, _WIDEST_BUNDLE = 11.0, 90.0
_CURVE = np.linspace(0, 1, 13)


class Sheet:
    """Pixels for a part of a graph, with the top left corner of the map at 0."""

    def __init__(self, graph: Graph, shown: Members, points: Array, wanted: Array) -> None:
        """`wanted` are the nodes that must be in view."""
        self.graph = graph
        low, size, self.cropped = _window(points, shown.nodes, wanted)
        room = complex(_WIDEST, _TALLEST) - 2 * _MARGIN
        room *= min(1.0, 0.45 + len(shown.nodes) / 60)
        scale = 1 / (max(size.real / room.real, size.imag / room.imag) or 1.0)
        page = size * scale + 2 * _MARGIN
        self.width = _WIDEST if self.cropped else max(_NARROWEST, round(page.real))
        self.height = max(_LOWEST, round(page.imag))
        middle = complex(self.width, self.height) / 2
        self.points: Array = np.conj(points - low - size / 2) * scale + middle
        at = self.points[shown.nodes]
        self.nodes = shown.nodes[self._in_view(at, at)]
        ends = self.points[graph.tails[shown.edges]], self.points[graph.heads[shown.edges]]
        self.edges = shown.edges[self._in_view(*ends)]
        self.detailed = len(self.edges) <= _MOST_DETAILED
        #: Line widths and dot sizes shrink by this factor as the page fills up.
        self.weight = float(np.clip((150 / max(len(self.nodes), 1)) ** 0.25, 0.4, 1.0))
        self._bends = np.zeros(graph.edge_count, dtype=np.float32)
        self._bends[self.edges] = bends(graph, self.edges, opposite_apart=self.detailed)

    def course(self, edge: int, start: int | None = None, shift: float = 0.0) -> Array:
        """An edge's polyline from one of its ends, moved `shift` pixels sideways."""
        tail, head = int(self.graph.tails[edge]), int(self.graph.heads[edge])
        a, b = self.points[min(tail, head)], self.points[max(tail, head)]
        bend = float(self._bends[edge])
        if tail == head:
            radius = (12 if self.detailed else 4) + abs(bend) / 2
            return np.asarray(a + radius * 1j * (np.exp(2j * np.pi * _CURVE) - 1))
        side = 1j * (b - a) / (abs(b - a) or 1.0)
        bend *= min(1.0, 0.4 + abs(b - a) / 100)
        t = _CURVE if bend else _CURVE[[0, -1]]
        line: Array = a + (b - a) * t + side * (shift + 4 * bend * t * (1 - t))
        return line if (tail if start is None else start) == min(tail, head) else line[::-1]

    def courses(self, edges: Array) -> list[Array]:
        """The polylines of many edges, without the repeats of lines that coincide."""
        tails, heads = self.graph.tails[edges], self.graph.heads[edges]
        straight = (self._bends[edges] == 0) & (tails != heads)
        ends = np.sort(np.stack([self.points[tails[straight]], self.points[heads[straight]]], 1))
        return [*np.unique(np.round(ends, 1), axis=0), *map(self.course, edges[~straight])]

    def midpoints(self, edges: Array) -> tuple[Array, Array]:
        """The middle of each edge, and its direction there."""
        return along([self.course(edge) for edge in edges], 0.5)

    def _in_view(self, a: Array, b: Array) -> Array:
        """Whether the box spanned by each pair of points meets the page."""
        across = (np.maximum(a.real, b.real) >= 0) & (np.minimum(a.real, b.real) <= self.width)
        down = (np.maximum(a.imag, b.imag) >= 0) & (np.minimum(a.imag, b.imag) <= self.height)
        return np.asarray(across & down)


def bends(graph: Graph, edges: Array, opposite_apart: bool) -> Array:
    """How far each edge bulges, in pixels, to stay clear of others between the same nodes."""
    tails, heads = graph.tails[edges].astype(np.int64), graph.heads[edges].astype(np.int64)
    if opposite_apart or not graph.directed:
        tails, heads = np.minimum(tails, heads), np.maximum(tails, heads)
    pairs = tails * graph.node_count + heads
    order = np.argsort(pairs, kind="stable")
    first, past = (np.searchsorted(pairs[order], pairs[order], side) for side in ("left", "right"))
    count = past - first
    rank = np.arange(len(edges)) - first - np.where(tails == heads, 0, 1)[order] * (count - 1) / 2
    bulge = np.empty(len(edges))
    bulge[order] = rank * np.minimum(_PARALLEL_GAP, _WIDEST_BUNDLE / count)
    return bulge


def along(lines: list[Array], share: float) -> tuple[Array, Array]:
    """The point a share of the way along each polyline, and the unit direction there."""
    points, directions = np.zeros((2, len(lines)), dtype=complex)
    for row, line in enumerate(lines):
        piece, rest = divmod(share * (len(line) - 1), 1)
        step = line[int(piece) + 1] - line[int(piece)]
        points[row] = line[int(piece)] + rest * step
        directions[row] = step / abs(step) if step else 1
    return points, directions


def _window(points: Array, nodes: Array, wanted: Array) -> tuple[complex, complex, bool]:
    """The box to show, and whether it leaves some of the network out."""
    low, size = bounds(points[nodes])
    if len(nodes) <= _ALWAYS_WHOLE or not len(wanted):
        return low, size, False
    near, span = bounds(points[wanted])
    middle = near + span / 2
    # However short the paths are, a few dozen nodes around them stay in view.
    reach = max(0.6 * max(span.real, span.imag), np.sort(np.abs(points[nodes] - middle))[30])
    if reach > 0.6 * _SMALL_SPAN * max(size.real, size.imag):
        return low, size, False
    return middle - reach * (1 + 1j), 2 * reach * (1 + 1j), True
