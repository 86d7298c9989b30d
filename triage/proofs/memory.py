"""The state that a proof starts from: memory of which only some facts are known."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Mapping

from triage.logic import intervals
from triage.logic.conditions import within
from triage.logic.intervals import Intervals, Range
from triage.logic.terms import Term, Value, make, symbol
from triage.machine.backings import stride_of
from triage.machine.code import Code
from triage.machine.contents import Contents
from triage.machine.names import FRESH, Name
from triage.machine.state import Context, GenericState, Havoc
from triage.machine.steps import Step

_MOST_CELLS = 80
_MOST_PATTERNS = 12


def elements(number: int, size: int, stride: int, phase: int) -> Term:
    """Stands for every value of `size` bytes in an object whose offset leaves `phase` when divided by `stride`."""
    return make("elements", 8 * size, (), (number, stride, phase))


class Interests:
    """The parts of memory that proofs have read without knowing them. The next round keeps facts about these."""

    def __init__(self) -> None:
        self.by_object: dict[int, dict[Term, None]] = defaultdict(dict)
        self.count = 0
        self._numbers: dict[Hashable, int] = {}
        self.state: RegionState
        """The one that is running."""

    def note(self, number: int, part: Term) -> bool:
        parts = self.by_object[number]
        if part not in parts and len(parts) < _MOST_CELLS + _MOST_PATTERNS * (part.op == "elements"):
            parts[part] = None
            self.count += 1
        return part in parts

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
            leaf, stride, phase = make("cell", 8 * size, (), (number, offset)), 0, offset
            if not interests.note(number, leaf):
                interests.note(number, elements(number, size, size, offset % size))
        else:
            leaf, (stride, phase) = interests.unknown((number, offset, size), 8 * size), stride_of(offset)
            interests.note(number, elements(number, size, stride, phase))
        for part in interests.by_object[number]:
            if part.op == "elements" and part.width == leaf.width and part in self._ranges:
                _, its_stride, its_phase = part.data
                if stride % its_stride == 0 and phase % its_stride == its_phase:
                    interests.bound(leaf, self._ranges[part])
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
