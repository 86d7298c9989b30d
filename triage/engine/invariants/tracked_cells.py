"""Which parts of memory the invariants describe. They are found lazily: those that a round has read or written."""

from collections import defaultdict
from collections.abc import Hashable

from triage.engine.tuning import TUNING
from triage.machine.address_space import AddressSpace
from triage.machine.contents import Contents
from triage.machine.execution import State
from triage.machine.names import FRESH, Name
from triage.smt import intervals
from triage.smt.conditions import within
from triage.smt.intervals import Intervals
from triage.smt.terms import Term, make, symbol

_KNOBS = TUNING.invariants


class TrackedCells:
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
        self.state: State
        """The one that is running, whose path learns the bounds of what is read."""

    def note_cell(self, number: int, offset: int, size: int) -> Term:
        cell, parts = cell_at(number, offset, size), self.by_object[number]
        if cell not in parts and len(parts) < _KNOBS.most_cells and cell not in self._in_long_arrays:
            parts[cell] = None
            self.count += 1
            if (number, size) in self._indexed:
                parts.update(dict.fromkeys(self._indexed[number, size]))
        elif cell not in parts:
            self.note_span(number, size, range(offset, offset + 1, size))
        return cell

    def note_written(self, number: int, contents: Contents) -> None:
        """What a walk has written is likely to be read, and keeping it now saves a round."""
        keys = sorted(contents.cells) if len(contents.cells) <= _KNOBS.most_cells else []
        run: list[Term] = []
        for key, following in zip(keys, [*keys[1:], 0], strict=False):
            offset, size = key >> 8, key & 255
            cell = cell_at(number, offset, size)
            if len(self.by_object[number]) < _KNOBS.most_cells and cell not in self._in_long_arrays:
                run.append(cell)
                self.by_object[number][cell] = None
            if following != key + (size << 8):
                if len(run) >= _KNOBS.shortest_array:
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
        if place.size // size > _KNOBS.most_cells:
            self._in_long_arrays.add(cell_at(number, address - place.base, size))
        elif place.grain == size and (number, size) not in self._indexed:
            cells = [cell_at(number, at, size) for at in range(0, place.size, size)]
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
                if 1 < len(offsets) <= len(whole) <= _KNOBS.most_expanded:
                    # The rest would follow, each part at the price of a round.
                    offsets = whole
                cells = [cell_at(number, at, size) for at in offsets[: _KNOBS.most_expanded + 1]]
                has_room = len(self.by_object[number].keys() | cells) <= _KNOBS.most_cells
                is_short = len(cells) <= _KNOBS.most_expanded and self._in_long_arrays.isdisjoint(cells)
                if is_short and stride >= size and has_room:
                    self._in_arrays.update(self.note_cell(number, offset, size) for offset in offsets)
                    continue
                if any(covers(pattern, size, offsets) for pattern in patterns) and len(offsets) < _KNOBS.shortest_array:
                    continue
                pattern = make("elements", 8 * size, (), (number, stride, offsets[0], offsets[-1]))
                if pattern not in patterns and len(patterns) < _KNOBS.most_patterns and stride >= size:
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


def cell_at(number: int, offset: int, size: int) -> Term:
    return make("cell", 8 * size, (), (number, offset))


def covers(pattern: Term, size: int, offsets: range) -> bool:
    _, stride, first, last = pattern.data
    is_in_step = not (offsets.start - first) % stride and (len(offsets) == 1 or not offsets.step % stride)
    return bool(pattern.width == 8 * size and is_in_step and first <= offsets.start and offsets[-1] <= last)
