"""Walks two states side by side. Each part comes back as the first state's own if that already covers the second's."""

from __future__ import annotations

from triage.engine.absint.abstract_bytes import RAW, Cell, Contents, Places
from triage.engine.absint.abstract_state import State, Variables
from triage.engine.absint.abstract_values import (
    Pointer,
    Span,
    Targets,
    Value,
    as_pointer,
    full,
    joined,
    may_be_null,
    span_of,
    united,
)
from triage.engine.absint.byte_sets import ALL, Marks
from triage.engine.absint.constraints import Fork
from triage.engine.absint.inclusion import Matcher, Mismatch
from triage.engine.absint.linear_forms import depth_of
from triage.engine.absint.numeric_join import Generaliser, Numbers, Role, Widening
from triage.engine.absint.objects import Object
from triage.engine.absint.relational_join import CommonFacts
from triage.work import prices


def join(a: State, b: State) -> State:
    return generalise(a, b, a.facts.fork.last_shared(b.facts.fork), None)[0]


def generalise(a: State, b: State, shared: Fork, widening: Widening | None) -> tuple[State, bool]:
    """A state that covers both, and whether it had to leap."""
    numbers = Generaliser(a.facts, b.facts, shared, widening)
    pairing = Pairing(a, b, numbers, widening)
    result = State(a.world, numbers.facts)
    result.locals, result.globals = pairing.variables(a.locals, b.locals), pairing.variables(a.globals, b.globals)
    result.callers = tuple(x if x is y else pairing.variables(x, y) for x, y in zip(a.callers, b.callers, strict=True))
    result.locals, result.globals = result.locals.copy(), result.globals.copy()
    for block in {**a.memory, **b.memory}:
        own = a.find(block)
        both = result.memory[block] = pairing.objects(own, b.find(block), block.storage == "stack")
        both.owner, both.depth = None, min(both.depth, shared.depth) if both is own else shared.depth + 1
    result.seen = pairing.seen()
    for branch, choice in a.choices.items():
        if (its := b.choices.get(branch)) and its.side == choice.side:
            result.choices[branch] = choice._replace(tested=numbers.explained(choice.tested, its.tested))
    CommonFacts(numbers).add()
    return result, numbers.has_leapt or pairing.has_leapt


def covers(invariant: State, state: State, shared: Fork, heeds_relations: bool = True) -> bool:
    """Their callers must be the same."""
    matcher = Matcher(invariant.facts, state.facts, shared.depth)
    pairing = Pairing(invariant, state, matcher, None)
    try:
        for own, its in ((invariant.locals, state.locals), (invariant.globals, state.globals)):
            if pairing.variables(own, its) is not own:
                return False
        for block in {**invariant.memory, **state.memory}:
            found = invariant.find(block)
            if pairing.objects(found, state.find(block), block.storage == "stack") is not found:
                return False
        matcher.finish(heeds_relations)
    except Mismatch:
        return False
    return pairing.seen() == invariant.seen


