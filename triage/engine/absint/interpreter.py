"""Runs sets of abstract states through blocks, and into calls, in the order that `fixpoint_iterator` gives."""

from collections import defaultdict
from collections.abc import Callable, Generator, Iterator

from frontends import program as ir
from triage.analysis.mod_ref import Changes
from triage.engine.absint.abstract_state import AbstractState, World
from triage.engine.absint.abstract_values import Pointer
from triage.engine.absint.constraints import Context, Fork, Infeasible
from triage.engine.absint.expression_transfer import Evaluation, flag_of, resized
from triage.engine.absint.fixpoint_iterator import FixpointIterator, Waiting
from triage.engine.absint.instruction_transfer import InstructionTransfer, TooLarge, release
from triage.engine.absint.integer_transfer import equal, wrapped
from triage.engine.absint.linear_forms import Number
from triage.engine.absint.memory_transfer import FailureLog, havoc
from triage.engine.absint.numeric_domain import NumericState
from triage.engine.absint.partitioning import limit_partitions, merge_equal
from triage.engine.absint.pointer_transfer import as_number
from triage.engine.absint.precision import NeedsInvariant, Precision
from triage.engine.absint.prepared_functions import RETURNED, Call, Frame, Routine, Sized, Stretch
from triage.engine.function_sizes import Sizes
from triage.engine.tuning import TUNING
from triage.machine.code import Code
from triage.questions.target_set import TargetSet
from triage.work import prices
from triage.work.meter import Meter

_KNOBS = TUNING.absint

States = Generator[None, None, list[AbstractState]]


