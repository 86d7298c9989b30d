"""The state that a proof starts from: memory of which only some facts are known."""

from __future__ import annotations

from collections.abc import Hashable, Mapping

from triage.engine.invariants.pointees import Pointees, Spot, remembering, surviving
from triage.engine.invariants.terminators import terminators
from triage.engine.invariants.tracked_cells import MOST_EXPANDED, TrackedCells, covers
from triage.machine.backings import candidates
from triage.machine.code import Code
from triage.machine.contents import Contents
from triage.machine.generic import GenericState
from triage.machine.names import FRESH, Name
from triage.machine.state import Context, Havoc
from triage.machine.steps import Step
from triage.smt import constructors, intervals
from triage.smt.conditions import equal
from triage.smt.intervals import ZERO, Intervals, Range
from triage.smt.linear import add
from triage.smt.terms import Term, Value, make, symbol

Ranges = dict[Term, Intervals]
"""A location that is absent may hold anything. The term `elements`, with (object, stride, first offset, last offset),
stands for each of those cells."""


class Unknown:
    """Reads that are not plainly the same are unrelated, which only adds behaviours."""

    depth = 0

    def __init__(self, interests: TrackedCells, key: Hashable) -> None:
        self._interests, self._key = interests, key

    def read(self, offset: Value, size: int, span: Range) -> Value:
        return self._interests.unknown((self._key, offset, size), 8 * size)


class _Described:
    depth = 0

    def __init__(self, interests: TrackedCells, number: int, ranges: Mapping[Term, Intervals]) -> None:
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
            if len(offsets) <= MOST_EXPANDED:
                known = [self._ranges.get(make("cell", 8 * size, (), (number, at))) for at in offsets]
                if None not in known:
                    interests.bound(leaf, intervals.merged(piece for values in set(known) for piece in values or ()))
        for pattern in interests.patterns.get(number, ()):
            if pattern in self._ranges and covers(pattern, size, offsets):
                interests.bound(leaf, self._ranges[pattern])
        value = interests.state.path.fixed.get(leaf, leaf)
        if (
            isinstance(offset, Term)
            and size == 1
            and self._ranges.get(make("cell", 8, (), (number, offsets[-1]))) == ZERO
        ):
            # A loop over a string stops at its terminator.
            return constructors.ite(8, equal(offset.width, offset, offsets[-1]), 0, value)
        return value


class RegionState(GenericState):
    __slots__ = ("disturbed", "forks", "has_chosen", "interests", "is_initial", "passes", "pointees", "ranges")

    def __init__(
        self, code: Code, context: Context, step: Step, interests: TrackedCells, ranges: Mapping[Term, Intervals] | None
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
