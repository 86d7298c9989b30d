"""Compiles a hot stretch of steps into one Python function.

The function covers the case in which values are integers and checks pass. In any other it returns the step to be
run the slow way, having left the state and the trace just as the steps before it would have.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from frontends import program as ir
from triage.machine.accesses import Access, Load, Pointer, Store
from triage.machine.call_steps import Call, Return
from triage.machine.execution import Label, Step
from triage.machine.python_text import HELPERS, python_of
from triage.machine.steps import Assign, Branch, Observe, Require, Tick
from triage.smt.linear import subtract
from triage.smt.terms import Term, Value

_MOST_STEPS = 400
"""In one function. With the next three, it keeps the text within what Python compiles quickly."""
_MOST_ENTRIES = 64
_DEEPEST_NESTING = 20
_LARGEST_EXPRESSION = 300
_MOST_PENDING = 10
"""Answers not yet in the trace. Each way out of the function repeats them in its text."""
_WARM = 3
"""Runs of a label before it is taken into the function of a hot one."""


def is_compiled(step: Step) -> bool:
    if isinstance(step, Access):
        return isinstance(step.size, int)
    return isinstance(step, (Assign, Require, Observe, Load, Store, Branch))


def compile_region(head: Label) -> None:
    """Sets `compiled` on `head`, and on the warm places where paths join after it."""
    region = _Region(head)
    names: dict[str, Any] = {**HELPERS, **{name: constant for constant, name in region.constants.items()}}
    names["entries"] = region.entries
    exec(region.source(), names)
    for label, number in region.entries.items():
        label.compiled, label.entry = names["run"], number


class _TooLarge(Exception):
    pass


@dataclass
class _Way:
    """What is known on one way from an entry to the next."""

    indent: int = 0
    integers: dict[Term, str] = field(default_factory=dict)
    """Python variables that hold the integer value of a term."""
    objects: dict[tuple[Value, bool], tuple[str, str]] = field(default_factory=dict)
    """(address, whether shadow) -> variables for its contents and offset, as of the last `Access`."""
    answers: list[str] = field(default_factory=list)
    """Not yet added to the trace."""

    def aside(self) -> _Way:
        return _Way(self.indent + 1, self.integers.copy(), self.objects.copy(), self.answers.copy())


class _Region:
    def __init__(self, head: Label) -> None:
        self._code = head.routine.code
        self.constants: dict[object, str] = {}
        self.entries = {head: 0}
        self._budget = _MOST_STEPS
        self._step: Step = head
        self._queue = [head]
        self._bodies: list[list[str]] = []
        for label in self._queue:
            self._variables = 0
            self._bodies.append([])
            assert label.first
            self._follow(label.first, _Way())

    def source(self) -> str:
        lines = ["def run(state,oracle,at):"]
        lines.append(" L=state.locals;G=state.globals;M=state.memory;T=oracle.trace;token=state.token")
        return "\n".join([*lines, " while True:", *self._dispatch(0, len(self._bodies), "  ")])

    def _dispatch(self, first: int, end: int, indent: str) -> list[str]:
        if end - first == 1:
            return [indent + line for line in self._bodies[first]]
        middle = (first + end) // 2
        earlier = self._dispatch(first, middle, indent + " ")
        return [f"{indent}if at<{middle}:", *earlier, *self._dispatch(middle, end, indent)]

    def _constant(self, constant: object) -> str:
        return self.constants.setdefault(constant, f"k{len(self.constants)}")

    def _emit(self, way: _Way, line: str) -> None:
        self._bodies[-1].append(" " * way.indent + line)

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

    def _follow(self, step: Step, way: _Way) -> None:
        while True:
            self._step, following = step, None
            if not isinstance(step, Label):
                self._budget -= 1
                with suppress(_TooLarge):
                    following = self._translate(step, way)
            elif self._adopt(step, way):
                return self._emit(way, f"{self._flushed(way)}at={self.entries[step]};continue")
            elif self._is_wanted(step) and not step.is_join and way.indent <= _DEEPEST_NESTING:
                following = step.first
            if following is None:
                return self._leave(step, way)
            step = following

    def _is_wanted(self, label: Label) -> bool:
        return label.heat >= _WARM and label.compiled is None and self._budget > 0

    def _adopt(self, label: Label, way: _Way) -> bool:
        needs_entry = label not in self.entries and (label.is_join or way.indent > _DEEPEST_NESTING)
        if needs_entry and self._is_wanted(label) and len(self.entries) < _MOST_ENTRIES:
            self.entries[label] = len(self.entries)
            self._queue.append(label)
        return label in self.entries

    def _leave(self, step: Step, way: _Way) -> None:
        if not isinstance(step, Return):
            return self._emit(way, f"{self._flushed(way)}return {self._constant(step)}")
        self._emit(way, f"{self._flushed(way)}step={self._constant(step)}.run(state,oracle);at=entries.get(step)")
        self._emit(way, "if at is None: return step")
        return self._emit(way, "L=state.locals;continue")

    def _translate(self, step: Step, way: _Way) -> Step | None:
        if isinstance(step, Branch):
            return self._branch(step, way)
        if isinstance(step, Call):
            return self._call(step, way)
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

    def _test(self, way: _Way, condition: Value) -> str:
        """A variable that holds an input is often tested again and again, and the path may know the answer."""
        subject = condition.args[0] if isinstance(condition, Term) and condition.op == "in" else None
        if subject is None or subject.args or subject in way.integers:
            return self._integer(way, condition)
        value = self._hold(way, _slot(subject))
        quickly = f"state.decide_quickly({self._constant(condition)})"
        answer = self._hold(way, f"{python_of(condition, lambda _: value)} if type({value}) is int else {quickly}")
        self._give_up_if(way, f"{answer} is None")
        return answer

    def _branch(self, step: Branch, way: _Way) -> Step:
        condition = self._test(way, step.condition)
        stays = _is_short(step.otherwise)
        self._emit(way, f"if {'not ' * stays}{condition}:")
        aside = way.aside()
        aside.answers.append(str(int(not stays)))
        self._follow(step.otherwise if stays else step.next, aside)
        self._answer(way, str(int(stays)))
        return step.next if stays else step.otherwise

    def _access(self, step: Access, size: int, way: _Way) -> None:
        pointer, space = step.pointer, self._code.space
        place = self._code.place_at(pointer.root) if isinstance(pointer.root, int) else None
        if place is not None:
            offset = self._held_integer(way, subtract(space.width, pointer.address, place.base))
            is_refused = step.writes and place.read_only
            self._give_up_if(way, "True" if is_refused else f"{offset}>{(place.size or 0) - size}")
            return self._answer(way, *([self._held_integer(way, pointer.address)] if step.is_used else []), "1")
        address = self._held_integer(way, pointer.address)
        number = self._hold(way, f"{self._integer(way, pointer.root)}>>{space.shift}")
        contents = self._hold(way, f"M.get({number})")
        self._give_up_if(way, f"{contents} is None" + f" or {contents}.owner is not token" * step.writes)
        offset = self._hold(way, f"{address}-{contents}.base")
        self._give_up_if(way, f"not 0<={offset}<={contents}.room-{size}")
        way.objects[pointer.address, False] = contents, offset
        return self._answer(way, *[address] * step.is_used, number, "1", "1", "1")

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
        key = self._constant((step, routine))
        self._emit(way, f"state.callers=(L,state.callers);state.locals=L=[0]*{routine.slot_count}")
        self._emit(way, f"state.context=state.context.callees.get({key}) or state.context.entering(*{key})")
        for parameter, (source, _) in zip(routine.parameters, arguments, strict=True):
            self._emit(way, f"{_slot(parameter)}={source}")
        assert isinstance(step.next, Label)
        self._adopt(step.next, way)
        return routine.entry


def _slot(location: Term) -> str:
    return f"L[{location.data[1]}]" if location.op == "local" else f"G[{location.data}]"


def _is_short(step: Step) -> bool:
    return not isinstance(step, Label) or step.is_join or step.heat < _WARM
