"""Evaluates an `#if` as far as the known macros allow. Conditions with equal results select the same code."""

import operator
import re
from collections.abc import Callable

from frontends.llvm.compiling.source_text import Tokens

Value = int | str
"""A number, or the text of what is left."""
Lookup = Callable[[str, Tokens | None], Value]
"""Gives the value of a name, with its arguments if it has any. `defined` is asked in this way too."""

_LEVELS: list[dict[str, Callable[[int, int], int]]] = [
    {"||": lambda a, b: bool(a or b)},
    {"&&": lambda a, b: bool(a and b)},
    {"|": operator.or_},
    {"^": operator.xor},
    {"&": operator.and_},
    {"==": operator.eq, "!=": operator.ne},
    {"<": operator.lt, ">": operator.gt, "<=": operator.le, ">=": operator.ge},
    {"<<": lambda a, b: a << b % 64, ">>": lambda a, b: a >> b % 64},
    {"+": operator.add, "-": operator.sub},
    {"*": operator.mul, "/": lambda a, b: int(a / b), "%": lambda a, b: a - int(a / b) * b},
]
_BINARY = {symbol: (level, apply) for level, row in enumerate(_LEVELS) for symbol, apply in row.items()}
_UNARY: dict[str, Callable[[int], int]] = {"!": operator.not_, "-": operator.neg, "+": operator.pos, "~": operator.inv}
_NUMBER = re.compile(r"(?i)(0x[0-9a-f]+|0b[01]+|[0-9]+)[ul]*")


def evaluate(tokens: Tokens, lookup: Lookup) -> Value:
    parser = _Parser(tokens, lookup)
    try:
        value = parser.choice()
        if parser.next():
            raise ValueError("text after the condition")
    except (ValueError, ArithmeticError, RecursionError):
        return " ".join(f"{token}={lookup(token, None)}" if token.isidentifier() else token for token in tokens)
    return int(bool(value)) if isinstance(value, int) else value


def arguments_at(tokens: Tokens, start: int) -> tuple[list[Tokens], int]:
    """The arguments in the parentheses that open at `start`, and where they end."""
    arguments, depth, first = [], 0, start + 1
    for index in range(start, len(tokens)):
        depth += (tokens[index] == "(") - (tokens[index] == ")")
        if not depth or (depth == 1 and tokens[index] == ","):
            arguments.append(tokens[first:index])
            first = index + 1
        if not depth:
            break
    return arguments, first


class _Parser:
    def __init__(self, tokens: Tokens, lookup: Lookup) -> None:
        self._tokens, self._lookup, self._at = tokens, lookup, 0

    def next(self) -> str:
        return self._tokens[self._at] if self._at < len(self._tokens) else ""

    def _take(self, expected: str = "") -> str:
        token = self.next()
        if not token or token != (expected or token):
            raise ValueError("not an expression")
        self._at += 1
        return token

    def choice(self) -> Value:
        test = self._binary(0)
        if self.next() != "?":
            return test
        _, then, _, otherwise = self._take(), self.choice(), self._take(":"), self.choice()
        return f"({test}?{then}:{otherwise})" if isinstance(test, str) else then if test else otherwise

    def _binary(self, lowest: int) -> Value:
        left = self._unary()
        while self.next() in _BINARY and _BINARY[self.next()][0] >= lowest:
            symbol = self._take()
            left = _combined(symbol, left, self._binary(_BINARY[symbol][0] + 1))
        return left

    def _unary(self) -> Value:
        token = self._take()
        if token in _UNARY:
            value = self._unary()
            return int(_UNARY[token](value)) if isinstance(value, int) else f"{token}{value}"
        if token == "(":
            value, _ = self.choice(), self._take(")")
            return value
        if number := _NUMBER.fullmatch(token):
            return int(number[1], 8 if re.fullmatch(r"0\d+", number[1]) else 0)
        if self.next() == "(":
            start, self._at = self._at, arguments_at(self._tokens, self._at)[1]
            return self._lookup(token, self._tokens[start + 1 : self._at - 1])
        return self._lookup(token, (self._take(),) if token == "defined" else None)


def _combined(symbol: str, left: Value, right: Value) -> Value:
    if isinstance(left, int) and isinstance(right, int):
        return int(_BINARY[symbol][1](left, right))
    known, rest = (left, right) if isinstance(left, int) else (right, left)
    if symbol in ("&&", "||") and isinstance(known, int):
        return int(symbol == "||") if bool(known) == (symbol == "||") else _truth(rest)
    if symbol in ("&&", "||"):
        return f"?({_truth(left)}{symbol}{_truth(right)})"
    return f"({left}{symbol}{right})"


def _truth(value: Value) -> str:
    return str(value) if str(value).startswith("?") else f"?{value}"