class Interpreter:
    def __init__(self, code: Code, targets: TargetSet, precision: Precision, meter: Meter) -> None:
        self.code, self.precision, self.meter = code, precision, meter
        self.log, self.context = FailureLog(targets), Context(meter)
        self.fixpoint = FixpointIterator(self._block, precision, self.log, self.context)
        self.pause_at = 0
        self._world, self._sizes = World(code), Sizes(code)
        self._steps = InstructionTransfer(self._world, self.log)
        self._routines: dict[str, Routine] = {}

    def run(self) -> Iterator[None]:
        """Pauses whenever the work has passed `pause_at`."""
        code, state = self.code, AbstractState(self._world, NumericState(self.context, Fork(None)))
        if any(data.size >> (self._world.width - 1) for data in code.program.objects.values()):
            # Its offsets could not be told from negative ones.
            self.log.failed |= self.log.targets
            return
        values = code.program.variables.items()
        state.globals = {each: wrapped(value, each.width) for each, value in values if code.has_value(each)}
        yield from self._function(Frame(self._routine(code.program.start), None, None, None), [state])

    def _routine(self, name: str) -> Routine:
        if name not in self._routines:
            self._routines[name] = Routine(self._world, self._steps, self.code.program.functions[name])
        return self._routines[name]

    def _function(self, frame: Frame, states: list[AbstractState]) -> States:
        routine, precision = frame.routine, self.precision
        has_targets = (routine.own_targets | frame.faults.bits) & self.log.targets & ~self.log.failed
        frame.partitions = max(len(states), precision.partitions if has_targets else precision.other_partitions)
        waiting: Waiting = defaultdict(list)
        waiting[0] = states
        yield from self.fixpoint.run(frame, routine.parts, waiting)
        return limit_partitions(waiting[RETURNED], max(len(states), precision.other_partitions))

    def _block(self, frame: Frame, index: int, states: list[AbstractState], waiting: Waiting) -> Iterator[None]:
        routine, meter = frame.routine, self.meter
        if not frame.targets(routine.reach[index]) & self.log.targets:
            return
        if meter.work > self.pause_at:
            meter.check_time()
            yield
        pieces, operand = routine.body(index)
        for piece in pieces:
            if isinstance(piece, Stretch):
                states = self._stretch(frame, index, piece, states)
            elif isinstance(piece, Call):
                states = yield from self._call(frame, piece, states)
            else:
                parts = [part for state in states for part in _by_emptiness(state, piece)]
                states = self._stretch(frame, index, piece.step, [state for is_empty, state in parts if not is_empty])
                states += [state for is_empty, state in parts if is_empty]
        end = routine.function.blocks[index].terminator
        meter.charge(prices.BLOCK_STATES, len(states))
        if not states or isinstance(end, ir.Stop):
            return
        if isinstance(end, ir.Jump):
            waiting[end.successor] += states
        elif isinstance(end, ir.Branch):
            assert operand
            self._branch(frame, index, end, operand, states, waiting)
        elif isinstance(end, ir.Return):
            waiting[RETURNED] += _surviving(states, lambda state: _leave(state, frame, operand))
        elif end.is_bound and end.successors and len(end.successors) == 1:
            waiting[end.successors[0]] += states
        else:
            self.log.failed |= frame.targets(self.code.reach.at_end(routine.function, index))

    def _stretch(self, frame: Frame, index: int, stretch: Stretch, states: list[AbstractState]) -> list[AbstractState]:
        self.meter.charge(prices.PREPARED_WORK, stretch.work * len(states))
        if frame.new_blocks:
            frame.new_blocks = {}
        going_on = []
        for state in states:
            try:
                for step in stretch.steps:
                    step(state, frame)
            except Infeasible:
                continue
            except TooLarge:
                self.log.failed |= frame.targets(frame.routine.reach[index])
                continue
            going_on.append(state)
        return going_on

    def _branch(
        self, frame: Frame, index: int, end: ir.Branch, test: Evaluation, states: list[AbstractState], waiting: Waiting
    ) -> None:
        for state in states:
            before, self.context.last_tested = self.context.tests, 0
            try:
                flag = flag_of(state.numeric, test(state))
            except Infeasible:
                continue
            if isinstance(flag, int) and self.context.tests == before:
                self.fixpoint.known_branches.add((frame, index))
                waiting[end.then if flag else end.otherwise].append(state)
                continue
            tested = self.context.last_tested
            for outcome, part in _split(state, flag):
                part.choose((frame, index), outcome, tested)
                waiting[end.then if outcome else end.otherwise].append(part)

    def _call(self, frame: Frame, call: Call, states: list[AbstractState]) -> States:
        callee = call.item.callee
        by_name: dict[str, list[AbstractState]] = defaultdict(list)
        if isinstance(callee, ir.Address):
            by_name[callee.symbol] = states
        for state in () if by_name else states:
            for name, part in self._callees(frame, call, state):
                by_name[name].append(part)
        results, before = [], self.meter.work
        for name, callers in by_name.items():
            results += (yield from self._enter(frame, call, name, callers)) if callers else []
        if results and self.meter.work - before > _KNOBS.work_worth_merging * len(results):
            results = merge_equal(results)
        return limit_partitions(results, frame.partitions)

    def _callees(self, frame: Frame, call: Call, state: AbstractState) -> Iterator[tuple[str, AbstractState]]:
        code, numeric = self.code, state.numeric
        faults = code.faults(call.item.checks) or frame.faults
        try:
            pointer = call.callee(state)
            if isinstance(pointer, Pointer):
                blocks = pointer.possible_pointees(numeric)
                is_odd = any(each.storage != "function" for each in blocks) or numeric.bounds(pointer.offset) != (0, 0)
                self.log.failed |= faults.bits if is_odd or pointer.may_be_null(numeric) else 0
                names = [str(each.site) for each in blocks if each.storage == "function"]
                is_unseen = not set(names).issubset(code.effects.callees[call.item])
            else:
                self.log.failed |= faults.bits
                names = [] if numeric.settled(pointer) == 0 else code.effects.callees[call.item]
                is_unseen = numeric.settled(pointer) != 0 and code.effects.may_call_unseen(call.item)
        except Infeasible:
            return
        if is_unseen:
            self.log.failed |= code.everything
            return
        for name in names:
            part = state.fork() if len(names) > 1 else state
            try:
                if isinstance(pointer, Pointer):
                    part.numeric.assume_between(pointer.base, *self._world.address(name).pointees[0].bases)
            except Infeasible:
                continue
            yield name, part

    def _enter(self, frame: Frame, call: Call, name: str, states: list[AbstractState]) -> States:
        code, routine, item = self.code, self._routine(name), call.item
        inner = frame.callees.get((item, routine))
        if inner is None:
            inner = frame.callees[item, routine] = Frame(routine, frame, call, code.faults(item.checks))
        inside = code.reach.inside[name] | inner.faults.bits
        if len(routine.function.parameters) > len(item.arguments) and not isinstance(item.callee, ir.Address):
            self.log.failed |= inside | inner.later
            return []
        is_wanted = inside & self.log.targets or self._sizes.instructions[name] <= self.precision.largest_inlined
        is_too_deep, unrolls_recursion = frame.depth > _KNOBS.deepest_call, self.precision.expects_known_values
        if is_too_deep and unrolls_recursion:
            raise NeedsInvariant
        if (name in code.effects.recursive and not unrolls_recursion) or is_too_deep or not is_wanted:
            self.log.failed |= inside | (inner.later if name in self._sizes.loses_track else 0)
            return [_skip(state, code.effects.changes[name], item.target) for state in states]
        entered = _surviving(states, lambda state: _bind(state, call, routine.function))
        results = yield from self._function(inner, entered)
        return _surviving(results, lambda state: _resume(state, routine.result, item.target))


