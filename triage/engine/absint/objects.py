"""The memory domain: what a state knows of one object, and what reads and writes within its bounds do to that."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from math import gcd

from triage.engine.absint.abstract_bytes import LARGEST_CELL, Background, Contents, Places
from triage.engine.absint.abstract_values import ZERO, Pointer, Value, ValueSet, top, value_set_of
from triage.engine.absint.byte_sets import ALL, NONE, ByteSet
from triage.engine.absint.constraints import Fork
from triage.engine.absint.linear_forms import LinearForm, Number, add, constant_of, key_of, same, stride_of, subtract
from triage.engine.absint.numeric_domain import NumericState
from triage.engine.tuning import TUNING

Recent = dict[Hashable, tuple[Number, int, Value]]
"""Offsets that are not known, with the size and the value of what was last seen there. Never changed in place."""


def places_of(numeric: NumericState, offset: Number, size: int, length: Number | None = None) -> Places:
    """With a `length`, all the elements of that many bytes."""
    first, last = numeric.bounds(offset)
    stride = stride_of(offset)
    if length is not None:
        stride, last = size, numeric.bounds(add(offset, length))[1] - size
    if first < 0:
        first = constant_of(offset) % stride if stride else 0
    return Places(first, max(first, last), stride if first < last else 0, size)


def common_unit(*numbers: Number) -> int:
    """The largest cell size that divides them all."""
    return gcd(LARGEST_CELL, *[gcd(constant_of(each), stride_of(each)) for each in numbers])


@dataclass(slots=True)
class AbstractObject:
    contents: Contents
    initialised: ByteSet
    """The bytes that are initialised."""
    written: ByteSet = ALL
    """The bytes that no longer have a `RAW` background."""
    is_alive: bool = True
    """False if it may have ended."""
    is_many: bool = False
    """Whether it may stand for several, so that only weak updates are sound."""
    end: Number | None = None
    """The offset of a byte that is 0."""
    is_sealed: bool = False
    """Whether its last byte is 0."""
    recent: Recent = field(default_factory=dict)
    depth: int = field(default=0, compare=False)
    """No symbol in it is deeper."""
    owner: Fork | None = field(default=None, compare=False)
    """Where it may be changed in place."""

    def copy(self, contents: Contents) -> AbstractObject:
        other = AbstractObject(contents, self.initialised, self.written, self.is_alive, self.is_many)
        other.end, other.is_sealed, other.recent, other.depth = self.end, self.is_sealed, self.recent, self.depth
        return other

    def values(self) -> Iterator[Value | ValueSet]:
        yield from (cell[1] for cell in self.contents.cells.values())
        yield from (value_set for _, value_set in self.contents.layers)
        yield from (seen[2] for seen in self.recent.values())

    def reset(self, background: Background) -> None:
        self.contents, self.written = Contents(background, {}), ALL
        self.end, self.is_sealed, self.recent = None, background == 0, {}

    def read(self, numeric: NumericState, offset: Number, size: int) -> Value | ValueSet:
        if isinstance(offset, int):
            cell = self.contents.cells.get(offset)
            if cell and cell[0] == size:
                return cell[1]
            return self.contents.read(offset, size, self.written.has(numeric, offset, size))
        if not self.is_many and (seen := self.recent.get(key_of(offset))) and seen[1] == size:
            return seen[2]
        places = places_of(numeric, offset, size)
        return self.contents.read_any(numeric, places, self.written.has(numeric, offset, size))

    def read_range(self, numeric: NumericState, offset: Number, length: Number, unit: int) -> ValueSet:
        places = places_of(numeric, offset, unit, length)
        return self.contents.read_any(numeric, places, self.written.has(numeric, offset, length))

    def note(self, numeric: NumericState, offset: Number, size: int, value: Value) -> None:
        """What was just read or written there will be read again."""
        if isinstance(offset, int):
            self.contents.write(numeric, offset, size, value)
        else:
            entries = [*self.recent.items(), (key_of(offset), (offset, size, value))]
            self.recent = dict(entries[-TUNING.absint.most_recent :])

    def write(
        self, numeric: NumericState, to: Pointer, offset: Number, size: int, value: Value | ValueSet, is_strong: bool
    ) -> None:
        """Unless the update `is_strong`, the write may have gone to another object."""
        is_zero = isinstance(value, int) and value == 0
        if self.end is not None or self.is_sealed or self.recent:
            self.disturb(numeric, to, offset, size, is_zero)
        if is_strong and isinstance(offset, int):
            self.contents.write(numeric, offset, size, value)
        else:
            self.contents.write_any(numeric, places_of(numeric, offset, size), value_set_of(numeric, value, size))
            if is_strong and not isinstance(value, ValueSet):
                self.note(numeric, offset, size, value)
        if is_strong and self.written is not ALL:
            self.written = self.written.adding(numeric, offset, size)
        if is_strong and is_zero and size == 1:
            self.note_zero(to, offset)

    def write_range(
        self, numeric: NumericState, to: Pointer, length: Number, unit: int, value_set: ValueSet, is_strong: bool
    ) -> None:
        offset = numeric.settled(to.offset)
        self.disturb(numeric, to, offset, length, value_set == ZERO)
        if is_strong and isinstance(offset, int) and isinstance(length, int):
            self.contents.erase(offset, offset + length)
        self.contents.write_any(numeric, places_of(numeric, offset, unit, length), value_set)
        if is_strong:
            self.written = self.written.adding(numeric, offset, length)

    def note_zero(self, to: Pointer, offset: Number) -> None:
        self.end = offset
        self.is_sealed |= same(add(offset, 1), to.size)

    def disturb(self, numeric: NumericState, to: Pointer, offset: Number, length: Number, is_zero: bool) -> None:
        """Forgets what a write there may make untrue."""
        end = add(offset, length)

        def is_apart(other: Number, size: int) -> bool:
            return numeric.holds(subtract(other, end)) or numeric.holds(subtract(offset, add(other, size)))

        if self.recent:
            self.recent = {key: seen for key, seen in self.recent.items() if is_apart(seen[0], seen[1])}
        if not is_zero and self.end is not None and not is_apart(self.end, 1):
            self.end = None
        if not is_zero and self.is_sealed:
            numeric.note_threshold(spare := subtract(add(to.size, -1), end), False)
            self.is_sealed = numeric.holds(spare)

    def zeros(self, numeric: NumericState, through: Pointer) -> Iterator[Number]:
        """Offsets at which a string that is read there must stop."""
        for offset, size, value in self.recent.values() if not self.is_many else ():
            if size == 1 and isinstance(value, (int, LinearForm)) and numeric.interval(value) == (0, 0):
                yield offset
        if self.end is not None:
            yield self.end
        if self.is_sealed:
            yield add(through.size, -1)
        if (known := self.contents.first_zero(max(numeric.interval(through.offset)[0], 0))) is not None:
            yield known

    def havoc(self, loses_initialization: bool) -> None:
        """After writes of which nothing is known."""
        self.reset(None)
        self.initialised = NONE if loses_initialization else self.initialised

    @property
    def is_top(self) -> bool:
        contents = self.contents
        knows_strings = self.end is not None or self.is_sealed or self.recent
        is_empty = all(cell[1] is top(cell[0]) for cell in contents.cells.values())
        return contents.background is None and is_empty and not knows_strings
