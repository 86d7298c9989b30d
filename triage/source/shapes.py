"""Whether an expression of the source may be the one that Frama-C prints, after it has normalised the code."""

import re
from collections.abc import Collection
from typing import NamedTuple

from frontends.alarms.c_expressions import ASSIGNMENTS, Node


class Shape(NamedTuple):
    """An expression with no brackets or casts, and with one spelling for each way to reach memory."""

    operator: str
    text: str = ""
    operands: tuple["Shape", ...] = ()


ANYTHING = Shape("anything")
_CONSTANT = Shape("constant")
_ZERO, _ONE = Shape("number", "0"), Shape("number", "1")
# Frama-C moves these into statements of their own, and names a temporary or the variable that was assigned.
_HOISTED = {"call", "?", "&&", "||", ",", "++", "--", *ASSIGNMENTS}
_UNWRITTEN = "?"
_FLOAT_OPERATORS = {"\\add": "+", "\\sub": "-", "\\mul": "*", "\\div": "/"}
_INTEGER = re.compile(r"(0[xX][0-9a-fA-F]{1,32}|0|[1-9][0-9]{0,38})[uUlL]*")


def shape(node: Node) -> Shape:
    operator = node.operator
    if operator == "name":
        return Shape("name", node.text)
    if operator in ("number", "literal"):
        integer = _INTEGER.fullmatch(node.text)
        return Shape("number", str(int(integer[1], 0))) if integer else _CONSTANT
    if operator == "call" and node.operands[0].text.partition("_")[0] in _FLOAT_OPERATORS and len(node.operands) == 3:
        return Shape(
            _FLOAT_OPERATORS[node.operands[0].text.partition("_")[0]], "", tuple(map(shape, node.operands[1:]))
        )
    if operator in _HOISTED:
        return ANYTHING
    operands = tuple(map(shape, node.operands))
    match operator:
        case "()" | "cast" | "plus":
            return operands[0]
        case "[]":
            return pointee(_sum(*operands))
        case "deref":
            return pointee(operands[0])
        case "->":
            return Shape(".", node.text, (pointee(operands[0]),))
        case "address" if operands[0].operator == "deref":
            return operands[0].operands[0]
        case "+":
            return _sum(*operands)
    return Shape(operator, node.text, operands)


def computation(node: Node) -> Shape:
    """The arithmetic that `node` itself does: `i++` and `i += 1` both compute `i + 1`."""
    operands = tuple(map(shape, node.operands))
    if node.operator in ("++", "--"):
        return Shape(node.operator[0], "", (*operands, _ONE))
    return Shape(node.operator[:-1] if node.operator in ASSIGNMENTS else node.operator, "", operands)


def pointee(pointer: Shape) -> Shape:
    return pointer.operands[0] if pointer.operator == "address" else Shape("deref", "", (pointer,))


def is_temporary(printed: Shape) -> bool:
    return printed.operator == "name" and bool(re.fullmatch(r"(tmp|__retres)(_\d+)*", printed.text))


def mark_unwritten(printed: Node, words: Collection[str]) -> Node:
    """Marks the names that the source lacks, such as a static local's or a macro's. They may hide behind any name."""
    marked = printed._replace(operands=tuple(mark_unwritten(operand, words) for operand in printed.operands))
    name = printed.text
    if printed.operator not in ("name", ".", "->") or not name.isidentifier() or is_temporary(Shape("name", name)):
        return marked
    is_written = any(re.fullmatch(rf"{word}(_\d+)*", name) for word in words if name.startswith(word))
    return marked if is_written else marked._replace(text=_UNWRITTEN)


def _has_unwritten(printed: Shape) -> bool:
    return printed.text == _UNWRITTEN or any(map(_has_unwritten, printed.operands))


def may_be(source: Shape, printed: Shape) -> bool:
    """False only if the two certainly differ."""
    if ANYTHING in (source, printed) or _CONSTANT in (source, printed):
        return True
    if is_temporary(printed) or (source.operator in ("name", ".") and _has_unwritten(printed)):
        return True
    if source.operator == "name":
        # Frama-C calls a function's second `i` `i_0`. A name that stands for a number is a macro.
        is_same = printed.operator == "name" and re.fullmatch(rf"{re.escape(source.text)}(_\d+)*", printed.text)
        return bool(is_same) or source.text.isupper() or printed.operator == "number"
    if source.operator == "+" and printed.operator != "+":  # A macro may be 0.
        return source.operands[1].text.isupper() and may_be(source.operands[0], printed)
    if (source.operator, source.text) != (printed.operator, printed.text):
        return False
    if all(map(may_be, source.operands, printed.operands)):
        return True
    # Frama-C puts the pointer of `i + p` first.
    return source.operator == "+" and all(map(may_be, source.operands[::-1], printed.operands))


def _sum(left: Shape, right: Shape) -> Shape:
    return left if right == _ZERO else Shape("+", "", (left, right))
