"""Noticing that no path exists. A flood shows it several times faster than a search runs dry."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from mcedp_lp.backends.ssp.adjacency import Adjacency
from mcedp_lp.costs import Array
from mcedp_lp.flow.arcs import Star, flood


class Reach:
    """Remembers what one node reaches and is reached by, which spares most queries the flood."""

    def __init__(self, adjacency: Adjacency, node_count: int) -> None:
        rows = adjacency.first[: node_count + 2], adjacency.first[-node_count - 2 :]
        self._stars = [Star(first, adjacency.edges, adjacency.neighbours) for first in rows]
        self._around: tuple[Array, Array] | None = None

    def dead_end(self, sources: Sequence[int], targets: Sequence[int]) -> Array | None:
        """The nodes that the sources reach, if no target is one. Every node counts as open."""
        if self._around is not None:
            before, after = self._around
            if any(before[node] for node in sources) and any(after[node] for node in targets):
                return None
        after = flood(self._stars[0], sources)
        if not any(after[node] for node in targets):
            return np.flatnonzero(after)
        # From several sources this errs towards "a path may exist", and the search then decides.
        self._around = flood(self._stars[1], sources), after
        return None
