"""Compiles a hot stretch of steps into one Python function.

The function covers the case in which values are integers and checks pass. In any other it returns the step to be
run the slow way, having left the state and the trace just as the steps before it would have.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace

from frontends import program as ir
from triage.logic.linear import subtract
from triage.logic.terms import Term, Value
from triage.machine.accesses import Access, Load, Pointer, Store
from triage.machine.calls import Call, Return
from triage.machine.oracle import Oracle
from triage.machine.source import HELPERS, python_of
from triage.machine.state import State
from triage.machine.steps import Assign, Branch, Label, Observe, Require, Step, Tick

_MOST_STEPS = 150
_MOST_SIDE_STEPS = 14
_DEEPEST_NESTING = 6
_LARGEST_EXPRESSION = 300
_MOST_PENDING = 10
_WARM = 3


def is_compiled(step: Step) -> bool:
    if isinstance(step, Access):
        return isinstance(step.size, int)
    return isinstance(step, (Assign, Require, Observe, Load, Store, Branch))


def compile_region(label: Label) -> Callable[[State, Oracle], Step]:
    region = _Region(label)
    names = {**HELPERS, **{name: constant for constant, name in region.constants.items()}}
    exec("\n".join(region.lines), names)
    function: Callable[[State, Oracle], Step] = names["run"]  # type: ignore[assignment]
    return function


class _TooLarge(Exception):
    pass


@dataclass
class _Way:
    """What is known on one way through the region."""

    indent: int
    integers: dict[Term, str] = field(default_factory=dict)
    """Python variables that hold the integer value of a term."""
    objects: dict[tuple[Value, bool], tuple[str, str]] = field(default_factory=dict)
    """(address, whether shadow) -> variables for its contents and offset, as of the last `Access`."""
    answers: list[str] = field(default_factory=list)
    """Not yet added to the trace."""
    calls: tuple[tuple[Call, str], ...] = ()
    """Those entered within the region, each with the variable that holds the caller's locals."""
    seen: frozenset[tuple[Label, int]] = frozenset()

    def aside(self) -> _Way:
        return replace(
            self, indent=self.indent + 1, integers={**self.integers}, objects={**self.objects}, answers=[*self.answers]
        )


