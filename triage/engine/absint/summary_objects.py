"""At the end of a loop's pass, the objects that it made join those of its earlier passes."""

from __future__ import annotations

from triage.engine.absint.abstract_bytes import Contents
from triage.engine.absint.abstract_state import State
from triage.engine.absint.abstract_values import (
    Block,
    Pointer,
    Span,
    Targets,
    Value,
    any_base,
    may_be_null,
    span_of,
    united,
)
from triage.engine.absint.facts import Facts
from triage.engine.absint.garbage_collection import collect_garbage, held_by
from triage.engine.absint.join import Pairing
from triage.engine.absint.linear_forms import Number, key_of, same
from triage.engine.absint.numeric_join import Role
from triage.engine.absint.objects import Object


def fold(state: State, entry: State) -> None:
    """`entry` is how the loop was entered."""
    if all(block in entry.memory or isinstance(block.site, str) for block in state.memory):
        return
    collect_garbage(state)
    made = [block for block in state.memory if block not in entry.memory and not isinstance(block.site, str)]
    names = {block: state.world.folded(block) for block in made if not block.is_folded}
    if names:
        _Renaming(state, names).apply()
    for block, name in names.items():
        new, old = state.memory.pop(block), state.memory.get(name)
        new = _as_many(state, old, new) if old else new.copy(new.contents)
        # Its name will be used again, and so cannot show that it has ended.
        new.is_alive &= block.storage == "heap"
        new.depth = state.facts.fork.depth
        state.memory[name] = new


class _Renaming:
    def __init__(self, state: State, names: dict[Block, Block]) -> None:
        self._state, self._names = state, names
        self._bases: dict[object, Number] = {}

    def apply(self) -> None:
        state, self._state.seen = self._state, {}
        for variables in (state.locals, state.globals):
            variables.update({name: self._pointer(p) for name, p in variables.items() if isinstance(p, Pointer)})
        for block, each in list(state.memory.items()):
            if any(isinstance(v, (Pointer, Span)) and self._is_renamed(v.targets) for v in held_by(each)):
                own = state.changing(block, each)
                contents, own.recent = own.contents, {}
                contents.cells = {at: (size, self._value(value)) for at, (size, value) in contents.cells.items()}
                contents.layers = tuple((places, self._span(span)) for places, span in contents.layers)

    def _is_renamed(self, targets: Targets) -> bool:
        return any(block in self._names for block in targets)

    def _targets(self, targets: Targets) -> Targets:
        return united((), tuple(self._names.get(block, block) for block in targets))

    def _value(self, value: Value | Span) -> Value | Span:
        if isinstance(value, Span):
            return self._span(value)
        return self._pointer(value) if isinstance(value, Pointer) else value

    def _span(self, span: Span) -> Span:
        return span._replace(targets=self._targets(span.targets)) if self._is_renamed(span.targets) else span

    def _pointer(self, pointer: Pointer) -> Pointer:
        if not self._is_renamed(pointer.targets):
            return pointer
        facts, targets = self._state.facts, self._targets(pointer.targets)
        key = key_of(pointer.base), targets
        if key not in self._bases:
            self._bases[key] = any_base(facts, targets, may_be_null(facts, pointer))
        return Pointer(targets, self._bases[key], pointer.offset, pointer.size, pointer.is_moved)


class _Lowest:
    """Pairs the lengths of marked prefixes. A shorter one is true of both objects."""

    depth = -1

    def __init__(self, facts: Facts) -> None:
        self._facts = facts

    def pair(self, a: Number | None, b: Number | None, width: int, role: Role) -> Number:
        if a is not None and b is not None and same(a, b):
            return a
        return min(self._facts.rough(each)[0] for each in (a, b) if each is not None)


def _as_many(state: State, a: Object, b: Object) -> Object:
    """One that stands for both."""
    facts = state.facts
    first, second = (each.copy(_unnamed(facts, each.contents)) for each in (a, b))
    for each in (first, second):
        each.end, each.recent = None, {}
    result = Pairing(state, state, _Lowest(facts), None).objects(first, second, False)
    result = result.copy(result.contents)
    result.is_many = True
    return result


def _unnamed(facts: Facts, contents: Contents) -> Contents:
    cells = {at: (size, span_of(facts, value, size)) for at, (size, value) in contents.cells.items()}
    return Contents(contents.background, dict(cells), contents.layers)
