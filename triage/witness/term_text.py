"""Writes the solver's terms, and sets of values, as C."""

from collections.abc import Mapping

from frontends.program import Variable
from triage.smt import intervals
from triage.smt.concrete import signed
from triage.smt.conditions import atom_of
from triage.smt.intervals import ONE, Intervals
from triage.smt.terms import Term, Value
from triage.witness.c_notation import INTEGER_OPERATORS, Spelled, infix, number

_MOST_PIECES = 3
"""A set of more intervals is easier to read as the one that spans them."""

Names = Mapping[Term, Variable | None]


def write_set(values: Intervals, width: int, is_signed: bool) -> str:
    pieces = intervals.signed_pieces(values, width) if is_signed and width > 1 else list(values)
    if len(pieces) > _MOST_PIECES:
        pieces = [(pieces[0][0], pieces[-1][1])]
    if len(pieces) == 1 and pieces[0][0] == pieces[0][1]:
        return str(pieces[0][0])
    return "in " + " or ".join(f"[{low}, {high}]" for low, high in pieces)


def write(value: Value, names: Names) -> str:
    return _spell(value, names).text


def _spell(value: Value, names: Names) -> Spelled:
    if isinstance(value, int):
        return Spelled(str(value))
    if not value.args:
        variable = names[value]
        return Spelled(variable.source_name if variable else "?")
    if value.op in ("zext", "sext", "extract"):
        return _spell(value.args[0], names)
    return Spelled(_test(value, names) if value.width == 1 else _arithmetic(value, names), is_compound=True)


def _arithmetic(term: Term, names: Names) -> str:
    operands = [_spell(arg, names) for arg in term.args]
    if term.op in INTEGER_OPERATORS:
        return infix(INTEGER_OPERATORS[term.op], operands).text
    if term.op != "sum":
        return f"{term.op}({', '.join(each.operand for each in operands)})"
    parts = []
    for weight, addend in sorted(zip(term.data[0], operands, strict=True), key=lambda pair: pair[0] < 0):
        factor = f"{abs(weight)} * " if abs(weight) != 1 else ""
        parts.append(f"{'-' if weight < 0 else '+'} {factor}{addend.operand}")
    if constant := signed(term.data[1], term.width):
        parts.append(f"{'-' if constant < 0 else '+'} {abs(constant)}")
    return " ".join(parts).removeprefix("+ ")


def _test(condition: Term, names: Names) -> str:
    term, values = atom_of(condition)
    if term.op in ("slt", "ult"):
        left, right = (write(arg, names) for arg in term.args)
        return f"{left} < {right}" if values == ONE else f"{right} <= {left}"
    if term.width == 1 and term.op in ("and", "or"):
        both = infix("&&" if term.op == "and" else "||", [_spell(arg, names) for arg in term.args])
        return both.text if values == ONE else f"!{both.operand}"
    subject = Spelled(_arithmetic(term, names), is_compound=term.op != "sum") if term.args else _spell(term, names)
    for symbol, single in (("==", values), ("!=", intervals.complement(values, term.width))):
        if (only := intervals.only_value(single)) is not None:
            return f"{subject.operand} {symbol} {number(only, term.width, is_signed=True)}"
    return f"{subject.operand} {write_set(values, term.width, is_signed=True)}"