def _split(state: AbstractState, flag: Number) -> Iterator[tuple[int, AbstractState]]:
    for outcome, part in ((flag, state),) if isinstance(flag, int) else ((1, state.fork()), (0, state)):
        try:
            part.numeric.assume_between(flag, outcome, outcome)
        except Infeasible:
            continue
        yield outcome, part


def _by_emptiness(state: AbstractState, split: Sized) -> list[tuple[int, AbstractState]]:
    try:
        flag = equal(state.numeric, as_number(state.numeric, split.length(state), split.width), 0, split.width)
    except Infeasible:
        return []
    return list(_split(state, flag))


def _surviving(states: list[AbstractState], change: Callable[[AbstractState], None]) -> list[AbstractState]:
    going_on = []
    for state in states:
        try:
            change(state)
        except Infeasible:
            continue
        going_on.append(state)
    return going_on


def _bind(state: AbstractState, call: Call, callee: ir.Function) -> None:
    given = {}
    for parameter, expression, argument in zip(callee.parameters, call.item.arguments, call.arguments, strict=False):
        if argument:
            given[parameter] = resized(state.numeric, argument(state), parameter.width, expression.width, False)
    state.callers += ({name: value for name, value in state.locals.items() if name in call.live},)
    state.locals = given
    state.numeric.context.meter.charge(prices.ENTERED_CALL)


def _leave(state: AbstractState, frame: Frame, result: Evaluation | None) -> None:
    state.locals = {frame.routine.result: result(state)} if result else {}
    if frame.routine.stack_sites:
        release(state, frame.routine.stack_sites, frame)


def _resume(state: AbstractState, result: ir.Variable, target: ir.Variable | None) -> None:
    value = state.locals.get(result)
    state.locals, state.callers = state.callers[-1].copy(), state.callers[:-1]
    if target and value is not None and state.world.code.has_value(target):
        state.assign(target, resized(state.numeric, value, target.width, result.width, False))
    elif target:
        state.globals.pop(target, None)


def _skip(state: AbstractState, changes: Changes, target: ir.Variable | None) -> AbstractState:
    havoc(state, changes)
    if target:
        (state.globals if target.is_global else state.locals).pop(target, None)
    return state
