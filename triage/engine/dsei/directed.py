"""Searches that go straight for one target each. They only find failures, and prove nothing."""

from __future__ import annotations

import heapq
import itertools
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from frontends.program import Call, Check, Function, Instruction, Location, Return
from triage.analysis.instructions import checks_of
from triage.engine.decider import Decider
from triage.engine.dsei.search import Search, SearchContext
from triage.engine.dsei.tree import Edge
from triage.machine import steps
from triage.machine.code import Code
from triage.machine.names import Name
from triage.machine.state import Context, State
from triage.questions.target_set import SOFT
from triage.smt.solver import DEFAULT_EFFORT
from triage.work import prices

_FAR = 1 << 20
_FIRST_BUDGET = 60_000
_GREATEST_BUDGET = 20_000_000
_FUEL = 2000
_LONGEST_STREAK = 50
_LONGEST_CALL = 200
_BOREDOM = 3
"""In blocks, for each time that a side of a branch has been taken before."""
_THRIFT = 100

_Place = tuple[str, int]


class _Roads:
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
        self.to_exit.update(_distances(exits, within))
        for place, ways in within.items():
            self.into[place] += ways

    def length_of(self, item: Instruction) -> int:
        callees = self._callees[item] if isinstance(item, Call) else ()
        return min((min(self.to_exit.get((name, 0), 1), _LONGEST_CALL) for name in callees), default=0)


def _distances(ends: Mapping[_Place, int], ways_in: Mapping[_Place, list[tuple[_Place, int]]]) -> dict[_Place, int]:
    found: dict[_Place, int] = {}
    queue = sorted((distance, place) for place, distance in ends.items())
    while queue:
        distance, place = heapq.heappop(queue)
        if place not in found:
            found[place] = distance
            for earlier, length in ways_in.get(place, ()):
                heapq.heappush(queue, (distance + length, earlier))
    return found


class _Run(NamedTuple):
    edge: Edge
    distance: int
    way: tuple[Context, steps.Step, int | None, int]
    """The side of a fork, and how often the run has forked there."""
    turns: Counter[object]
    inputs: int
    history: Any
    """The one in which `inputs` were counted."""


class _Nearest:
    """The run nearest to the goals goes next, unless many have gone its way. Those that miss them are dropped."""

    def __init__(self, roads: _Roads, checks: Sequence[Check], goals: int, thrift: int) -> None:
        """`thrift` is the cost of each input, which makes runs try a longer line before one more line."""
        self._roads, self._goals, self._thrift = roads, goals, thrift
        ends = {place: length for check in checks for place, length in roads.places[check].items()}
        self.to_goal = _distances(ends, roads.into)
        self._heap: list[tuple[int, int, _Run]] = []
        self._tickets = itertools.count(0, -1)
        self._taken: Counter[object] = Counter()
        self._after_return: dict[Context, int] = {}
        self._last: _Run | None = None
        self._going_on: Edge | None = None
        """The last run, if it turned out to have no choice."""
        self._streak = 0

    def add(self, edges: Sequence[Edge]) -> None:
        if self._last and edges[0] is self._last.edge and edges[0].forced and self._streak < _LONGEST_STREAK:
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
            if state.context.goals(step.reach) & self._goals:
                distance = self._last.distance if self._last else 0
                distance = self._distance(state.context, step) if isinstance(step, steps.Label) else distance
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
        return run.distance + _BOREDOM * self._taken[run.way] + run.way[-1] + self._thrift * run.inputs

    def _inputs(self, state: State) -> int:
        count, counted = (self._last.inputs, self._last.history) if self._last else (0, None)
        history = state.history
        while history and history is not counted:
            item, _, history = history
            count += isinstance(item, Name) and item.source is not None and item.source.role == "input"
        return count

    def _distance(self, context: Context, label: steps.Label) -> int:
        function = label.routine.function
        place = function.name, label.block
        inside = self.to_goal.get(place, _FAR) if label.reach & self._goals else _FAR
        if context not in self._after_return:
            call, parent, after = context.call, context.parent, _FAR
            if call and parent and isinstance(call.next, steps.Label):
                after = 0 if call.blamed & self._goals else self._distance(parent, call.next)
            self._after_return[context] = after
        behind = sum(map(self._roads.length_of, function.blocks[label.block].instructions[: label.position]))
        return max(min(inside, self._roads.to_exit.get(place, _FAR) + self._after_return[context]) - behind, 0)

    def __len__(self) -> int:
        return len(self._heap) + bool(self._going_on)

    def __iter__(self) -> Iterator[Edge]:
        return filter(None, (self._going_on, *(entry[-1].edge for entry in self._heap)))


class DirectedSearch(Decider):
    """Takes the places with open targets in turn, and each round is more patient than the last."""

    def __init__(self, shop: SearchContext) -> None:
        """`shop` must be its own: nothing may be concluded from searches that drop runs."""
        self._shop, self._ledger, self._meter = shop, shop.ledger, shop.meter
        self._roads: _Roads | None = None
        self._waiting: list[list[Check]] = []
        self._search: Search | None = None
        self._goals = self._spent = self._exhausted = 0
        self._rounds = self._budget = 0
        self.share = 0.7

    def take_turn(self, budget: int) -> None:
        meter, ledger = self._meter, self._ledger
        limit, before = meter.work + budget, ledger.refutable
        while meter.work < limit:
            search = self._search = self._search or self._next_search()
            if search is None:
                self.share = 0
                return
            started = meter.work
            search.dsei(_FIRST_BUDGET // 20)
            self._spent += meter.work - started + 1
            self._exhausted |= 0 if search.frontier or search.too_hard else self._goals
            if not search.frontier or self._spent > self._budget or not self._goals & ledger.refutable:
                self._search = None
        self.share = 1.5 if before != ledger.refutable else max(0.25, 0.9 * self.share)

    def _next_search(self) -> Search | None:
        ledger = self._ledger
        wanted = ledger.refutable & ~SOFT & ~self._exhausted
        self._roads = self._roads or _Roads(self._shop.code)
        while wanted and self._budget < _GREATEST_BUDGET:
            if not self._waiting:
                groups: dict[Location, list[Check]] = defaultdict(list)
                for check in ledger.checks_in(wanted):
                    groups[check.location._replace(column=0)].append(check)
                self._waiting = list(groups.values())[::-1]
                self._rounds += 1
                self._budget = _FIRST_BUDGET * 3 ** (self._rounds - 1)
            if checks := [check for check in self._waiting.pop() if ledger.bits[check] & wanted]:
                self._goals, self._spent = sum(ledger.bits[check] for check in checks), 0
                frontier = _Nearest(self._roads, checks, self._goals, _THRIFT * (self._rounds % 2 == 0))
                self._meter.charge(prices.DIRECTED_SEARCH_BLOCKS, len(frontier.to_goal))
                return Search(self._shop, frontier, _FUEL, min(self._budget // 2, DEFAULT_EFFORT))
        return None
