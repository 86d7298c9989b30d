"""Tries many choices of inputs at once, one operator at a time, which is far faster than one choice at a time."""

from collections.abc import Sequence

from triage.smt import concrete, intervals
from triage.smt.conditions import Atom
from triage.smt.terms import Term, subterms

Column = list[int]


def first_satisfying(atoms: Sequence[Atom], columns: dict[Term, Column]) -> dict[Term, int] | None:
    """`columns` holds equally many values for each leaf. There must be no read at a symbolic index."""
    leaves = list(columns)
    columns = dict(columns)
    for term, values in atoms:
        count = len(columns[leaves[0]])
        for part in subterms((term,), columns):
            operands = [[arg] * count if isinstance(arg, int) else columns[arg] for arg in part.args]
            columns[part] = _apply(part, operands)
        rows = [row for row, passes in enumerate(_within(columns[term], values)) if passes]
        if not rows:
            return None
        if len(rows) < count:
            columns = {key: [column[row] for row in rows] for key, column in columns.items()}
    return {leaf: columns[leaf][0] for leaf in leaves}


def _within(column: Column, values: intervals.Intervals) -> Column:
    if len(values) == 1:
        low, high = values[0]
        return [low <= value <= high for value in column]
    return [intervals.contains(values, value) for value in column]


def _apply(term: Term, operands: list[Column]) -> Column:
    op, width, data = term.op, term.width, term.data
    mask, first = (1 << width) - 1, operands[0]
    if op == "sum":
        totals = [data[1]] * len(first)
        for weight, column in zip(data[0], operands, strict=True):
            totals = [total + weight * value for total, value in zip(totals, column, strict=True)]
        return [total & mask for total in totals]
    if op == "in":
        return _within(first, data[0])
    if op == "zext":
        return first
    if op == "sext":
        half = 1 << (data - 1)
        return [((value ^ half) - half) & mask for value in first]
    if op == "extract":
        return [value >> data & mask for value in first]
    if op == "case":
        arms, default = dict(zip(data[0], operands[2:], strict=True)), operands[1]
        return [arms.get(index, default)[row] for row, index in enumerate(first)]
    rows = zip(*operands, strict=True)
    if op == "ite":
        return [then if test else otherwise for test, then, otherwise in rows]
    if op == "concat":
        return [high << data | low for high, low in rows]
    if op in ("ult", "slt"):
        bias = 1 << (data - 1) if op == "slt" else 0
        return [a ^ bias < b ^ bias for a, b in rows]
    if op in concrete.BINARY:
        function = concrete.BINARY[op]
        return [function(a, b, width) for a, b in rows]
    return [concrete.floating(op, width, data, *map(int, row)) for row in rows]
