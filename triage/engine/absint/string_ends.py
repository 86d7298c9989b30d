"""What bounds a loop over a string: a byte that is not 0 was not read where a zero is known to be.

The prover's `terminators` uses the same fact, but on terms and paths, so the two share no code.
"""

from triage.engine.absint.abstract_values import Pointer
from triage.engine.absint.integer_transfer import viewed
from triage.engine.absint.linear_forms import LinearForm, Number, same, subtract
from triage.engine.absint.numeric_domain import NumericState
from triage.engine.absint.objects import AbstractObject


def note_character(
    numeric: NumericState, at: Pointer, offset: Number, objects: list[AbstractObject], byte: LinearForm
) -> None:
    """`byte` is a new symbol, for what one of the objects holds there."""
    through = Pointer(at.pointees, at.base, offset, at.size)
    ends = list(objects[0].zeros(numeric, through))
    for each in objects[1:] if ends else ():
        others = list(each.zeros(numeric, through))
        ends = [end for end in ends if any(same(end, other) for other in others)]
    _tie(numeric, byte, tuple(gap for end in ends if isinstance(gap := subtract(end, offset), LinearForm)))


def known_character(numeric: NumericState, gap: Number, byte: Number) -> Number:
    """The same for a byte that has a value already, which may lie in other places too."""
    if isinstance(gap, int) or (isinstance(byte, LinearForm) and byte.first_symbol.if_nonzero):
        return byte
    byte = numeric.settled(viewed(numeric, byte, 8, False))
    if isinstance(byte, int):
        if byte:
            numeric.assume_not_zero(gap)
        return byte
    low, high = numeric.interval(byte)
    twin = numeric.symbol(max(low, 0), min(high, 255))
    twin.first_symbol.alias = byte, 256
    _tie(numeric, twin, (gap,))
    return twin


def _tie(numeric: NumericState, byte: LinearForm, gaps: tuple[LinearForm, ...]) -> None:
    for gap in gaps:
        numeric.note_threshold(gap, True)
    if gaps and numeric.excludes_zero(byte):
        for gap in gaps:
            numeric.assume_not_zero(gap)
    elif not byte.constant:
        byte.first_symbol.if_nonzero = gaps