class _Region:
    def __init__(self, head: Label) -> None:
        self._head, self._code = head, head.routine.code
        self.constants: dict[object, str] = {}
        self._variables = 0
        self._budget = _MOST_STEPS
        self._step: Step = head
        assert head.first
        self.lines = [
            "def run(state,oracle):",
            f" if state.foreign: return {self._constant(head.first)}",
            " L=state.locals;G=state.globals;M=state.memory;T=oracle.trace;token=state.token",
            " while True:",
        ]
        self._follow(head.first, _Way(2), _MOST_STEPS)

    def _constant(self, constant: object) -> str:
        return self.constants.setdefault(constant, f"k{len(self.constants)}")

    def _emit(self, way: _Way, line: str) -> None:
        self.lines.append(" " * way.indent + line)

    def _hold(self, way: _Way, source: str) -> str:
        self._variables += 1
        self._emit(way, f"v{self._variables}={source}")
        return f"v{self._variables}"

    def _flushed(self, way: _Way) -> str:
        return f"T+=({','.join(way.answers)},);" if way.answers else ""

    def _answer(self, way: _Way, *answers: str) -> None:
        way.answers += answers
        if len(way.answers) >= _MOST_PENDING:
            self._emit(way, self._flushed(way))
            way.answers = []

    def _give_up_if(self, way: _Way, condition: str) -> None:
        self._emit(way, f"if {condition}: {self._flushed(way)}return {self._constant(self._step)}")

    def _follow(self, step: Step, way: _Way, allowance: int) -> None:
        while True:
            if step is self._head and not way.calls:
                return self._emit(way, self._flushed(way) + "continue")
            self._step, following = step, None
            if isinstance(step, Label):
                following = self._through(step, way)
            elif min(allowance, self._budget) > 0 or isinstance(step, Tick):
                allowance, self._budget = allowance - 1, self._budget - 1
                try:
                    following = self._translate(step, way)
                except _TooLarge:
                    following = None
            if following is None:
                return self._emit(way, f"{self._flushed(way)}return {self._constant(step)}")
            step = following

    def _through(self, label: Label, way: _Way) -> Step | None:
        key = (label, len(way.calls))
        is_own_region = label.compiled is not None and not way.calls
        if label.heat < _WARM or key in way.seen or is_own_region or self._budget < 8:
            return None
        way.seen |= {key}
        return label.first

    def _translate(self, step: Step, way: _Way) -> Step | None:
        if isinstance(step, Branch):
            return self._branch(step, way)
        if isinstance(step, Call):
            return self._call(step, way)
        if isinstance(step, Return):
            return self._return(step, way)
        if isinstance(step, Assign):
            self._assign(way, step.target, *self._any_value(way, step.value))
        elif isinstance(step, Require):
            self._give_up_if(way, f"not {self._integer(way, step.condition)}")
            self._answer(way, "1")
        elif isinstance(step, Observe):
            self._give_up_if(
                way, f"not {self._integer(way, step.condition)} and oracle.open&{self._constant(step.fault.bit)}"
            )
        elif isinstance(step, Tick):
            self._give_up_if(way, "state.iterations>=oracle.pause_at")
            self._emit(way, "state.iterations+=1")
        elif isinstance(step, Access) and isinstance(step.size, int):
            self._access(step, step.size, way)
        elif isinstance(step, Load):
            self._load(step, way)
        elif isinstance(step, Store):
            self._store(step, way)
        else:
            return None
        return step.next

    def _integer(self, way: _Way, value: Value) -> str:
        if isinstance(value, Term) and value.size > _LARGEST_EXPRESSION:
            raise _TooLarge

        def name(location: Term) -> str:
            if location not in way.integers:
                variable = way.integers[location] = self._hold(way, _slot(location))
                self._give_up_if(way, f"type({variable}) is not int")
            return way.integers[location]

        return (isinstance(value, Term) and way.integers.get(value)) or python_of(value, name)

    def _held_integer(self, way: _Way, value: Value) -> str:
        source = self._integer(way, value)
        if isinstance(value, int) or value in way.integers:
            return source
        way.integers[value] = self._hold(way, f"+{source}" if value.width == 1 else source)
        return way.integers[value]

    def _any_value(self, way: _Way, value: Value) -> tuple[str, bool]:
        """A variable or a number, and whether it is known to be an integer. A term can be moved as it is."""
        if isinstance(value, Term) and not value.args and value not in way.integers:
            return self._hold(way, _slot(value)), False
        return self._held_integer(way, value), True

    def _assign(self, way: _Way, target: Term, source: str, is_integer: bool) -> None:
        self._emit(way, f"{_slot(target)}={source}")

        def is_kept(value: Value) -> bool:
            return isinstance(value, int) or all(leaf.data != target.data for leaf in value.leaves)

        way.integers = {term: name for term, name in way.integers.items() if is_kept(term)}
        way.objects = {key: names for key, names in way.objects.items() if is_kept(key[0])}
        if is_integer:
            way.integers[target] = source

    def _branch(self, step: Branch, way: _Way) -> Step:
        condition = self._integer(way, step.condition)
        stays = _heat(step.next) >= _heat(step.otherwise)
        self._emit(way, f"if {'not ' * stays}{condition}:")
        aside = way.aside()
        aside.answers.append(str(int(not stays)))
        other = step.otherwise if stays else step.next
        self._follow(other, aside, _MOST_SIDE_STEPS if way.indent < _DEEPEST_NESTING else 0)
        self._answer(way, str(int(stays)))
        return step.next if stays else step.otherwise

    def _access(self, step: Access, size: int, way: _Way) -> None:
        pointer, space = step.pointer, self._code.space
        place = self._code.place_at(pointer.root) if isinstance(pointer.root, int) else None
        if place is not None:
            offset = self._held_integer(way, subtract(space.width, pointer.address, place.base))
            is_refused = step.writes and place.read_only
            self._give_up_if(way, "True" if is_refused else f"{offset}>{(place.size or 0) - size}")
            return self._answer(way, "1")
        address = self._held_integer(way, pointer.address)
        number = self._hold(way, f"{self._integer(way, pointer.root)}>>{space.shift}")
        contents = self._hold(way, f"M.get({number})")
        self._give_up_if(way, f"{contents} is None" + f" or {contents}.owner is not token" * step.writes)
        offset = self._hold(way, f"{address}-{contents}.base")
        self._give_up_if(way, f"not 0<={offset}<={contents}.room-{size}")
        way.objects[pointer.address, False] = contents, offset
        return self._answer(way, number, "1", "1", "1")

    def _position(self, way: _Way, pointer: Pointer, is_shadow: bool, writes: bool) -> tuple[str, str]:
        """Gives up, if at all, before it adds its answer."""
        space, address = self._code.space, self._held_integer(way, pointer.address)
        place = self._code.place_at(pointer.root) if isinstance(pointer.root, int) else None
        known = way.objects.get((pointer.address, is_shadow))
        if known is None:
            number = str(place.number) if place else f"({address}>>{space.shift})"
            contents = self._hold(way, f"M.get({'~' * is_shadow}{number})")
            self._give_up_if(way, f"{contents} is None")
            known = contents, self._hold(way, f"{address}-{place.base if place else f'{contents}.base'}")
        if writes:
            self._give_up_if(way, f"{known[0]}.owner is not token")
        if not (isinstance(pointer.address, int) and self._code.place_at(pointer.address)):
            self._answer(way, address)
        return known

    def _load(self, step: Load, way: _Way) -> None:
        contents, offset = self._position(way, step.pointer, step.shadow, writes=False)
        size = step.target.width >> 3
        value = self._hold(way, f"{contents}.cells.get({offset}<<8|{size})")
        self._emit(way, f"if {value} is None: {value}={contents}.read({offset},{size},({offset},{offset}))")
        self._assign(way, step.target, value, False)

    def _store(self, step: Store, way: _Way) -> None:
        value, _ = self._any_value(way, step.value)
        contents, offset = self._position(way, step.pointer, step.shadow, writes=True)
        key = self._hold(way, f"{offset}<<8|{step.size}")
        self._emit(way, f"if {key} in {contents}.cells: {contents}.cells[{key}]={value}")
        self._emit(way, f"else: {contents}.write({offset},{step.size},{value})")

    def _call(self, step: Call, way: _Way) -> Step | None:
        routine = step.routine
        widths = [argument.width for argument in step.instruction.arguments]
        if routine is None or not isinstance(step.instruction.callee, ir.Address):
            return None
        if widths != [parameter.width for parameter in routine.parameters]:
            return None
        if routine.is_recursive and self._code.deepest_recursion is not None:
            return None
        arguments = [self._any_value(way, argument) for argument in step.arguments]
        if routine.is_recursive:
            self._give_up_if(way, "state.iterations>=oracle.pause_at")
            self._emit(way, "state.iterations+=1")
        caller, key = self._hold(way, "L"), self._constant((step, routine))
        self._emit(way, f"state.callers=(L,state.callers);state.locals=L=[0]*{routine.slot_count}")
        self._emit(way, f"state.context=state.context.callees.get({key}) or state.context.entering(*{key})")
        way.integers, way.objects, way.calls = {}, {}, (*way.calls, (step, caller))
        for parameter, argument in zip(routine.parameters, arguments, strict=True):
            self._assign(way, parameter, *argument)
        if routine.is_recursive:
            way.seen |= {(routine.entry, len(way.calls))}
        return routine.entry

    def _return(self, step: Return, way: _Way) -> Step | None:
        if not way.calls:
            return None
        call, caller = way.calls[-1]
        if call.target is not None and (step.width or call.target.width) != call.target.width:
            return None
        result = self._any_value(way, step.value)
        # No fork has come between, so the caller's locals are not shared.
        self._emit(way, f"state.locals=L={caller};state.callers=state.callers[1];state.context=state.context.parent")
        way.integers, way.objects, way.calls = {}, {}, way.calls[:-1]
        way.seen = frozenset(key for key in way.seen if key[1] <= len(way.calls))
        if call.target is not None:
            self._assign(way, call.target, *result)
        return call.next


def _slot(location: Term) -> str:
    return f"L[{location.data[1]}]" if location.op == "local" else f"G[{location.data}]"


def _heat(step: Step) -> int:
    step = step.next if isinstance(step, Tick) else step
    return step.heat if isinstance(step, Label) else 1 << 30 if step.reach else -1
