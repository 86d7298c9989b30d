"""Writes a block's expressions as C, with the names that the source uses."""

import re
from collections.abc import Iterator

from frontends import program as ir
from triage.witness.c_notation import OPERATORS, Spelled, infix, number

UNNAMED = "..."
_CASTS = ("zext", "sext", "trunc")
_FLOAT_CASTS = ("fptosi", "fptoui", "sitofp", "uitofp", "fresize")
_DEEPEST = 6
"""Of nested operators and copies. What lies deeper is too long to be read in a trace."""


class Speller:
    """For expressions at the end of `block`."""

    def __init__(self, block: ir.Block) -> None:
        self._assigned: dict[ir.Variable, ir.Expression] = {}
        self.origins: dict[ir.Variable, Spelled] = {}
        """What the temporaries that are loaded, read or returned are called."""
        subject = ""
        for item in block.instructions:
            if isinstance(item, ir.Access):
                subject = item.checks.invalid.subject if item.checks else ""
            elif isinstance(item, ir.Assign) and not item.target.source_name:
                self._assigned[item.target] = item.value
            elif isinstance(item, ir.Load) and not item.shadow:
                self.origins[item.target] = self._loaded(subject, item.pointer)
            elif isinstance(item, ir.Input):
                self.origins[item.target] = _named(item.source.name)
            elif isinstance(item, ir.Call) and item.target and isinstance(item.callee, ir.Address):
                name = function_name(item.callee.symbol).rpartition("::")[2]
                self.origins[item.target] = _named(name)._replace(text=f"{name}({UNNAMED * bool(item.arguments)})")

    def bare(self, expression: ir.Expression, through_floats: bool = True) -> ir.Expression:
        """Without casts and copies."""
        casts = (*_CASTS, *_FLOAT_CASTS) if through_floats else _CASTS
        for _ in range(_DEEPEST):
            if isinstance(expression, ir.Variable) and expression in self._assigned:
                expression = self._assigned[expression]
            elif isinstance(expression, ir.Operation) and expression.operator in casts:
                expression = expression.operands[0]
        return expression

    def named_in(self, expression: ir.Expression, depth: int = 0) -> Iterator[tuple[str, ir.Variable]]:
        """The integers and pointers in it that have a name, each with the variable that holds it."""
        expression = self.bare(expression, through_floats=False)
        if isinstance(expression, ir.Variable):
            name = expression.source_name or self.origins.get(expression, _named("")).text
            if name != UNNAMED:
                yield name, expression
        elif isinstance(expression, ir.Operation) and expression.operator[0] != "f" and depth <= _DEEPEST:
            for operand in expression.operands:
                yield from self.named_in(operand, depth + 1)

    def spell(self, expression: ir.Expression, is_float: bool = False, depth: int = 0) -> Spelled:
        expression = self.bare(expression)
        if isinstance(expression, ir.Variable):
            name = expression.source_name
            return _named(name) if name else self.origins.get(expression, _named(""))
        if isinstance(expression, ir.Address):
            return _named(expression.symbol.rpartition(".")[2])
        if isinstance(expression, ir.Constant):
            value, width = expression
            meant = number(value, width, is_signed=width > 8, is_float=is_float)
            return Spelled(f"{meant:g}" if isinstance(meant, float) else str(meant))
        symbol = OPERATORS.get(expression.operator)
        if symbol is None or depth > _DEEPEST:
            return _named("")
        left, right = (self.spell(each, expression.operator[0] == "f", depth + 1) for each in expression.operands)
        if symbol[0] == "<" and symbol != "<<" and isinstance(expression.operands[0], ir.Constant):
            left, symbol, right = right, symbol.replace("<", ">"), left
        return infix(symbol, (left, right))

    def _loaded(self, subject: str, pointer: ir.Expression) -> Spelled:
        """A check names what is accessed, but not the way to it."""
        names = self.spell(pointer).names
        is_plain = isinstance(pointer, ir.Address)
        return Spelled(subject if subject and is_plain else UNNAMED, names | _named(subject).names)


def function_name(symbol: str) -> str:
    """Without the suffix that tells static namesakes apart. Of a C++ symbol, only the plain names are read."""
    symbol = symbol.removeprefix("libc.").partition(".")[0]
    start = re.match(r"_Z(?=(Z?N?))[ZNKL]*", symbol)
    names: list[str] = []
    rest = symbol[start.end() :] if start else ""
    while start and (length := re.match(r"\d+", rest)) and (start[1] == "N" or not names):
        end = length.end() + int(length[0])
        names.append(rest[length.end() : end])
        rest = rest[end:]
    if names and re.match(r"[CD]\d", rest):
        names.append("~" * (rest[0] == "D") + names[-1])
    return "::".join(names) or symbol


def _named(name: str) -> Spelled:
    return Spelled(name, frozenset((name,))) if name.isidentifier() else Spelled(UNNAMED)
