"""Answers the machine's questions in a proof: both sides of each branch, and any value for each input."""

from collections.abc import Callable, Sequence

from frontends import program as ir
from triage.engine.invariants.counterexamples import possible_model
from triage.engine.invariants.pointees import refreshed
from triage.engine.invariants.proof_context import Point, Precision, Scope
from triage.engine.invariants.region_state import RegionState, Unknown
from triage.engine.invariants.value_sets import consequences, values_of
from triage.engine.tuning import TUNING
from triage.machine import accesses
from triage.machine.address_space import NULL
from triage.machine.backings import Backing, stride_of
from triage.machine.execution import STRAY, Ended, Oracle, State
from triage.machine.faults import Fault
from triage.machine.names import FRESH, Name
from triage.machine.resolution import anchors, blamed
from triage.questions.target_set import TargetSet
from triage.smt import constructors, intervals
from triage.smt.conditions import negate, within
from triage.smt.linear import scale
from triage.smt.path_condition import Model, Path
from triage.smt.terms import Term, Value

_KNOBS = TUNING.invariants
_ALIGNED_SIZES = (2, 4, 8)
_SIMPLE_TEST = 2
"""The size of a test of one location, which has no further consequences."""


class UnknownObject(Exception):
    """The object that a step needs is not known."""


