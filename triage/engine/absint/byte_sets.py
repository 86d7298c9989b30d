"""An under-approximate set of an object's bytes. It is no set of `smt.intervals`, as its end may be symbolic."""

from __future__ import annotations

from typing import NamedTuple

from triage.engine.absint.linear_forms import Number, add, subtract
from triage.engine.absint.numeric_domain import NumericState
from triage.engine.tuning import TUNING

_FURTHEST = TUNING.absint.furthest_byte


class ByteSet(NamedTuple):
    mask: int
    """A bit for each byte; -1 for all."""
    prefix: Number
    """All the bytes before it are in the set too. It keeps up with a loop that fills an array."""

    def has(self, numeric: NumericState, offset: Number, length: Number) -> bool:
        if self.mask == -1:
            return True
        end = add(offset, length)
        low, high = max(numeric.cheap_bounds(offset)[0], 0), numeric.cheap_bounds(end)[1]
        if high <= low or (high <= _FURTHEST and not ~self.mask >> low & ((1 << (high - low)) - 1)):
            return True
        numeric.note_threshold(spare := subtract(self.prefix, end), False)
        return numeric.holds(spare)

    def adding(self, numeric: NumericState, offset: Number, length: Number) -> ByteSet:
        if self.mask == -1:
            return self
        mask, prefix, end = self.mask, self.prefix, add(offset, length)
        low, high = numeric.interval(offset)[1], min(numeric.interval(end)[0], _FURTHEST)
        if 0 <= low < high:
            mask |= (1 << high) - (1 << low)
        if numeric.holds(subtract(prefix, offset)) and numeric.holds(subtract(end, prefix)):
            prefix = end
        if isinstance(prefix, int):
            prefix = max(prefix, (~mask & (mask + 1)).bit_length() - 1)
        return ByteSet(mask, prefix)

    def removing(self, numeric: NumericState, offset: Number, length: Number) -> ByteSet:
        low, high = max(numeric.cheap_bounds(offset)[0], 0), numeric.cheap_bounds(add(offset, length))[1]
        mask = self.mask & ((1 << min(low, _FURTHEST)) - 1) if high > _FURTHEST else self.mask
        if low < high <= _FURTHEST:
            mask &= ~((1 << high) - (1 << low))
        is_beyond = numeric.holds(subtract(offset, self.prefix))
        return ByteSet(mask, self.prefix if is_beyond else min(low, numeric.interval(self.prefix)[0]))

    def with_copied(self, to: Number, source: ByteSet, origin: Number, length: Number) -> ByteSet:
        if isinstance(to, int) and isinstance(origin, int) and isinstance(length, int) and to + length < _FURTHEST:
            return ByteSet(self.mask | (source.mask >> origin & ((1 << length) - 1)) << to, self.prefix)
        return self


ALL, NONE = ByteSet(-1, 0), ByteSet(0, 0)
