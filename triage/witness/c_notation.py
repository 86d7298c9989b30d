"""How C writes operators, parentheses and numbers. `spelling` and `term_text` both print through it."""

from collections.abc import Sequence
from typing import NamedTuple

from triage.smt.concrete import signed, to_float

COMPARISONS = {"eq": "==", "ne": "!=", "slt": "<", "ult": "<", "sle": "<=", "ule": "<="}
COMPARISONS |= {"feq": "==", "flt": "<", "fle": "<="}
INTEGER_OPERATORS = {"add": "+", "sub": "-", "mul": "*", "udiv": "/", "sdiv": "/", "urem": "%", "srem": "%"}
INTEGER_OPERATORS |= {"ptradd": "+", "shl": "<<", "lshr": ">>", "ashr": ">>", "and": "&", "or": "|", "xor": "^"}
OPERATORS = COMPARISONS | INTEGER_OPERATORS | {"fadd": "+", "fsub": "-", "fmul": "*", "fdiv": "/"}


class Spelled(NamedTuple):
    text: str
    names: frozenset[str] = frozenset()
    """The variables, fields and functions in it."""
    is_compound: bool = False

    @property
    def operand(self) -> str:
        """Always in parentheses if it is compound, so that no reader needs C's order of precedence."""
        return f"({self.text})" if self.is_compound else self.text


def infix(symbol: str, operands: Sequence[Spelled]) -> Spelled:
    names = frozenset(name for each in operands for name in each.names)
    return Spelled(f" {symbol} ".join(each.operand for each in operands), names, True)


def number(bits: int, width: int, is_signed: bool, is_float: bool = False) -> int | float:
    """What the bits mean in a C type. A truth value has no sign."""
    if is_float and width in (32, 64):
        return to_float(bits, width)
    return signed(bits, width) if is_signed and width > 1 else bits