class RegionOracle(Oracle):
    def __init__(self, scope: Scope, precision: Precision, targets: TargetSet) -> None:
        super().__init__()
        self.scope, self.precision, self.open = scope, precision, targets
        self.failed: TargetSet = 0
        self.waiting: list[RegionState] = []
        """The other sides of the branches taken."""
        self.arrivals: list[tuple[Point, RegionState]] = []
        """The states that some cube has yet to take in."""
        self.on_claim: Callable[[Path, Value], None] = lambda path, condition: None
        """Told each thing that the walk takes to be implied by a path."""
        self.on_test: Callable[[Term], None] = lambda condition: None
        self.on_failure: Callable[[RegionState, Value], None] = lambda state, condition: None

    def model_of(self, state: State, condition: Value) -> Model | None:
        """None if `condition` cannot hold."""
        model = possible_model(self.scope.solver, state.path, condition, _KNOBS.walk_effort)
        if model is None and isinstance(condition, Term):
            self.on_claim(state.path, negate(condition))
        return model

    def assume(self, state: State, condition: Value, model: Model | None = None) -> None:
        model = self.model_of(state, condition) if model is None else model
        if model is None:
            raise Ended
        if isinstance(condition, int) or state.path.decide_quickly(condition):
            return
        assert isinstance(state, RegionState)
        known, fixed = state.path.known, state.path.fixed
        state.path = path = state.path.assuming(condition, model)
        for implied in list(consequences(path, condition)):
            if isinstance(implied, Term) and state.path.decide_quickly(implied) is None:
                self.on_claim(path, implied)
                state.path = state.path.assuming(implied, {})
        if state.path.fixed is not fixed and state.pointees:
            state.pointees = refreshed(state.pointees, state.path.fixed)
        state.path.known = {**known, condition: True}
        if isinstance(opposite := negate(condition), Term):
            state.path.known[opposite] = False

    def decide(
        self, state: State, condition: Value, then: TargetSet, otherwise: TargetSet, fault: Fault | None = None
    ) -> bool:
        if isinstance(condition, int):
            return condition != 0
        assert isinstance(state, RegionState)
        self.on_test(condition)
        for implied in consequences(state.path, condition) if condition.size > _SIMPLE_TEST else ():
            if isinstance(implied, Term):
                self.on_test(implied)
        opposite = negate(condition)
        if (known := state.path.decide_quickly(condition)) is not None:
            self.on_claim(state.path, condition if known else opposite)
            return known
        state.has_chosen |= fault is None
        if fault is not None:
            self.observe(state, condition, fault)
        elif state.context.targets(otherwise) & self.open:
            other_model = self.model_of(state, opposite)
            model = self.model_of(state, condition) if other_model is not None else {}
            if other_model is None or model is None:
                self.assume(state, condition if other_model is None else opposite, {})
                return other_model is None
            state.forks += 1
            self.waiting.append(other := state.fork())
            self.assume(other, opposite, other_model)
            self.assume(state, condition, model)
            return True
        self.assume(state, condition)
        return True

    def observe(self, state: State, condition: Value, fault: Fault) -> None:
        assert isinstance(state, RegionState)
        if fault.bit & self.open & ~self.failed:
            if isinstance(condition, Term):
                self.on_test(condition)
            if self.model_of(state, negate(condition)) is not None:
                self.failed |= fault.bit
                self.on_failure(state, condition)

    def fail(self, state: State, fault: Fault, guess: str = "") -> None:
        assert isinstance(state, RegionState)
        if not self.is_past_null_test(state, fault):
            self.observe(state, 0, fault)

    def is_past_null_test(self, state: State, fault: Fault) -> bool:
        """Whether `fault` is the null check of a pointer from memory of which only a test against 0 says anything.

        If that still lies near 0, it is wild, which is the invalid access."""
        step = state.step
        if not (isinstance(step, accesses.Access) and step.faults and fault is step.faults.null):
            return False
        if not fault.bit & self.open or fault.check not in self.scope.code.effects.nulls.plain:
            return False
        root, window = state.evaluate(step.pointer.root), self.scope.code.space.window(NULL)
        if not isinstance(root, Term) or fault.check is None or fault.check.kind is not ir.Kind.NULL_DEREFERENCE:
            return False
        near = intervals.intersection(values_of(state.path, root), window)
        if near != intervals.intersection(window, intervals.complement(intervals.ZERO, root.width)):
            return False
        self.on_claim(state.path, negate(within(root, intervals.ZERO)))
        self.doubt(state, step.faults.invalid.bit)
        return True

    def doubt(self, state: State, targets: TargetSet, reason: str = "", is_bound: bool = False) -> None:
        self.failed |= targets & self.open

    def pin(self, state: State, value: Value, onward: TargetSet) -> int | None:
        return value if isinstance(value, int) else None

    def aligned(self, state: State, offset: Value, size: int) -> Value:
        """Writes the offset so that it shows its alignment, where only the invariants know it."""
        if isinstance(offset, int) or size not in _ALIGNED_SIZES or not self.precision.relations:
            return offset
        if stride_of(offset)[0] > 1:
            return offset
        low_bits = constructors.binary("and", offset.width, offset, size - 1)
        if self.model_of(state, negate(within(low_bits, intervals.ZERO))) is not None:
            return offset
        return scale(offset.width, constructors.binary("lshr", offset.width, offset, size.bit_length() - 1), size)

    def count(self, state: State, counter: Term, onward: TargetSet) -> int:
        value = state.read(counter)
        if isinstance(value, Term) or value >= _KNOBS.most_instances:
            raise UnknownObject
        return value

    def locate(self, state: State, pointer: Value, excluded: Sequence[int]) -> int:
        space = self.scope.code.space
        if isinstance(pointer, int) and space.number_at(pointer) is None and pointer >> space.shift:
            return STRAY
        number = next((each for each in self.objects_of(state, pointer) if each not in excluded), None)
        if number is None and self.precision.relations and not excluded:
            # Only the relations may know which object it is.
            number = space.number_at(state.path.example(pointer)) or None
        if number is None:
            raise UnknownObject
        site = space.places[number].site if number else None
        if isinstance(site, ir.Allocate) and site in self.scope.code.recycled:
            # The pointer may be left over from an earlier object at the same address.
            self.fail(state, blamed(state, getattr(state.step, "faults", None)).dangling)
        return number

    def objects_of(self, state: State, pointer: Value) -> list[int]:
        """Candidates. It may lead elsewhere too."""
        space = self.scope.code.space
        numbers = anchors(space, pointer)[0] if isinstance(pointer, Term) else []
        parts = [pointer, *pointer.args] if isinstance(pointer, Term) and pointer.op == "sum" else [pointer]
        for part in parts:
            values = values_of(state.path, part)
            ends = [space.number_at(end) for piece in values for end in piece]
            if ends[::2] == ends[1::2] and None not in ends and (part is pointer or any(ends)):
                numbers += [number for number in ends if number is not None]
                break
        possible = values_of(state.path, pointer)
        numbers = [each for each in dict.fromkeys(numbers) if intervals.intersection(possible, space.window(each))]
        return sorted(numbers, key=lambda number: number != NULL) if len(numbers) <= _KNOBS.most_objects else []

    def name(self, state: State, source: ir.Source | None) -> Name:
        state.inputs += 1
        return Name(FRESH, state.inputs)

    def array(self, name: Name, grain: int, size: Value) -> Backing:
        return Unknown(self.scope.tracked, name)
