"""Writes terms and sets of values the way C would."""

from __future__ import annotations

from collections.abc import Mapping

from frontends.program import Variable
from triage.smt import intervals
from triage.smt.concrete import signed
from triage.smt.conditions import atom_of
from triage.smt.intervals import ONE, Intervals
from triage.smt.terms import Term, Value

_SYMBOLS = {"and": "&", "or": "|", "xor": "^", "mul": "*", "udiv": "/", "sdiv": "/", "urem": "%", "srem": "%"}
_SYMBOLS |= {"lshr": ">>", "ashr": ">>", "shl": "<<"}

Names = Mapping[Term, Variable | None]


def write_set(values: Intervals, width: int, is_signed: bool) -> str:
    pieces = intervals.signed_pieces(values, width) if is_signed and width > 1 else list(values)
    if len(pieces) > 3:
        pieces = [(pieces[0][0], pieces[-1][1])]
    if len(pieces) == 1 and pieces[0][0] == pieces[0][1]:
        return str(pieces[0][0])
    return "in " + " or ".join(f"[{low}, {high}]" for low, high in pieces)


def write(value: Value, names: Names, is_operand: bool = False) -> str:
    if isinstance(value, int):
        return str(value)
    if not value.args:
        variable = names[value]
        return variable.source_name if variable else "?"
    if value.op in ("zext", "sext", "extract"):
        return write(value.args[0], names, is_operand)
    text = _test(value, names) if value.width == 1 else _arithmetic(value, names)
    return f"({text})" if is_operand else text


def _arithmetic(term: Term, names: Names) -> str:
    if term.op != "sum":
        parts = [write(arg, names, True) for arg in term.args]
        return f" {_SYMBOLS[term.op]} ".join(parts) if term.op in _SYMBOLS else f"{term.op}({', '.join(parts)})"
    parts = []
    for weight, arg in sorted(zip(term.data[0], term.args, strict=True), key=lambda pair: pair[0] < 0):
        factor = f"{abs(weight)} * " if abs(weight) != 1 else ""
        parts.append(f"{'-' if weight < 0 else '+'} {factor}{write(arg, names, True)}")
    constant = signed(term.data[1], term.width)
    return " ".join([*parts, *([f"{'-' if constant < 0 else '+'} {abs(constant)}"] if constant else [])]).removeprefix(
        "+ "
    )


def _test(condition: Term, names: Names) -> str:
    term, values = atom_of(condition)
    if term.op in ("slt", "ult"):
        left, right = (write(arg, names) for arg in term.args)
        return f"{left} < {right}" if values == ONE else f"{right} <= {left}"
    if term.width == 1 and term.op in ("and", "or"):
        text = (" && " if term.op == "and" else " || ").join(write(arg, names, True) for arg in term.args)
        return text if values == ONE else f"!({text})"
    subject = (
        _arithmetic(term, names)
        if term.op == "sum"
        else f"({_arithmetic(term, names)})"
        if term.args
        else write(term, names)
    )
    for symbol, single in (("==", values), ("!=", intervals.complement(values, term.width))):
        if (only := intervals.only_value(single)) is not None:
            return f"{subject} {symbol} {signed(only, term.width) if term.width > 1 else only}"
    return f"{subject} {write_set(values, term.width, True)}"
