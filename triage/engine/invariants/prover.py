"""Chooses which regions to try, and how precisely, and puts their results together."""

from __future__ import annotations

import heapq
import itertools
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from frontends.program import Kind
from triage.analysis.instructions import bits_of
from triage.analysis.reachability import Reach
from triage.analysis.slicer import slice_program
from triage.engine.decider import Decider
from triage.engine.invariants.checker import check
from triage.engine.invariants.cubes import Cube
from triage.engine.invariants.effect_steps import MOST_CALLEES
from triage.engine.invariants.explanation import Explanation
from triage.engine.invariants.fixpoint import Fixpoint, Refinement
from triage.engine.invariants.hints import Hints
from triage.engine.invariants.nesting import DEEPEST, Safety
from triage.engine.invariants.proof_context import Precision, Scope
from triage.engine.target_status import TargetStatus
from triage.machine.address_space import AddressSpace, OutOfAddresses
from triage.machine.code import Code
from triage.questions.outcomes import Proof
from triage.questions.target_set import SOFT
from triage.smt.intervals import ZERO, complement
from triage.smt.solver import Solver
from triage.smt.z3_backend import Z3
from triage.work import prices

_EVERYTHING = 1 << 60
_LEVELS = (
    Precision(cubes=2, forks=2, relations=False, largest_inlined=60),
    Precision(cubes=24, forks=3, relations=False, largest_inlined=_EVERYTHING, helpers=1),
    Precision(cubes=3, forks=4, relations=True, largest_inlined=400),
    Precision(cubes=600, forks=6, relations=False, largest_inlined=_EVERYTHING, helpers=2),
    Precision(cubes=40, forks=6, relations=True, largest_inlined=_EVERYTHING, helpers=3),
)
_NEXT_LEVELS = ((1,), (2, 3), (4,), (), ())
_WEIGHTS = (1, 1, 2, 1, 5)
_MOST_ROUNDS = 4
_FEW_TARGETS = 12
_GREATEST_SHARE = 4
_LEAST_SHARE = 1
_PATIENCE = 30_000_000
_GROWTH = 2
_HANDICAP = 30_000
_SMALL_PROGRAM = 3000
_LARGEST_RECURSION = 30
"""In functions. One invariant for all of a larger one is not tried."""

_Key = tuple[str, int, str, int | None]


@dataclass
class _Attempt:
    function: str
    level: int
    goals: int
    distance: int
    """How many calls above the targets' own function it starts."""
    owner: str
    """If not empty, it is for this function's targets alone, on a slice of their own."""
    limit: int | None
    """Of the nesting that it answers for."""
    steps: Iterator[None] | None = None
    is_checking: bool = False


