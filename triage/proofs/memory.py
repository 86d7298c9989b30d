"""The state that a proof starts from: memory of which only some facts are known."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Mapping

from triage.logic import build, intervals
from triage.logic.conditions import equal, within
from triage.logic.intervals import ZERO, Intervals, Range
from triage.logic.linear import add
from triage.logic.terms import Term, Value, make, symbol
from triage.machine.addresses import AddressSpace
from triage.machine.backings import candidates
from triage.machine.code import Code
from triage.machine.contents import Contents
from triage.machine.names import FRESH, Name
from triage.machine.state import Context, GenericState, Havoc
from triage.machine.steps import Step
from triage.proofs.pointees import Pointees, Spot, remembering, surviving
from triage.proofs.strings import terminators

_MOST_CELLS = 160
_MOST_EXPANDED = 130
_MOST_PATTERNS = 12
_SHORTEST_ARRAY = 8

Ranges = dict[Term, Intervals]
"""A location that is absent may hold anything. The term `elements`, with (object, stride, first offset, last offset),
stands for each of those cells."""


class Interests:
    """The parts of memory that proofs have read without knowing them. The next round keeps facts about these."""

    def __init__(self, space: AddressSpace) -> None:
        self._space = space
        self.by_object: dict[int, dict[Term, None]] = defaultdict(dict)
        self.patterns: dict[int, list[Term]] = defaultdict(list)
        """The `elements` among them."""
        self.count = 0
        self._spans: dict[tuple[int, int, int, int], Intervals] = defaultdict(tuple)
        self._in_arrays: set[Term] = set()
        self._alone: set[Term] = set()
        self._indexed: dict[tuple[int, int], list[Term]] = {}
        self._in_long_arrays: set[Term] = set()
        self._numbers: dict[Hashable, int] = {}
        self.state: RegionState
        """The one that is running."""

    def note_cell(self, number: int, offset: int, size: int) -> Term:
        cell, parts = make("cell", 8 * size, (), (number, offset)), self.by_object[number]
        if cell not in parts and len(parts) < _MOST_CELLS and cell not in self._in_long_arrays:
            parts[cell] = None
            self.count += 1
            if (number, size) in self._indexed:
                parts.update(dict.fromkeys(self._indexed[number, size]))
        elif cell not in parts:
            self.note_span(number, size, range(offset, offset + 1, size))
        return cell

    def note_written(self, number: int, contents: Contents) -> None:
        """What a walk has written is likely to be read, and keeping it now saves a round."""
        keys = sorted(contents.cells) if len(contents.cells) <= _MOST_CELLS else []
        run: list[Term] = []
        for key, following in zip(keys, [*keys[1:], 0], strict=False):
            cell = make("cell", 8 * (key & 255), (), (number, key >> 8))
            if len(self.by_object[number]) < _MOST_CELLS and cell not in self._in_long_arrays:
                run.append(cell)
                self.by_object[number][cell] = None
            if following != key + ((key & 255) << 8):
                if len(run) >= _SHORTEST_ARRAY:
                    self._in_arrays.update(run)
                else:
                    self._alone.update(cell for cell in run if cell not in self._in_arrays)
                run = []

    def note_indexed(self, address: int, size: int, is_shadow: bool) -> None:
        """A loop that reads one element of a short array will read the others. A long one gets no cells."""
        place = self._space.places.get(address >> self._space.shift)
        if place is None or place.size is None:
            return
        number = ~place.number if is_shadow else place.number
        if place.size // size > _MOST_CELLS:
            self._in_long_arrays.add(make("cell", 8 * size, (), (number, address - place.base)))
        elif place.grain == size and (number, size) not in self._indexed:
            cells = [make("cell", 8 * size, (), (number, at)) for at in range(0, place.size, size)]
            self._indexed[number, size] = cells
            self._in_arrays.update(cells)
            self._alone.difference_update(cells)

    def note_span(self, number: int, size: int, offsets: range) -> None:
        key = number, size, offsets.step, offsets.start % offsets.step
        self._spans[key] = intervals.union(self._spans[key], ((offsets.start, offsets[-1] + offsets.step - 1),))

    def settle(self) -> None:
        """A short array is described cell by cell, and a long one as a whole."""
        for (number, size, stride, _), spans in list(self._spans.items()):
            for low, high in spans:
                offsets, patterns = range(low, high + 1, stride), self.patterns[number]
                whole = range(low % stride, (self._space.places[max(number, ~number)].size or 0) - size + 1, stride)
                if 1 < len(offsets) <= len(whole) <= _MOST_EXPANDED:
                    # The rest would follow, each part at the price of a round.
                    offsets = whole
                cells = [make("cell", 8 * size, (), (number, at)) for at in offsets[: _MOST_EXPANDED + 1]]
                has_room = len(self.by_object[number].keys() | cells) <= _MOST_CELLS
                if (
                    len(cells) <= _MOST_EXPANDED
                    and stride >= size
                    and has_room
                    and self._in_long_arrays.isdisjoint(cells)
                ):
                    self._in_arrays.update(self.note_cell(number, offset, size) for offset in offsets)
                    continue
                if any(_covers(pattern, size, offsets) for pattern in patterns) and len(offsets) < _SHORTEST_ARRAY:
                    continue
                pattern = make("elements", 8 * size, (), (number, stride, offsets[0], offsets[-1]))
                if pattern not in patterns and len(patterns) < _MOST_PATTERNS and stride >= size:
                    patterns.append(pattern)
                    self.by_object[number][pattern] = None
                    self.count += 1
        self._spans.clear()

    def is_element(self, location: Term) -> bool:
        return location in self._in_arrays and location not in self._alone

    def unknown(self, key: Hashable, width: int) -> Term:
        """The same symbol for the same key."""
        return symbol(Name(FRESH, self._numbers.setdefault(key, ~len(self._numbers))), width)

    def bound(self, leaf: Term, values: Intervals) -> None:
        path = self.state.path
        known = path.possible_values(leaf)
        common = intervals.intersection(known, values)
        if common and common != known and path.is_free(leaf) and isinstance(inside := within(leaf, common), Term):
            self.state.path = path.assuming(inside, {})


def _covers(pattern: Term, size: int, offsets: range) -> bool:
    _, stride, first, last = pattern.data
    is_in_step = not (offsets.start - first) % stride and (len(offsets) == 1 or not offsets.step % stride)
    return bool(pattern.width == 8 * size and is_in_step and first <= offsets.start and offsets[-1] <= last)


class Unknown:
    """Reads that are not plainly the same are unrelated, which only adds behaviours."""

    depth = 0

    def __init__(self, interests: Interests, key: Hashable) -> None:
        self._interests, self._key = interests, key

    def read(self, offset: Value, size: int, span: Range) -> Value:
        return self._interests.unknown((self._key, offset, size), 8 * size)


class _Described:
    depth = 0

    def __init__(self, interests: Interests, number: int, ranges: Mapping[Term, Intervals]) -> None:
        self._interests, self._number, self._ranges = interests, number, ranges

    def read(self, offset: Value, size: int, span: Range) -> Value:
        interests, number = self._interests, self._number
        if isinstance(offset, int):
            leaf, offsets = interests.note_cell(number, offset, size), range(offset, offset + 1)
        else:
            leaf, offsets = interests.unknown((number, offset, size, span), 8 * size), candidates(offset, *span)
            if not offsets:
                return leaf
            interests.note_span(number, size, offsets)
            if len(offsets) <= _MOST_EXPANDED:
                known = [self._ranges.get(make("cell", 8 * size, (), (number, at))) for at in offsets]
                if None not in known:
                    interests.bound(leaf, intervals.merged(piece for values in set(known) for piece in values or ()))
        for pattern in interests.patterns.get(number, ()):
            if pattern in self._ranges and _covers(pattern, size, offsets):
                interests.bound(leaf, self._ranges[pattern])
        value = interests.state.path.fixed.get(leaf, leaf)
        if (
            isinstance(offset, Term)
            and size == 1
            and self._ranges.get(make("cell", 8, (), (number, offsets[-1]))) == ZERO
        ):
            # A loop over a string stops at its terminator.
            return build.ite(8, equal(offset.width, offset, offsets[-1]), 0, value)
        return value


class RegionState(GenericState):
    __slots__ = ("disturbed", "forks", "has_chosen", "interests", "is_initial", "passes", "pointees", "ranges")

    def __init__(
        self, code: Code, context: Context, step: Step, interests: Interests, ranges: Mapping[Term, Intervals] | None
    ) -> None:
        """Without `ranges`, this is where the program starts."""
        super().__init__(code, context, step)
        self.interests, self.ranges, self.is_initial = interests, ranges or {}, ranges is None
        if ranges is None:
            self.globals = list(code.first_values)
        self.path.domains = {leaf: values for leaf, values in self.ranges.items() if leaf.op != "elements"}
        self.path.fixed = {leaf: v[0][0] for leaf, v in self.path.domains.items() if v[0][0] == v[-1][1]}
        self.disturbed = 0
        """The sites that unknown writes may have reached."""
        self.pointees: Pointees = {}
        for leaf in self.ranges:
            if leaf.op == "pointee":
                self.pointees[self._spot(leaf)] = leaf, leaf.data[2]
        for leaf in self.ranges:
            if leaf.op == "terminator":
                spot = Spot(self.path.fixed.get(leaf, leaf), 8, False)
                self.pointees.pop(spot, None)
                self.pointees[spot] = 0, code.site_bit(code.space.places[leaf.data])
        self.forks = self.passes = 0
        self.has_chosen = False

    def fork(self) -> RegionState:
        copy = super().fork()
        assert isinstance(copy, RegionState)
        copy.interests, copy.ranges, copy.is_initial = self.interests, self.ranges, self.is_initial
        copy.disturbed, copy.pointees, copy.forks, copy.passes = self.disturbed, self.pointees, self.forks, self.passes
        copy.has_chosen = self.has_chosen
        return copy

    def read(self, leaf: Term) -> Value:
        """A `terminator` is null if the object has none."""
        if leaf.op == "terminator":
            end = terminators(self.pointees, self.path, self.code.space).get(leaf)
            return 0 if end is None else end
        if leaf.op != "pointee":
            return super().read(leaf)
        spot = self._spot(leaf)
        known = self.pointees.get(spot)
        # Under other sites it would outlive writes that may reach it.
        if known and not known[1] & ~leaf.data[2]:
            return self.path.fixed.get(known[0], known[0]) if isinstance(known[0], Term) else known[0]
        self.inputs += 1
        value = symbol(Name(FRESH, self.inputs), leaf.width)
        if not known:
            self.pointees = remembering(self.pointees, spot, value, leaf.data[2])
        return value

    def _spot(self, pointee: Term) -> Spot:
        variable, offset, _, is_shadow = pointee.data
        address = add(variable.width, super().read(variable), offset)
        return Spot(address, pointee.width, is_shadow)

    def first_contents(self, number: int) -> Contents:
        contents = super().first_contents(number)
        image = self.code.image(number)
        if contents is image or (self.is_initial and image.extent and not self.code.is_outside(number)):
            return image
        return contents.over(_Described(self.interests, number, self.ranges), None)

    def havoc(self, sites: int, change: Havoc) -> None:
        super().havoc(sites, change)
        self.disturbed |= sites
        self.pointees = surviving(self.pointees, sites)

    def is_untouched(self, number: int) -> bool:
        contents = self.memory.get(number)
        if contents is not None:
            return (
                isinstance(contents.backing, _Described) and not contents.cells and contents.backing._number == number
            )
        place = self.code.space.places[max(number, ~number)]
        return not self.is_initial and not (self.disturbed and self.disturbed & self.code.site_bit(place))
