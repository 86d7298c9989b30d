"""Summary objects: when a loop's pass ends, each object that it made joins the summary of its allocation site.

So the newest object still takes strong updates, as in the recency abstraction (Balakrishnan and Reps, 2006).
"""

from triage.engine.absint.abstract_bytes import Contents
from triage.engine.absint.abstract_state import AbstractState
from triage.engine.absint.abstract_values import (
    Block,
    Pointees,
    Pointer,
    Value,
    ValueSet,
    any_base,
    united,
    value_set_of,
)
from triage.engine.absint.garbage_collection import collect_garbage
from triage.engine.absint.linear_forms import Number, key_of, same
from triage.engine.absint.numeric_domain import NumericState
from triage.engine.absint.objects import AbstractObject
from triage.engine.absint.pairwise import PairwiseWalk, Role


def summarise_new_objects(state: AbstractState, entry: AbstractState) -> None:
    """`entry` is how the loop was entered."""
    if all(block in entry.memory or isinstance(block.site, str) for block in state.memory):
        return
    collect_garbage(state)
    made = [block for block in state.memory if block not in entry.memory and not isinstance(block.site, str)]
    names = {block: state.world.summary_of(block) for block in made if not block.is_summary}
    if names:
        _Renaming(state, names).apply()
    for block, name in names.items():
        new, old = state.memory.pop(block), state.memory.get(name)
        new = _as_many(state, old, new) if old else new.copy(new.contents)
        # Its name will be used again, and so cannot show that it has ended.
        new.is_alive &= block.storage == "heap"
        new.depth = state.numeric.fork.depth
        state.memory[name] = new


class _Renaming:
    def __init__(self, state: AbstractState, names: dict[Block, Block]) -> None:
        self._state, self._names = state, names
        self._bases: dict[object, Number] = {}

    def apply(self) -> None:
        state, self._state.seen = self._state, {}
        for variables in (state.locals, state.globals):
            variables.update({name: self._pointer(p) for name, p in variables.items() if isinstance(p, Pointer)})
        for block, each in list(state.memory.items()):
            if any(isinstance(v, (Pointer, ValueSet)) and self._is_renamed(v.pointees) for v in each.values()):
                own = state.changing(block, each)
                contents, own.recent = own.contents, {}
                contents.cells = {at: (size, self._value(value)) for at, (size, value) in contents.cells.items()}
                contents.layers = tuple((places, self._value_set(value_set)) for places, value_set in contents.layers)

    def _is_renamed(self, pointees: Pointees) -> bool:
        return any(block in self._names for block in pointees)

    def _pointees(self, pointees: Pointees) -> Pointees:
        return united((), tuple(self._names.get(block, block) for block in pointees))

    def _value(self, value: Value | ValueSet) -> Value | ValueSet:
        if isinstance(value, ValueSet):
            return self._value_set(value)
        return self._pointer(value) if isinstance(value, Pointer) else value

    def _value_set(self, held: ValueSet) -> ValueSet:
        return held._replace(pointees=self._pointees(held.pointees)) if self._is_renamed(held.pointees) else held

    def _pointer(self, pointer: Pointer) -> Pointer:
        if not self._is_renamed(pointer.pointees):
            return pointer
        numeric, pointees = self._state.numeric, self._pointees(pointer.pointees)
        key = key_of(pointer.base), pointees
        if key not in self._bases:
            self._bases[key] = any_base(numeric, pointees, pointer.may_be_null(numeric))
        return Pointer(pointees, self._bases[key], pointer.offset, pointer.size, pointer.is_moved)


class _Lowest:
    """Pairs the prefixes of sets of bytes. A shorter one is true of both objects."""

    depth = -1

    def __init__(self, numeric: NumericState) -> None:
        self._numeric = numeric

    def pair(self, a: Number | None, b: Number | None, width: int, role: Role) -> Number:
        if a is not None and b is not None and same(a, b):
            return a
        return min(self._numeric.interval(each)[0] for each in (a, b) if each is not None)


def _as_many(state: AbstractState, a: AbstractObject, b: AbstractObject) -> AbstractObject:
    """One that stands for both."""
    numeric = state.numeric
    first, second = (each.copy(_unnamed(numeric, each.contents)) for each in (a, b))
    for each in (first, second):
        each.end, each.recent = None, {}
    result = PairwiseWalk(state, state, _Lowest(numeric), None).objects(first, second, False)
    result = result.copy(result.contents)
    result.is_many = True
    return result


def _unnamed(numeric: NumericState, contents: Contents) -> Contents:
    cells = {at: (size, value_set_of(numeric, value, size)) for at, (size, value) in contents.cells.items()}
    return Contents(contents.background, dict(cells), contents.layers)
