"""Directed symbolic execution: searches that go straight for one target each, and prove nothing.

The order is that of shortest-distance symbolic execution (Ma, Phang, Foster and Hicks, "Directed Symbolic Execution",
2011), with penalties for repetition.
"""

import heapq
import itertools
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from frontends.instructions import checks_of
from frontends.program import Call, Check, Function, Instruction, Location, Return
from triage.engine.confirmation import Witnesses
from triage.engine.decider import Decider
from triage.engine.dsei.search import Search, SearchContext
from triage.engine.dsei.strategies import FAR, shortest_distances
from triage.engine.dsei.tree import Edge
from triage.engine.tuning import TUNING
from triage.machine import steps
from triage.machine.code import Code
from triage.machine.execution import Context, Label, State, Step
from triage.machine.names import Name
from triage.questions.outcomes import Settings
from triage.questions.target_set import SOFT, TargetSet
from triage.smt.solver import DEFAULT_EFFORT, Solver
from triage.work import prices

_KNOBS = TUNING.dsei

_Place = tuple[str, int]


class _BlockGraph:
    """The program's blocks, with the ways into each and their lengths."""

    def __init__(self, code: Code) -> None:
        self._callees = code.effects.callees
        self.into: dict[_Place, list[tuple[_Place, int]]] = defaultdict(list)
        self.places: dict[Check, dict[_Place, int]] = defaultdict(dict)
        self.to_exit: dict[_Place, int] = {}
        for name in (name for group in code.effects.bottom_up for name in group if name in code.reach.blocks):
            self._add(code, code.program.functions[name])

    def _add(self, code: Code, function: Function) -> None:
        flow, exits = code.effects.flow(function), {}
        within: dict[_Place, list[tuple[_Place, int]]] = defaultdict(list)
        for index in flow.postorder:
            place, block, length = (function.name, index), function.blocks[index], 0
            for item in block.instructions:
                for check in filter(code.bits.__contains__, checks_of(item)):
                    self.places[check][place] = length
                for callee in self._callees[item] if isinstance(item, Call) else ():
                    self.into[callee, 0].append((place, length))
                length += self.length_of(item)
            if isinstance(block.terminator, Return):
                exits[place] = length
            for successor in flow.successors[index]:
                within[function.name, successor].append((place, length + 1))
        self.to_exit.update(shortest_distances(exits, within))
        for place, ways in within.items():
            self.into[place] += ways

    def length_of(self, item: Instruction) -> int:
        callees = self._callees[item] if isinstance(item, Call) else ()
        return min((min(self.to_exit.get((name, 0), 1), _KNOBS.longest_call) for name in callees), default=0)


class _Run(NamedTuple):
    edge: Edge
    distance: int
    way: tuple[Context, Step, int | None, int]
    """The side of a fork, and how often the run has forked there."""
    turns: Counter[object]
    inputs: int
    history: Any
    """The one in which `inputs` were counted."""


