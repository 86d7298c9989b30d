"""What a state knows of one object, and what reads and writes do to that. Their bounds have been checked."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from math import gcd

from triage.engine.absint.abstract_bytes import RAW, Background, Contents, Places
from triage.engine.absint.abstract_values import Pointer, Span, Value, full, span_of
from triage.engine.absint.byte_sets import ALL, NONE, Marks
from triage.engine.absint.constraints import Fork
from triage.engine.absint.facts import Facts
from triage.engine.absint.linear_forms import (
    Form,
    Number,
    add,
    constant_of,
    key_of,
    same,
    stride_of,
    subtract,
    terms_of,
)

_MOST_RECENT = 6

Recent = dict[Hashable, tuple[Number, int, Value]]
"""Offsets that are not known, with the size and the value of what was last seen there. Never changed in place."""


def places_of(facts: Facts, offset: Number, size: int, length: Number | None = None) -> Places:
    """With a `length`, all the elements of that many bytes."""
    first, last = facts.bounds(offset)
    stride = stride_of(terms_of(offset))
    if length is not None:
        stride, last = size, facts.bounds(add(offset, length))[1] - size
    if first < 0:
        first = constant_of(offset) % stride if stride else 0
    return Places(first, max(first, last), stride if first < last else 0, size)


def common_unit(*numbers: Number) -> int:
    """The largest cell size that divides them all."""
    return gcd(8, *[gcd(constant_of(each), stride_of(terms_of(each))) for each in numbers])


class Object:
    __slots__ = (
        "contents",
        "depth",
        "end",
        "is_alive",
        "is_many",
        "is_sealed",
        "owner",
        "ready",
        "recent",
        "written",
    )

    def __init__(self, contents: Contents, ready: Marks) -> None:
        self.contents = contents
        self.ready = ready
        """The bytes that are initialised."""
        self.written = NONE if contents.background is RAW else ALL
        self.is_alive = True
        """False if it may have ended."""
        self.is_many = False
        """Whether it may stand for several, so that a write leaves the others as they were."""
        self.end: Number | None = None
        """The offset of a byte that is 0."""
        self.is_sealed = False
        """Whether its last byte is 0."""
        self.recent: Recent = {}
        self.owner: Fork | None = None
        """Where it may be changed in place."""
        self.depth = 0
        """No symbol in it is deeper."""

    def copy(self, contents: Contents) -> Object:
        other = Object(contents, self.ready)
        other.written, other.is_alive, other.is_many = self.written, self.is_alive, self.is_many
        other.end, other.is_sealed, other.recent, other.depth = self.end, self.is_sealed, self.recent, self.depth
        return other

    def reset(self, background: Background) -> None:
        self.contents, self.written = Contents(background, {}), ALL
        self.end, self.is_sealed, self.recent = None, background == 0, {}

    def read(self, facts: Facts, offset: Number, size: int) -> Value | Span:
        if isinstance(offset, int):
            cell = self.contents.cells.get(offset)
            if cell and cell[0] == size:
                return cell[1]
            return self.contents.read(offset, size, self.written.has(facts, offset, size))
        if not self.is_many and (seen := self.recent.get(key_of(offset))) and seen[1] == size:
            return seen[2]
        return self.contents.read_any(facts, places_of(facts, offset, size), self.written.has(facts, offset, size))

    def read_range(self, facts: Facts, offset: Number, length: Number, unit: int) -> Span:
        places = places_of(facts, offset, unit, length)
        return self.contents.read_any(facts, places, self.written.has(facts, offset, length))

    def note(self, facts: Facts, offset: Number, size: int, value: Value) -> None:
        """What was just read or written there will be read again."""
        if isinstance(offset, int):
            self.contents.write(facts, offset, size, value)
        else:
            self.recent = dict([*self.recent.items(), (key_of(offset), (offset, size, value))][-_MOST_RECENT:])

    def write(self, facts: Facts, to: Pointer, offset: Number, size: int, value: Value | Span, is_sure: bool) -> None:
        """Unless it `is_sure`, the write may have gone to another object."""
        is_zero = isinstance(value, int) and value == 0
        if self.end is not None or self.is_sealed or self.recent:
            self.disturb(facts, to, offset, size, is_zero)
        if is_sure and isinstance(offset, int):
            self.contents.write(facts, offset, size, value)
        else:
            self.contents.write_any(facts, places_of(facts, offset, size), span_of(facts, value, size))
            if is_sure and not isinstance(value, Span):
                self.note(facts, offset, size, value)
        if is_sure and self.written is not ALL:
            self.written = self.written.adding(facts, offset, size)
        if is_sure and is_zero and size == 1:
            self.note_zero(to, offset)

    def write_range(self, facts: Facts, to: Pointer, length: Number, unit: int, span: Span, is_sure: bool) -> None:
        offset = facts.settled(to.offset)
        self.disturb(facts, to, offset, length, span == Span(0, 0, 0))
        if is_sure and isinstance(offset, int) and isinstance(length, int):
            self.contents.erase(offset, offset + length)
        self.contents.write_any(facts, places_of(facts, offset, unit, length), span)
        if is_sure:
            self.written = self.written.adding(facts, offset, length)

    def note_zero(self, to: Pointer, offset: Number) -> None:
        self.end = offset
        self.is_sealed |= same(add(offset, 1), to.size)

    def disturb(self, facts: Facts, to: Pointer, offset: Number, length: Number, is_zero: bool) -> None:
        """Forgets what a write there may make untrue."""
        end = add(offset, length)

        def is_apart(other: Number, size: int) -> bool:
            return facts.holds(subtract(other, end)) or facts.holds(subtract(offset, add(other, size)))

        if self.recent:
            self.recent = {key: seen for key, seen in self.recent.items() if is_apart(seen[0], seen[1])}
        if not is_zero and self.end is not None and not is_apart(self.end, 1):
            self.end = None
        if not is_zero and self.is_sealed:
            facts.ask(spare := subtract(add(to.size, -1), end), False)
            self.is_sealed = facts.holds(spare)

    def zeros(self, facts: Facts, through: Pointer) -> Iterator[Number]:
        """Offsets at which a string that is read there must stop."""
        for offset, size, value in self.recent.values() if not self.is_many else ():
            if size == 1 and isinstance(value, (int, Form)) and facts.rough(value) == (0, 0):
                yield offset
        if self.end is not None:
            yield self.end
        if self.is_sealed:
            yield add(through.size, -1)
        if (known := self.contents.first_zero(max(facts.rough(through.offset)[0], 0))) is not None:
            yield known

    def blur(self, loses_initialization: bool) -> None:
        """After writes of which nothing is known."""
        self.reset(None)
        self.ready = NONE if loses_initialization else self.ready

    @property
    def is_blurred(self) -> bool:
        contents = self.contents
        knows_strings = self.end is not None or self.is_sealed or self.recent
        is_empty = all(cell[1] is full(cell[0]) for cell in contents.cells.values())
        return contents.background is None and is_empty and not knows_strings
