"""What bounds a loop over a string: a byte that is not 0 was not read where a zero is known to be."""

from __future__ import annotations

from triage.engine.absint.abstract_values import Pointer
from triage.engine.absint.facts import Facts
from triage.engine.absint.integer_transfer import viewed
from triage.engine.absint.linear_forms import Form, Number, same, subtract
from triage.engine.absint.objects import Object


def note_character(facts: Facts, at: Pointer, offset: Number, objects: list[Object], byte: Form) -> None:
    """`byte` is a new symbol, for what one of the objects holds there."""
    through = Pointer(at.targets, at.base, offset, at.size)
    ends = list(objects[0].zeros(facts, through))
    for each in objects[1:] if ends else ():
        others = list(each.zeros(facts, through))
        ends = [end for end in ends if any(same(end, other) for other in others)]
    _tie(facts, byte, tuple(gap for end in ends if isinstance(gap := subtract(end, offset), Form)))


def known_character(facts: Facts, gap: Number, byte: Number) -> Number:
    """The same for a byte that has a value already, which may lie in other places too."""
    if isinstance(gap, int) or (isinstance(byte, Form) and byte.terms[0][0].if_nonzero):
        return byte
    byte = facts.settled(viewed(facts, byte, 8, False))
    if isinstance(byte, int):
        if byte:
            facts.exclude(gap)
        return byte
    low, high = facts.rough(byte)
    twin = facts.symbol(max(low, 0), min(high, 255))
    twin.terms[0][0].alias = byte, 256
    _tie(facts, twin, (gap,))
    return twin


def _tie(facts: Facts, byte: Form, gaps: tuple[Form, ...]) -> None:
    for gap in gaps:
        facts.ask(gap, True)
    if gaps and facts.excludes_zero(byte):
        for gap in gaps:
            facts.exclude(gap)
    elif not byte.constant:
        byte.terms[0][0].if_nonzero = gaps
