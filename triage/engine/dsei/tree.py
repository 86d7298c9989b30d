"""The search tree. It has a node only where a run really forks, and forgets each subtree once it is complete."""

from __future__ import annotations

import math
from dataclasses import dataclass

from triage.engine.dsei.abduction import Fork
from triage.engine.dsei.interpolants import Interpolant
from triage.machine.execution import State, Trace
from triage.questions.target_set import TargetSet


@dataclass(slots=True)
class Findings:
    """What a complete subtree has shown."""

    interpolant: Interpolant | None
    """None if none could be had."""
    cut: TargetSet = 0
    """The targets that a run which was not followed to its end could still reach."""
    iterations: float = math.inf
    """The fewest that such a run had made."""
    worth: int = 0
    """The work it would take to explore without subsumption."""


class Node:
    __slots__ = ("children", "edge", "findings", "fork")

    def __init__(self, edge: Edge, fork: Fork | None) -> None:
        self.edge = edge
        self.fork = fork
        """None where no interpolant is wanted."""
        self.children: list[Edge] = []
        """Those that are not complete."""
        self.findings = Findings({} if fork else None)


class Edge:
    """A run from one fork to the next."""

    __slots__ = ("below", "depth", "findings", "forced", "fork", "is_spoiled", "parent", "state", "trace")

    def __init__(self, parent: Node | None, state: State, forced: Trace) -> None:
        """`forced` are the first answers, of which the last is this edge's side of the fork."""
        self.parent, self.state = parent, state
        self.below: Node | None = None
        self.depth: int = parent.edge.depth + 1 if parent else 0
        self.trace: Trace = []
        self.forced = forced[::-1]
        self.fork = len(forced) - 1
        self.is_spoiled = parent is None or parent.fork is None
        """Whether it will have no summary."""
        self.findings = Findings(None)
        """Of the edge itself."""
