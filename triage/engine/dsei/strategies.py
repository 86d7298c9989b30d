"""Search strategies: which unfinished run goes next. `DepthFirst` is TracerX-D, and `Randomised` follows TracerX-R."""

import heapq
import random
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Protocol, TypeVar

from frontends.program import Return
from triage.engine.dsei.trails import sides_taken
from triage.engine.dsei.tree import Edge
from triage.engine.target_status import TargetStatus
from triage.engine.tuning import TUNING
from triage.machine.execution import Label, Routine, State, Step
from triage.machine.steps import Branch, Tick
from triage.questions.target_set import TargetSet
from triage.work import prices
from triage.work.meter import Meter

FAR = 1 << 20
"""The distance where there is no way."""
_Node = TypeVar("_Node")
_KNOBS = TUNING.dsei


class Frontier(Protocol):
    def add(self, edges: Sequence[Edge]) -> None:
        """Siblings, the most promising last."""

    def pop(self) -> Edge: ...

    def __len__(self) -> int: ...

    def __iter__(self) -> Iterator[Edge]: ...


class DepthFirst(list[Edge]):
    def add(self, edges: Sequence[Edge]) -> None:
        self.extend(edges)


class Randomised:
    """Takes turns: a random walk from the root, the newest run on its way to a target, and the run most likely to
    complete a subtree, whose interpolant can then prune others."""

    def __init__(self, seed: int) -> None:
        self._random = random.Random(seed)
        self._waiting: dict[Edge, None] = {}
        self._root: Edge | None = None
        self._completing: Edge | None = None
        self._turn = 0

    def add(self, edges: Sequence[Edge]) -> None:
        self._root = self._root or edges[0]
        self._waiting.update(dict.fromkeys(edges))

    def pop(self) -> Edge:
        self._turn += 1
        assert self._root
        if self._turn % _KNOBS.random_period == 0:
            edge = self._descend(self._root, at_random=True)
        elif self._turn % _KNOBS.random_period == 1:
            edge = None
        else:
            edge = self._completing = self._nearest_to_completion()
        edge = edge or next(reversed(self._waiting))
        del self._waiting[edge]
        return edge

    def _nearest_to_completion(self) -> Edge | None:
        """A run in the smallest unfinished subtree around the last one chosen for this reason."""
        edge = self._completing
        while edge and edge.parent and edge not in edge.parent.children:
            edge = edge.parent.edge
        return self._descend(edge, at_random=False) if edge else next(reversed(self._waiting))

    def _descend(self, edge: Edge, at_random: bool) -> Edge | None:
        for _ in range(_KNOBS.longest_walk):
            if edge.below is None or not edge.below.children:
                break
            edge = self._random.choice(edge.below.children) if at_random else edge.below.children[-1]
        if edge in self._waiting:
            return edge
        return None if at_random else next(reversed(self._waiting))

    def __len__(self) -> int:
        return len(self._waiting)

    def __iter__(self) -> Iterator[Edge]:
        return iter(self._waiting)


class TargetDistance:
    """How many blocks lie between a branch's sides and an open target. It may lag behind the `TargetStatus`."""

    def __init__(self, status: TargetStatus, meter: Meter) -> None:
        self._status, self._meter = status, meter
        self._maps: dict[Routine, tuple[TargetSet, int, dict[int, int]]] = {}
        self._trails: dict[Routine, dict[tuple[int, int], bool]] = {}

    def prefers_then(self, state: State) -> bool:
        step = state.step
        if not isinstance(step, Branch):
            return True
        distances = self._distances(state.context.routine)
        if trail := self._trails.get(state.context.routine):
            hinted = trail.get((_block_of(step.next), _block_of(step.otherwise)))
            if hinted is not None:
                return hinted
        return distances.get(_block_of(step.next), FAR) <= distances.get(_block_of(step.otherwise), FAR)

    def _distances(self, routine: Routine) -> dict[int, int]:
        known = self._maps.get(routine)
        if known is None or (known[0] != self._status.open and self._meter.work > known[1]):
            size = len(routine.function.blocks)
            self._meter.charge(prices.DISTANCE_BLOCKS, size)
            known = self._maps[routine] = (
                self._status.open,
                self._meter.work + _KNOBS.remeasuring_work * size,
                self._measure(routine),
            )
            # Paths to different faults disagree, so they are followed one at a time.
            if hints := next((hints for targets, hints in self._status.hints if targets & self._status.open), ()):
                self._trails[routine] = sides_taken(routine.flow, hints)
            else:
                self._trails.clear()
        return known[2]

    def _measure(self, routine: Routine) -> dict[int, int]:
        flow, blocks, own = routine.flow, routine.function.blocks, routine.code.reach.own
        ways_in = defaultdict(list)
        for block in flow.postorder:
            for successor in flow.successors[block]:
                ways_in[successor].append((block, 1))
        wanted = self._status.open
        ends = {block: 0 for block in flow.postorder if any(own(item) & wanted for item in blocks[block].instructions)}
        distances = shortest_distances(ends, ways_in)
        exits = [block for block in flow.postorder if isinstance(blocks[block].terminator, Return)]
        return shortest_distances(dict.fromkeys(exits, _KNOBS.exit_distance), ways_in) | distances


def shortest_distances(ends: Mapping[_Node, int], ways_in: Mapping[_Node, list[tuple[_Node, int]]]) -> dict[_Node, int]:
    """Dijkstra's algorithm, backward from `ends`, each of which starts with a distance of its own."""
    found: dict[_Node, int] = {}
    queue = sorted((distance, node) for node, distance in ends.items())
    while queue:
        distance, node = heapq.heappop(queue)
        if node not in found:
            found[node] = distance
            for earlier, length in ways_in.get(node, ()):
                heapq.heappush(queue, (distance + length, earlier))
    return found


def _block_of(step: Step) -> int:
    step = step.next if isinstance(step, Tick) else step
    return step.block if isinstance(step, Label) else -1