class Pairing:
    """With one state on both sides, it pairs two objects of that state, and gives no value a name."""

    def __init__(self, a: State, b: State, numbers: Numbers, widening: Widening | None) -> None:
        self._a, self._b, self._numbers, self._widening = a, b, numbers, widening
        self._width = a.world.width
        self.has_leapt = False

    def seen(self) -> dict[object, tuple[Value, Targets]]:
        both = ((key, read) for key, read in self._a.seen.items() if self._b.seen.get(key) is read)
        return {key: read for key, read in both if isinstance(read[0], int) or read[0].depth <= self._numbers.depth}

    def variables(self, a: Variables, b: Variables) -> Variables:
        result, has_changed = {}, False
        for variable, own in a.items():
            its = b.get(variable)
            if own is its and (isinstance(own, int) or own.depth <= self._numbers.depth):
                result[variable] = own
                continue
            role: Role = "signed" if variable.signed and variable.width > 1 else "unsigned"
            both = None if its is None else self._value(own, its, variable.width, role)
            has_changed |= both is not own
            if both is not None:
                result[variable] = both
        self._a.facts.shared.meter.charge(prices.JOINED_VARIABLES, len(a))
        return result if has_changed else a

    def _value(self, a: Value | None, b: Value | None, width: int, role: Role) -> Value | None:
        """As for `Numbers.pair`; the result is None if it may be anything."""
        if not isinstance(a, Pointer) and not isinstance(b, Pointer):
            return self._numbers.pair(a, b, width, role)
        if a is b and isinstance(a, Pointer) and a.depth <= self._numbers.depth:
            return a
        x, y = as_pointer(self._a.facts, a), as_pointer(self._b.facts, b)
        targets = united(x.targets if x else (), y.targets if y else ())
        if (a is not None and x is None) or (b is not None and y is None) or self._has_ended(targets):
            return None
        base = self._numbers.pair(x.base if x else None, y.base if y else None, width, "base")
        x, y = (each if each and each.targets else None for each in (x, y))
        offset = self._numbers.pair(x.offset if x else None, y.offset if y else None, width, "signed")
        size = self._numbers.pair(x.size if x else None, y.size if y else None, width, "signed")
        is_moved = any(p and p.is_moved and may_be_null(s.facts, p) for p, s in ((x, self._a), (y, self._b)))
        if x and x.targets is targets and (base, offset, size) == (x.base, x.offset, x.size) and is_moved <= x.is_moved:
            return a
        return Pointer(targets, base, offset, size, is_moved)

    def _has_ended(self, targets: Targets) -> bool:
        """Each call makes new stack objects, so pointers to the old ones would pile up."""
        mine, its = self._a.memory, self._b.memory
        return any(block.storage == "stack" and block not in mine and block not in its for block in targets)

    def objects(self, a: Object | None, b: Object | None, is_on_stack: bool) -> Object:
        known = a or b
        assert known
        if (a is b or not a or not b) and known.depth <= self._numbers.depth:
            result = known
        else:
            result = self._both_objects(a, b, known)
        if is_on_stack and not (a and b) and result.is_alive:
            result = result.copy(result.contents)
            result.is_alive = False
        return result

    def _both_objects(self, a: Object | None, b: Object | None, known: Object) -> Object:
        sides = [each for each in (a, b) if each]
        result = known.copy(self._contents(a, b, known.contents))
        result.is_alive, result.is_sealed = all(e.is_alive for e in sides), all(e.is_sealed for e in sides)
        result.is_many = any(each.is_many for each in sides)
        result.ready = self._marks(a.ready if a else None, b.ready if b else None)
        is_raw = result.contents.background is RAW
        result.written = self._marks(a.written if a else None, b.written if b else None) if is_raw else ALL
        has_end = all(each.end is not None for each in sides)
        result.end = (
            self._numbers.pair(a.end if a else None, b.end if b else None, self._width, "signed") if has_end else None
        )
        result.recent = {
            key: seen
            for key, seen in known.recent.items()
            if all(each.recent.get(key) is seen for each in sides)
            and max(depth_of(seen[0]), 0 if isinstance(seen[2], int) else seen[2].depth) <= self._numbers.depth
        }
        fields = ("contents", "is_alive", "is_sealed", "is_many", "ready", "written", "end", "recent")
        return known if all(getattr(result, name) == getattr(known, name) for name in fields) else result

    def _marks(self, a: Marks | None, b: Marks | None) -> Marks:
        """Where all bytes are marked, any prefix is true."""
        mask = (a.mask if a else -1) & (b.mask if b else -1)
        if mask == -1:
            return ALL
        x, y = (each.prefix if each and each.mask != -1 else None for each in (a, b))
        return Marks(mask, self._numbers.pair(x, y, self._width, "signed"))

    def _contents(self, a: Object | None, b: Object | None, known: Contents) -> Contents:
        mine, its = (a.contents if a else known), (b.contents if b else known)
        result = Contents(mine.background if mine.background == its.background else None, {})
        result.layers = mine.layers if result.background is not None else ()
        for places, span in its.layers if its.layers is not mine.layers else ():
            result.add_layer(places, span)
        shapes = _shapes(mine, its)
        self._a.facts.shared.meter.charge(prices.JOINED_SHAPES, len(shapes))
        depth = self._numbers.depth
        for at, size in shapes.items():
            own, other = mine.cells.get(at), its.cells.get(at)
            if own and other and own[0] == other[0]:
                x, y = own[1], other[1]
                if isinstance(x, Span):
                    is_covered = not x.targets and isinstance(y, Span) and (x is y or joined(x, y, size) is x)
                else:
                    is_covered = x is y and (isinstance(x, int) or x.depth <= depth)
                if is_covered:
                    result.cells[at] = own
                    continue
            self._add_cell(result, a, b, at, size)
        self._widen_layers(result, mine)
        is_same = (result.background, result.layers, result.cells) == (known.background, known.layers, known.cells)
        return known if is_same else result

    def _add_cell(self, result: Contents, a: Object | None, b: Object | None, at: int, size: int) -> None:
        sides = [(each, state.facts) for each, state in ((a, self._a), (b, self._b)) if each]
        self._a.facts.shared.meter.charge(prices.JOINED_CELL)
        is_raw = result.background is RAW
        holders = [side for side in sides if side[0].contents.overlapping(at, at + size)] if is_raw else sides
        if len(holders) < len(sides):
            # On one side it may not be written yet, which a cell could not say.
            for each, facts in holders:
                result.add_layer(Places(at, at, 0, size), span_of(facts, each.contents.read(at, size, False), size))
            return
        x, y = (each.contents.read(at, size, False) if each else None for each in (a, b))
        both: Value | Span | None
        if isinstance(x, Span) or isinstance(y, Span) or self._a is self._b:
            old, new = (None if v is None else span_of(s.facts, v, size) for v, s in ((x, self._a), (y, self._b)))
            both = self._spans(old, new, size)
        else:
            both = self._value(x, y, 8 * size, "signed" if size > 1 else "unsigned")
        cell: Cell = size, full(size) if both is None else both
        if cell[1] is not full(size) or result.background is not None or (a and a.contents.cells.get(at) == cell):
            result.cells[at] = cell

    def _spans(self, old: Span | None, new: Span | None, size: int) -> Span:
        known = old or new
        assert known
        both = joined(known, new or known, size)
        if both.targets and self._has_ended(both.targets):
            return full(size)
        return (
            both if both is known or not self._widening or self._widening.is_early else self._widened(known, both, size)
        )

    def _widen_layers(self, result: Contents, old: Contents) -> None:
        layers = list(result.layers)
        for index, (places, span) in enumerate(layers):
            before = old.layers[index][1] if index < len(old.layers) else span
            layers[index] = places, self._spans(before, span, places.size)
        result.layers = tuple(layers)

    def _widened(self, old: Span, both: Span, size: int) -> Span:
        assert self._widening
        self.has_leapt = True
        if self._widening.is_last_resort:
            return full(size)
        bits = 8 * size - (size > 1)
        stops = [stop for stop in (1 << 8, 1 << 24, 1 << 38) if stop < 1 << bits] + [1 << bits]
        low = both.low if both.low >= old.low else 0 if both.low >= 0 else -(1 << (8 * size - 1))
        high = both.high if both.high <= old.high else next((s - 1 for s in stops if s > both.high), both.high)
        step = both.step or 1
        low, high = both.low - (both.low - min(low, both.low)) // step * step, high - (high - both.high) % step
        sizes = (0 if both.sizes[0] < old.sizes[0] else both.sizes[0], both.sizes[1])
        sizes = (sizes[0], max(sizes[1], stops[-1] - 1)) if old.targets and both.sizes[1] > old.sizes[1] else sizes
        return joined(both, both._replace(low=low, high=high, sizes=sizes), size)


def _shapes(a: Contents, b: Contents) -> dict[int, int]:
    """Cells that cover those of both, and do not overlap."""
    shapes = {at: cell[0] for at, cell in a.cells.items()}
    for at, (size, _) in b.cells.items():
        if shapes.get(at, 0) >= size:
            continue
        taken = {byte for each in a.overlapping(at, at + size) for byte in range(each, each + a.cells[each][0])}
        shapes.update({byte: 1 for byte in range(at, at + size) if byte not in taken} if taken else {at: size})
    return shapes
