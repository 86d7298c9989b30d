"""The state that a proof starts from: memory of which only some facts are known."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Mapping

from triage.logic import intervals
from triage.logic.conditions import within
from triage.logic.intervals import Intervals, Range
from triage.logic.terms import Term, Value, make, symbol
from triage.machine.backings import candidates
from triage.machine.code import Code
from triage.machine.contents import Contents
from triage.machine.names import FRESH, Name
from triage.machine.state import Context, GenericState, Havoc
from triage.machine.steps import Step

_MOST_CELLS = 160
_MOST_EXPANDED = 130
_MOST_PATTERNS = 12

Ranges = dict[Term, Intervals]
"""A location that is absent may hold anything. The term `elements`, with (object, stride, first offset, last offset),
stands for each of those cells."""


class Interests:
    """The parts of memory that proofs have read without knowing them. The next round keeps facts about these."""

    def __init__(self) -> None:
        self.by_object: dict[int, dict[Term, None]] = defaultdict(dict)
        self.patterns: dict[int, list[Term]] = defaultdict(list)
        """The `elements` among them."""
        self.count = 0
        self._spans: dict[tuple[int, int, int, int], Intervals] = defaultdict(tuple)
        self._in_arrays: set[Term] = set()
        self._numbers: dict[Hashable, int] = {}
        self.state: RegionState
        """The one that is running."""

    def note_cell(self, number: int, offset: int, size: int) -> Term:
        cell, parts = make("cell", 8 * size, (), (number, offset)), self.by_object[number]
        if cell not in parts and len(parts) < _MOST_CELLS:
            parts[cell] = None
            self.count += 1
        elif cell not in parts:
            self.note_span(number, size, range(offset, offset + 1, size))
        return cell

    def note_span(self, number: int, size: int, offsets: range) -> None:
        key = number, size, offsets.step, offsets.start % offsets.step
        self._spans[key] = intervals.union(self._spans[key], ((offsets.start, offsets[-1] + offsets.step - 1),))

    def settle(self) -> None:
        """After a round: a short array is described cell by cell, and a long one as a whole."""
        for (number, size, stride, _), spans in list(self._spans.items()):
            for low, high in spans:
                offsets, patterns = range(low, high + 1, stride), self.patterns[number]
                if len(offsets) <= _MOST_EXPANDED and stride >= size:
                    self._in_arrays.update(self.note_cell(number, offset, size) for offset in offsets)
                    if len(self.by_object[number]) < _MOST_CELLS:
                        continue
                pattern = make("elements", 8 * size, (), (number, stride, low, offsets[-1]))
                if pattern not in patterns and len(patterns) < _MOST_PATTERNS and stride >= size:
                    patterns.append(pattern)
                    self.by_object[number][pattern] = None
                    self.count += 1
        self._spans.clear()

    def is_element(self, location: Term) -> bool:
        return location in self._in_arrays

    def unknown(self, key: Hashable, width: int) -> Term:
        """The same symbol for the same key."""
        return symbol(Name(FRESH, self._numbers.setdefault(key, ~len(self._numbers))), width)

    def bound(self, leaf: Term, values: Intervals) -> None:
        path = self.state.path
        known = path.possible_values(leaf)
        common = intervals.intersection(known, values)
        if common and common != known and path.is_free(leaf) and isinstance(inside := within(leaf, common), Term):
            self.state.path = path.assuming(inside, {})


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
            _, stride, first, last = pattern.data
            is_in_step = not (offsets.start - first) % stride and (len(offsets) == 1 or not offsets.step % stride)
            is_covered = is_in_step and first <= offsets.start and offsets[-1] <= last
            if is_covered and pattern.width == leaf.width and pattern in self._ranges:
                interests.bound(leaf, self._ranges[pattern])
        return interests.state.path.fixed.get(leaf, leaf)


class RegionState(GenericState):
    __slots__ = ("disturbed", "epoch", "forks", "interests", "is_initial", "passes", "ranges")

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
        self.epoch = 0
        """Changes whenever memory does."""
        self.forks = self.passes = 0

    def fork(self) -> RegionState:
        copy = super().fork()
        assert isinstance(copy, RegionState)
        copy.interests, copy.ranges, copy.is_initial = self.interests, self.ranges, self.is_initial
        copy.disturbed, copy.epoch, copy.forks, copy.passes = self.disturbed, self.epoch, self.forks, self.passes
        return copy

    def first_contents(self, number: int) -> Contents:
        contents = super().first_contents(number)
        image = self.code.image(number)
        if contents is image or (self.is_initial and image.extent and not self.code.is_outside(number)):
            return image
        return contents.over(_Described(self.interests, number, self.ranges), None)

    def havoc(self, sites: int, change: Havoc) -> None:
        super().havoc(sites, change)
        self.disturbed |= sites
        self.epoch += 1

    def is_untouched(self, number: int) -> bool:
        contents = self.memory.get(number)
        if contents is not None:
            return (
                isinstance(contents.backing, _Described) and not contents.cells and contents.backing._number == number
            )
        place = self.code.space.places[max(number, ~number)]
        return not self.is_initial and not (self.disturbed and self.disturbed & self.code.site_bit(place))
