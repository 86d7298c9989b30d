"""Follows every path from a described state to the next points where invariants are kept: loop heads, and joins."""

from collections.abc import Callable, Iterator

from triage.engine.invariants import effect_steps, inlining, memory_steps
from triage.engine.invariants.pointees import surviving
from triage.engine.invariants.proof_context import Point, Precision, Scope
from triage.engine.invariants.region_oracle import RegionOracle
from triage.engine.invariants.region_state import RegionState
from triage.engine.tuning import TUNING
from triage.machine import accesses, call_steps, lifetimes, steps
from triage.machine.address_space import NULL
from triage.machine.execution import Ended, Label, Step
from triage.questions.target_set import TargetSet
from triage.smt import intervals
from triage.smt.terms import Term, Value
from triage.work import prices


class Walker(RegionOracle):
    """The same arguments give the same walk, which lets the checker retrace it."""

    def __init__(self, scope: Scope, precision: Precision, targets: TargetSet, most_passes: int) -> None:
        """A path with no choice on it passes up to `most_passes` loop heads, and so unrolls loops of known length."""
        super().__init__(scope, precision, targets)
        self._most_passes = most_passes
        self.on_pass: Callable[[Point, RegionState], None] = lambda point, state: None

    def walk(self, start: RegionState) -> Iterator[tuple[Point, RegionState]]:
        self.waiting.append(start)
        is_first = True
        while self.waiting:
            self.scope.meter.check_time()
            self._follow(self.waiting.pop(), is_first)
            is_first = False
            while self.arrivals:
                arrival = self.arrivals.pop()
                self.scope.tracked.state = arrival[1]
                yield arrival

    def _follow(self, state: RegionState, is_first: bool) -> None:
        self.scope.tracked.state = state
        step, count = state.step, 0
        try:
            while state.context.targets(step.reach) & self.open:
                if type(step) is Label and (count or not is_first) and self._stops_at(state, step):
                    self.arrivals.append(((state.context, step), state))
                    return
                count += 1
                state.step = step
                step = self._run(state, step)
        except Ended:
            pass
        finally:
            self.scope.meter.charge(prices.WALKED_STEPS, count)

    def _stops_at(self, state: RegionState, label: Label) -> bool:
        if not label.is_join or label.position:
            return False
        if label.block not in label.routine.loop_heads:
            return state.forks >= self.precision.forks and label.block != 0
        state.passes += 1
        self.scope.meter.check_time()
        is_deep = any(contents.depth > TUNING.invariants.deepest_memory for contents in state.memory.values())
        if state.has_chosen or state.passes > self._most_passes or is_deep:
            return True
        self.on_pass((state.context, label), state)
        return False

    def _run(self, state: RegionState, step: Step) -> Step:
        """Each kind of step that means more in a proof than in the machine has its line here."""
        if isinstance(step, call_steps.Call):
            return inlining.call(self, state, step)
        if isinstance(step, steps.Cut) and step.is_bound and step.onward:
            return step.onward
        if isinstance(step, accesses.Load):
            return memory_steps.load(self, state, step)
        if isinstance(step, accesses.Store):
            return memory_steps.store(self, state, step)
        if isinstance(step, accesses.Copy):
            return memory_steps.copy(self, state, step)
        following = effect_steps.run_or_summarise(self, state, step)
        if isinstance(step, accesses.Fill):
            state.pointees = surviving(state.pointees, step.pointer.sites)
        elif isinstance(step, lifetimes.Allocate):
            state.pointees = surviving(state.pointees, self.scope.code.effects.pointers.bit(step.site.allocation))
        elif isinstance(step, steps.Input) and step.is_given_pointer:
            self._keep_from_near_null(state.read(step.target))
        return following

    def _keep_from_near_null(self, pointer: Value) -> None:
        """A pointer that the program is given is null or proper."""
        if isinstance(pointer, Term):
            proper = intervals.complement(self.scope.code.space.window(NULL), pointer.width)
            self.scope.tracked.bound(pointer, intervals.union(proper, intervals.ZERO))
