"""A set of an object's bytes, of which it is only ever claimed that they are in it."""

from __future__ import annotations

from typing import NamedTuple

from triage.engine.absint.facts import Facts
from triage.engine.absint.linear_forms import Number, add, subtract

_FURTHEST = 1 << 16


class Marks(NamedTuple):
    mask: int
    """A bit for each byte; -1 for all."""
    prefix: Number
    """All the bytes before it are in the set too. It keeps up with a loop that fills an array."""

    def has(self, facts: Facts, offset: Number, length: Number) -> bool:
        if self.mask == -1:
            return True
        end = add(offset, length)
        low, high = max(facts.cheap_bounds(offset)[0], 0), facts.cheap_bounds(end)[1]
        if high <= low or (high <= _FURTHEST and not ~self.mask >> low & ((1 << (high - low)) - 1)):
            return True
        facts.ask(spare := subtract(self.prefix, end), False)
        return facts.holds(spare)

    def adding(self, facts: Facts, offset: Number, length: Number) -> Marks:
        if self.mask == -1:
            return self
        mask, prefix, end = self.mask, self.prefix, add(offset, length)
        low, high = facts.rough(offset)[1], min(facts.rough(end)[0], _FURTHEST)
        if 0 <= low < high:
            mask |= (1 << high) - (1 << low)
        if facts.holds(subtract(prefix, offset)) and facts.holds(subtract(end, prefix)):
            prefix = end
        if isinstance(prefix, int):
            prefix = max(prefix, (~mask & (mask + 1)).bit_length() - 1)
        return Marks(mask, prefix)

    def removing(self, facts: Facts, offset: Number, length: Number) -> Marks:
        low, high = max(facts.cheap_bounds(offset)[0], 0), facts.cheap_bounds(add(offset, length))[1]
        mask = self.mask & ((1 << min(low, _FURTHEST)) - 1) if high > _FURTHEST else self.mask
        if low < high <= _FURTHEST:
            mask &= ~((1 << high) - (1 << low))
        is_beyond = facts.holds(subtract(offset, self.prefix))
        return Marks(mask, self.prefix if is_beyond else min(low, facts.rough(self.prefix)[0]))


ALL, NONE = Marks(-1, 0), Marks(0, 0)
