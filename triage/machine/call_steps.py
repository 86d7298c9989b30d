"""What calls and returns do."""

from collections.abc import Sequence

from frontends import program as ir
from triage.machine.execution import CallSite, Ended, Oracle, Paused, Routine, State, Step
from triage.machine.faults import Faults
from triage.machine.resolution import blamed, resolve
from triage.machine.steps import assign
from triage.smt import constructors
from triage.smt.conditions import equal
from triage.smt.terms import Term, Value


class Call(CallSite):
    __slots__ = ("arguments", "callee", "routine")

    def __init__(
        self,
        instruction: ir.Call,
        target: Term | None,
        callee: Value,
        arguments: Sequence[Value],
        faults: Faults | None,
    ) -> None:
        self.instruction, self.target, self.callee, self.arguments = instruction, target, callee, arguments
        self.faults, self.blamed = faults, faults.bits if faults else 0
        self.routine: Routine | None = None
        """Of a direct call."""

    def run(self, state: State, oracle: Oracle) -> Step:
        routine = self.routine or self.find_callee(state, oracle)
        if routine.is_recursive:
            limit = state.code.deepest_recursion
            if limit is not None and _activations(state, routine) > limit:
                oracle.abandon(state, self.reach, state.code.recursion_bound, is_bound=True)
            if state.iterations >= oracle.pause_at:
                raise Paused
            state.iterations += 1
        return self.enter(state, routine)

    def enter(self, state: State, routine: Routine) -> Step:
        slots: list[Value] = [0] * routine.slot_count
        for parameter, argument in zip(routine.parameters, self.arguments, strict=False):
            slots[parameter.data[1]] = constructors.resize(parameter.width, state.evaluate(argument))
        state.callers = (state.locals, state.callers)
        state.locals = slots
        state.context = state.context.entering(self, routine)
        return routine.entry

    def find_callee(self, state: State, oracle: Oracle) -> Routine:
        code = state.code
        if isinstance(self.instruction.callee, ir.Address):
            self.routine = code.routine(self.instruction.callee.symbol)
            return self.routine
        faults, pointer = blamed(state, self.faults), state.evaluate(self.callee)
        place = resolve(state, oracle, pointer, self.reach, faults)
        if place.storage == "foreign" or (place.storage == "function" and place.site not in code.callees(self)):
            oracle.abandon(state, code.everything, "a call through a pointer to code that is not seen")
        if place.storage != "function":
            oracle.crash(state, faults.invalid)
        oracle.require(state, equal(code.space.width, pointer, place.base), self.reach, faults.invalid)
        assert isinstance(place.site, str)
        routine = code.routine(place.site)
        if len(routine.parameters) > len(self.arguments):
            oracle.abandon(state, self.reach, f"a call of {place.site} with too few arguments")
        return routine


def _activations(state: State, routine: Routine) -> int:
    context, count = state.context, 0
    while context.parent:
        count += context.routine is routine
        context = context.parent
    return count


class Return(Step):
    __slots__ = ("value",)

    def __init__(self, value: Value) -> None:
        self.value = value

    def run(self, state: State, oracle: Oracle) -> Step:
        call, parent = state.context.call, state.context.parent
        if call is None or parent is None:
            raise Ended
        result = state.evaluate(self.value)
        state.pop_frame()
        state.context = parent
        if call.target is not None:
            fits = isinstance(result, int) and not result >> call.target.width
            assign(state, call.target, result if fits else constructors.resize(call.target.width, result))
        return call.next