class _Nearest:
    """The run nearest to the targets goes next, unless many have gone its way. Those that miss them are dropped."""

    def __init__(self, graph: _BlockGraph, checks: Sequence[Check], targets: TargetSet, input_cost: int) -> None:
        self._graph, self._targets, self._input_cost = graph, targets, input_cost
        ends = {place: length for check in checks for place, length in graph.places[check].items()}
        self.to_target = shortest_distances(ends, graph.into)
        self._heap: list[tuple[int, int, _Run]] = []
        self._tickets = itertools.count(0, -1)
        self._taken: Counter[object] = Counter()
        self._after_return: dict[Context, int] = {}
        self._last: _Run | None = None
        self._going_on: Edge | None = None
        """The last run, if it turned out to have no choice."""
        self._streak = 0

    def add(self, edges: Sequence[Edge]) -> None:
        if self._last and edges[0] is self._last.edge and edges[0].forced and self._streak < _KNOBS.longest_streak:
            self._going_on = edges[0]
            return
        fork = edges[0].state.context, edges[0].state.step
        turns = self._last.turns.copy() if self._last else Counter()
        turns[fork] += len(edges) > 1
        for edge in edges:
            state, step = edge.state, edge.state.step
            side = edge.forced[0] if edge.forced else None
            if isinstance(step, steps.Branch) and side is not None:
                step = step.next if side else step.otherwise
                step = step.next if isinstance(step, steps.Tick) else step
            if state.context.targets(step.reach) & self._targets:
                distance = self._last.distance if self._last else 0
                distance = self._distance(state.context, step) if isinstance(step, Label) else distance
                run = _Run(edge, distance, (*fork, side, turns[fork]), turns, self._inputs(state), state.history)
                heapq.heappush(self._heap, (self._cost(run), next(self._tickets), run))

    def pop(self) -> Edge:
        edge, self._going_on = self._going_on, None
        self._streak = self._streak + 1 if edge else 0
        if edge:
            return edge
        cost, ticket, run = heapq.heappop(self._heap)
        while cost != self._cost(run):
            cost, ticket, run = heapq.heappushpop(self._heap, (self._cost(run), ticket, run))
        self._taken[run.way] += 1
        self._last = run
        return run.edge

    def _cost(self, run: _Run) -> int:
        return run.distance + _KNOBS.repeat_cost * self._taken[run.way] + run.way[-1] + self._input_cost * run.inputs

    def _inputs(self, state: State) -> int:
        count, counted = (self._last.inputs, self._last.history) if self._last else (0, None)
        history = state.history
        while history and history is not counted:
            item, _, history = history
            count += isinstance(item, Name) and item.source is not None and item.source.role == "input"
        return count

    def _distance(self, context: Context, label: Label) -> int:
        function = label.routine.function
        place = function.name, label.block
        inside = self.to_target.get(place, FAR) if label.reach & self._targets else FAR
        if context not in self._after_return:
            call, parent, after = context.call, context.parent, FAR
            if call and parent and isinstance(call.next, Label):
                after = 0 if call.blamed & self._targets else self._distance(parent, call.next)
            self._after_return[context] = after
        behind = sum(map(self._graph.length_of, function.blocks[label.block].instructions[: label.position]))
        return max(min(inside, self._graph.to_exit.get(place, FAR) + self._after_return[context]) - behind, 0)

    def __len__(self) -> int:
        return len(self._heap) + bool(self._going_on)

    def __iter__(self) -> Iterator[Edge]:
        return filter(None, (self._going_on, *(entry[-1].edge for entry in self._heap)))


class DirectedSearch(Decider):
    """Takes the places with open targets in turn, and each round is more patient than the last."""

    def __init__(self, code: Code, witnesses: Witnesses, solver: Solver, settings: Settings) -> None:
        self._shared = SearchContext(code, witnesses, solver, replace(settings, interpolation="none"))
        """Its own, since nothing may be concluded from searches that drop runs."""
        self._status, self._meter = witnesses.status, witnesses.meter
        self._graph: _BlockGraph | None = None
        self._waiting: list[list[Check]] = []
        self._search: Search | None = None
        self._targets: TargetSet = 0
        self._exhausted: TargetSet = 0
        self._spent = self._rounds = self._budget = 0
        self.share = _KNOBS.directed_share

    def take_turn(self, budget: int) -> None:
        meter, status = self._meter, self._status
        limit, before = meter.work + budget, status.refutable
        while meter.work < limit:
            search = self._search = self._search or self._next_search()
            if search is None:
                self.share = 0
                return
            started = meter.work
            search.dsei(_KNOBS.directed_step)
            self._spent += meter.work - started + 1
            self._exhausted |= 0 if search.frontier or search.too_hard else self._targets
            if not search.frontier or self._spent > self._budget or not self._targets & status.refutable:
                self._search = None
        faded = max(_KNOBS.least_directed_share, _KNOBS.directed_decay * self.share)
        self.share = _KNOBS.directed_share_after_gain if before != status.refutable else faded

    def _next_search(self) -> Search | None:
        status = self._status
        wanted = status.refutable & ~SOFT & ~self._exhausted
        self._graph = self._graph or _BlockGraph(self._shared.code)
        while wanted and self._budget < _KNOBS.greatest_budget:
            if not self._waiting:
                groups: dict[Location, list[Check]] = defaultdict(list)
                for check in status.checks_in(wanted):
                    groups[check.location._replace(column=0)].append(check)
                self._waiting = list(groups.values())[::-1]
                self._rounds += 1
                self._budget = _KNOBS.first_budget * _KNOBS.budget_growth ** (self._rounds - 1)
            if checks := [check for check in self._waiting.pop() if status.bits[check] & wanted]:
                self._targets, self._spent = status.targets_of(checks), 0
                frontier = _Nearest(self._graph, checks, self._targets, _KNOBS.input_cost * (self._rounds % 2 == 0))
                self._meter.charge(prices.DIRECTED_SEARCH_BLOCKS, len(frontier.to_target))
                return Search(self._shared, frontier, _KNOBS.directed_fuel, min(self._budget // 2, DEFAULT_EFFORT))
        return None
