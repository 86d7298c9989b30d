"""Marks on the pointers that are taken from a member of a struct or a union, or from a row of an array.

A mark is an offset that always comes to 0, and whose spelling holds the member's size. So it changes no run.
"""

from typing import NamedTuple

from frontends.program import Constant, Expression, Operation


class Member(NamedTuple):
    size: int
    is_sure: bool
    """If not, the pointer may be meant for all that is around the member."""


RECAST = Member(0, False)
"""Keeps the pointer's member, but casts doubt on it: this may be the way back to the struct around it."""


def marked(pointer: Expression, member: Member) -> Expression:
    width = pointer.width
    nothing = Operation("and" if member.is_sure else "mul", width, (Constant(member.size, width), Constant(0, width)))
    return pointer if isinstance(pointer, Constant) else Operation("ptradd", width, (pointer, nothing))


def member_of(offset: Expression) -> Member | None:
    """Lowering folds any other operation on two constants."""
    if isinstance(offset, Operation) and offset.operator in ("and", "mul"):
        size, zero = offset.operands
        if isinstance(size, Constant) and zero == Constant(0, offset.width):
            return Member(size.value, offset.operator == "and")
    return None
