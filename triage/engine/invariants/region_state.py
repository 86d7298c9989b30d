"""The state that a proof starts from: memory of which only some facts are known."""

from __future__ import annotations

from collections.abc import Hashable, Mapping

from triage.analysis.points_to import SiteSet
from triage.engine.invariants.pointees import Pointees, Spot, remembering, surviving
from triage.engine.invariants.terminators import terminators
from triage.engine.invariants.tracked_cells import TrackedCells, cell_at, covers
from triage.engine.tuning import TUNING
from triage.machine.backings import candidates
from triage.machine.code import Code
from triage.machine.contents import Contents
from triage.machine.execution import Context, Step
from triage.machine.generic import GenericState
from triage.machine.names import FRESH, Name
from triage.machine.symbolic_store import Havoc
from triage.smt import constructors, intervals
from triage.smt.conditions import equal
from triage.smt.intervals import ZERO, Intervals, Range
from triage.smt.linear import add
from triage.smt.terms import Term, Value, symbol

Ranges = dict[Term, Intervals]
"""A location that is absent may hold anything. The term `elements`, with (object, stride, first offset, last offset),
stands for each of those cells."""


class Unknown:
    """Reads that are not plainly the same are unrelated, which only adds behaviours."""

    depth = 0

    def __init__(self, tracked: TrackedCells, key: Hashable) -> None:
        self._tracked, self._key = tracked, key

    def read(self, offset: Value, size: int, span: Range) -> Value:
        return self._tracked.unknown((self._key, offset, size), 8 * size)


class _Described:
    """An object as a cube describes it."""

    depth = 0

    def __init__(self, tracked: TrackedCells, number: int, ranges: Mapping[Term, Intervals]) -> None:
        self._tracked, self._number, self._ranges = tracked, number, ranges

    def read(self, offset: Value, size: int, span: Range) -> Value:
        tracked, number = self._tracked, self._number
        if isinstance(offset, int):
            leaf, offsets = tracked.note_cell(number, offset, size), range(offset, offset + 1)
        else:
            leaf, offsets = tracked.unknown((number, offset, size, span), 8 * size), candidates(offset, *span)
            if not offsets:
                return leaf
            tracked.note_span(number, size, offsets)
            if len(offsets) <= TUNING.invariants.most_expanded:
                known = [self._ranges.get(cell_at(number, at, size)) for at in offsets]
                if None not in known:
                    tracked.bound(leaf, intervals.merged(piece for values in set(known) for piece in values or ()))
        for pattern in tracked.patterns.get(number, ()):
            if pattern in self._ranges and covers(pattern, size, offsets):
                tracked.bound(leaf, self._ranges[pattern])
        value = tracked.state.path.fixed.get(leaf, leaf)
        if isinstance(offset, Term) and size == 1 and self._ranges.get(cell_at(number, offsets[-1], 1)) == ZERO:
            # A loop over a string stops at a zero in the last cell, which no walk need have touched.
            return constructors.ite(8, equal(offset.width, offset, offsets[-1]), 0, value)
        return value


class RegionState(GenericState):
    __slots__ = ("disturbed", "forks", "has_chosen", "is_initial", "passes", "pointees", "ranges", "tracked")

    def __init__(
        self, code: Code, context: Context, step: Step, tracked: TrackedCells, ranges: Mapping[Term, Intervals] | None
    ) -> None:
        """Without `ranges`, this is where the program starts."""
        super().__init__(code, context, step)
        self.tracked, self.ranges, self.is_initial = tracked, ranges or {}, ranges is None
        if ranges is None:
            self.globals = list(code.first_values)
        self.path.domains = {leaf: values for leaf, values in self.ranges.items() if leaf.op != "elements"}
        self.path.fixed = {leaf: v[0][0] for leaf, v in self.path.domains.items() if v[0][0] == v[-1][1]}
        self.disturbed: SiteSet = 0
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
        copy.tracked, copy.ranges, copy.is_initial = self.tracked, self.ranges, self.is_initial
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
        return contents.over(_Described(self.tracked, number, self.ranges), None)

    def havoc(self, sites: SiteSet, change: Havoc) -> None:
        super().havoc(sites, change)
        self.disturbed |= sites
        self.pointees = surviving(self.pointees, sites)

    def is_untouched(self, number: int) -> bool:
        contents = self.memory.get(number)
        if contents is not None:
            backing = contents.backing
            return isinstance(backing, _Described) and backing._number == number and not contents.cells
        place = self.code.space.places[max(number, ~number)]
        return not self.is_initial and not (self.disturbed and self.disturbed & self.code.site_bit(place))
