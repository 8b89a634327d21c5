"""The proof that travels with an answer. Nodes are indices into `graph.nodes`."""

from __future__ import annotations

from dataclasses import dataclass, field, fields
from typing import Any, Literal, NamedTuple

import numpy as np

from mcedp_lp.costs import Array
from mcedp_lp.runtime.records import Deferred, deferring

NOTHING: Array = np.zeros(0, dtype=np.int64)
NOTHING.flags.writeable = False


def _nothing() -> Array:
    return NOTHING


class _ByValue:
    """Equality for records that hold arrays."""

    def __eq__(self: Any, other: Any) -> bool:
        if other.__class__ is not self.__class__:
            return NotImplemented
        pairs = ((getattr(self, f.name), getattr(other, f.name)) for f in fields(self))
        return all(np.array_equal(a, b) if isinstance(a, np.ndarray) else a == b for a, b in pairs)


@deferring
@dataclass(frozen=True, eq=False, repr=False)
class Potentials(_ByValue, Deferred):
    """A dual solution, in whole units of `10**-decimals`.

    Every source has potential `source` and every target `target`, whatever `nodes` says. Any other
    node has its entry in `values`, or 0. A node in `priced` has its entry in `prices`; others 0.
    """

    decimals: int
    source: int
    target: int
    nodes: Array = field(default_factory=_nothing)
    values: Array = field(default_factory=_nothing)
    priced: Array = field(default_factory=_nothing)
    prices: Array = field(default_factory=_nothing)
    #: Where paths overlap: the charge for each repeated use of an edge or node.
    repeat_price: int | None = None

    def __repr__(self) -> str:
        return (
            f"<Potentials: source {self.source}, target {self.target}, {len(self.nodes):,} nodes, "
            f"{len(self.priced):,} prices, in units of 1e-{self.decimals}>"
        )


class Branch(NamedTuple):
    """A question that splits the routings in two: does this path hold this thing?"""

    path: int
    kind: Literal["link", "node", "group", "leg"]
    #: A link's number, a node's index or a group's name. For "leg", a node that the leg may cross.
    thing: int | str
    leg: int = 0


#: In preorder: a branch, its "no" subtree, then its "yes" subtree. None is a leaf.
Tree = tuple[Branch | None, ...]
#: Paths, each as its node indices and its edge numbers.
Routing = tuple[tuple[tuple[int, ...], tuple[int, ...]], ...]


@dataclass(frozen=True, repr=False)
class Trees:
    """What the conflict search proves, claim by claim. docs/route-proof.md has the rules."""

    #: No routing of as many paths, with no more overlap, is better.
    cost: Tree | None = None
    #: No routing has less overlap.
    overlap: Tree | None = None
    #: For an infeasible result: one path more cannot be had, or not all the requests.
    count: Tree | None = None
    #: The blocking groups and rules forbid an answer by themselves.
    blocking: Tree | None = None
    #: For each blocking group, then each blocking rule: a routing that obeys all the others.
    witnesses: tuple[Routing, ...] | None = None

    def __repr__(self) -> str:
        sizes = (f"{name} {len(part):,}" for name, part in vars(self).items() if part)
        return f"<Trees: {', '.join(sizes)}>"


@dataclass(frozen=True, eq=False, repr=False)
class Certificate(_ByValue):
    """Everything that the checker needs besides the graph, the paths and the cut."""

    #: Proves that no set of as many paths is cheaper.
    cost: Potentials | None = None
    #: For `k="cheapest"`: proves that fewer paths cost strictly more.
    fewer: Potentials | None = None
    #: Where paths overlap: proves, with every cost taken as 0, that fewer repeats are impossible.
    overlap: Potentials | None = None
    #: The nodes on one side of the cut; at most one is given. With neither, the checker searches.
    source_side: Array | None = None
    target_side: Array | None = None
    #: Nodes that no source reaches, and nodes that reach no target. Their edges do not count.
    unreached: Array = field(default_factory=_nothing)
    stranded: Array = field(default_factory=_nothing)
    #: For a query that is more than a flow. The default also serves older pickles.
    trees: Trees | None = None

    def __repr__(self) -> str:
        return f"<Certificate: {self.trees or self.cost!r}>"