class Prover(Decider):
    """A target is refuted once each call of its function lies within some region that excludes its failure."""

    def __init__(
        self, whole: Code, ledger: TargetStatus, solver: Solver, is_sliced: bool, borrow: Callable[[Code, Hints], None]
    ) -> None:
        """`borrow` adds hints from the exact search."""
        self._whole, self._ledger, self._solver, self._is_sliced = whole, ledger, solver, is_sliced
        self._borrow = borrow
        self._meter, self._effects, self._start = solver.meter, whole.effects, whole.program.start
        self._z3 = Z3(solver.meter)
        self.share = 2.0
        self._spent = self._last_gain = 0
        self.examples: set[int] = set()
        self._size = sum(
            len(block.instructions) + 1 for f in self._effects.pointers.functions.values() for block in f.blocks
        )
        self._has_null_targets = any(each.kind is Kind.NULL_DEREFERENCE for each in ledger.bits)
        """Only for those is it worth an analysis of the whole program."""
        self._slicing = 0
        """The work that went into scopes. They are shared, so it must not set back the attempt that asked first."""
        self._scopes: dict[tuple[int, bool], Scope] = {}
        self._queue: list[tuple[float, int, _Attempt]] = []
        self._waiting: dict[_Key, _Attempt] = {}
        self._tried: dict[_Key, int] = defaultdict(int)
        self._planned: Counter[int] = Counter()
        """The number of attempts with a limit, by the position of each target's bit."""
        self._tickets = itertools.count()
        self._safety = Safety(self._effects)
        self._tangled = {name for group in self._effects.bottom_up if len(group) > _LARGEST_RECURSION for name in group}
        self._in_tangles = whole.reach.inside_any(self._tangled)
        self._called_blindly = {
            name for names in self._effects.callees.values() if len(names) > MOST_CALLEES for name in names
        }
        """Some caller of each knows next to nothing of what it calls."""
        self._explanations: list[tuple[str, int, Explanation]] = []
        self._owned = whole.reach.owned
        for name, goals in self._owned.items():
            self._plan(name, 0, goals, 0)
            if name in self._effects.recursive:
                self._plan(name, 0, goals, 0, limit=0)
        self._plan(self._start, 0, ledger.open, 1)

    def take_turn(self, budget: int) -> None:
        """The attempt that has had the least work goes next."""
        meter = self._meter
        limit, proofs = meter.work + budget, len(self._explanations)
        while self._queue and meter.work < limit:
            spent, _, attempt = heapq.heappop(self._queue)
            attempt.steps = attempt.steps or self._attempt(attempt)
            before, slicing = meter.work, self._slicing
            for _ in attempt.steps:
                if not self._wanted(attempt):
                    break
                if meter.work > min(limit, before + _HANDICAP + spent // 4):
                    weight = _WEIGHTS[attempt.level] / (
                        1 if attempt.function != self._start else 2 if attempt.owner else 4
                    )
                    spent = (
                        0 if attempt.is_checking else spent + weight * (meter.work - before - self._slicing + slicing)
                    )
                    heapq.heappush(self._queue, (spent, next(self._tickets), attempt))
                    break
        self._spent += meter.work - limit + budget
        self._last_gain = self._spent if len(self._explanations) > proofs else self._last_gain
        # The longer the searches from the entry go on, the less likely they are to finish; but the same holds here.
        is_stuck = self._spent > 2 * self._last_gain + _PATIENCE
        share = max(self.share / 1.1, _LEAST_SHARE) if is_stuck else min(self.share * 1.1, _GREATEST_SHARE)
        self.share = share if self._queue else 0

    def _wanted(self, attempt: _Attempt) -> int:
        return attempt.goals & self._ledger.refutable & ~self._safety.covered(attempt.function, attempt.limit) & ~SOFT

    def _plan(
        self, function: str, level: int, goals: int, distance: int, owner: str = "", limit: int | None = None
    ) -> None:
        key = function, level, owner, limit
        goals &= ~self._tried[key] & self._whole.reach.inside[function]
        if not goals or (limit is None and function in self._tangled):
            return
        self._tried[key] |= goals
        if key not in self._waiting:
            self._waiting[key] = _Attempt(function, level, 0, distance, owner, limit)
            # Or the targets with many callers would crowd out the others.
            earlier = min(self._planned[bit] for bit in bits_of(goals)) if limit is not None else 0
            self._planned.update(bits_of(goals) if limit is not None else ())
            handicap = _HANDICAP * (2 * level + distance + earlier)
            heapq.heappush(self._queue, (handicap, next(self._tickets), self._waiting[key]))
        self._waiting[key].goals |= goals

    def _attempt(self, attempt: _Attempt) -> Iterator[None]:
        del self._waiting[attempt.function, attempt.level, attempt.owner, attempt.limit]
        if not self._wanted(attempt):
            return
        # A slow attempt must not hold up those that might do better.
        rounds = self._rounds(attempt)
        spent, has_planned = 0, False
        try:
            while True:
                before = self._meter.work - self._slicing
                if next(rounds, False) is False:
                    break
                spent += self._meter.work - self._slicing - before
                if spent > 40 * _HANDICAP * (1 + attempt.level) and not has_planned:
                    has_planned = True
                    self._plan_after(attempt)
                yield
        except (OutOfAddresses, RecursionError):
            pass
        self._plan_after(attempt)

    def _plan_after(self, attempt: _Attempt) -> None:
        left = self._wanted(attempt)
        if attempt.function == self._start and attempt.level:
            # For these, an invariant of the whole program is one of a large recursion.
            left &= ~self._in_tangles
        for level in _NEXT_LEVELS[attempt.level]:
            self._plan(attempt.function, level, left, 0, attempt.owner, attempt.limit)
        if (attempt.function, attempt.level, attempt.owner) == (self._start, 1, ""):
            for owner, owned in self._owned.items():
                if left & ~owned:
                    self._plan(self._start, 1, left & owned, 1, owner)
        if attempt.level in (0, 2):
            self._plan_callers(attempt, left)

    def _plan_callers(self, attempt: _Attempt, goals: int) -> None:
        recursive, entries = self._effects.recursive, self._whole.program.entries
        is_nested = attempt.function in recursive
        if attempt.limit is not None and attempt.function in self._called_blindly:
            return
        for caller in self._effects.call_graph.predecessors(attempt.function):
            limits = [None if attempt.limit is None else attempt.limit + is_nested]
            if attempt.limit is None and caller in recursive and not is_nested:
                limits.append(0)
            for limit in limits:
                if limit is None:
                    is_tried = len(entries) > 1 or caller not in (self._start, *entries)
                else:
                    is_tried = caller != self._start and limit <= DEEPEST
                if is_tried:
                    self._plan(caller, attempt.level, goals, attempt.distance + 1, limit=limit)

    def _rounds(self, attempt: _Attempt) -> Iterator[None]:
        """Each round learns which parts of memory, and which relations, the next should keep."""
        precision = _LEVELS[attempt.level]._replace(limit=attempt.limit)
        scope = self._scope(self._wanted(attempt), precision.relations, is_own=bool(attempt.owner))
        lessons = Refinement()
        if precision.relations:
            self._borrow(scope.code, lessons.hints)
        rounds, patience = 0, 0.0
        while rounds < _MOST_ROUNDS:
            interests, hints, started = scope.interests.count, lessons.hints.count, self._meter.work
            entry = self._entry(scope, attempt.function)
            fixpoint = Fixpoint(scope, entry, precision, self._wanted(attempt), lessons)
            spent, is_stale, foreign = 0, False, 0
            for _ in fixpoint.grow():
                spent += self._meter.work - started
                scope.interests.settle()
                foreign -= scope.interests.count
                yield
                foreign += scope.interests.count
                started = self._meter.work
                # Without what it has just learnt to keep, the rest of this round would be of little use.
                if is_stale := scope.interests.count - foreign > interests and spent > patience:
                    patience = _GROWTH * spent + _HANDICAP // 4
                    break
            if is_stale:
                continue
            rounds += 1
            self.examples |= lessons.hints.examples
            proved = fixpoint.goals & ~fixpoint.failed & self._wanted(attempt)
            if proved:
                explanation, attempt.is_checking = Explanation(fixpoint), True
                proved = yield from check(scope, entry, precision, proved, self._z3, explanation.note_pass)
                attempt.is_checking = False
                self._record(attempt, proved, explanation)
            left = self._wanted(attempt).bit_count()
            # Where many targets fail, their conditions are seldom what was missing.
            has_hints = precision.relations and lessons.hints.count > hints and (proved or left <= _FEW_TARGETS)
            if not left or not (has_hints or scope.interests.count > interests):
                return

    def _entry(self, scope: Scope, function: str) -> Cube:
        routine = scope.code.routine(function)
        ranges = {**scope.global_ranges, **dict.fromkeys(scope.counters, ((0, 0),))}
        for index in self._non_null_parameters(function):
            if scope.code.has_value(routine.function.parameters[index]):
                ranges[routine.parameters[index]] = complement(ZERO, scope.code.space.width)
        return Cube((scope.root(routine), routine.entry), None if function == self._start else ranges)

    def _non_null_parameters(self, function: str) -> list[int]:
        return self._effects.nulls.safe_parameters(function) if self._has_null_targets else []

    def _scope(self, goals: int, is_fine: bool, is_own: bool) -> Scope:
        """A slice for just these targets, unless slicing is dear and one that is not much larger is at hand."""
        is_shared = self._size > _SMALL_PROGRAM and not is_own
        for (covered, was_fine), scope in reversed(self._scopes.items()):
            is_close = covered == goals or (is_shared and covered.bit_count() < 2 * self._ledger.open.bit_count())
            if not goals & ~covered and was_fine == is_fine and is_close:
                return scope
        whole = self._whole
        goals = self._ledger.open & ~SOFT if is_shared else goals
        bits = {each: self._ledger.bits[each] for each in self._ledger.checks_in(goals)}
        program, relevant = whole.program, None
        if self._is_sliced:
            program, relevant = slice_program(program, self._effects, Reach(program, self._effects, bits), is_fine)
        code = Code(program, self._effects, AddressSpace(whole.program), bits, relevant, recycles_stack=True)
        self._meter.charge(prices.SLICED_INSTRUCTIONS, self._size)
        self._slicing += 40 * self._size
        scope = self._scopes[goals, is_fine] = Scope(code, self._solver, is_fine, self._has_null_targets)
        return scope

    def _record(self, attempt: _Attempt, goals: int, explanation: Explanation) -> None:
        self._safety.record(attempt.function, attempt.limit, goals)
        self._explanations.append((attempt.function, goals, explanation))
        for name, owned in self._owned.items():
            goals &= self._safety.covered(name, 0) | ~owned
        for each in self._ledger.checks_in(goals & self._ledger.refutable):
            self._ledger.record_proof(self._ledger.bits[each], self._proof(self._ledger.bits[each]))

    def _proof(self, bit: int) -> Proof:
        target = next(self._ledger.checks_in(bit))
        owner = next(name for name, owned in self._owned.items() if owned & bit)
        used = [(function, explanation) for function, goals, explanation in self._explanations if goals & bit]
        if used[-1][0] in (self._start, owner):
            used = used[-1:]
        names = ", ".join(dict.fromkeys(f"`{function}`" for function, _ in used))
        region = "the whole program" if used[0][0] == self._start else f"{names}, with any arguments and memory"
        if any(self._non_null_parameters(function) for function, _ in used):
            region += ", but null only where a caller may pass it"
        proof = used[-1][1].proof(target, owner, region)
        return replace(proof, reason=f"{proof.reason} (proved over {region})")
