"""Dynamic symbolic execution with interpolation, for all targets at once."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from triage.engine.confirmation import Witnesses
from triage.engine.dsei.abduction import Fork, abduce, by_cores_alone
from triage.engine.dsei.edge_summaries import back_propagate
from triage.engine.dsei.explorer import Dilemma, Explorer
from triage.engine.dsei.follower import Summaries
from triage.engine.dsei.interpolants import Useless, restrict_all
from triage.engine.dsei.strategies import Frontier, TargetDistance
from triage.engine.dsei.subsumption import Entry, Table
from triage.engine.dsei.tree import Edge, Findings, Node
from triage.engine.target_status import TargetStatus
from triage.machine.code import Code
from triage.machine.oracle import Ended, Fault, Paused
from triage.machine.state import State
from triage.machine.steps import Branch
from triage.questions.outcomes import Interpolation
from triage.questions.target_set import SOFT
from triage.smt.conditions import negate
from triage.smt.path_condition import Model
from triage.smt.solver import DEFAULT_EFFORT, Solver, TooHard
from triage.smt.terms import Term
from triage.work import prices

if TYPE_CHECKING:
    from triage.engine.dsei.drawing import Drawing

_LONGEST_TRACE = 60_000
_ITERATIONS_PER_FUEL = 20_000
_GREATEST_WORTH = 10**12
_FIRST_CREDIT = 1_500_000


class SearchContext:
    """What the searches of one program share."""

    def __init__(
        self, code: Code, ledger: TargetStatus, solver: Solver, witnesses: Witnesses, mode: Interpolation
    ) -> None:
        self.code, self.ledger, self.solver, self.mode = code, ledger, solver, mode
        self.meter = solver.meter
        self.explorer = Explorer(solver, ledger, witnesses)
        self.table = Table(solver)
        self.summaries = Summaries(self.meter)
        self.compass = TargetDistance(ledger, self.meter)
        self.exhausted = 0
        """The targets for which a search has followed every run."""
        self.too_hard = 0
        self.origin: State | None = None
        """The state at the first fork, once a search has got there. Later searches start from it."""
        self.drawing: Drawing | None = None
        """For the next search to draw its tree in."""
        self.credit = _FIRST_CREDIT
        """The work that interpolants may still cost. Exploring earns a little, and each subsumption what it saved."""


class Search:
    """One traversal of the tree. A run is cut after `fuel` forks."""

    def __init__(self, shop: SearchContext, frontier: Frontier, fuel: float, effort: int = DEFAULT_EFFORT) -> None:
        self.shop, self.frontier, self.fuel, self._effort = shop, frontier, fuel, effort
        self._ledger, self._meter = shop.ledger, shop.meter
        self.cuts: dict[int, float] = {}
        """Targets that a cut run could reach -> the fewest iterations that such a run had made."""
        self.too_hard = self.deepest = 0
        self.retreat = 0
        """How near to the root it has come back since it was last at its deepest."""
        start = shop.origin.fork() if shop.origin else shop.code.start()
        self._most_iterations = start.iterations + fuel * _ITERATIONS_PER_FUEL
        root = Edge(None, start, [])
        frontier.add([root])
        self._drawing, shop.drawing = shop.drawing, None
        if self._drawing:
            self._drawing.begin(root)

    def unfinished(self) -> int:
        """The targets that a waiting run can reach."""
        goals = 0
        for edge in self.frontier:
            goals |= edge.state.context.goals(edge.state.step.reach)
        return goals

    def dsei(self, work: int) -> None:
        """Explores for about that much work. Each run goes on until it ends, is subsumed or cut, or forks."""
        meter, explorer = self._meter, self.shop.explorer
        explorer.effort = self._effort
        limit = meter.work + work
        while self.frontier and meter.work < limit and self._ledger.is_open:
            meter.check_time()
            edge, before = self.frontier.pop(), meter.work
            self.retreat = min(self.retreat, edge.depth)
            findings = self._extend(edge)
            edge.findings.worth += meter.work - before
            self.shop.credit += meter.work - before
            if findings is not None:
                if self._drawing:
                    self._drawing.end(edge, findings)
                self._complete(edge, findings)

    def _extend(self, edge: Edge) -> Findings | None:
        """None if the run, or its children, are waiting again."""
        state, explorer = edge.state, self.shop.explorer
        try:
            explorer.run(edge)
        except Ended:
            self._note_too_hard(edge, explorer.too_hard)
            return Findings({})
        except Paused:
            dilemma = None
        except Dilemma as raised:
            dilemma = raised.args
        self._note_too_hard(edge, explorer.too_hard)
        goals = state.context.goals(state.step.reach) & self._ledger.open & ~SOFT
        if not goals:
            return Findings({})
        if dilemma is None:
            return self._pause(edge, goals)
        if self.shop.origin is None:
            self.shop.origin = self.shop.code.start() if self.too_hard else state.fork()
        is_new_point = explorer.mark > 0 or edge.parent is None
        if is_new_point and (findings := self._subsume(edge)):
            return findings
        if edge.depth >= self.fuel:
            return self._cut(Findings({}), goals, state.iterations)
        return self._fork(edge, *dilemma)

    def _pause(self, edge: Edge, goals: int) -> Findings | None:
        del edge.trace[self.shop.explorer.mark :]
        if len(edge.trace) > _LONGEST_TRACE or edge.is_spoiled:
            edge.is_spoiled, edge.trace = True, [None]
        if edge.state.iterations >= self._most_iterations:
            edge.is_spoiled = True
            return self._cut(Findings(None), goals, edge.state.iterations)
        self.frontier.add([edge])
        return None

    def _subsume(self, edge: Edge) -> Findings | None:
        entry = self.shop.table.find(edge.state, self.fuel - edge.depth, self._ledger.open)
        if entry is None:
            return None
        self._meter.subsumed += 1
        if self._drawing:
            self._drawing.subsume(edge, entry)
        self.shop.credit = min(self.shop.credit + entry.worth, 100 * _FIRST_CREDIT)
        findings = Findings(entry.interpolant, worth=entry.worth)
        return self._cut(findings, entry.cut & self._ledger.open, edge.state.iterations + entry.iterations)

    def _cut(self, findings: Findings, goals: int, iterations: float) -> Findings:
        if goals:
            findings.cut |= goals
            findings.iterations = min(findings.iterations, iterations)
            self.cuts[goals] = min(self.cuts.get(goals, math.inf), iterations)
        return findings

    def _note_too_hard(self, edge: Edge, goals: int) -> None:
        if goals:
            self.too_hard |= goals
            self._cut(edge.findings, goals, 0)

    def _fork(self, edge: Edge, condition: Term, then: int, otherwise: int, fault: Fault | None) -> Findings | None:
        state, shop = edge.state, self.shop
        prefix = edge.trace[shop.explorer.mark :]
        if fault and not shop.explorer.wants(fault):
            otherwise = 0
        feasible: list[tuple[bool, Term, Model]] = []
        for side, reach in ((False, otherwise), (True, then)):
            goals = state.context.goals(reach) & self._ledger.open if reach or not fault else 0
            taken = condition if side else negate(condition)
            if not goals:
                continue
            try:
                model = shop.solver.satisfy(state.path, taken, self._effort) if isinstance(taken, Term) else None
            except TooHard:
                self._note_too_hard(edge, goals & ~SOFT)
                continue
            if model is None:
                self._go_on(edge, condition, not side)
                return None
            assert isinstance(taken, Term)
            feasible.append((side, taken, model))
        if not feasible:
            return Findings({} if not edge.findings.cut else None)
        if len(feasible) == 2 and (fault or not shop.compass.prefers_then(state)):
            feasible.reverse()
        self._meter.nodes += 1
        if edge.depth > self.deepest:
            self.deepest = self.retreat = edge.depth
        self._meter.charge(prices.FORK)
        wants_interpolant = shop.mode != "none" and shop.credit > 0 and not edge.findings.cut
        node = edge.below = Node(edge, Fork(state, condition, shop.solver) if wants_interpolant else None)
        for side, taken, model in feasible:
            child = state.fork() if wants_interpolant or side != feasible[-1][0] else state
            child.path = state.path.assuming(taken, model)
            if isinstance(state.step, Branch):
                child.history = ((state.step, side), state.context, state.history)
            node.children.append(Edge(node, child, [*prefix, side]))
        if self._drawing:
            self._drawing.fork(edge, fault)
        self.frontier.add(node.children)
        return None

    def _go_on(self, edge: Edge, condition: Term, answer: bool) -> None:
        """The other side is infeasible, so the same edge goes on, with one more guard."""
        mark = self.shop.explorer.mark
        edge.state.path.known[condition] = answer
        edge.forced = [answer, *reversed(edge.trace[mark:])]
        del edge.trace[mark:]
        self.frontier.add([edge])

    def _complete(self, edge: Edge, findings: Findings) -> None:
        """Hands what was found below `edge` up the tree, as far as subtrees are complete."""
        while node := edge.parent:
            total = node.findings
            for part in (findings, edge.findings):
                total.cut |= part.cut
                total.iterations = min(total.iterations, part.iterations)
                total.worth = min(total.worth + part.worth, _GREATEST_WORTH)
            before = self._meter.work
            try:
                self._absorb(node, edge, findings)
            except Useless:
                total.interpolant = node.fork = None
            self.shop.credit -= self._meter.work - before
            node.children.remove(edge)
            edge.below = None
            if node.children:
                return
            if node.fork and total.interpolant is not None:
                self._store(node.fork.state, node.edge, total)
            edge, findings = node.edge, total
            self._meter.check_time()

    def _absorb(self, node: Node, edge: Edge, findings: Findings) -> None:
        fork, interpolant, shop = node.fork, node.findings.interpolant, self.shop
        is_wanted = shop.credit > 0 and self.frontier and not edge.is_spoiled
        if fork is None or interpolant is None or findings.interpolant is None or not is_wanted:
            raise Useless
        open_goals = self._ledger.open
        summary = shop.summaries.of(fork.state, edge.trace, edge.fork, open_goals)
        needed = back_propagate(summary, findings.interpolant, open_goals, fork.state.inputs)
        self._meter.charge(prices.INTERPOLANT_TERMS, sum([3 + term.size for term in needed]))
        restrict_all(interpolant, summary.live_guards(open_goals)[0].items())
        restrict_all(interpolant, abduce(fork, summary.hypothesis, needed).items())
        if shop.mode == "core" and len(node.children) == 1:
            node.findings.interpolant = by_cores_alone(fork, interpolant)

    def _store(self, state: State, edge: Edge, findings: Findings) -> None:
        assert findings.interpolant is not None
        iterations = max(findings.iterations - state.iterations, 0)
        entry = Entry(findings.interpolant, findings.cut, self.fuel - edge.depth, iterations, findings.worth)
        self.shop.table.add(state, entry)
        if self._drawing:
            self._drawing.store(edge, state, entry)
